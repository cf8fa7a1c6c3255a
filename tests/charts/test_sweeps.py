"""Any sweep, and any kind of run, as it is drawn."""

import base64
import dataclasses
import io
import itertools
import re

import numpy as np
import pytest
from PIL import Image

from prosperity.service import Lab
from prosperity.service.analysis.comparison import Comparison
from prosperity.service.charts import curves, labelling, scatter, sweeps, tradeoff, trajectory
from prosperity.service.charts.images import to_spec
from prosperity.service.charts.panels import Panel, together
from prosperity.service.charts.views import VIEWS, View
from prosperity.service.display.layout import choose_layout
from prosperity.service.model.measures import AVERAGES
from prosperity.service.runs.kinds import MEASURES
from tests.charts.support import drawn, marks
from tests.computing import SMALL, compute_all

TINY = SMALL | {"steps": 20_000, "start": "cooperators"}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    with Lab(home, database_url=f"sqlite:///{home}/prosperity.sqlite") as lab:
        lab.submit(**TINY, q="0.3,0.6")
        lab.submit(kind="rate", n=10, u=0.01, q="0.6,0.7", precision=0.9)
        lab.submit(kind="invade", n=10, u=0.01, q="0.3,0.8,0.9", trials=50, invader="defector,cooperator")
        lab.submit(**TINY | {"n": 11, "u": [0, 1e-5, 1e-4, 1e-3, 1e-2]})
        lab.submit(**TINY | {"n": 12}, p="0.2:1:0.2", ratio="2,3")
        compute_all(lab)
    return home


@pytest.fixture
def lab(home, monkeypatch):
    monkeypatch.setenv("PROSPERITY_HOME", str(home))
    with Lab() as lab:
        yield lab


def places(svg, label):
    """The pixels of the points whose description matches."""
    found = re.findall(r'aria-label="([^"]*)"[^>]*"point" transform="translate\(([\d.e-]+),([\d.e-]+)\)', svg)
    return [(float(x), float(y)) for text, x, y in found if re.search(label, text)]


@pytest.mark.parametrize(
    ("q", "charted"),
    [
        ("0.7", ["trade-off"]),
        ("0.8,0.9", VIEWS),
        ("0.6", VIEWS[:4]),
        ("0.7,0.8", ["trade-off", "fragility"]),
        ("0:1", VIEWS),
    ],
    ids=["rate", "invade", "plain and rate", "rate and invade", "all"],
)
def test_every_view_of_every_kind_of_run_is_a_chart_or_a_sentence(lab, cli, tmp_path, q, charted):
    comparison = Comparison(lab.database, {"n": 10, "q": q})
    for name in VIEWS:
        panels = list(View(name, log=True, threshold=True).panels(lab._recordings, comparison, lambda frame: frame))
        empty = [panel for panel in panels if isinstance(panel, Panel) and panel.chart is None]
        assert all(panel.caption.endswith(".") for panel in empty)
        assert (len(empty) < len(panels)) == (name in charted), name
        if name in charted and name not in ("transitions", "networks"):  # the figures' tests draw those
            assert "NaN" not in drawn(together(panels)), name
    assert cli(f"compare --n 10 --q {q} --plot", tmp_path / "plot.svg").code == 0


@pytest.mark.parametrize("preset", ["figure-2", "figure-3", "figure-4", "figure-5", "figure-6"])
def test_a_figure_without_plain_runs_says_so(lab, cli, tmp_path, preset):
    result = cli(f"figure {preset} --n 10 --u 0.01 --p 0.6 --ratio 3 --q 0.7,0.8 --plot", tmp_path / "plot.svg")
    assert result.code != 0 and "has finished" in result.err


def test_a_plot_is_joined_along_what_varies_or_along_what_is_asked(lab, cli, tmp_path):
    file = tmp_path / "plot.svg"
    for flags, along, lines in (("", "p", 2), ("--along ratio --colour p", "b/c", 5)):
        assert cli(f"compare --experiment 5 {flags} --plot", file).code == 0
        svg = file.read_text(encoding="utf-8")
        assert len(marks(svg, "line mark")) == 3 * lines, "in the trade-off and in two curves"
        assert f">{along} rises<" in svg and f"X-axis titled '{along}'" in svg
    assert "along: 'x' is unknown" in cli("compare --along x").err
    assert "--colour would count only with --plot" in cli("compare --colour p").err


