"""Queries and pages with 100,000 runs and 2 million transitions, beside the same at a tenth of that.

The pages of a scattered design are timed too. `python -m benchmarks.scale` times only those.
"""

import statistics
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.databases import BACKENDS, database_url
from benchmarks.report import Row, report
from benchmarks.stock import stock, stock_design
from prosperity.service import Lab
from tests.dashboard.browser import launch, serving, visit

SIZES = (10_000, 100_000)
DESIGN_POINTS = 10_000
PAGE = 50
QUESTION = {"q": "0.52:1:0.02", "ratio": "1.5,2,3,5", "p": 0.6}

QUERIES: dict[str, Callable[[Lab], object]] = {
    "runs, newest": lambda lab: page(lab, "runs", "-id"),
    "runs by q and b/c, by prosperity": lambda lab: page(lab, "runs", "-prosperity", q="0.8:0.9", ratio=3),
    "runs by owner and tag": lambda lab: page(lab, "runs", "-id", owner="team-2", tag="batch-2"),
    "runs by text, by instability": lambda lab: page(lab, "runs", "-transition_rate", text="sweep 7"),
    "runs by a column without an index": lambda lab: page(lab, "runs", "prosperity_error", p="0.6:0.605"),
    "transitions, longest": lambda lab: page(lab, "transitions", "-duration"),
    "transitions by direction, q, duration": lambda lab: page(
        lab, "transitions", "-run", direction="collapse", q="0.8:0.9", duration="1000:2000"
    ),
    "transitions by q and b/c, longest": lambda lab: page(lab, "transitions", "-duration", q=0.86, ratio=3),
    "transitions by prosperity before": lambda lab: page(lab, "transitions", "-duration", prosperity_before="50:"),
    "comparison of 100 points": lambda lab: lab.compare(**QUESTION),
}
PAGES = (
    *("", "new", "queue", "compare", "paper", "theory", "experiments", "experiment?id=1", "runs", "run?id=1"),
    *("runs?q=0.8:0.9&sort=prosperity", "transitions", "transitions?direction=collapse&q=0.8:0.9"),
)


def page(lab: Lab, what: str, sort: str, **filters: object) -> object:
    """What a list page asks for: a bounded count, and its rows."""
    lab._listings.count(what, filters, 10_001)
    return lab._listings.read(what, filters | {"sort": sort, "limit": PAGE})


def seconds(action: Callable[[], object], repeats: int) -> float:
    action()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        action()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def peak_megabytes(action: Callable[[], object]) -> float:
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure(backend: str, size: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder, database_url(backend, Path(folder)) as url:
        with Lab(folder, database_url=url) as lab:
            stock(lab.database, size)
            found = {name: seconds(lambda query=query: query(lab), 5) for name, query in QUERIES.items()}
            found["memory"] = max(peak_megabytes(lambda query=query: query(lab)) for query in QUERIES.values())
        environment = {"PROSPERITY_HOME": folder, "PROSPERITY_DATABASE_URL": url}
        with serving(environment) as server, sync_playwright() as playwright, launch(playwright) as browser:
            tab = browser.new_page(base_url=server.url, viewport={"width": 1366, "height": 768})
            found |= {f"/{path}": seconds(lambda path=path: visit(tab, path), 3) for path in PAGES}
            found["server"] = server.process.memory_info().rss / 1e6
    return found


def measure_design(backend: str) -> list[Row]:
    """The pages that plot a scattered design, which is the newest experiment."""
    with tempfile.TemporaryDirectory() as folder, database_url(backend, Path(folder)) as url:
        with Lab(folder, database_url=url) as lab:
            number = stock_design(lab.database, DESIGN_POINTS)
        environment = {"PROSPERITY_HOME": folder, "PROSPERITY_DATABASE_URL": url}
        with serving(environment) as server, sync_playwright() as playwright, launch(playwright) as browser:
            tab = browser.new_page(base_url=server.url, viewport={"width": 1366, "height": 768})
            rows = []
            for path in ("", f"experiment?id={number}", f"compare?experiment={number}", "compare"):
                taken = seconds(lambda path=path: visit(tab, path), 3)
                charts = tab.get_by_test_id("stVegaLiteChart").count()
                rows.append(Row(f"/{path}", taken, "s", at_most=3, detail=f"{charts} charts"))
            return [*rows, Row("Compare's address", len(tab.url), "characters", at_most=100)]


def designs() -> bool:
    title = f"A Latin hypercube of {DESIGN_POINTS:,} points in four parameters"
    return all([report(f"{title}, on {backend}", measure_design(backend)) for backend in BACKENDS])  # noqa: C419


def main() -> bool:
    met = designs()
    for backend in BACKENDS:
        small, large = (measure(backend, size) for size in SIZES)
        limits = dict.fromkeys(QUERIES, 0.3) | {f"/{path}": 2 for path in PAGES}
        rows = [
            Row(name, large[name], "s", at_most=limit, detail=f"{small[name]:.3g} s at a tenth")
            for name, limit in limits.items()
        ]
        pages = [f"/{path}" for path in PAGES]
        growth = sum(large[name] for name in pages) / sum(small[name] for name in pages)
        rows.append(Row("all pages' time, against a tenth", growth, "times", at_most=1.25))
        for name, title in (("memory", "a query's peak memory"), ("server", "the dashboard's memory")):
            rows.append(
                Row(
                    f"{title}, against a tenth",
                    large[name] / small[name],
                    "times",
                    at_most=1.25,
                    detail=f"{large[name]:.0f} MB",
                )
            )
        met &= report(f"Scale on {backend}: 100,000 runs, 2 million transitions", rows)
    return met


if __name__ == "__main__":
    raise SystemExit(0 if designs() else 1)
