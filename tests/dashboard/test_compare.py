"""Compare's address, and what its plots look like in a browser."""

import itertools
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect
from scipy.stats import qmc

from prosperity.service import Lab
from tests.computing import compute_all
from tests.dashboard.browser import points_on, press, settle, type_into, visit

TINY = {"n": 10, "u": 0.01, "steps": 20_000, "start": "cooperators"}
PLOT = ".st-key-chart-prosperity-against-instability"
BOXES = """plot => Object.fromEntries(
    Object.entries({labels: '.role-mark.mark-text text', legends: '.role-legend', whole: 'svg.marks'}).map(
        ([name, selector]) => [name, [...plot.querySelectorAll(selector)]
            .filter(each => each.textContent).map(each => each.getBoundingClientRect().toJSON())]))"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Experiment 1 has six tangled lines, 2 is the finished part of the design 3, and 4 is the newest."""
    home = tmp_path_factory.mktemp("home")
    with Lab(home, database_url=f"sqlite:///{home}/prosperity.sqlite") as lab:
        lab.submit(**TINY, q="0.625:1:0.125", ratio="2,3,5", p="0.3,0.9")
        rows = [{"q": q, "p": p} for q, p in qmc.LatinHypercube(2, rng=0).random(310).tolist()]
        lab.submit(rows[:12], **TINY)
        compute_all(lab)
        lab.cancel(experiment=lab.submit(rows, **TINY).experiment)
        lab.submit(**TINY | {"steps": 1_000_100}, burn_in=10**6, b=10, c=3)
        compute_all(lab)
    return home


def query(page):
    return {name: value for name, [value] in parse_qs(urlsplit(page.url).query, keep_blank_values=True).items()}


def count_clear_labels(plot):
    boxes = plot.evaluate(BOXES)
    labels, [whole] = boxes["labels"], boxes["whole"]
    assert boxes["legends"]
    for one, other in [*itertools.combinations(labels, 2), *itertools.product(labels, boxes["legends"])]:
        beside = one["right"] <= other["left"] or other["right"] <= one["left"]
        assert beside or one["bottom"] <= other["top"] or other["bottom"] <= one["top"], (one, other)
    assert all(whole["left"] <= each["left"] and each["right"] <= whole["right"] for each in labels)
    return len(labels)


def test_labels_are_clear_of_each_other_and_of_the_legend_on_any_screen_and_in_a_file(page, cli, home, monkeypatch):
    visit(page, "experiment?id=1")
    counts = []
    for width in (1_800, 1_366, 900, 600, 400):
        page.set_viewport_size({"width": width, "height": 768})
        page.wait_for_function(
            f"""() => {{
                const chart = document.querySelector('{PLOT} [data-testid=stVegaLiteChart]');
                const drawn = chart.querySelector('svg.marks').getAttribute('width');
                return drawn < innerWidth && Math.abs(drawn - chart.clientWidth) < 3;
            }}"""
        )
        counts.append(count_clear_labels(page.locator(PLOT)))
    assert counts[0] >= 10 and counts[-1] >= 1

    monkeypatch.setenv("PROSPERITY_HOME", str(home))
    for flag in ("--log", "--no-log"):  # PNG and PDF are converted from this SVG
        cli(f"compare --experiment 1 {flag} --plot", home / "plot.svg")
        page.set_content((home / "plot.svg").read_text(encoding="utf-8"))
        assert count_clear_labels(page.locator("body")) >= 10


def test_the_address_stays_short_and_holds_only_what_was_changed(page):
    visit(page, "compare")
    expect(points_on(page)).to_have_count(1)
    expect(page.get_by_role("button", name="Queue missing points")).to_be_disabled()
    assert query(page) == {}

    type_into(page, "Values of q", "0.85, 0.9")
    expect(page.get_by_role("button", name="Queue missing points")).to_be_enabled()
    settle(page)
    assert query(page) == {"experiment": "4", "q": "0.85, 0.9"}
    page.reload()
    expect(page.get_by_role("button", name="Queue missing points")).to_be_enabled()
    expect(page.get_by_text("b = 10; c = 3;")).to_be_visible()
    page.go_back()
    expect(page.get_by_role("textbox", name="Values of q")).to_have_value("0.85")

    visit(page, "compare?n=10&b=10&ratio=3.333333333&q=0.85&u=0.01")
    expect(points_on(page)).to_have_count(1)
    expect(page.get_by_role("button", name="Queue missing points")).to_be_disabled()


def test_a_design_is_scattered_and_its_many_missing_points_are_priced_before_they_are_queued(page, home):
    visit(page, "compare?experiment=3")
    assert query(page) == {"experiment": "3"}
    expect(points_on(page, "measures-against-p")).to_have_count(12 * 5)
    expect(page.locator("[aria-roledescription='line mark']")).to_have_count(0)
    press(page, "Queue missing points")
    expect(page.get_by_role("dialog")).to_contain_text("620 runs: about")
    press(page, "Queue them")
    expect(page.get_by_text("620 runs for these points still to come")).to_be_visible()
    with Lab(home) as lab:
        lab.cancel(experiment=5)
        lab.archive(5)
