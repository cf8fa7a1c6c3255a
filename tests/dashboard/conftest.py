from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import Error, expect, sync_playwright

from tests.dashboard.browser import launch, serving
from tests.processes import DEADLINE_SECONDS
from tests.programs import left_out

expect.set_options(timeout=DEADLINE_SECONDS * 1000)

_LAPTOP = {"width": 1366, "height": 768}


@pytest.fixture(scope="module")
def chromium():
    with sync_playwright() as playwright:
        try:
            browser = launch(playwright)
        except Error as error:
            left_out(f"Chromium is not installed, or does not start: {error.message.splitlines()[0]}")
        with browser:
            yield browser


@contextmanager
def _tabs(chromium):
    """Opens tabs with cookies of their own, at laptop size. It fails if a tab asks any other host for anything."""
    contexts, hosts = [], set()

    def open_tab(url, **options):
        options |= {"viewport": _LAPTOP, "reduced_motion": "reduce"}
        contexts.append(chromium.new_context(base_url=url, **options))
        contexts[-1].set_default_timeout(DEADLINE_SECONDS * 1000)
        contexts[-1].on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        return contexts[-1].new_page()

    yield open_tab
    for context in contexts:
        context.close()
    assert hosts <= {"127.0.0.1", None}


@pytest.fixture
def open_tab(chromium):
    with _tabs(chromium) as open_tab:
        yield open_tab


@pytest.fixture(scope="module")
def server(home):
    """A dashboard on the `home` that the test's own module has filled. Each module counts on its own runs' numbers."""
    with serving({"PROSPERITY_HOME": str(home)}) as server:
        yield server


@pytest.fixture(scope="module")
def _shared_tab(chromium, server):
    with _tabs(chromium) as open_tab:
        yield open_tab(server.url)


@pytest.fixture
def page(_shared_tab):
    """One tab serves a whole module, since a new one takes seconds to load Streamlit's scripts.

    A test that adds a script, a route or a listener opens a tab of its own.
    """
    yield _shared_tab
    _shared_tab.goto("_stcore/health")  # which ends the session
    _shared_tab.evaluate("localStorage.clear(); sessionStorage.clear()")
    _shared_tab.context.clear_cookies()
    _shared_tab.set_viewport_size(_LAPTOP)
    _shared_tab.mouse.move(0, 0)
