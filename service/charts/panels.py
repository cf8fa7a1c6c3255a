"""A chart with its title and caption, and several of them as one picture."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import altair as alt
import pandas as pd

from prosperity.service.charts.composing import side_by_side, stacked
from prosperity.service.charts.style import Chart
from prosperity.service.errors import InputError

# A plot in a file is so many pixels wide if one, two, or more stand side by side.
_WIDTHS = (620, 250, 160)


@dataclass(frozen=True)
class Panel:
    name: str
    title: str
    chart: Chart | None
    """It is None if there is nothing to draw. The caption then says why."""
    caption: str = ""
    table: pd.DataFrame | None = None
    stretches: bool = True
    """Whether it fills the page's width. A chart of several facets has a size of its own."""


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
    titled = [_with_own_legends(stacked([chart], title=title)) for title, chart in charts.items()]
    return _with_own_legends(stacked(titled, spacing=30))


def with_widths(panel: Panel | Gallery) -> Panel | Gallery:
    """For a place where no page's width stretches the charts."""
    if isinstance(panel, Gallery):
        width = _WIDTHS[min(panel.columns, len(_WIDTHS)) - 1]
        return replace(panel, charts={name: _with_width(chart, width) for name, chart in panel.charts.items()})
    if panel.chart is None or not panel.stretches:
        return panel
    return replace(panel, chart=_with_width(panel.chart, _WIDTHS[0]))


def named_charts(panel: Panel | Gallery) -> dict[str, Chart]:
    if isinstance(panel, Gallery):
        return panel.charts
    return {} if panel.chart is None else {panel.name: panel.chart}


def _whole(panel: Panel | Gallery) -> Chart | None:
    if isinstance(panel, Panel):
        return panel.chart
    charts = named_charts(with_widths(panel))
    rows = [_with_own_legends(side_by_side(charts[name] for name in row)) for row in panel.rows]
    return _with_own_legends(stacked(rows)) if rows else None


def _with_own_legends(chart: alt.VConcatChart | alt.HConcatChart) -> Chart:
    """Vega-Lite would otherwise give all the parts one scale and one legend for each of these."""
    resolved: Chart = chart.resolve_scale(
        color="independent", shape="independent", strokeDash="independent", opacity="independent"
    )
    return resolved


def _with_width(chart: Chart, width: int) -> Chart:
    if isinstance(chart, alt.VConcatChart):
        chart = chart.copy(deep=False)
        chart.vconcat = [_with_width(each, width) for each in chart.vconcat]
        return chart
    return chart.properties(width=width)
