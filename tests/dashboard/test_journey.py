"""A researcher's path through `prosperity up`, on its real broker and workers."""

import re

from playwright.sync_api import expect

from prosperity.service import Lab, simulate
from tests.dashboard.browser import choices, pick, picked, points_on, press, settle, type_into, unfold, visit


def test_from_an_empty_database_to_points_on_compare(processes, open_tab):
    page = open_tab(processes.up("--workers", "1").url)
    visit(page, "")
    press(page, "Run a first sweep")
    expect(points_on(page).first).to_be_attached()
    expect(page.get_by_text(re.compile(r"^Within ±10%: \d+ of 16 points"))).to_be_visible()
    with Lab() as lab:
        lab.cancel(experiment=1)

    expect(page.get_by_role("button", name="Cancel")).to_be_hidden()
    settle(page)
    type_into(page, "Your name", "team-a")
    page.wait_for_function("document.cookie.includes('team-a')")
    page.get_by_role("link", name="New experiment").click()
    expect(page.get_by_role("heading", name="New experiment")).to_be_visible()
    expect(picked(page, "q")).to_have_text("0.85")
    pick(page, "q", "0.5:1.5:0.5")
    beside_q = page.get_by_test_id("stColumn").filter(has=page.get_by_role("combobox", name="q", exact=True))
    expect(beside_q.get_by_role("alert")).to_contain_text("1.5 is not allowed")
    expect(page.get_by_role("button", name="Submit")).to_be_disabled()
    for label, texts in {"q": ["0.3:0.9:0.3"], "b/c": ["2", "5"]}.items():
        choices(page, label).get_by_role("button", name="Clear all").click()
        for text in texts:
            pick(page, label, text)
    unfold(page, "runs of a fixed length")
    page.get_by_role("radio", name="simulate").click()
    unfold(page, "Other parameters")
    for label, text in {"N": "10", "u": "0.01", "steps": "2e6", "burn in": "1e6"}.items():
        type_into(page, label, text)
    expect(page.get_by_text(re.compile(r"^12 runs: about \d+ s"))).to_be_visible()
    settle(page)
    press(page, "Submit")
    expect(page.get_by_text("12 runs: 12 finished")).to_be_visible()

    expect(page.get_by_role("button", name="Cancel")).to_be_hidden()
    settle(page)
    page.get_by_test_id("stMain").get_by_role("link", name="Compare").click()
    expect(page.get_by_role("textbox", name="Values of b/c")).to_have_value("2, 5")
    expect(points_on(page)).to_have_count(6)
    with Lab() as lab:
        assert lab.experiments(experiment=2)["owner"][0] == "team-a"
        run = lab.run(lab.runs(experiment=2, q=0.9, ratio=5, start="defectors")["id"][0])
    inputs = {name: run[name] for name in ("n", "u", "q", "ratio", "steps", "burn_in", "start", "seed")}
    assert run["prosperity"] == simulate(**inputs).prosperity

    type_into(page, "Values of q", "0.1, 0.3")
    expect(points_on(page)).to_have_count(2)
    press(page, "Queue missing points")
    expect(points_on(page)).to_have_count(4)
    settle(page)
    points_on(page).first.hover()
    points_on(page).first.click()
    expect(page.get_by_text("2 runs with point")).to_be_visible()
    expect(page.get_by_role("textbox", name="Your name")).to_have_value("team-a")
