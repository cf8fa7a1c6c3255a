"""The ways to look at a set of points."""

import pandas as pd
import streamlit as st

from prosperity.dashboard.parts import figure, links
from prosperity.dashboard.parts.tables import table
from prosperity.dashboard.parts.text import notice, remark
from prosperity.service.charts import paper, tradeoff
from prosperity.service.charts.paper import Panel
from prosperity.service.experiments import series
from prosperity.service.model.measures import AVERAGES


def with_links(points: pd.DataFrame) -> pd.DataFrame:
    """Makes each mark lead to its point's runs."""
    return points.assign(link=[links.address("runs", point=point) for point in points["point"]])


def panels(shown: list[Panel]) -> None:
    for panel in shown:
        st.subheader(panel.title, anchor=False)
        if panel.chart is not None:
            figure.show(panel.chart, panel.name, panel.caption, stretch=panel.stretches)
        else:
            remark(panel.caption)
        if panel.table is not None:
            table(panel.table, list(panel.table.columns), f"table-{panel.name}")


def trade_off(points: pd.DataFrame, along: str, colour: str, log: bool, thresholds: pd.DataFrame | None) -> None:
    if others := series.differing(points, [along, colour]):
        notice("info", f"These points also differ in {', '.join(others)}. Only those that agree in it are joined.")
    panels([paper.tradeoff_panel(points, along, colour, log)])
    st.subheader("Each measure", anchor=False)
    measures = ["prosperity", "transition_rate", *AVERAGES[:-1]]
    for first in range(0, len(measures), 2):
        for measure, column in zip(measures[first : first + 2], st.columns(2), strict=False):
            with column:
                chart = tradeoff.measure_curve(points, measure, along, colour, log=log, thresholds=thresholds)
                figure.show(chart, f"{measure}-against-{along}".replace("_", "-"))


def point_table(points: pd.DataFrame) -> None:
    rows = series.with_instability(points)
    ends = [name + end for name in ("prosperity", "instability") for end in ("", "_low", "_high")]
    columns = [*(series.differing(points) or ["q", "ratio"]), "runs", *ends, "evidence", "transitions", "caveat"]
    table(rows, columns, "points", lambda row: ("runs", {"point": row["point"]}))
