"""The ways to look at a set of points."""

from collections.abc import Iterable, Sequence

import pandas as pd
import streamlit as st

from prosperity.dashboard.parts import figure, links
from prosperity.dashboard.parts.tables import Target, table
from prosperity.dashboard.parts.text import notice, remark
from prosperity.service.charts.panels import Gallery, Panel
from prosperity.service.display import series
from prosperity.service.display.columns import setting_columns
from prosperity.service.display.layout import Layout
from prosperity.service.model.description import PAPER
from prosperity.service.model.frames import models_of

_RUNS_A_SECOND_OF_WAITING = 1_000


def with_links(points: pd.DataFrame, experiment: int | None = None) -> pd.DataFrame:
    """Makes each mark lead to its point's runs: everyone's, or those of an experiment."""
    # A point is known by a hexadecimal number, which an address holds as it is.
    start = links.address("runs", experiment=experiment, point="0").removesuffix("0")
    return points.assign(link=start + points["point"].astype(str))


def refresh_seconds(runs: int) -> float:
    """How often to redraw the plots of so many runs, so that redrawing leaves the page usable."""
    return max(2, runs / _RUNS_A_SECOND_OF_WAITING)


def panels(shown: Iterable[Panel | Gallery], *, titled: bool = True) -> None:
    for panel in shown:
        if titled and panel.title:
            st.subheader(panel.title, anchor=False)
        if isinstance(panel, Gallery):
            _gallery(panel)
            continue
        if panel.chart is not None:
            figure.show(panel.chart, panel.name, panel.caption, stretch=panel.stretches)
        else:
            notice("info", panel.caption)
        if panel.table is not None:
            table(panel.table, list(panel.table.columns), f"table-{panel.name}")


def _gallery(gallery: Gallery) -> None:
    for row in gallery.rows:
        for name, column in zip(row, st.columns(gallery.columns), strict=False):
            with column:
                figure.show(gallery.charts[name], name)
    if gallery.caption:
        remark(gallery.caption)


def point_table(
    points: pd.DataFrame, layout: Layout, experiment: int | None = None, measures: Sequence[str] = ()
) -> None:
    """Each row leads to its point's runs: everyone's, or those of an experiment."""
    rows = series.with_instability(points).assign(experiment=experiment)
    chosen = [name for name in measures if name in rows and name != "transition_rate"]
    ends = [name + end for name in (*chosen, "prosperity", "instability") for end in ("", "_low", "_high")]
    method = []
    if (rows["splitting_runs"] > 0).any():
        method = ["method"]
        rows["runs"] += rows["splitting_runs"]
    precision = []
    if "reached" in rows and rows["reached"].notna().any():
        precision = ["reached", "imprecision"]
        rows["imprecision"] *= 100
    setting = (
        layout.varied if layout.varied and models_of(points) == [PAPER] else setting_columns(points, layout.varied)
    )
    columns = [*(name for name in setting if name in rows), *method, *precision, "runs", *ends]
    target = Target("runs", {"experiment": "experiment", "point": "point"})
    table(rows, [*columns, "evidence", "transitions", "caveat"], "points", target)
