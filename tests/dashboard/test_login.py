import re
from pathlib import Path

import pytest
from playwright.sync_api import expect
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

import prosperity.dashboard
from prosperity.service import Lab
from tests.dashboard.browser import downloaded, press, serving, settle, type_into, visit
from tests.dashboard.logins import browser_with_profile, expect_heading, log_in_at_provider, oidc_settings, status_of
from tests.processes import DEADLINE_SECONDS, free_port

PAGES = sorted(file.stem for file in Path(prosperity.dashboard.__path__[0], "views").glob("[a-z]*.py"))
PASSWORD = {"PROSPERITY_DASHBOARD_PASSWORD": "sésame"}
EXPORT = "download/experiments.csv"


@pytest.fixture
def environment(tmp_path):
    with Lab(tmp_path) as lab:
        lab.submit(name="Confidential")
    return {"PROSPERITY_HOME": str(tmp_path)}


def assert_shut_out(page, names):
    for name in names:
        visit(page, f"{name}?id=1".removeprefix("home"))
        expect(page.get_by_role("button", name="Log in")).to_be_visible()
        assert page.get_by_role("heading").all_inner_texts() == ["Prosperity"]
        assert "Confidential" not in page.content()
    assert status_of(page, EXPORT) == 401


def copy_of(page, open_tab, url):
    """Another browser with the same cookies."""
    copy = open_tab(url)
    copy.context.add_cookies(page.context.cookies())
    return copy


def socket_of(page, url, resuming=""):
    """A connection such as the page's own, but one that no script of the page would end."""
    cookies = "; ".join(f"{cookie['name']}={cookie['value']}" for cookie in page.context.cookies())
    protocols = ["streamlit", "none", *([resuming] if resuming else [])]
    address = f"{url.replace('http', 'ws')}_stcore/stream"
    return connect(address, additional_headers={"Cookie": cookies}, subprotocols=protocols, proxy=None)


def rerun(socket):
    """Runs the page to its end, and returns the session's id."""
    socket.send(BackMsg(rerun_script={"page_name": "experiments"}).SerializeToString())
    messages = []
    while not (messages and messages[-1].HasField("script_finished")):
        messages.append(ForwardMsg.FromString(socket.recv(DEADLINE_SECONDS)))
    return next(each.new_session.initialize.session_id for each in messages if each.HasField("new_session"))


def test_every_page_and_download_is_behind_the_password(environment, open_tab):
    with serving(environment | PASSWORD) as server:
        page, stranger = open_tab(server.url), open_tab(server.url)
        assert_shut_out(stranger, PAGES)
        assert status_of(stranger, "_stcore/upload_file/session/file", "PUT") == 401
        assert status_of(stranger, "auth/admission", "POST") == 401

        fonts = []
        page.on("response", lambda answer: "/static/media/" in answer.url and fonts.append(answer.status))
        visit(page, "new?source=file")
        earlier = copy_of(page, open_tab, server.url)
        type_into(page, "Team password", "sesame")
        expect(page.get_by_role("alert")).to_have_text("That is not the password.")
        type_into(page, "Team password", "sésame")
        template = downloaded(page, "button", "Template (csv)")
        assert "Confidential" in page.request.get(EXPORT).text()
        assert [tab.request.get(template.url).status for tab in (page, stranger, earlier)] == [200, 401, 401]
        page.wait_for_function(
            "[...document.fonts].some(font => font.family.includes('Material') && font.status === 'loaded')"
        )
        assert set(fonts) == {200}

        with socket_of(page, server.url) as socket:
            session = rerun(socket)
            press(page, "Log out")
            expect(page.get_by_role("button", name="Log in")).to_be_visible()
            with pytest.raises(ConnectionClosed):
                rerun(socket)
        with socket_of(page, server.url, resuming=session) as socket:
            assert rerun(socket) != session

        stranger.route("**/auth/admission", lambda route: route.fulfill(status=401))  # as if the cookie were refused
        type_into(stranger, "Team password", "sésame")
        expect(stranger.get_by_role("alert")).to_contain_text("Allow cookies")


def test_a_login_outlasts_the_browser_and_the_server_and_so_does_a_logout(environment, chromium, open_tab, tmp_path):
    port = free_port()
    with (
        serving(environment | PASSWORD, port) as server,
        browser_with_profile(chromium, tmp_path / "profile", server.url) as page,
    ):
        visit(page, "")
        type_into(page, "Team password", "sésame")
        page.get_by_role("link", name="Experiments").wait_for()
        settle(page)
        copy, other_tab = copy_of(page, open_tab, server.url), page.context.new_page()
        visit(other_tab, "experiment?id=1")
        expect_heading(other_tab, "Confidential")
        assert copy.request.get(EXPORT).status == 200
        press(page, "Log out")
        expect(other_tab.get_by_role("button", name="Log in")).to_be_visible()
        assert copy.request.get(EXPORT).status == 401

        type_into(other_tab, "Team password", "sésame")
        expect_heading(other_tab, "Confidential")

    with (
        serving(environment | PASSWORD, port) as server,
        browser_with_profile(chromium, tmp_path / "profile", server.url) as page,
    ):
        visit(page, "")
        expect(page.get_by_role("button", name="Log out")).to_be_visible()
        assert (status_of(page, EXPORT), copy.request.get(EXPORT).status) == (200, 401)


@pytest.mark.filterwarnings("ignore:get_jwt_config:DeprecationWarning")  # inside the mock provider
def test_an_oidc_login_keeps_the_link_names_the_owner_and_lasts(environment, chromium, open_tab, tmp_path):
    port = free_port()
    with oidc_settings(f"http://127.0.0.1:{port}") as oidc:
        with (
            serving(environment | oidc, port) as server,
            browser_with_profile(chromium, tmp_path / "profile", server.url) as page,
        ):
            page.context.add_cookies([{"name": "_streamlit_user", "value": "stale", "url": server.url}])
            page.request.get("oauth2callback?error=access_denied")  # Streamlit then sets that cookie, to delete it
            assert_shut_out(page, ["experiment"])
            log_in_at_provider(page)
            expect_heading(page, "Confidential")

        with (
            serving(environment | oidc, port) as server,
            browser_with_profile(chromium, tmp_path / "profile", server.url) as page,
        ):
            assert page.request.get(EXPORT).status == 200  # before any page is opened
            visit(page, "new")
            press(page, "Submit")
            expect(page.get_by_text(re.compile("Experiment 2 by Team A"))).to_be_visible()
            copy = copy_of(page, open_tab, server.url)
            with page.expect_request("**/auth/logout"):
                press(page, "Log out")
            assert_shut_out(copy, ["experiment"])
