"""How soon a moment of a run of 10^9 steps shows in the browser, and what ten visitors at once take."""

import random
import statistics
import tempfile
import time
from pathlib import Path

import psutil
from playwright.sync_api import Page, sync_playwright

from benchmarks.report import Row, report
from prosperity.service import Lab
from prosperity.service.cores import usable_cores
from tests.computing import compute_all
from tests.dashboard.browser import launch, serving, visit
from tests.processes import Processes, wait_for

_STEPS, _STRETCH, _MOMENTS, _VISITORS = 10**9, 10_000, 8, 10
_OPEN = "address => followHistory.open(address)"
_FRAMES_A_SECOND = """() => new Promise(done => {
    let frames = 0;
    const began = performance.now();
    const count = now => now - began < 3000 ? (frames++, requestAnimationFrame(count)) : done(frames / 3);
    document.querySelector('.film button').click();
    requestAnimationFrame(count);
})"""


def _ask(tab: Page, first: int) -> None:
    tab.evaluate(_OPEN, f"replay?run=1&first={first}&last={first + _STRETCH}")


def _wait(tab: Page, first: int) -> None:
    tab.locator(".film output", has_text=f"Step {first:,}").wait_for(timeout=120_000)


def _moments(tab: Page, draw: random.Random) -> list[float]:
    """Each from the run's page, as after a drag."""
    times = []
    for first in (draw.randrange(_STEPS - _STRETCH) for _ in range(_MOMENTS)):
        visit(tab, "run?id=1")
        began = time.perf_counter()
        _ask(tab, first)
        _wait(tab, first)
        times.append(time.perf_counter() - began)
    return times


def _row(what: str, times: list[float]) -> Row:
    detail = (
        f"the slowest of {len(times)}; the first took {times[0]:.1f} s, the median {statistics.median(times):.1f} s"
    )
    return Row(what, max(times), "s", at_most=5, detail=detail)


def _crowd(tabs: list[Page], server: psutil.Process, draw: random.Random) -> list[Row]:
    firsts = [draw.randrange(_STEPS - _STRETCH) for _ in tabs]
    for tab in tabs:
        visit(tab, "queue")
    began = time.perf_counter()
    for step in (_ask, _wait):
        for tab, first in zip(tabs, firsts, strict=True):
            step(tab, first)
    seconds, children = time.perf_counter() - began, server.children()
    return [
        Row(
            f"{len(tabs)} visitors at once, until the last sees it",
            seconds,
            "s",
            detail="their browsers share the cores",
        ),
        Row("Processes that compute for them", len(children), at_most=1),
        Row("Their memory", sum(each.memory_info().rss for each in children) / 1e6, "MB", at_most=400),
    ]


def main() -> bool:
    draw, options = random.Random(0), {"viewport": {"width": 1366, "height": 768}, "reduced_motion": "reduce"}
    with tempfile.TemporaryDirectory() as home, Lab(home) as lab, sync_playwright() as playwright:
        lab.submit(steps=_STEPS, start="cooperators")
        compute_all(lab)
        environment = {"PROSPERITY_HOME": home}
        with launch(playwright) as browser:
            with serving(environment) as server:
                tabs = [browser.new_page(base_url=server.url, **options) for _ in range(_VISITORS)]
                rows = [_row("A moment, on an idle machine", _moments(tabs[0], draw))]
                rows.append(Row("The player", tabs[0].evaluate(_FRAMES_A_SECOND), "frames a second", at_least=24))
                rows += _crowd(tabs, server.process, draw)
                for tab in tabs:
                    tab.close()
            with serving(environment) as server, Processes() as processes:
                lab.submit(steps=10**12, replicates=usable_cores())
                processes.broker(Path(home))
                processes.worker(usable_cores(), home=home)
                wait_for(lambda: (lab.runs(status="running")["steps_done"] > 0).sum() == usable_cores())
                rows.append(
                    _row("While every worker is busy", _moments(browser.new_page(base_url=server.url, **options), draw))
                )
    return report("Replays of a run of 10^9 steps at the defaults", rows)
