"""The ways to look at a set of points."""

from collections.abc import Iterable

import pandas as pd
import streamlit as st

from prosperity.dashboard.parts import figure, links
from prosperity.dashboard.parts.tables import Target, table
from prosperity.dashboard.parts.text import notice, remark
from prosperity.dashboard.shared import lab
from prosperity.service.charts import sweeps
from prosperity.service.charts.panels import Gallery, Panel
from prosperity.service.display import series
from prosperity.service.display.layout import Layout
from prosperity.service.lab import StoredExperiment

# Reading more runs than this would hold up a page that is opened for other things too.
_MOST_SUMMARISED_RUNS = 40_000
_RUNS_A_SECOND_OF_WAITING = 1_000


def with_links(points: pd.DataFrame) -> pd.DataFrame:
    """Makes each mark lead to its point's runs."""
    # A point is known by a hexadecimal number, which an address holds as it is.
    return points.assign(link=links.address("runs", point="0").removesuffix("0") + points["point"].astype(str))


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


def summary(experiment: StoredExperiment) -> None:
    """An experiment's first plots."""
    if experiment.run_count > _MOST_SUMMARISED_RUNS:
        remark(f"An experiment of over {_MOST_SUMMARISED_RUNS:,} runs is plotted only on Compare.")
        return
    comparison = lab()._comparisons.matching({"experiment": experiment.id})
    if comparison.warning:
        notice("warning", comparison.warning)
    layout = comparison.layout()
    found = with_links(comparison.points), with_links(comparison.invasions)
    panels(sweeps.summary(*found, layout, layout.logarithmic_instability, sweeps.MEASURES[:2]), titled=False)


def point_table(points: pd.DataFrame, layout: Layout) -> None:
    rows = series.with_instability(points)
    ends = [name + end for name in ("prosperity", "instability") for end in ("", "_low", "_high")]
    columns = [*(layout.varied or ["q", "ratio"]), "runs", *ends, "evidence", "transitions", "caveat"]
    table(rows, columns, "points", Target("runs", {"point": "point"}))
