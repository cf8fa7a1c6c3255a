"""What the tests of logins and of the proxy share."""

import re
from contextlib import contextmanager

from oidc_provider_mock import User, run_server_in_thread
from playwright.sync_api import expect

from tests.dashboard.browser import find_chromium, press
from tests.processes import DEADLINE_SECONDS

PUBLIC_HOST = "prosperity.example.org"


@contextmanager
def browser_with_profile(chromium, profile, url):
    """A browser that keeps its cookies and its cache in `profile`. It reaches only loopback, also as `PUBLIC_HOST`."""
    rules = f"--host-resolver-rules=MAP {PUBLIC_HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with chromium.browser_type.launch_persistent_context(
        profile,
        executable_path=find_chromium(),
        args=["--disable-gpu", "--disable-software-rasterizer", "--disable-quic", "--no-proxy-server", rules],
        base_url=url,
        ignore_https_errors=True,
        viewport={"width": 1366, "height": 768},
        reduced_motion="reduce",
    ) as context:
        context.set_default_timeout(DEADLINE_SECONDS * 1000)
        yield context.pages[0]


@contextmanager
def oidc_settings(public_url):
    """Runs a provider that knows one member, and gives the dashboard's settings for it."""

    def without_links(response):  # the mock's own page would fetch a style sheet from the internet
        response.set_data(re.sub(rb"<link[^>]*>", b"", response.get_data()))
        return response

    with run_server_in_thread(user_claims=[User(sub="member", claims={"name": "Team A"})]) as provider:
        provider.app.after_request(without_links)
        yield {
            "PROSPERITY_OIDC_METADATA_URL": f"http://127.0.0.1:{provider.server_port}/.well-known/openid-configuration",
            "PROSPERITY_OIDC_CLIENT_ID": "prosperity",
            "PROSPERITY_OIDC_CLIENT_SECRET": "for this test",
            "PROSPERITY_PUBLIC_URL": public_url,
        }


def log_in_at_provider(page):
    press(page, "Log in")
    page.get_by_role("button", name="member").click()


def expect_heading(page, name):
    expect(page.get_by_role("heading", name=name, exact=True)).to_be_visible()


def status_of(page, path, method="GET"):
    """Asked by the page itself, so with the browser's own rules for cookies."""
    return page.evaluate("([path, method]) => fetch(path, {method}).then(answer => answer.status)", [path, method])
