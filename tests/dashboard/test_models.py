"""Other models than the paper's, on every page."""

import os
import re
import subprocess
import sys
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from prosperity.service import Lab
from prosperity.service.store import workers
from tests.computing import compute_all
from tests.dashboard.browser import follow, pick, picked, points_on, press, serving, settle, type_into, unfold, visit

TINY = {"n": 10, "u": 0.01, "steps": 20_000, "start": "cooperators"}
ODD_TEXT = r"**bold** <i>it</i> $\alpha$ :smile: www.example.invalid -> :red[x]"
ODD_MODEL = f"""
from prosperity.service import Model, Parameter

MODEL = Model(name="{{}}", version=1, summary={ODD_TEXT!r}, parameters=dict(threshold=Parameter({ODD_TEXT!r}, 0.5)))
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Experiment 1 is the paper's, 2 is of `signals`, 3 of `inheritance`, and 4 waits for a model that is gone."""
    home = tmp_path_factory.mktemp("home")
    with Lab(home, database_url=f"sqlite:///{home}/prosperity.sqlite") as lab:
        lab.submit(**TINY, ratio="2,3")
        lab.submit(**TINY, model="signals", ratio="2,3", tau="-1,0,1")
        lab.submit(**TINY, model="inheritance", b=4)
        compute_all(lab)
    for name in ("odd", "gone"):
        (home / f"{name}.py").write_text(ODD_MODEL.format(name), encoding="utf-8")
    command = [sys.executable, "-m", "prosperity.service.cli", "submit", "--model=gone", "--threshold=1,2"]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PROSPERITY_")}
    environment |= {"PROSPERITY_HOME": str(home), "PROSPERITY_MODELS": str(home / "gone.py")}
    subprocess.run(command, env=environment, check=True)
    return home


@pytest.fixture(scope="module")
def server(home):
    with serving({"PROSPERITY_HOME": str(home), "PROSPERITY_MODELS": str(home / "odd.py")}) as server:
        yield server


def query(page):
    return parse_qs(urlsplit(page.url).query)


def choose(page, label, option):
    page.get_by_role("combobox", name=label, exact=True).click()
    page.get_by_role("option", name=option, exact=True).click()


def submitted(page, home):
    """The request that the form's button stores."""
    press(page, "Submit")
    page.wait_for_url("**/experiment?id=*")
    settle(page)
    with Lab(home) as lab:
        lab.cancel(experiment=(number := int(query(page)["id"][0])))
        return lab._listings.request_of(number)


def test_the_form_has_the_chosen_models_fields_and_a_copy_keeps_its_model(page, home):
    page.set_viewport_size({"width": 1280, "height": 800})
    visit(page, "new?n=10&memory=0.5")
    choose(page, "Model", "inheritance")
    expect(picked(page, "random links")).to_have_text("0.01")
    settle(page)
    assert query(page) == {"model": ["inheritance"], "n": ["10"]}
    expect(page.get_by_role("textbox", name="u", exact=True)).to_have_value("0.01")
    expect(page.get_by_role("textbox", name="memory")).to_have_count(0)
    type_into(page, "b", "3")
    expect(page.get_by_text("b = 3;")).to_be_visible()
    type_into(page, "trait mutation", "0.01")
    expect(page.get_by_text("Splitting and invasions do not apply")).to_be_visible()
    settle(page)
    for each in (page.get_by_role("button", name="Submit"), page.get_by_text("A study of 1 point")):
        box = each.bounding_box()
        assert 0 < box["y"] + box["height"] + page.get_by_test_id("stMain").evaluate("main => main.scrollTop") < 800
    request = submitted(page, home)
    [setting] = request.settings
    assert (request.within, setting.model, setting.trait_mutation, setting.n) == (0.1, "inheritance", 0.01, 10)
    assert (setting.b, setting.ratio) == (3, 2)  # as the form showed, though b alone would keep c = 0.5

    follow(page, "new?copy=3")
    expect(page.get_by_text("already")).to_be_visible()
    [setting] = submitted(page, home).settings
    assert (setting.model, setting.b, setting.c) == ("inheritance", 4, 0.5)


def test_compare_sets_models_side_by_side_by_any_measure_and_queues_the_same_model(page, home):
    visit(page, "compare?model=signals&n=10&u=0.01&tau=0&ratio=2,3")
    pick(page, "Measures", "misled_links")
    expect(page.locator("[data-testid=stVegaLiteChart]")).to_have_count(1)
    expect(points_on(page, "misled-links-against-ratio")).to_have_count(2)
    assert query(page)["measure"] == ["misled_links"]
    press(page, "Queue missing points")
    expect(page.get_by_text("4 runs for these points still to come")).to_be_visible()
    with Lab(home) as lab:
        newest = int(lab.experiments(sort="-id", limit=1)["id"][0])
        assert set(lab.runs(experiment=newest)["model"]) == {"signals"}
        lab.cancel(experiment=newest)

    pick(page, "Models", "imitation")
    expect(points_on(page)).to_have_count(8)
    assert query(page) == {"model": ["signals,imitation"], "n": ["10"], "u": ["0.01"], "ratio": ["2,3"]}
    page.go_back()
    expect(points_on(page, "misled-links-against-ratio")).to_have_count(2)


def test_lists_and_a_runs_page_have_a_models_own_parameters_and_measures(page):
    visit(page, "runs?status=finished")
    choose(page, "Model", "signals")
    expect(page.get_by_text("6 runs with")).to_be_visible()
    unfold(page, "Parameters, results and dates")
    type_into(page, "tau", "-1")
    expect(page.get_by_text("2 runs with")).to_be_visible()
    expect(page.get_by_role("textbox", name="q", exact=True)).to_have_count(0)

    follow(page, "run?id=3")
    expect(page.get_by_text("tau = -1")).to_be_visible()
    expect(page.get_by_test_id("stMetricLabel").filter(has_text="Misled links")).to_be_visible()
    expect(page.get_by_label("Misled links (per step) over time").first).to_be_attached()
    follow(page, "theory?model=signals")
    expect(page.get_by_text("does not apply to any other")).to_be_visible()
    expect(page.get_by_test_id("stDataFrame")).to_have_count(0)


def test_a_users_words_stay_text_and_a_removed_model_still_opens(page, home):
    visit(page, "new?model=odd")
    main = page.get_by_test_id("stMain")
    assert main.inner_text().replace("\N{WORD JOINER}", "").count(ODD_TEXT) == 2
    expect(main.locator("a[href*=invalid], i, .katex")).to_have_count(0)

    follow(page, "run?id=10")
    expect(page.get_by_text(f"{ODD_TEXT} This code of it is not installed here")).to_be_visible()
    follow(page, "compare?experiment=4")  # whose own switch has the name of this model's parameter
    expect(page.get_by_role("textbox", name="Values of threshold")).to_have_value("1, 2")
    expect(page.get_by_role("alert")).to_have_count(0)

    with Lab(home) as lab, lab.database.write() as connection:
        workers.heartbeat(connection, "plain-worker", "here", 1, 3_600)
    follow(page, "queue")
    expect(page.get_by_text(re.compile("4 runs of the model gone@.* missing on plain-worker"))).to_be_visible()
