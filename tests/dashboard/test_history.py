"""Back and Forward. A view is compared with what the same tab showed at that entry of its history before."""

import itertools
import re
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

import prosperity.dashboard
from prosperity.service import Lab
from tests.computing import SMALL, compute_all
from tests.dashboard.browser import click_cell, follow, points_on, press, settle, type_into, unfold, visit
from tests.processes import wait_for

KEPT_ENTRIES = 40  # Chromium keeps 50
RUNS = "runs?text=invasion&experiment=2&order=ascending"
# Each page's heading, and an address that draws little. Neighbours share names, and must not share values.
PAGES = {
    "./": "Prosperity",
    "new?q=0.11&n=11&kind=rate": "New experiment",
    "queue": "Queue",
    "compare?q=0.12&n=12&ratio=3": "Compare",
    "paper?preset=figure-5&n=13": "Paper",
    "theory?n=2": "Theory",
    "experiments?text=a&q=0.15": "Experiments",
    RUNS: "Runs",
    "transitions?text=c&run=2&q=0.17": "Transitions",
    "experiment?id=2": "An invasion",
    "run?id=5": "Run 5",
    "transition?run=1&number=99999": "Transition 99999 of run 1",
    "replay?run=1&transition=99999": "Replay of run 1",
}

_VIEW = """() => {
    const all = selector => [...document.querySelectorAll(`[data-testid=stMain] :is(${selector})`)];
    return {
        address: location.pathname + location.search,
        heading: all('h1').map(each => each.textContent).join(),
        fields: Object.fromEntries(all('input[aria-label]:not([type=checkbox])').map(f => [f.ariaLabel, f.value])),
        picks: all('[aria-label="Selected values"]').map(each => each.innerText.split(/\\s+/).join()),
        chosen: all(':checked, [aria-checked=true], [aria-current=page]').map(f => f.ariaLabel ?? f.textContent),
        text: all('.remark, .notice').map(each => each.textContent),
    };
}"""
_RUN = "document.querySelector('.st-key-history')?.textContent"


def view(page):
    settle(page)
    return page.evaluate(_VIEW)


def step(page, entries, expected):
    """Presses Back (-1) or Forward (1), which must bring the expected view."""
    page.evaluate("entries => history.go(entries)", entries)
    try:
        wait_for(lambda: view(page) == expected)
    except AssertionError:
        assert view(page) == expected  # which shows the difference


def there_and_back(page, leave, address, heading):
    """Leaves the view, then checks that one Back returns to it and one Forward undoes that."""
    before, url, run = view(page), page.url, page.evaluate(_RUN)
    leave()
    page.wait_for_url(lambda now: now != url, wait_until="commit")
    page.wait_for_function(f"run => {_RUN} !== run", arg=run)  # a field changes the address before the server knows
    settle(page)
    page.evaluate("new Promise(requestIdleCallback)")  # a field takes its new value just after the run
    after = view(page)
    assert (after["address"], after["heading"]) == (address, heading)
    step(page, -1, before)
    step(page, 1, after)
    return after


def link(page, name):
    return page.get_by_test_id("stMain").get_by_role("link", name=name).first.click


def menu(page, name):
    return page.get_by_test_id("stSidebarNavLink").filter(has_text=re.compile(f"{name}$")).click