def test_the_papers_figures_follow_changed_parameters(lab, cli, tmp_path):
    file = tmp_path / "plot.svg"
    for preset, expected in (("figure-5", ">p rises<"), ("figure-4", "Five measures over p and b/c")):
        assert cli(f"figure {preset} --n 12 --u 0.01 --q 0.85 --p 0.2:1:0.2 --ratio 2,3 --plot", file).code == 0
        assert expected in file.read_text(encoding="utf-8")


def test_powers_of_ten_are_evenly_spaced_and_zero_stands_beside_them(lab):
    comparison = Comparison(lab.database, {"experiment": 4})
    gallery = sweeps.measure_gallery(comparison.points, comparison.layout(), log=False)
    across = sorted(x for x, _ in places(drawn(gallery.charts["prosperity-against-u"]), "Point: u ="))
    gaps = np.diff(across)
    assert len(gaps) == 4 and gaps == pytest.approx(gaps[-1], rel=0.05)


def made_up(lab, size, **columns):
    """Points like a stored one, but for these columns."""
    points = lab.compare(experiment=1).iloc[[0] * size].reset_index(drop=True)
    return points.assign(point=[f"{number:032x}" for number in range(size)], **columns)


def test_a_scattered_design_has_no_lines_and_a_continuous_colour_scale(lab):
    q, p = np.random.default_rng(0).random((2, 30))
    points = made_up(lab, 30, q=q, p=p)
    layout = choose_layout(points)
    plane = drawn(tradeoff.tradeoff(points, layout))
    measures = drawn(together([sweeps.measure_gallery(points, layout, log=False)]))
    assert "Gradient legend titled 'q'" in plane and not marks(plane + measures, "line mark")
    assert len(marks(measures, "point")) == 30 * 5 * 2, "each point, measure and parameter"
    assert sweeps.heat_map_panel(points, layout).chart is None


def test_a_band_between_the_pure_states_does_not_bridge_points_that_never_saw_one(lab):
    low = [1, 1, np.nan, 1, np.nan, 1, 1]
    states = {f"all_defectors_{name}": low for name in ("connectivity", "largest_component")}
    states |= {f"all_cooperators_{name}": 9.0 for name in ("connectivity", "largest_component")}
    points = made_up(lab, 7, q=[0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7], **states).iloc[[3, 0, 5, 2, 6, 1, 4]]
    svg = drawn(curves.pure_state_bands(points, choose_layout(points)))
    across = {q: places(svg, f"q: {q};")[0][0] for q in (0.1, 0.2, 0.6, 0.7)}
    outlines = re.findall(r'"area mark" d="([^"]*)"', svg)
    spans = sorted(sorted({float(x) for x in re.findall(r"[ML]([\d.]+),", each)}) for each in outlines)
    expected = [[across[0.1], across[0.2]]] * 2 + [[across[0.6], across[0.7]]] * 2
    assert spans == [pytest.approx(each, abs=0.01) for each in expected]
    assert [bar.split(";")[0] for bar in marks(svg, "rule mark")] == ["q: 0.4"] * 2, "a point alone still shows"


