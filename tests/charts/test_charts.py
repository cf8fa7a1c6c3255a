import re

import numpy as np
import pytest

from prosperity.service.analysis.figures import FigureData
from prosperity.service.charts import networks, paper, tradeoff, trajectory
from prosperity.service.charts.panels import together
from prosperity.service.display.layout import choose_layout
from prosperity.service.experiments.presets import PRESETS, preset_request
from prosperity.service.model.records import Snapshot
from tests.charts.support import SMALL_LITERATURE, drawn, marks, screen_pixels
from tests.computing import SMALL, compute_all

TINY = {"n": 12, "u": 0.002, "steps": 60_000}
CHANGES = {
    "figure-3": TINY | {"p": 0.6},
    "figure-4": TINY | {"p": "0,1", "q": "0,1", "ratio": "1,3"},
    "figure-a3": {"steps": 5_000, "q": "0,1"},
    **SMALL_LITERATURE,
}
EXPECTED = {
    "figure-2": "H: cooperators rebuild",
    "figure-3": "aligned)",
    "figure-4": "b/c = 1",
    "figure-5": "Instability (transitions per 100 million steps)",
    "figure-6": "During a recovery, q = 0.9",
    "figure-a2": "μ = 100",
    "figure-a3": "N = 20, u = 0.01",
    "signals-threshold": "δ = 0.001",
    "inheritance-links": "Prosperity against random",
    "inheritance-habits": "Random links through time",
}


@pytest.fixture
def lab(sqlite_lab):
    return sqlite_lab


@pytest.mark.parametrize("name", PRESETS)
def test_each_figure_of_the_paper_is_drawn_from_stored_runs(lab, name):
    if request := preset_request(name, "quick", **CHANGES.get(name, TINY)):
        assert paper.figure(name, FigureData(lab.database, request)) == []
        lab.submit(request)
        compute_all(lab)
    panels = paper.figure(name, FigureData(lab.database, request))
    assert all(panel.chart is not None for panel in panels)
    assert EXPECTED[name] in drawn(together(panels))


@pytest.mark.parametrize("log", [False, True])
def test_a_point_without_transitions_stands_at_its_upper_bound_and_other_settings_are_not_joined(lab, log):
    lab.submit(**SMALL | {"u": "0,0.01"}, q="0.3,0.6", ratio="2,3", start="cooperators")
    compute_all(lab)
    points = lab.compare()
    svg = drawn(tradeoff.tradeoff(points, choose_layout(points), log=log))
    bounds = [mark for mark in marks(svg, "point") if "upper bound" in mark]
    assert len(bounds) == 4
    for mark in bounds:
        place = float(re.search(r"steps\): ([\d.e+]+)", mark)[1])
        assert place == pytest.approx(points["transition_rate_high"][0] * 1e8, rel=1e-3)
    assert len(marks(svg, "line mark")) == 4, "a line for each b/c and each u"


def test_a_collapse_shorter_than_a_bucket_is_seen_down_to_the_floor_of_the_trajectory(lab):
    n, steps = 5, 3 * 10**6
    lab.submit(n=n, u=0.001, ratio=10, q=0.3, steps=steps, start="cooperators")
    compute_all(lab)
    buckets = lab.trajectory(1)
    brief = buckets[(buckets["cooperators_min"] == 0) & (buckets["cooperators_mean"] > 0.8 * n)]
    # The run's briefest collapse is left alone among cooperators, so that no other can be taken for it.
    briefest = brief["cooperators_mean"].idxmax()
    calm = buckets.assign(cooperators_min=n, cooperators_mean=float(n), cooperators_max=n)
    with_collapse = calm.copy()
    with_collapse.loc[briefest] = buckets.loc[briefest]

    def picture(shown):
        chart = trajectory.trajectory(shown, lab.transitions(1).head(0), steps, 0, ["cooperators"])
        return screen_pixels(chart)

    # The band's colour takes 28% of the red out of a white pixel that it fills, and a faint hairline takes less.
    is_marked = (picture(calm) - picture(with_collapse)).max(axis=2) > 0.2
    rows, columns = np.nonzero(is_marked)
    assert len(set(rows)) > 0.95 * 120, "The spike must cross the plot, which is 120 pixels high."
    assert np.ptp(columns) <= 3, "It must be one spike."


def test_a_network_is_blue_and_red_and_one_too_large_keeps_its_distributions():
    def snapshot(links):
        return Snapshot(0, "late", 1, np.array([True, True, False]), np.array([1, 1, 0]), np.array([2, 1]), links)

    small = drawn(networks.networks({"small": snapshot(np.array([[0, 1]]))}))
    nodes = re.findall(r'aria-roledescription="circle"[^>]*fill="(#\w+)"', small)
    assert (sorted(nodes), len(marks(small, "rule mark"))) == (["#2f7de1", "#2f7de1", "#e5484d"], 1)
    large = drawn(together(paper.network_panels({"large": snapshot(None), "unseen": None}, "name", "Title")))
    assert "Too large to draw" in large and "No run saw this state" in large
    assert len(marks(large, "rect mark")) == 2 + 2, "two degrees and two component sizes"


def test_figure_2_draws_the_run_that_it_names_or_says_what_stands_in(lab):
    request = preset_request("figure-2", "quick", **TINY)

    def captions_after(*source, **inputs):
        lab.submit(*source, **inputs)
        compute_all(lab)
        return [panel.caption for panel in paper.figure("figure-2", FigureData(lab.database, request))[:1]]

    assert captions_after(**TINY | {"steps": 90_000}, start="defectors") == []
    [caption] = captions_after(**TINY | {"steps": 80_000}, start="cooperators")
    assert caption.startswith("Run 2: 80,000 steps from all cooperators. It stands in")
    assert captions_after(request) == ["Run 3: 60,000 steps from all cooperators."]
