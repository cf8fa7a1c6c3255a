"""Every chart is valid Vega-Lite, as a page sends it and as a file is drawn from it.

The product leaves this check out for speed. A new chart function fails the first test until `examples` reaches it.
"""

import ast
import cProfile
import json
import re
from pathlib import Path

import altair as alt
import jsonschema
import numpy as np
import pandas as pd
import pytest
import vl_convert
from streamlit.testing.v1 import AppTest

from prosperity.service import Lab, charts
from prosperity.service.analysis.comparison import Comparison
from prosperity.service.analysis.figures import FigureData
from prosperity.service.charts import durations, estimates, paper, sweeps, theory, trajectory
from prosperity.service.charts.images import to_image, to_spec
from prosperity.service.charts.panels import Gallery, Panel, together
from prosperity.service.charts.views import VIEWS, View
from prosperity.service.display import theory_curves
from prosperity.service.display.layout import choose_layout
from prosperity.service.display.measures import MEASURES
from prosperity.service.experiments.presets import PRESETS, preset_request
from prosperity.service.runs.kind import Repeats
from tests.charts.support import SMALL_LITERATURE, check_schema
from tests.computing import compute_all

FOLDER = Path(charts.__file__).resolve().parent
TINY = {"n": 12, "u": 0.002, "steps": 60_000, "p": 0.6, "ratio": 3, "q": "0.6,0.9"}


def examples(lab, requests):
    """Panels and galleries that between them use every function that makes a chart or a part of one."""
    comparison = Comparison(lab.database, {"n": TINY["n"]})
    points = comparison.points.assign(link="runs")
    transitions, buckets = lab.transitions(1).assign(link="transition"), lab.trajectory(1)
    alone = {
        "durations": durations.durations(transitions),
        "phases": durations.phases(transitions),
        "reach": estimates.reach({1: 1.0, 2: 0.4, 12: 0.01}, "defector"),
        "repeats": estimates.repeats(Repeats([1e-6, 3e-6], 2e-6, 1e-7, 5e-6), "defector"),
        "takeovers": estimates.takeover_times([{"from": 10, "to": 20, "takeovers": 3}], "cooperator"),
        "trajectory": trajectory.trajectory(buckets, transitions, TINY["steps"], 6_000),
        "overlay": trajectory.overlay(buckets.assign(run=1)),
        "critical-ratio": theory.critical_ratio(theory_curves.along_q(points)),
    }
    yield from (Panel(name, name, chart) for name, chart in alone.items())
    yield from paper.stage_panels(lab._recordings.snapshots(1, 0), "The pure states")
    [section] = lab._listings.run(int(lab.runs(kind="invade")["id"].iloc[0])).explanation
    yield Gallery(section.title, estimates.charts_of(section), 2)
    for name, request in requests.items():
        yield from paper.figure(name, FigureData(lab.database, request))
    for name in VIEWS:
        yield from View(name, log=True, threshold=True).panels(lab._recordings, comparison, lambda frame: frame)
    invasions = Comparison(lab.database, {"n": 11})
    yield from View("trade-off").panels(lab._recordings, invasions, lambda frame: frame.assign(link="runs"))
    for size in (20, 500):  # A scattered design has marks while it is small, and is painted once it is a crowd.
        p, q = np.random.default_rng(0).random((2, size))
        scattered = points.iloc[[0] * size].reset_index(drop=True).assign(point=range(size), p=p, q=q)
        yield from sweeps.summary(scattered, comparison.invasions, choose_layout(scattered), False, MEASURES[:2])


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """The examples, one picture of a panel and a gallery together, and the functions that ran to make them all."""
    home = tmp_path_factory.mktemp("home")
    with Lab(home, database_url=f"sqlite:///{home}/prosperity.sqlite") as lab:
        changes = {"figure-a2": {}, "figure-a3": {"steps": 5_000, "q": "0,1"}} | SMALL_LITERATURE
        requests = {name: preset_request(name, "quick", **changes.get(name, TINY)) for name in PRESETS}
        for request in filter(None, requests.values()):
            lab.submit(request)
        lab.submit(kind="invade", n=11, u=0.01, q="0.3,0.8,0.9", trials=50, invader="defector,cooperator")
        compute_all(lab)
        with cProfile.Profile(builtins=False) as profile:
            panels = list(examples(lab, requests))
            picture = together(panels[-2:])
    codes = [each.code for each in profile.getstats()]
    return panels, picture, {(Path(code.co_filename).resolve(), code.co_name) for code in codes}


def chart_functions():
    """All that return a chart, a panel or one of Altair's objects. The type checker sees to it that each says so."""
    return {
        (path, node.name)
        for path in FOLDER.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.FunctionDef) and re.search(r"Chart|Panel\b|Gallery|alt\.", ast.unparse(node.returns))
    }


def test_the_examples_use_every_chart_function(made):
    *_, called = made
    assert (FOLDER / "heatmaps.py", "heat_maps") in chart_functions()
    assert sorted(f"{path.stem}.{name}" for path, name in chart_functions() - called) == []


def page(charts):
    from prosperity.dashboard.parts import figure

    for number, (chart, stretch) in enumerate(charts):
        figure.show(chart, str(number), stretch=stretch)


def shown(panels):
    """Each chart, and whether a page stretches it."""
    for panel in panels:
        if isinstance(panel, Gallery):
            yield from ((chart, True) for chart in panel.charts.values())
        elif panel.chart is not None:
            yield panel.chart, panel.stretches


def test_every_chart_is_valid_as_a_page_sends_it(made):
    panels, *_ = made
    expected = list(shown(panels))
    app = AppTest.from_function(page, args=(expected,), default_timeout=120).run()
    sent = app.get("vega_lite_chart")
    assert not app.exception and len(sent) == len(expected)
    for each in sent:
        check_schema(json.loads(each.proto.spec))


def test_every_chart_is_valid_as_a_file_is_drawn_from_it(made, monkeypatch):
    panels, picture, _ = made
    expected = [picture, *(chart for chart, _ in shown(panels))]
    given = []

    def keep(spec, config, **_):
        given.append(spec | {"config": config})

    monkeypatch.setattr(vl_convert, "vegalite_to_pdf", keep)
    for chart in expected:
        to_image(chart, "pdf")
    assert len(given) == len(expected)
    for spec in given:
        check_schema(spec)


def test_a_misspelt_option_deep_in_a_chart_fails_the_check():
    def nested(**axis):
        line = alt.Chart(pd.DataFrame({"q": [0.5]})).mark_line().encode(x=alt.X("q:Q", axis=alt.Axis(**axis)))
        return to_spec(alt.vconcat(alt.layer(line)))

    check_schema(nested(tickCount=3))
    with pytest.raises(jsonschema.ValidationError, match="tickCuont"):
        check_schema(nested(tickCuont=3))
