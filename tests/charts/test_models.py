"""Charts and printed points of other models than the paper's, alone and side by side."""

import re

import numpy as np
import pandas as pd
import pytest

from prosperity.service import Lab
from prosperity.service.charts import sweeps, trajectory
from prosperity.service.charts.images import to_spec
from prosperity.service.charts.panels import Gallery, together
from prosperity.service.charts.views import VIEWS, View
from prosperity.service.display.layout import choose_layout
from prosperity.service.errors import InputError
from prosperity.service.model import registry
from prosperity.service.model.measures import Measure
from prosperity.service.runs.readout import readings
from tests.charts.support import check_schema, drawn, marks
from tests.computing import compute_all

TINY = {"n": 10, "u": 0.01, "steps": 20_000, "start": "cooperators"}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """Experiments 1 to 3 are a line of each model. In 3, every link costs more than it can bring."""
    home = tmp_path_factory.mktemp("home")
    with Lab(home, database_url=f"sqlite:///{home}/prosperity.sqlite") as lab:
        lab.submit(**TINY, q="0.3,0.6,0.9")
        lab.submit(**TINY, model="signals", tau="-1,0.01,0.1,1")
        lab.submit(**TINY, model="inheritance", link_cost="1,2,4")
        lab.submit(**TINY, model="inheritance", link_cost=1, q=0.9)
        compute_all(lab)
        yield lab


def panels(lab, view, **filters):
    return list(view.panels(lab._recordings, lab._comparisons.matching(filters), lambda frame: frame))


def field(mark, title):
    return re.search(rf"{title}[^:;]*: ([^;]*)", mark)[1].replace("−", "-")


@pytest.mark.parametrize("models", ["signals", "imitation,signals,inheritance"])
def test_every_view_is_a_valid_chart(stored, models):
    for name in VIEWS[:-1]:
        shown = panels(stored, View(name, threshold=True), model=models, tau="0.01,1" if models == "signals" else None)
        first = next(iter(shown[-1].charts.values())) if isinstance(shown[-1], Gallery) else shown[-1].chart
        if name == "heat maps" and first is None:
            assert "need a grid" in shown[-1].caption
        else:
            check_schema(to_spec(first))


def test_a_model_that_lacks_what_the_dashes_stand_for_has_a_solid_line_with_a_name(stored):
    plane, gallery = panels(stored, View("trade-off", along="tau"), experiment="2,3")
    legend = re.search(r"legend titled 'Dashes'[^:]*: ([^\"]*)", drawn(plane.chart))[1]
    assert legend.startswith("without link_cost, link_cost = 1")
    assert "Dashes" not in drawn(gallery.charts["prosperity-against-tau"]), "only that model is drawn along tau"


def test_the_caption_explains_just_the_outlines_that_are_drawn(stored):
    points = stored.compare(experiment=1).assign(not_converged=False, phase_undersampled=False)
    layout = choose_layout(points)
    caption = sweeps.tradeoff_panel(points, layout).caption
    assert "Provisional: a burn-in under 1,000,000 steps" in caption and "Not converged" not in caption
    assert "Provisional" not in sweeps.tradeoff_panel(points.assign(provisional=False), layout).caption


def test_no_line_joins_two_models_and_the_theory_marks_only_the_papers(stored):
    view = View("trade-off", along="q", threshold=True, measures=("cooperators",))
    [gallery] = panels(stored, view, model="imitation,signals,inheritance")
    [chart] = gallery.charts.values()
    lines = chart.data.groupby("line")["colour"].agg(list).tolist()
    assert sorted(lines) == [["imitation"] * 3, ["inheritance"], ["inheritance"], ["inheritance"] * 2]
    assert set(chart.layer[-1].data["colour"]) == {"imitation"}
    assert "signals has no q" in gallery.caption and "does not apply to any other" in gallery.caption

    [gallery] = panels(stored, view, model="inheritance")
    assert "does not apply" in gallery.caption and "no threshold" not in gallery.caption
    assert "Dotted" not in drawn(together([gallery]))
    with pytest.raises(InputError, match="have no tau"):
        panels(stored, View("trade-off", colour="tau"), model="imitation,signals")


def test_a_negative_parameter_keeps_its_place_among_powers_of_ten(stored):
    [gallery] = panels(stored, View("trade-off", measures=("misled_links",)), model="signals")
    svg = drawn(together([gallery]))
    assert {float(field(mark, "tau")) for mark in marks(svg, "point") if "Point" in mark} == {-1, 0.01, 0.1, 1}
    assert "for a linear scale with values from −1" in svg


def test_negative_prosperity_keeps_its_interval_its_axis_and_its_peak(stored, cli, monkeypatch):
    report = stored.report(3)
    points = report.points
    assert (points["prosperity_high"] < 0).all()
    assert report.peaks.set_index("measure").loc["prosperity", "value"] == 1  # the cheapest links
    panel = sweeps.tradeoff_panel(points, report.layout)
    low, high = to_spec(panel.chart)["layer"][0]["encoding"]["y"]["scale"]["domain"]
    assert low < points["prosperity_low"].min() and high == 0

    monkeypatch.setenv("PROSPERITY_HOME", str(stored.settings.home))
    printed = cli("compare --experiment 3 --measure mean-q").out
    assert len(re.findall(r" -[\d,.]+ \(-[\d,.]+ to -[\d,.]+\) .* 0\.5 \(0\.5 to 0\.5\)", printed)) == 3
    assert readings({"prosperity": -2.0, "prosperity_low": -4.0, "prosperity_high": 0.0})["prosperity"].uncertainty == (
        "95%: -4 to 0"
    )


def test_a_scattered_design_of_two_models_plots_each_against_its_own_parameters(stored):
    points = stored.compare(model="imitation,signals")
    paper, signals = (points[points["model"] == name].iloc[[0] * 250] for name in ("imitation", "signals"))
    first, second = np.random.default_rng(0).random((2, 250))
    crowd = pd.concat([paper.assign(p=first, q=second), signals.assign(tau=first, noise=second)], ignore_index=True)
    gallery = sweeps.measure_gallery(crowd.assign(point=range(500)), choose_layout(crowd), False, ["prosperity"])
    assert "250 points: prosperity against tau" in drawn(gallery.charts["measures-against-tau"])


def test_a_label_with_quotes_and_backslashes_is_drawn(stored, monkeypatch):
    points = stored.compare(model="signals")
    monkeypatch.setitem(registry._known.measures, "clustering", Measure("clustering", r"$\alpha$ \" <b>", "\\"))
    svg = drawn(
        sweeps.measure_gallery(points, choose_layout(points), False, ["clustering"]).charts["clustering-against-tau"]
    )
    assert sum("alpha$" in mark for mark in marks(svg, "point")) >= len(points)


def test_a_trajectory_and_a_close_up_follow_a_models_own_measures(stored):
    run = int(stored.runs(model="signals")["id"][0])
    transitions = stored.transitions(run)
    close_up = stored._recordings.close_up(run, int(transitions.query("close_up")["number"].iloc[0]))
    for chart in (trajectory.trajectory(stored.trajectory(run), transitions, 20_000, 0), trajectory.close_up(close_up)):
        assert "Y-axis titled 'Misled links (per step)'" in drawn(chart)
