import csv
import re
import zipfile

import pytest
from playwright.sync_api import expect

from prosperity.service import Lab
from prosperity.service.experiments.request import Request
from tests.computing import SMALL, compute_all
from tests.dashboard.browser import (
    click_cell,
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

MARKUP = "**b** ![i](http://127.0.0.1:1/i.png) <img src=x> 100% :smile: =1"
SEED = str(2**64 - 1)
QUESTION = "n=10&u=0.01&q=0.3,0.9&ratio=3"
CHARTS = {
    "": 1,
    f"compare?{QUESTION}&log=true&threshold=true": 6,
    f"compare?{QUESTION}&view=heat+maps": 1,
    f"compare?{QUESTION}&view=transitions": 2,
    f"compare?{QUESTION}&view=networks": 2,
    f"compare?{QUESTION}&view=fragility": 2,
    "paper?preset=figure-2&n=10&u=0.01&q=0.9": 5,
    "theory?q=1&u=0": 3,
    "transitions?direction=collapse": 2,
    "transition?run=1&number=1": 3,
    "run?id=1": 3,
    "run?id=5": 4,
    "run?id=6": 2,
}
# The reference's links in release 1.0.0, and what its fields and links wrote into the address bar.
RELEASED = {
    "runs?sort=prosperity&order=ascending&page=1&q=0.3%2C0.9&status=finished": "6 runs with",
    "runs?selected=1,2": "Selected runs",
    "runs?experiment=1&selected=1%2C3&since=2012-04-21&prosperity=0%3A100&tag=%3Ci%3Et%3C%2Fi%3E": "4 runs with",
    "experiments?archived=true&sort=name&text=no+such+words": "0 experiments with text: no such words",
    "transitions?run=1&direction=collapse&duration=1%3A&sort=duration&page=2": "transitions with",
    "run?id=1": "Run 1",
    "experiment?id=1": "Experiment 1 by",
    "transition?run=1&number=2": "Transition 2 of run 1",
    "compare?q=0.5:0.9:0.1&ratio=2,3": "1 point",
    "compare?experiment=1": "2 points",
    "compare?n=10&b=10&ratio=3&p=0.6&q=0.3%2C+0.9&u=0.01&delta=0.01&update=birth-death&memory=0"
    "&along=q&colour=p&view=heat+maps&log=true&threshold=true&steps=2e6": "2 points",
    "new?q=0.5,0.6": "A study of 2 points",
    "new?q=0.5,0.6&steps=1e7": "4 runs: about",
    "new?start=defectors": "1 run: about",
    "new?replicates=3&update=birth-death%2C+death-birth": "12 runs: about",
    "new?copy=1": "4 runs, already stored",
    "new?name=A&tags=b%2C+c&n=10&u=0.01&kind=invade&trials=500&q=0.3&replicates=1&seed=0": "1 run, already stored",
    "new?source=file": "A table of parameter sets",
    "paper?preset=figure-5&size=paper": "Queue what is missing",
    "theory?n=20": "The critical b/c along q",
    "queue": "Download the waiting runs",
}
# A table is a canvas, so its text is read as it is drawn.
RECORD_CANVAS_TEXT = """
    window.drawnTexts = new Set();
    const draw = CanvasRenderingContext2D.prototype.fillText;
    CanvasRenderingContext2D.prototype.fillText = function (text, ...place) {
        drawnTexts.add(text);
        draw.call(this, text, ...place);
    };
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Runs 1 to 4 are plain, 5 is a rate, 6 an invasion, and 7 has the largest seed. No worker is alive."""
    home = tmp_path_factory.mktemp("home")
    with Lab(home, database_url=f"sqlite:///{home}/prosperity.sqlite", owner="first") as lab:
        lab.submit(**SMALL, q="0.3,0.9", name=MARKUP, notes=MARKUP, tags=["<i>t</i>"], owner=MARKUP)
        lab.submit(kind="rate", n=10, u=0.01, q=0.3)
        lab.submit(kind="invade", n=10, u=0.01, q=0.3, trials=500)
        lab.submit(Request(rows=[SMALL | {"seed": SEED, "start": "defectors"}]))
        compute_all(lab)
    return home


@pytest.fixture
def lab(home):
    with Lab(home) as lab:
        yield lab


def test_every_view_draws_without_an_error_and_without_the_simulator(server, open_tab):
    page = open_tab(server.url, color_scheme="dark")
    visit(page, "queue")
    for path, charts in CHARTS.items():
        follow(page, path)
        assert page.locator(".notice.error, [data-testid=stException]").all_inner_texts() == [], path
        expect(page.get_by_test_id("stVegaLiteChart"), path).to_have_count(charts)
        assert page.get_by_test_id("stMain").evaluate("main => main.scrollWidth <= main.clientWidth"), path
    if hasattr(server.process, "memory_maps"):
        assert not [each.path for each in server.process.memory_maps() if "llvmlite" in each.path]


def test_every_address_brings_the_styles_before_any_script_has_run(page):
    for path in ("", "runs?q=0.3", "index.html", "no-such-page"):
        assert ".notice.error" in page.request.get(path or "./").text(), path
    assert page.request.get("favicon.png").headers["content-type"] == "image/png"


def test_a_wrong_link_gets_a_sentence(page):
    for path, words in {
        "run?id=999": "there is no run 999",
        "experiment?id=**x**": "'**x**' is not a number",
        "runs?q=2": "Give a number from 0 to 1",
        "compare?ratio=0.5": "ratio: '0.5' is not allowed",
    }.items():
        visit(page, path)
        expect(page.get_by_role("alert")).to_contain_text(words)


def test_every_address_of_release_1_0_0_opens(page):
    visit(page, "queue")
    for path, words in RELEASED.items():
        follow(page, path)
        expect(page.get_by_test_id("stMain"), path).to_contain_text(words)
        notices = page.locator(".notice.error, .notice:has-text('in the address')")
        assert notices.all_inner_texts() == [], path
    follow(page, "new?q=0.5,0.6")
    expect(picked(page, "q")).to_have_text("0.5,0.6")
    assert page.request.get("download/runs.csv?q=0.3&kind=simulate").text().count("\n") == 3


def test_any_result_filters_each_list(page, lab):
    runs = lab.runs(kind="simulate")
    most = runs.loc[runs["collapses"].idxmax()]
    assert (runs["collapses"] == most["collapses"]).sum() == 1
    visit(page, "queue")
    for what, count in (("runs", "1 run"), ("experiments", "1 experiment"), ("transitions", None)):
        count = count or f"{len(lab.transitions(most['id'])):,} transitions"
        follow(page, f"{what}?kind=simulate&collapses={most['collapses']}:")
        expect(page.get_by_text(f"{count} with kind: simulate; collapses:")).to_be_visible()
    follow(page, "runs?fixation_probability=0:1&archived=False&run=5,6")
    expect(page.get_by_text(re.compile("^1 run with"))).to_be_visible()


def test_what_an_address_asks_in_vain_is_named(page):
    visit(page, "runs?sort=wealth")
    expect(page.get_by_role("status").filter(has_text="sort: 'wealth'")).to_contain_text("so it is id")
    for path, words in {
        "runs?qq=0.3": "'qq=0.3' in the address has no effect",
        "runs?q=0.3&q=0.9": "'q' is in the address 2 times. Only '0.9' counts.",
        "runs?page=2": "there is no page '2'",
        "runs?archived=perhaps": "archived: 'perhaps' is not allowed",
        "transitions?page=99999": "page: '99999' in the address is not a choice here, so it is 1.",
        "experiments?archived=yes": "archived: 'yes' in the address is not a choice here, so it is false.",
        "new?kind=fast": "kind: 'fast' in the address is not a choice here, so it is study.",
        "new?kind=rate&steps=5": "'steps=5' in the address has no effect",
        "paper?preset=figure-99": "preset: 'figure-99' in the address is not a choice here",
        "queue?status=failed": "'status=failed' in the address has no effect",
    }.items():
        follow(page, path)
        expect(page.get_by_test_id("stMain"), path).to_contain_text(words)


def test_a_table_shows_parameters_as_they_are_stored(server, open_tab, lab):
    page = open_tab(server.url)
    typed = {"q": "0.888888888888", "ratio": "3.047862704", "u": "1e-18", "p": "0.00000123456789012"}
    typed["seed"] = str(2**64 - 2)
    number = lab.submit(Request(rows=[typed | {"start": "defectors", "steps": 10**12}, {"seed": 1}])).experiment
    lab.cancel(experiment=number)
    lab.archive(number)
    page.set_viewport_size({"width": 2400, "height": 768})  # only the columns in sight are drawn
    page.add_init_script(RECORD_CANVAS_TEXT)
    visit(page, f"runs?experiment={number}&order=ascending")
    for text in (*typed.values(), "1,000,000,000,000"):
        page.wait_for_function("text => drawnTexts.has(text)", arg=text)


def test_a_copy_in_the_form_asks_for_the_same_runs(page, lab):
    visit(page, "queue")
    for grid in (
        {"b": 10, "c": 3},
        {"c": "1, 2"},
        {"c": 2, "ratio": 3},
        {"b": 7},
        {"q": "0.123456789012, 1/3", "ratio": "10/3, 3.047862704", "u": "1e-18:4e-18:1e-18"},
        {"kind": "invade", "trials": 123, "replicates": 2, "seed": SEED},
    ):
        original = lab.submit(**grid)
        follow(page, f"new?copy={original.experiment}")
        expect(page.get_by_text(f"{len(original.runs)} runs, already stored or queued"), str(grid)).to_be_visible()
        lab.cancel(experiment=original.experiment)
        lab.archive(original.experiment)


def test_users_text_stays_text(page):
    visit(page, "experiment?id=1")
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    assert page.get_by_text(MARKUP).count() == 3, "name, owner and notes"
    assert page.locator("[data-testid=stMain] :is(img, strong)").count() == 0
    page.get_by_role("link", name="Experiments").click()
    type_into(page, "Search", "100% <img")
    expect(page.get_by_text("1 experiment with text: 100% <img")).to_be_visible()


def test_filters_and_selection_travel_in_the_link_and_follow_runs_not_rows(server, page, open_tab):
    visit(page, "runs?status=finished&kind=simulate&order=ascending")
    type_into(page, "Search", "**b**")
    expect(page.get_by_text(re.compile("^4 runs with"))).to_be_visible()
    for row, selected in ((0, "1"), (2, "1%2C3")):
        settle(page)
        click_cell(page, row, x=15)
        expect(page).to_have_url(re.compile(f"selected={selected}(&|$)"))

    colleague = open_tab(server.url)
    visit(colleague, page.url.replace("ascending", "descending"))
    expect(colleague.get_by_text(re.compile("^4 runs with"))).to_be_visible()
    expect(colleague.get_by_label(re.compile("legend titled 'Run' .* 2 values: 1, 3"))).to_be_attached()
    click_cell(colleague, 0, x=60)
    expect(colleague.get_by_role("heading", name="Run 4")).to_be_visible()


def test_the_queue_says_that_no_worker_is_alive_and_cancels_and_retries(page, lab):
    number = lab.submit(q=0.123).experiment
    visit(page, "")
    expect(page.get_by_text("No worker is alive")).to_be_visible()
    follow(page, "queue")
    expect(page.get_by_text("No worker is alive")).to_be_visible()
    card = page.locator(f".st-key-experiment-{number}")
    name = page.get_by_role("textbox", name="Your name")
    name.fill("half typ")
    lab.cancel(lab.runs(experiment=number)["id"][0])
    expect(card).to_contain_text("1 queued, 1 cancelled")
    expect(name).to_have_value("half typ")
    name.press("Enter")
    settle(page)
    for button, counts in (("Cancel", "2 cancelled"), ("Retry", "2 queued"), ("Cancel", "2 cancelled")):
        card.get_by_role("button", name=button).click()
        expect(card).to_contain_text(f"2 runs: {counts}")
        settle(page)
    lab.archive(number)


def test_a_seed_survives_form_copy_link_and_export(page, lab):
    visit(page, f"new?kind=simulate&n=11&c=1&ratio=&seed={SEED}&name=Seeded")
    press(page, "Submit")
    page.get_by_role("link", name="Copy into the form").click()
    expect(page.get_by_role("textbox", name="seed")).to_have_value(SEED)
    expect(page.get_by_text("2 runs, already stored or queued")).to_be_visible()
    [number] = lab.experiments(text="Seeded")["id"]
    lab.cancel(experiment=number)
    lab.archive(number)

    visit(page, f"runs?seed={SEED}")
    press(page, "Download")
    with downloaded(page, "link", "CSV").path().open(newline="") as file:
        assert [(row["id"], row["seed"]) for row in csv.DictReader(file)] == [("7", SEED)]


def test_charts_networks_and_whole_lists_download(page, lab):
    visit(page, "experiment?id=1")
    expect(points_on(page)).to_have_count(2)
    press(page, "Image")
    image = downloaded(page, "button", "PDF")
    assert (image.suggested_filename, image.path().read_bytes()[:4]) == ("prosperity-against-instability.pdf", b"%PDF")
    everything = page.request.get("download/transitions.json?direction=recovery").json()
    assert len(everything) == len(lab.transitions(direction="recovery")) > 50
    visit(page, "transition?run=1&number=1")
    press(page, "Download these networks")
    with zipfile.ZipFile(downloaded(page, "link", "GraphML, zipped").path()) as bundle:
        assert "run-1-transition-1-before.graphml" in bundle.namelist()
    assert page.request.get("download/runs.csv?q=2").status == 400
    assert page.request.get("download/runs.csv", headers={"Host": "elsewhere.invalid"}).status == 400


def test_an_upload_is_previewed_and_a_wrong_one_queues_nothing(page):
    visit(page, "new")
    page.get_by_role("radio", name="file").click()
    upload = page.locator("input[type=file]")
    upload.set_input_files({"name": "sets.txt", "mimeType": "text/plain", "buffer": b"q;b/c\n0,5;2\n7;2\n"})
    expect(page.get_by_role("alert")).to_contain_text(re.compile("row 3", re.IGNORECASE))
    expect(page.get_by_role("button", name="Submit")).to_be_disabled()
    repeated = "q;δ\n0,5;0,1\n0,5;0,1\n".encode("utf-16")
    upload.set_input_files({"name": "sets.txt", "mimeType": "text/plain", "buffer": repeated})
    expect(page.get_by_text(re.compile("^2 runs: about"))).to_be_visible()
    expect(page.get_by_text("UTF-16")).to_be_visible()
    expect(page.get_by_text("2 of the runs are distinct; 2 more would repeat them.")).to_have_count(1)
    pick(page, "Precision (±)", "20%")
    expect(page.get_by_text(re.compile("^A study of 1 point"))).to_be_visible()


def test_an_experiment_is_renamed_archived_and_restored(page, lab):
    visit(page, "experiment?id=2")
    press(page, "Edit")
    page.get_by_role("textbox", name="Name", exact=True).fill("Renamed")
    press(page, "Save")
    expect(page.get_by_role("heading", name="Renamed")).to_be_visible()
    page.keyboard.press("Escape")
    press(page, "Archive")
    expect(page.get_by_text("This experiment is archived")).to_be_visible()
    assert 2 in lab.experiments(archived=True, text="renamed")["id"].tolist()
    press(page, "Restore")
    expect(page.get_by_text("This experiment is archived")).to_be_hidden()


def test_the_command_of_a_run_is_copied(server, open_tab, lab):
    page = open_tab(server.url, permissions=["clipboard-read"])
    visit(page, "run?id=1")
    page.get_by_role("button", name="Copy", exact=True).click()
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    assert page.evaluate("navigator.clipboard.readText()") == lab._listings.run(1).command
