"""The figures that test the statements of later papers, each on its own model."""

import itertools
from collections.abc import Mapping

import altair as alt
import pandas as pd

from prosperity.service.analysis.figures import FigureData
from prosperity.service.charts import curves, style
from prosperity.service.charts.lines import interval_tips, with_ends
from prosperity.service.charts.panels import Panel
from prosperity.service.charts.scales import Colours
from prosperity.service.charts.style import Chart
from prosperity.service.display import series
from prosperity.service.display.layout import Layout, choose_layout
from prosperity.service.wording import listed, plural

_MOST_PLOTS = 12
# In pixels. A row with its legend fits the page in a window of 1,280.
_ROW_WIDTH, _AXIS_WIDTH, _HEIGHT = 810, 100, 170
_SWEPT = {"cooperators": "Cooperation", "prosperity": "Prosperity"}
_FOLLOWED = {"cooperators": "Cooperation", "mean_random_links": "Random links", "mean_q": "Inherited links"}


def threshold(data: FigureData) -> list[Panel]:
    return _sweep(data, "tau", "trust_public")


def random_links(data: FigureData) -> list[Panel]:
    return _sweep(data, "random_links", "q")


def habits(data: FigureData) -> list[Panel]:
    return [*_through_time(data, "link_cost"), *_sweep(data, "link_cost", "trait_mutation")]


def _sweep(data: FigureData, along: str, colour: str) -> list[Panel]:
    """Long-term averages against one parameter, in a plot for each setting of those that the lines do not show."""
    layout = choose_layout(data.settings, along, colour)
    groups, note = _groups(data.settings, layout.others)
    points = series.with_instability(data.points)
    caption = f"Long-term averages, with 95% intervals. {note}{_outlines(points)}".strip()
    panels = []
    for measure, title in _SWEPT.items():
        plots = {
            label: curves.measure_curve(shown, measure, choose_layout(settings, along, colour))
            for label, settings in groups.items()
            if len(shown := points[points["point"].isin(settings["point"])])
        }
        name = f"{measure}-against-{along}".replace("_", "-")
        panels.append(_panel(name, f"{title} against {series.symbols([along])}", plots, caption))
    return panels


def _outlines(points: pd.DataFrame) -> str:
    found = [caveat for caveat in series.CAVEATS.values() if (points["caveat"] == caveat).any()]
    return f"An outline marks a caveat: {listed(found, 'or')}." if found else ""


def _through_time(data: FigureData, colour: str) -> list[Panel]:
    if (courses := data.courses()).empty:
        return [Panel("through-time", "Through time", None, "No plain run from the preset's start has finished.")]
    layout = choose_layout(data.settings, colour=colour)
    groups, note = _groups(data.settings, series.differing(data.settings, [colour]))
    fewest, most = courses["runs"].min(), courses["runs"].max()
    runs = plural(most, "run") if fewest == most else f"{fewest:,} to {most:,} runs"
    caption = f"Each line is the mean of {runs}. Its 95% band comes from the scatter between them. {note}".strip()
    panels = []
    for measure, title in _FOLLOWED.items():
        plots = {
            label: _course(shown, measure, layout)
            for label, settings in groups.items()
            if len(shown := courses[courses["point"].isin(settings["point"])])
        }
        panels.append(_panel(f"{measure}-through-time".replace("_", "-"), f"{title} through time", plots, caption))
    return panels


def _course(courses: pd.DataFrame, measure: str, layout: Layout) -> Chart:
    colours = Colours(layout)
    highest = courses["n"] if measure == "cooperators" else 1  # the others are chances
    frame = courses[with_ends(measure)].clip(0, highest, axis=0)
    frame = frame.assign(step=courses["step"], colour=colours.column(courses))
    x = alt.X("step:Q", title="Time (steps)", **style.powers_of_ten(style.SHORT))
    base = alt.Chart().encode(x=x.scale(type="log", nice=False), color=colours.encoding())
    band = base.mark_area(opacity=0.13, **style.SILENT).encode(y=f"{measure}_low:Q", y2=f"{measure}_high:Q")
    tips = [alt.Tooltip("step:Q", title="Step", format=",.0f"), *interval_tips(measure, style.title(measure))]
    line = base.mark_line(strokeWidth=1.5, point=alt.OverlayMarkDef(size=14)).encode(
        y=alt.Y(f"{measure}:Q", title=style.two_lines(measure)), tooltip=tips
    )
    return alt.layer(band, line, data=frame)


def _groups(settings: pd.DataFrame, names: list[str]) -> tuple[dict[str, pd.DataFrame], str]:
    """The settings by their values of these parameters, and a note if they are too many to show."""
    labels = pd.Series(series.labels(settings, names), settings.index)
    groups = ((str(label), group) for label, group in settings.groupby(labels, sort=False))
    note = f"Only the first {_MOST_PLOTS} of {labels.nunique():,} plots are shown. " * (labels.nunique() > _MOST_PLOTS)
    return dict(itertools.islice(groups, _MOST_PLOTS)), note


def _panel(name: str, title: str, plots: Mapping[str, Chart], caption: str) -> Panel:
    """The plots side by side, on one vertical scale."""
    if not plots:
        return Panel(name, title, None, f"No run of the first {_MOST_PLOTS} plots has finished.")
    columns = 2 if len(plots) == 4 else min(len(plots), 3)
    width = _ROW_WIDTH // columns - _AXIS_WIDTH
    titled = [
        plot.properties(
            width=width, height=_HEIGHT, title=alt.Title(label, fontSize=12, anchor="middle", frame="group")
        )
        for label, plot in plots.items()
    ]
    chart: Chart = alt.concat(*titled, columns=columns).resolve_scale(y="shared")
    return Panel(name, title, chart, caption, stretches=False)
