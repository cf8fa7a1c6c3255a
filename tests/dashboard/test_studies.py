"""Asking for a precision, and keeping the answer."""

import csv
import io
import re
import zipfile

import pytest
from playwright.sync_api import expect

from prosperity.service import Lab
from tests.computing import compute_all
from tests.dashboard.browser import (
    downloaded,
    follow,
    pick,
    picked,
    points_on,
    press,
    settle,
    type_into,
    visit,
)

TINY = {"n": 8, "u": 0.01, "q": "0.3,0.9"}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Experiment 1 is a finished study, and 2 is one `split` run elsewhere. No worker is alive."""
    home = tmp_path_factory.mktemp("home")
    with Lab(home, database_url=f"sqlite:///{home}/prosperity.sqlite") as lab:
        lab.submit(**TINY, within=0.1)
        lab.submit(n=8, u=0.001, kind="split", steps=2e6)
        compute_all(lab)
    return home


@pytest.fixture
def lab(home):
    with Lab(home) as lab:
        yield lab


@pytest.fixture
def page(page):
    page.set_viewport_size({"width": 1280, "height": 800})
    return page


def plotted(page, path):
    follow(page, path)
    expect(points_on(page)).to_have_count(2)
    return sorted(points_on(page).evaluate_all("marks => marks.map(each => each.ariaLabel.replace(/link: .*/, ''))"))


def submitted(page, lab):
    """The request of the experiment whose page opens, which is then put away."""
    page.wait_for_url(re.compile(r"experiment\?id="))
    number = int(page.url.rpartition("=")[2])
    lab.cancel(experiment=number)
    lab.archive(number)
    return lab.report(number).request


def test_the_form_asks_for_a_study_with_its_cost_and_button_in_sight(page, lab):
    visit(page, "new")
    page.get_by_role("combobox", name="q", exact=True).click()
    page.get_by_role("option", name="Select all").click()
    page.locator("h1").click()
    cost = page.get_by_text(re.compile("^A study of 16 points: roughly"))
    for each in (cost, page.get_by_role("button", name="Submit")):
        expect(each).to_be_in_viewport(ratio=1)
    expect(page.get_by_role("combobox", name="Precision")).to_have_value("10%")
    expect(page.get_by_test_id("stMain").get_by_role("textbox")).to_have_count(0)

    pick(page, "Precision (±)", "20%")
    expect(page).to_have_url(re.compile("within=20"))
    page.reload()
    expect(cost).to_be_visible()
    assert page.locator(".notice").all_inner_texts() == []
    press(page, "Submit")
    request = submitted(page, lab)
    assert (request.within, list(request.grid), len(request.grid["q"])) == (0.2, ["q"], 16)


def test_a_copy_of_a_study_is_that_study_and_a_link_to_fixed_runs_stays_one(page, lab):
    asked = {"n": 9, "q": "0.2,0.55", "within": 0.07, "peak_within": 0.05, "budget": 10**8, "seed": 3, "name": "A"}
    number = lab.submit(**asked).experiment
    lab.cancel(experiment=number)
    visit(page, f"new?copy={number}")
    expect(picked(page, "q")).to_contain_text("0.55")
    press(page, "Submit")
    assert submitted(page, lab) == lab.report(number).request

    follow(page, "new?steps=2e6")
    type_into(page, "steps", "1e7")  # the default, which an address leaves out
    expect(page).to_have_url(re.compile(r"new\?kind=simulate$"))
    expect(page.get_by_text(re.compile("^2 runs: about"))).to_be_visible()


def test_a_report_and_a_kept_comparison_stay_while_compare_moves(page, lab):
    visit(page, "experiment?id=1")
    expect(page.get_by_text("Within ±10%: 2 of 2 points")).to_be_visible()
    expect(page.get_by_text("N = 8; b = 10; b/c = 3; p = 0.6; u = 0.01; δ = 0.01;")).to_be_in_viewport()
    own, pooled = plotted(page, "experiment?id=1"), plotted(page, "compare?experiment=1")
    expect(page.get_by_text("pools everyone's runs")).to_be_visible()
    runs = len(lab.runs())
    press(page, "Keep this comparison")
    page.get_by_role("textbox", name="Name", exact=True).fill("For the draft")
    page.get_by_role("button", name="Keep", exact=True).click()
    expect(page.get_by_role("heading", name="For the draft")).to_be_visible()
    address = page.url
    kept = plotted(page, address)
    assert len(lab.runs()) == runs

    lab.submit(**TINY, steps=3e6, burn_in=1e6, seed=5, owner="another")
    compute_all(lab)
    assert plotted(page, "experiment?id=1") == own
    assert plotted(page, "compare?experiment=1") != pooled
    assert plotted(page, address) == kept


def test_compare_submits_a_study_of_its_points(page, lab):
    visit(page, "compare?n=8&u=0.01&q=0.3,0.6,0.9")
    pick(page, "Precision (±)", "5%")
    expect(page).to_have_url(re.compile("within=5"))
    expect(page.get_by_text(re.compile("^A study of 3 points: roughly"))).to_be_visible()
    settle(page)
    press(page, "Reach this precision")
    request = submitted(page, lab)
    assert request.within == 0.05
    assert sorted((each.n, each.q) for each in request.settings) == [(8, 0.3), (8, 0.6), (8, 0.9)]


def test_splitting_is_named_and_explained_and_the_report_and_design_download(page, lab):
    [run] = lab.runs(experiment=2)["id"]
    visit(page, f"run?id={run}")
    expect(page.get_by_role("heading", name="How the averages came about")).to_be_visible()
    expect(page.locator("canvas td", has_text="defectors'")).to_be_attached()
    follow(page, "experiment?id=2")
    page.get_by_role("heading", name="Runs").scroll_into_view_if_needed()  # only a table in sight has cells
    expect(page.locator("canvas td", has_text="splitting")).to_be_attached()
    assert page.locator(".notice.error").all_inner_texts() == []

    page.get_by_role("button", name="Download").first.click()
    design = downloaded(page, "link", "CSV").path().read_text(encoding="utf-8")
    assert [(row["row"], row["kind"]) for row in csv.DictReader(io.StringIO(design))] == [("0", "split")]
    with zipfile.ZipFile(downloaded(page, "link", "Report (zip)").path()) as bundle:
        assert "datapackage.json" in bundle.namelist()
