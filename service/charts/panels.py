"""A chart with its title and caption, and several of them as one picture."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import altair as alt
import pandas as pd

from prosperity.service.charts.style import Chart
from prosperity.service.errors import InputError

_APART: dict[str, Any] = dict.fromkeys(("color", "shape", "strokeDash", "opacity"), "independent")
# Of each plot in a file, by how many stand side by side.
_WIDTHS = (620, 250, 160)


@dataclass(frozen=True)
class Panel:
    name: str
    title: str
    chart: Chart | None
    """None if there is nothing to draw. The caption then says why."""
    caption: str = ""
    table: pd.DataFrame | None = None
    stretches: bool = True
    """False for a chart of several facets, which has a size of its own."""


@dataclass(frozen=True)
class Gallery:
    """Charts by their names, side by side under one title and over one caption."""

    title: str
    charts: dict[str, Chart]
    columns: int
    caption: str = ""

    @property
    def rows(self) -> list[list[str]]:
        names = list(self.charts)
        return [names[first : first + self.columns] for first in range(0, len(names), self.columns)]


def together(panels: Sequence[Panel | Gallery]) -> Chart:
    """One picture of all the panels."""
    charts = {each.title: chart for each in panels if (chart := _whole(each)) is not None}
    if not charts:
        raise InputError(" ".join(["There is nothing to plot.", *dict.fromkeys(each.caption for each in panels)]))
    titled = [alt.vconcat(chart, title=title).resolve_scale(**_APART) for title, chart in charts.items()]
    return alt.vconcat(*titled, spacing=30).resolve_scale(**_APART)


def _whole(panel: Panel | Gallery) -> Chart | None:
    if isinstance(panel, Panel):
        return panel.chart
    width = _WIDTHS[min(panel.columns, len(_WIDTHS)) - 1]
    rows = [
        alt.hconcat(*(_with_width(panel.charts[name], width) for name in row)).resolve_scale(**_APART)
        for row in panel.rows
    ]
    return alt.vconcat(*rows).resolve_scale(**_APART) if rows else None


def _with_width(chart: Chart, width: int) -> Chart:
    if isinstance(chart, alt.VConcatChart):
        chart = chart.copy(deep=False)
        chart.vconcat = [_with_width(each, width) for each in chart.vconcat]
        return chart
    return chart.properties(width=width)
