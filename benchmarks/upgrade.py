"""Upgrades a database that release 1.0.0 filled with 100,000 runs, and compares every cell before and after."""

import hashlib
import os
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from sqlalchemy import MetaData, select

from benchmarks.databases import BACKENDS, database_url
from benchmarks.first_release import extract
from benchmarks.report import Row, report
from prosperity.service.settings import load_settings
from prosperity.service.store.database import Database
from tests.processes import PROSPERITY

_FILL = """
from benchmarks.stock import stock
from prosperity.service import Lab
with Lab() as lab:
    stock(lab.database, 100_000)
"""


def _contents(database: Database, old: MetaData) -> dict[str, tuple[int, str]]:
    """Each table's number of rows, and a hash of its old columns."""
    found = {}
    with database.read() as connection:
        for name, table in old.tables.items():
            count, digest = 0, hashlib.sha256()
            ordered = select(table).order_by(*table.primary_key)
            for rows in connection.execute(ordered).partitions(10_000):
                count += len(rows)
                digest.update(repr(rows).encode())
            found[name] = count, digest.hexdigest()
    return found


def _rows(backend: str, release: Path) -> list[Row]:
    with tempfile.TemporaryDirectory() as home, database_url(backend, Path(home)) as url:
        environment = os.environ | {"PROSPERITY_HOME": home, "PROSPERITY_DATABASE_URL": url}
        subprocess.run([sys.executable, "-c", _FILL], cwd=release, env=environment, check=True)
        with closing(Database(load_settings(home=home, database_url=url))) as database:
            old = MetaData()
            with database.read() as connection:
                assert connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar_one() == "0001"
                old.reflect(connection, only=lambda name, _: name != "alembic_version")
            before, began = _contents(database, old), time.monotonic()
            subprocess.run([*PROSPERITY, "db", "upgrade"], env=environment, check=True, stdout=subprocess.DEVNULL)
            seconds, after = time.monotonic() - began, _contents(database, old)
    rows = f"of {len(before)}, with {sum(count for count, _ in before.values()):,} rows"
    return [
        Row("The whole command", seconds, "s"),
        Row("Tables that changed", sum(before[name] != after[name] for name in before), at_most=0, detail=rows),
    ]


def main() -> bool:
    with tempfile.TemporaryDirectory() as folder:
        extract(Path(folder), "service", "migrations", into="prosperity")
        extract(Path(folder), "benchmarks")
        met = [report(f"Upgrading 100,000 runs on {each}", _rows(each, Path(folder))) for each in BACKENDS]
    return all(met)
