from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from prosperity.service import Lab
from prosperity.service.store import tables
from tests.computing import compute_all
from tests.dashboard.browser import downloaded, follow, press, settle, visit

COLOURS = """canvas => {
    const pixels = new Uint32Array(canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data.buffer);
    return [0xffe17d2f, 0xff4d48e5].map(colour => pixels.filter(each => each === colour).length);
}"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    with Lab(home := tmp_path_factory.mktemp("home"), database_url=f"sqlite:///{home}/prosperity.sqlite") as lab:
        lab.submit(n=20, u=0.001, steps=1e6, start="cooperators")
        lab.submit(n=20, steps=1_000, start="cooperators")
        compute_all(lab)
        with lab.database.write() as connection:  # as if it were a very long run of release 1.0.0
            long = tables.runs.update().where(tables.runs.c.id == 2)
            connection.execute(long.values(steps=10**12, steps_done=10**12, seconds=50_000))
    return home


@pytest.fixture(scope="module")
def lab(home):
    with Lab(home, database_url=f"sqlite:///{home}/prosperity.sqlite") as lab:
        yield lab


def drag(page, plot, start, end, down=40):
    """Returns the stretch in the new address, once that plays."""
    plot.scroll_into_view_if_needed()
    box, before = plot.bounding_box(), page.url
    page.mouse.move(box["x"] + start * box["width"], box["y"] + down)
    page.mouse.down()
    page.mouse.move(box["x"] + end * box["width"], box["y"] + 60, steps=2)
    page.mouse.up()
    expect(page).not_to_have_url(before)
    first, last = (int(parse_qs(urlsplit(page.url).query)[name][0]) for name in ("first", "last"))
    expect(page.locator(".film output")).to_have_text(f"Step {first:,}")
    settle(page)
    return first, last


def test_dragging_zooms_down_to_single_steps_and_back_returns(page):
    visit(page, "run?id=1")
    stretches = [drag(page, page.locator("[class*=concat_].role-scope > g > path.background").first, 0.6, 0.5)]
    assert stretches[0] == pytest.approx((500_000, 600_000), abs=2_000)
    for _ in range(3):
        stretches.append(drag(page, page.locator(".film-plot"), 0.5, 0.52))
    assert stretches[1] == pytest.approx((550_000, 552_000), abs=2_500) and stretches[3][1] - stretches[3][0] == 4
    expect(page.get_by_text("5 frames, one for each step")).to_be_visible()
    page.go_back()
    expect(page.locator(".film output")).to_have_text(f"Step {stretches[2][0]:,}")


def test_a_drag_may_begin_among_the_triangles_or_left_of_the_first_step(page):
    visit(page, "run?id=1")
    plot = page.locator("[class*=concat_].role-scope > g > path.background").first
    assert drag(page, plot, 0.2, 0.3, down=-12) == pytest.approx((200_000, 300_000), abs=2_000)
    follow(page, "run?id=1")
    first, last = drag(page, plot, -0.02, 0.1)
    assert first == 0 and last == pytest.approx(100_000, abs=2_000)


def test_a_transition_that_was_not_kept_plays_here_and_from_its_file(server, open_tab, lab, tmp_path):
    page = open_tab(server.url)
    row = lab.transitions(1, direction="collapse").query("not close_up").iloc[0]
    visit(page, f"transition?run=1&number={row['number']}")
    states = lab.replay(1, transition=row["number"]).states

    def assert_plays():
        output, network = page.locator(".film output"), page.get_by_role("img", name="The network")
        expect(output).to_have_text(f"Step {states['step'].iloc[0]:,}")
        for step, expected in ((row["began"], [True, False]), (row["ended"], [False, True])):
            page.get_by_role("slider", name="Frame").fill(str(states["step"].searchsorted(step)))
            expect(output).to_have_text(f"Step {step:,}")
            assert [pixels > 0 for pixels in network.evaluate(COLOURS)] == expected
        page.get_by_role("slider", name="Frame").fill(str(len(states) - 10))
        page.get_by_role("button", name="Play", exact=True).click()
        expect(output).to_have_text(f"Step {states['step'].iloc[-1]:,}")

    assert_plays()
    press(page, "Save")
    downloaded(page, "button", "HTML").save_as(tmp_path / "film.html")
    page.context.set_offline(True)
    page.goto((tmp_path / "film.html").as_uri())
    assert_plays()


def test_a_failed_invasion_opens_and_a_long_wait_can_be_cancelled(page, server):
    visit(page, "run?id=1")
    labels = page.locator("a[href*='invasion=']").all_inner_texts()
    assert len(set(labels)) == len(labels) > 1, "those of one size are told apart"
    page.locator("a[href$='invasion=1']").click()
    expect(page.get_by_text("A failed invasion of")).to_be_visible()
    expect(page.locator(".film output")).to_contain_text("Step")

    follow(page, "replay?run=2&first=9e11&last=900000000100")
    expect(page.get_by_text("900,000,000,100 steps to compute again, in about 13 h.")).to_be_visible()
    expect(page.get_by_role("progressbar")).to_be_visible()
    press(page, "Cancel")
    expect(page.get_by_role("button", name="Replay it")).to_be_visible()
    assert len(server.process.children()) == 1


def test_tabs_of_one_name_do_not_cancel_each_others_replays(open_tab, server):
    waiting, other = open_tab(server.url), open_tab(server.url)
    visit(waiting, "replay?run=2&first=9e11&last=900000000100")
    expect(waiting.get_by_role("progressbar")).to_be_visible()
    visit(other, "replay?run=2&first=4e7&last=40000100")
    expect(other.locator(".film output")).to_contain_text("Step 40,000,000")