def test_a_crowd_keeps_its_outlier_and_is_painted_where_its_values_are(lab):
    q, p, noise = np.random.default_rng(0).random((3, 2_000))
    q[0] = 0.25
    points = made_up(lab, 2_000, q=q, p=p, prosperity=np.where(q == 0.25, 80, 10 * noise))
    layout = choose_layout(points)
    [shown] = to_spec(tradeoff.tradeoff(points, layout))["datasets"].values()
    assert len(shown) < 100 and max(row["prosperity"] for row in shown) == 80

    [[placed]] = scatter.scatters(points, ["prosperity"], layout, log=False)["q"].to_dict()["datasets"].values()
    alpha = np.array(Image.open(io.BytesIO(base64.b64decode(placed["url"].split(",")[1]))).convert("RGBA"))[:, :, 3]
    rows, columns = np.nonzero(alpha[: len(alpha) // 2])
    across, down = (columns.mean() + 0.5) / alpha.shape[1], (rows.mean() + 0.5) / alpha.shape[0]
    assert placed["q"] + across * (placed["right"] - placed["q"]) == pytest.approx(0.25, abs=0.003)
    assert placed["top"] - down * (placed["top"] - placed["prosperity"]) == pytest.approx(80, abs=0.3)


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_painted_dots_are_nearly_round_however_many_charts_stand_in_a_row(lab, count):
    values = dict(zip(("q", "p", "u", "memory"), np.random.default_rng(0).random((max(count, 2), 500)), strict=False))
    points = made_up(lab, 500, **values)
    layout = choose_layout(points, along="q" if count == 1 else None)
    svg = drawn(together([sweeps.measure_gallery(points, layout, False, ["prosperity"])]))
    pictures = re.findall(r'base64,([^"]+)"[^>]* width="([\d.]+)" height="([\d.]+)"', svg)
    assert len(pictures) == count
    for data, width, height in pictures:
        columns, rows = Image.open(io.BytesIO(base64.b64decode(data))).size
        assert 0.7 < (float(width) / columns) / (float(height) / rows) < 1.4


def test_a_further_average_is_drawn_from_its_declaration_alone(lab, monkeypatch):
    # The frames are read first, because the database has no columns for the new average.
    grid = made_up(lab, 4, q=[0.3, 0.3, 0.6, 0.6], p=[0.1, 0.2, 0.1, 0.2], balance=[-1, 0, 0.5, 1])
    q, p = np.random.default_rng(0).random((2, 3))
    points = made_up(lab, 3, q=q, p=p, balance=[-1, 0, 1])
    buckets = lab.trajectory(1).assign(balance_min=-1, balance_mean=0, balance_max=1)
    transitions = lab.transitions(1)
    added = dataclasses.replace(AVERAGES["connectivity"], name="balance", label="Balance", unit="links", lowest=-1)
    monkeypatch.setitem(AVERAGES, added.name, added)
    monkeypatch.setitem(MEASURES, added.name, added)

    maps = sweeps.heat_map_panel(grid, choose_layout(grid))
    assert maps.title.startswith("Six measures")
    assert len([cell for cell in marks(drawn(maps.chart), "rect mark") if "Balance" in cell]) == 4

    svg = drawn(trajectory.trajectory(buckets, transitions, 20_000, 0, list(AVERAGES)))
    assert len(set(re.findall(r'"line mark"[^>]*stroke="(#\w+)"', svg))) == len(AVERAGES), "a colour for each"

    svg = drawn(scatter.scatters(points, ["balance"], choose_layout(points), log=False)["q"])
    heights = [y for _, y in places(svg, "Balance")]
    assert len(heights) == 3 and all(0 < y < 110 for y in heights), "inside the plot, also below zero"


def test_arrows_point_from_each_point_toward_the_next_value(lab):
    rates = np.array([1e-6, 9e-6, 5e-6])
    ends = {f"transition_rate{end}": rates for end in ("", "_low", "_high")}
    points = made_up(lab, 3, q=[0.5, 0.6, 0.7], prosperity=[10.0, 40, 5], **ends)[::-1]
    for log in (False, True):
        svg = drawn(tradeoff.tradeoff(points, choose_layout(points), log=log))
        corners = np.array([places(svg, f"q = {q}")[0] for q in (0.5, 0.6, 0.7)])
        arrows = re.findall(r'transform="translate\(([\d.]+),([\d.]+)\) rotate\(([\d.-]+)\)" d="M-', svg)
        expected = [
            [*(start + end) / 2, np.degrees(np.arctan2(*(end - start)[::-1]))]
            for start, end in itertools.pairwise(corners)
        ]
        assert np.array(arrows, float) == pytest.approx(np.array(expected), abs=0.1)


def test_labels_in_a_heap_stay_apart_and_inside_at_every_width_that_shows_them():
    random, shown = np.random.default_rng(0), 0
    for _ in range(20):
        anchors = np.clip(random.random(2) + random.normal(0, 0.1, (12, 2)), 0, 1)
        found = labelling.place_labels(["q = 0.875"] * 12, anchors, anchors, anchors, 380)
        for size in itertools.product((120, 300, 600, 2_000), (380, 900)):
            middles = [
                anchor * size + (place.dx, place.dy)
                for anchor, place in zip(anchors, found, strict=True)
                if place and place.least_width <= size[0]
            ]
            half = np.array([25, 6.5])
            assert all((half <= middle).all() and (middle + half <= size).all() for middle in middles)
            assert all((abs(one - other) >= 2 * half).any() for one, other in itertools.combinations(middles, 2))
            shown += len(middles) * (size == (600, 380))
    assert shown > 20 * 12 / 2
