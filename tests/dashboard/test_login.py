import re
from pathlib import Path

import pytest
from oidc_provider_mock import User, run_server_in_thread
from playwright.sync_api import expect

import prosperity.dashboard
from prosperity.service import Lab
from tests.dashboard.browser import downloaded, press, serving, type_into, visit
from tests.processes import free_port

PAGES = sorted(file.stem for file in Path(prosperity.dashboard.__path__[0], "views").glob("[a-z]*.py"))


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
    assert page.request.get("download/experiments.csv").status == 401


def without_links(response):
    response.set_data(re.sub(rb"<link[^>]*>", b"", response.get_data()))
    return response


def test_every_page_and_download_is_behind_the_password(environment, open_tab):
    with serving(environment | {"PROSPERITY_DASHBOARD_PASSWORD": "sésame"}) as server:
        page, stranger = open_tab(server.url), open_tab(server.url)
        assert_shut_out(stranger, PAGES)
        visit(page, "new?source=file")
        type_into(page, "Team password", "sesame")
        expect(page.get_by_role("alert")).to_have_text("That is not the password.")
        type_into(page, "Team password", "sésame")
        template = downloaded(page, "button", "Template (csv)")
        assert "Confidential" in page.request.get("download/experiments.csv").text()
        assert (page.request.get(template.url).status, stranger.request.get(template.url).status) == (200, 401)

        visit(page, "experiment?id=1")
        expect(page.get_by_role("heading", name="Confidential")).to_be_visible()
        press(page, "Log out")
        expect(page.get_by_role("button", name="Log in")).to_be_visible()
        assert_shut_out(page, ["experiment"])


@pytest.mark.filterwarnings("ignore:get_jwt_config:DeprecationWarning")  # inside the mock provider
def test_an_oidc_login_opens_the_dashboard_and_names_the_owner(environment, open_tab):
    port = free_port()
    with run_server_in_thread(user_claims=[User(sub="member", claims={"name": "Team A"})]) as provider:
        # The mock's own page would fetch a style sheet from the internet.
        provider.app.after_request(without_links)
        oidc = {
            "PROSPERITY_OIDC_METADATA_URL": f"http://127.0.0.1:{provider.server_port}/.well-known/openid-configuration",
            "PROSPERITY_OIDC_CLIENT_ID": "prosperity",
            "PROSPERITY_OIDC_CLIENT_SECRET": "for this test",
            "PROSPERITY_PUBLIC_URL": f"http://127.0.0.1:{port}",
        }
        with serving(environment | oidc, port) as server:
            page = open_tab(server.url)
            assert_shut_out(page, ["experiment"])
            press(page, "Log in")
            page.get_by_role("button", name="member").click()
            page.get_by_role("link", name="New experiment").click()
            press(page, "Submit")
            expect(page.get_by_text(re.compile("Experiment 2 by Team A"))).to_be_visible()
            assert page.request.get("download/experiments.csv").status == 200
