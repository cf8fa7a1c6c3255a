"""Serves the dashboard and drives it in Chromium. The benchmarks use this too."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass

import psutil

from prosperity.service.launcher.parts import dashboard_answers
from tests.processes import DEADLINE_SECONDS, free_port, wait_for


@dataclass
class Server:
    url: str
    process: psutil.Popen


def find_chromium():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


def launch(playwright):
    """The system's Chromium if there is one, else Playwright's own. Playwright turns background networking off."""
    flags = [
        "--disable-gpu",
        "--disable-software-rasterizer",
        "--disable-quic",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ]
    return playwright.chromium.launch(executable_path=find_chromium(), args=flags)


@contextmanager
def serving(environment, port=None):
    port = port or free_port()
    clean = {name: value for name, value in os.environ.items() if not name.startswith("PROSPERITY_")}
    command = [sys.executable, "-m", "prosperity.dashboard", "--port", str(port)]
    with psutil.Popen(command, env=clean | environment, stdin=subprocess.DEVNULL) as process:
        try:
            wait_for(lambda: process.poll() is not None or dashboard_answers("127.0.0.1", port), "the dashboard")
            assert process.poll() is None, "the dashboard exited"
            yield Server(f"http://127.0.0.1:{port}/", process)
        finally:
            process.kill()


_SETTLED = """() => {
    const app = document.querySelector('[data-testid=stApp]');
    const charts = [...document.querySelectorAll('[data-testid=stVegaLiteChart]')];
    return app?.dataset.testScriptState === 'notRunning'
        && !document.querySelector('.between-views')
        && document.querySelector('[data-testid=stMain] :is(h1, .notice)')
        && !document.querySelector('[data-testid=stSkeleton]')
        && charts.every(chart => chart.querySelector('svg.marks, canvas'));
}"""
_CLICK_LINKS = """addresses => addresses.forEach(address => {
    const link = document.querySelector('[data-testid=stSidebarNavLink]').cloneNode();
    link.href = address;
    document.body.append(link);
    link.click();
    link.remove();
})"""


def settle(page):
    """Wait until the script has ended and its charts are drawn."""
    page.wait_for_function(_SETTLED, timeout=DEADLINE_SECONDS * 1000, polling=25)


def visit(page, path):
    page.goto(path or "./")
    settle(page)


def follow(page, *paths):
    """Goes to each address as a link of the dashboard's does, which is much quicker than loading it."""
    page.evaluate(_CLICK_LINKS, list(paths))
    settle(page)


def type_into(page, label, text):
    field = page.get_by_role("textbox", name=label, exact=True)
    field.fill(text)
    field.press("Enter")


def choices(page, label):
    """A field that holds several choices."""
    return page.get_by_test_id("stMultiSelect").filter(has=page.get_by_role("combobox", name=label, exact=True))


def picked(page, label):
    return choices(page, label).get_by_role("group", name="Selected values")


def pick(page, label, text):
    """Adds a value to a field of choices by typing it."""
    field = page.get_by_role("combobox", name=label, exact=True)
    field.click()
    field.fill(text)
    page.get_by_role("option", name=re.compile(f"^(Add: )?{re.escape(text)}$")).click()
    page.locator("h1").click()  # which closes the list


def unfold(page, label):
    page.locator("summary").filter(has_text=label).click()


def press(page, name):
    page.get_by_role("button", name=name).click()


def points_on(page, chart="prosperity-against-instability"):
    """The points of a chart, which Vega describes in words."""
    return page.locator(f".st-key-chart-{chart} [aria-roledescription=point][aria-label*='Point:']")


def click_cell(page, row, x, table_number=0):
    """A table is a canvas, so a cell is found by its place."""
    table = page.get_by_test_id("stDataFrame").nth(table_number)
    table.scroll_into_view_if_needed()
    place = {"x": x, "y": 33 * (row + 1.5)}
    table.hover(position=place)
    table.click(position=place, delay=50)


def downloaded(page, role, name):
    with page.context.expect_event("download") as started:
        page.get_by_role(role, name=name, exact=True).click()
    return started.value
