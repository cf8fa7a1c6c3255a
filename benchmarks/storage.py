"""The space that a run takes in each database, its indexes included."""

import tempfile
from pathlib import Path

from benchmarks.databases import BACKENDS, database_url
from benchmarks.report import Row, report
from prosperity.service import Lab
from tests.computing import compute_all

_RUNS = {
    "At the defaults": ({}, 1),
    "2 × 10^8 steps, which use up the close-ups": ({"steps": 2e8}, 20),
    "100,000 transitions": ({"n": 10, "u": 0.1, "delta": 0, "steps": 6e7}, 20),
}
_SIZE = {
    "SQLite": "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size",
    "PostgreSQL": "SELECT sum(pg_total_relation_size(relid)) FROM pg_stat_user_tables",
}


def _megabytes(lab: Lab, backend: str) -> float:
    with lab.database.read() as connection:
        return float(connection.exec_driver_sql(_SIZE[backend]).scalar_one()) / 1e6


def _rows(backend: str) -> list[Row]:
    rows = []
    with tempfile.TemporaryDirectory() as home, database_url(backend, Path(home)) as url:
        with Lab(home, database_url=url) as lab:
            lab.submit(steps=1e6)  # so that every table and index has its first pages
            compute_all(lab)
            for name, (inputs, most) in _RUNS.items():
                before = _megabytes(lab, backend)
                lab.submit(start="cooperators", **inputs)
                compute_all(lab)
                rows.append(Row(name, _megabytes(lab, backend) - before, "MB", at_most=most))
        return rows


def main() -> bool:
    met = [report(f"Space for one run in {backend}", _rows(backend)) for backend in BACKENDS]
    return all(met)
