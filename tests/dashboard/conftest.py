from urllib.parse import urlsplit

import pytest
from playwright.sync_api import Error, expect, sync_playwright

from tests.dashboard.browser import launch, serving
from tests.processes import DEADLINE_SECONDS
from tests.programs import left_out

expect.set_options(timeout=DEADLINE_SECONDS * 1000)


@pytest.fixture(scope="module")
def chromium():
    with sync_playwright() as playwright:
        try:
            browser = launch(playwright)
        except Error as error:
            left_out(f"Chromium is not installed, or does not start: {error.message.splitlines()[0]}")
        with browser:
            yield browser


@pytest.fixture
def open_tab(chromium):
    """Opens a tab with cookies of its own, at laptop size. A test fails if a tab asks any other host for anything."""
    contexts, hosts = [], set()

    def open_tab(url, **options):
        options |= {"viewport": {"width": 1366, "height": 768}, "reduced_motion": "reduce"}
        contexts.append(chromium.new_context(base_url=url, **options))
        contexts[-1].set_default_timeout(DEADLINE_SECONDS * 1000)
        contexts[-1].on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        return contexts[-1].new_page()

    yield open_tab
    for context in contexts:
        context.close()
    assert hosts <= {"127.0.0.1", None}


@pytest.fixture(scope="module")
def server(home):
    """A dashboard on the `home` that the test's own module has filled. Each module counts on its own runs' numbers."""
    with serving({"PROSPERITY_HOME": str(home)}) as server:
        yield server


@pytest.fixture
def page(server, open_tab):
    return open_tab(server.url)