def choose(page, label, option):
    box = page.get_by_role("combobox", name=label)
    box.scroll_into_view_if_needed()
    page.evaluate("new Promise(requestAnimationFrame)")  # the scroll event would close the list
    box.click()
    page.get_by_role("option", name=option).click()


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Experiment 1 has the plain runs 1 to 4, experiment 2 the run 5 that never began, and 3 has 60 such runs."""
    home = tmp_path_factory.mktemp("home")
    with Lab(home, database_url=f"sqlite:///{home}/prosperity.sqlite") as lab:
        lab.submit(**SMALL, q="0.3,0.9", name="Computed")
        compute_all(lab)
        lab.cancel(experiment=lab.submit(kind="invade", name="An invasion").experiment)
        lab.cancel(experiment=lab.submit(n=20, replicates=30, name="Many").experiment)
    return home


@pytest.fixture
def lab(home):
    with Lab(home) as lab:
        yield lab


def tour(stops):
    """A walk from the first stop that goes between every two stops, in one direction or the other."""
    left, walk = list(itertools.combinations(stops, 2)), [stops[0]]
    while left:
        pair = next((pair for pair in left if walk[-1] in pair), left[0])
        left.remove(pair)
        walk += [stop for stop in pair if stop != walk[-1]]
    return walk


def test_back_and_forward_work_between_every_two_pages(page):
    scripts = {path.stem for path in Path(prosperity.dashboard.__file__).with_name("views").glob("[!_]*.py")}
    assert {urlsplit(address).path.strip("./") or "home" for address in PAGES} == scripts
    visit(page, "queue")
    views = {}
    for address, heading in PAGES.items():
        follow(page, address)
        shown = views[address] = view(page)
        assert (shown["address"], shown["heading"]) == ("/" + address.removeprefix("./"), heading)
        assert not [line for line in shown["text"] if "in the address" in line], address
        for q in parse_qs(urlsplit(address).query).get("q", []):
            filters = re.findall(r"q: ([\d.]+)", " ".join(shown["text"]))  # a list's own field for q is folded away
            assert q in [*shown["fields"].values(), *shown["picks"], *filters], address
    assert "1 run with text: invasion; experiment: 2" in views[RUNS]["text"]

    walk, travelled = tour(list(PAGES)), set()
    for first in range(0, len(walk) - 1, KEPT_ENTRIES):
        stretch = walk[first : first + KEPT_ENTRIES + 1]
        follow(page, *stretch)
        for entries, stops in ((-1, stretch[::-1]), (1, stretch)):
            for here, there in itertools.pairwise(stops):
                step(page, entries, views[there])
                travelled.add((here, there))
    assert travelled == set(itertools.permutations(PAGES, 2))


def test_each_way_of_leaving_a_view_is_undone_by_one_back(page, lab):
    def choose_a_close_up():
        choose(page, "kept close-ups", re.compile(f"^{first}: "))

    def click_a_point():
        points_on(page).first.hover()
        points_on(page).first.click()

    first, second = lab._listings.read("close_ups", {"run": 2})["transition"][:2]
    visit(page, "experiment?id=1")
    there_and_back(page, lambda: click_cell(page, 1, x=30, table_number=1), "/run?id=2", "Run 2")
    there_and_back(page, choose_a_close_up, f"/transition?run=2&number={first}", f"Transition {first} of run 2")
    there_and_back(
        page, link(page, "Next close-up"), f"/transition?run=2&number={second}", f"Transition {second} of run 2"
    )
    there_and_back(page, menu(page, "Experiments"), "/experiments", "Experiments")
    there_and_back(page, lambda: click_cell(page, 2, x=30), "/experiment?id=1", "Computed")
    form = there_and_back(page, link(page, "Copy into the form"), "/new?copy=1", "New experiment")
    assert (form["picks"][0], form["fields"]["Name"]) == ("0.3,0.9", "Computed")
    there_and_back(page, lambda: press(page, "Remove 0.9"), "/new?copy=1&q=0.3", "New experiment")
    there_and_back(page, lambda: press(page, "Submit"), "/experiment?id=4", "Computed")
    [point] = lab.compare(experiment=4)["point"]
    there_and_back(page, click_a_point, f"/runs?experiment=4&point={point}", "Runs")
    assert len(lab.experiments()) == 4, "going back and forward submits nothing"
    lab.archive(4)


def test_each_change_of_a_list_is_undone_by_one_back(page):
    visit(page, "runs?order=ascending")
    second = there_and_back(page, lambda: press(page, "Page 2"), "/runs?order=ascending&page=2", "Runs")
    click_cell(page, 0, x=60)
    expect(page.get_by_role("heading", name="Run 51")).to_be_visible()
    step(page, -1, second)
    found = there_and_back(page, lambda: type_into(page, "Search", "many"), "/runs?order=ascending&text=many", "Runs")
    assert "60 runs with text: many" in found["text"]
    chosen = "/runs?order=ascending&status=cancelled&text=many"
    there_and_back(page, lambda: choose(page, "Status", "cancelled"), chosen, "Runs")
    there_and_back(page, lambda: click_cell(page, 0, x=15), f"{chosen}&selected=6", "Runs")
    assert "65 runs" in there_and_back(page, menu(page, "Runs"), "/runs", "Runs")["text"]
    there_and_back(page, page.get_by_test_id("stLogoLink").click, "/", "Prosperity")


def test_folded_filters_apply_before_their_fields_are_drawn_and_fill_them_when_they_are(page):
    visit(page, "runs?n=20")
    field = page.get_by_role("textbox", name="N", exact=True)
    assert "60 runs with n: 20" in view(page)["text"] and not page.locator(".notice").count()
    there_and_back(page, lambda: type_into(page, "Search", "many"), "/runs?n=20&text=many", "Runs")
    unfold(page, "Parameters, results and dates")
    expect(field).to_have_value("20")
    type_into(page, "N", "21")
    expect(page.get_by_text("0 runs with text: many; n: 21")).to_be_visible()
    unfold(page, "Parameters, results and dates")
    type_into(page, "Search", "few")
    expect(page.get_by_text("0 runs with text: few; n: 21")).to_be_visible()
    page.go_back()
    page.go_back()
    expect(page.get_by_text("60 runs with text: many; n: 20")).to_be_visible()
    assert page.url.endswith("/runs?n=20&text=many")


def test_presses_in_quick_succession_end_on_the_right_view_and_keep_the_history(page):
    addresses = ["experiment?id=2", "run?id=5", RUNS, "experiment?id=3", "queue"]
    visit(page, addresses[0])
    views = [view(page)]
    for address in addresses[1:]:
        follow(page, address)
        views.append(view(page))
    hidden = page.evaluate("""async () => {
        for (let press = 0; press < 4; press++) {
            history.back();
            await new Promise(moved => addEventListener('popstate', moved, {once: true}));
        }
        return getComputedStyle(document.querySelector('[data-testid=stMain]')).visibility;
    }""")
    assert hidden == "hidden", "the view that was left is not shown under the new address"
    expect(page.get_by_role("heading", name="An invasion")).to_be_visible()
    assert view(page) == views[0]
    for later in views[1:]:
        step(page, 1, later)


def test_compare_reads_folded_values_as_their_fields_do(page):
    visit(page, "compare?experiment=1&delta=&p=0.25&steps=2e7")
    words = page.get_by_text("From experiment 1:")
    folded = words.inner_text()
    assert "p = 0.25" in folded and "δ" not in folded and "b = 10" in folded
    unfold(page, "The other parameters")
    expect(page.get_by_role("textbox", name="steps", exact=True)).to_have_value("2e7")
    settle(page)
    assert words.inner_text() == folded


def test_compare_keeps_its_short_addresses_in_the_history(page):
    visit(page, "experiment?id=1")
    there_and_back(page, link(page, "Compare"), "/compare?experiment=1", "Compare")
    there_and_back(page, menu(page, "Compare"), "/compare", "Compare")
    changed = "/compare?experiment=3&q=0.4"
    there_and_back(page, lambda: type_into(page, "Values of q", "0.4"), changed, "Compare")
