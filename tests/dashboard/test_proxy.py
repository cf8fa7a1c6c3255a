"""The public address, and the configuration of docs/logins.md on a real nginx."""

import re
from contextlib import suppress
from pathlib import Path
from socket import create_connection
from urllib.parse import urlsplit

import pytest
import trustme
from playwright.sync_api import expect
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from prosperity.service import InputError, Lab
from prosperity.service.launcher.exposure import check_exposure, public_address
from prosperity.service.settings import load_settings
from tests.dashboard.browser import downloaded, press, serving, type_into, visit
from tests.dashboard.logins import (
    PUBLIC_HOST,
    browser_with_profile,
    expect_heading,
    log_in_at_provider,
    oidc_settings,
    status_of,
)
from tests.processes import free_port
from tests.programs import program

MANUAL = Path(__file__).parents[2] / "docs" / "logins.md"

# It takes the place of Streamlit's two look-ups, so that none could leave the machine.
NOTE_LOOK_UPS = """
from pathlib import Path
from streamlit import net_util

assert net_util.get_internal_ip and net_util.get_external_ip
net_util.get_internal_ip = net_util.get_external_ip = lambda: Path(__file__).with_name("looked-up").touch()
Path(__file__).with_name("replaced").touch()
"""


@pytest.fixture
def environment(tmp_path):
    with Lab(tmp_path / "home") as lab:
        lab.submit(name="Confidential")
    (tmp_path / "sitecustomize.py").write_text(NOTE_LOOK_UPS)
    yield {"PROSPERITY_HOME": str(tmp_path / "home"), "PYTHONPATH": str(tmp_path)}
    assert not (tmp_path / "looked-up").exists()


def start_nginx(processes, folder, port, dashboard, location="/"):
    """The manual's configuration, with only its ports, its files and its location changed."""
    [server] = re.findall(r"```nginx\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    certificate = trustme.CA().issue_cert(PUBLIC_HOST)
    certificate.cert_chain_pems[0].write_to_path(folder / "chain.pem")
    certificate.private_key_pem.write_to_path(folder / "key.pem")
    for old, new in {
        "listen 443": f"listen 127.0.0.1:{port}",
        "http://127.0.0.1:8501": dashboard.url.rstrip("/"),
        "/etc/ssl/prosperity": str(folder),
        "location / ": f"location {location} ",
    }.items():
        assert old in server
        server = server.replace(old, new)
    spools = "".join(f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid nginx.pid; events {{}} http {{ access_log off; {spools} {server} }}"
    )

    def listens():
        with suppress(OSError), create_connection(("127.0.0.1", port)):
            return True

    processes.start([program("nginx"), "-p", str(folder), "-c", "nginx.conf", "-e", "stderr"]).wait_for(listens)


def takes_origin(dashboard, origin):
    with (
        suppress(InvalidStatus),
        connect(f"{dashboard.url.replace('http', 'ws')}_stcore/stream", origin=origin, proxy=None),
    ):
        return True
    return False


def test_a_password_login_uploads_and_downloads_work_through_nginx(environment, chromium, processes, tmp_path):
    port = free_port()
    url = f"https://{PUBLIC_HOST}:{port}"
    with serving(environment | {"PROSPERITY_PUBLIC_URL": url, "PROSPERITY_DASHBOARD_PASSWORD": "sésame"}) as server:
        assert (tmp_path / "replaced").exists()
        own = [url, server.url.rstrip("/"), "http://localhost:8080", None]
        foreign = ["https://elsewhere.invalid", f"http://{PUBLIC_HOST}:{port}", "null", "http://[", "http://[::1]:1"]
        assert [origin for origin in own + foreign if takes_origin(server, origin)] == own

        start_nginx(processes, tmp_path, port, server)
        with browser_with_profile(chromium, tmp_path / "profile", url) as page:
            visit(page, "new?source=file")
            type_into(page, "Team password", "sésame")
            assert downloaded(page, "button", "Template (csv)").path().stat().st_size > 0
            type_into(page, "Your name", "Team B")
            largest = tmp_path / "largest.json"
            largest.write_bytes(b'{"name": "Largest", "q": 0.6}'.ljust(10**7))
            page.locator("input[type=file]").set_input_files(largest)
            press(page, "Submit")
            expect_heading(page, "Largest")
            press(page, "Download its runs")
            assert ",0.6," in downloaded(page, "link", "CSV").path().read_text()
            assert status_of(page, "download/runs.csv?q=" + "0.6," * 1_999 + "0.6&text=" + "+" * 9_000) == 200
            cookies = page.context.cookies()
            assert len(cookies) >= 3 and all(cookie["secure"] for cookie in cookies)


@pytest.mark.filterwarnings("ignore:get_jwt_config:DeprecationWarning")  # inside the mock provider
def test_an_oidc_login_works_through_nginx_under_a_path(environment, chromium, processes, tmp_path):
    port = free_port()
    url = f"https://{PUBLIC_HOST}:{port}/team/media/"  # "media" is also the name of a guarded folder
    with oidc_settings(url) as oidc, serving(environment | oidc) as server:
        start_nginx(processes, tmp_path, port, server, urlsplit(url).path)
        with browser_with_profile(chromium, tmp_path / "profile", url) as page:
            # A proxy may pass the path on or take it off.
            for path in ("download/runs.csv", "media/file", "team/media/download/runs.csv", "team/media/media/file"):
                assert page.request.get(server.url + path).status == 401
            visit(page, "experiment?id=1")
            log_in_at_provider(page)
            expect_heading(page, "Confidential")
            assert page.url == f"{url}experiment?id=1"
            press(page, "Download its runs")
            assert len(downloaded(page, "link", "CSV").path().read_text().splitlines()) > 1
            assert all(cookie["secure"] for cookie in page.context.cookies(url))
            page.get_by_role("link", name="Overview").click()
            page.get_by_role("link", name="Runs").first.click()
            expect(page).to_have_url(re.compile(re.escape(f"{url}runs")))


@pytest.mark.parametrize(
    ("given", "origin", "path"),
    [
        ("https://Lab.Example.org:443/", "https://lab.example.org", ""),
        ("http://[::1]:8080/a/b/", "http://[::1]:8080", "/a/b"),
        ("https://bücher.example", "https://xn--bcher-kva.example", ""),
    ],
)
def test_the_public_address_is_read_as_a_browser_writes_it(given, origin, path):
    public = public_address(load_settings(public_url=given))
    assert (public.origin, public.path) == (origin, path)


@pytest.mark.parametrize(
    "given",
    [
        *("example.org", "example.org:8501", "/prosperity", "ftp://example.org", "https://", "https://[::1", " "),
        *("https://example.org:99999", "https://example.org/?a=1", "https://example.org/#a", "https://*.example.org"),
        *("https://team:s3cr3t@example.org", "https://example.org/a b", "https://a.example,https://b.example"),
    ],
)
def test_a_malformed_public_address_is_refused_by_name(given):
    with pytest.raises(InputError, match=r"^PROSPERITY_PUBLIC_URL ") as refusal:
        check_exposure(load_settings(public_url=given), "127.0.0.1")
    assert "s3cr3t" not in str(refusal.value)
