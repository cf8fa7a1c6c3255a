"""Points in a plane of two measures: prosperity against instability, and an invader's chance against its target."""

import altair as alt
import pandas as pd

from prosperity.service.charts import style
from prosperity.service.charts.directions import MOST_LABELLED_LINES, Directions
from prosperity.service.charts.lines import (
    MOST_DETAILED_POINTS,
    Lines,
    drawable,
    instability_axis,
    interval_tips,
    with_ends,
)
from prosperity.service.charts.plane import Span, uncovered
from prosperity.service.charts.style import Chart
from prosperity.service.display.layout import Layout
from prosperity.service.display.peaks import peaks_of

_HEIGHT = 380
_ROOM_FOR_LABELS = 0.14
_CELLS = (70, 35)


def tradeoff(points: pd.DataFrame, layout: Layout, *, log: bool = False) -> Chart:
    """Prosperity against instability, with both intervals. The two peaks and the ends of each line are labelled."""
    drawn = drawable(points, log).dropna(subset=["prosperity", "instability"])
    lines, across, up = _in_plane(drawn, layout, with_ends("instability"), with_ends("prosperity"), log)
    x = alt.X("instability:Q", title=style.INSTABILITY, axis=instability_axis(log)["axis"], scale=across.scale)
    y = alt.Y("prosperity:Q", title=style.title("prosperity"), scale=up.scale)
    tips = [
        *interval_tips("prosperity", "Prosperity (%)"),
        *interval_tips("instability", style.INSTABILITY),
        alt.Tooltip("evidence:N", title="Instability is"),
    ]
    peaks: list[int] = []
    if layout.joined and lines.frame["line"].nunique() <= MOST_LABELLED_LINES:
        tops = peaks_of(drawn, layout.along, layout.between_lines).sort_values("measure")
        peaks = pd.Index(drawn.loc[lines.frame.index, "point"]).get_indexer(pd.Index(tops["point"])).tolist()
    directions = Directions(lines, layout, ("instability", across), ("prosperity", up), _HEIGHT, "tradeoff")
    layers = [
        *lines.line(x=x, y=y),
        *lines.interval(x=alt.X("instability_low:Q"), x2=alt.X2("instability_high:Q"), y=y),
        *lines.interval(x=x, y=alt.Y("prosperity_low:Q"), y2=alt.Y2("prosperity_high:Q")),
        *directions.layers(x, y, peaks),
        *lines.caveats(x=x, y=y),
        lines.marks(tips, bound="triangle-left", x=x, y=y),
    ]
    return lines.layered(layers, _HEIGHT).properties(name="tradeoff")


def fragility(invasions: pd.DataFrame, against: str, layout: Layout) -> Chart:
    """An invader's chance of taking over, against a measure of the network that it invades."""
    chance = "fixation_probability"
    lines, across, up = _in_plane(invasions.dropna(subset=[against, chance]), layout, [against], with_ends(chance))
    x = alt.X(f"{against}:Q", title=style.title(against), scale=across.scale)
    invader = invasions["invader"].iloc[0]
    name, title = f"{invader}_{against}", f"One {invader}'s chance of taking over"
    y = alt.Y(f"{chance}:Q", title=title, axis=alt.Axis(format="~%"), scale=up.scale)
    layers = [
        *lines.line(x=x, y=y),
        *lines.interval(x=x, y=alt.Y(f"{chance}_low:Q"), y2=alt.Y2(f"{chance}_high:Q")),
        *Directions(lines, layout, (against, across), (chance, up), 320, name).layers(x, y),
        lines.marks(interval_tips(chance, "Chance"), x=x, y=y),
    ]
    return lines.layered(layers, 320).properties(name=name)


def _in_plane(
    points: pd.DataFrame, layout: Layout, x: list[str], y: list[str], log: bool = False
) -> tuple[Lines, Span, Span]:
    """The marks and the two axes. `x` and `y` name a measure, and then the ends of its interval."""
    crowded = len(points) > MOST_DETAILED_POINTS
    across = Span.around(points[x[:1] if crowded else x], log, _ROOM_FOR_LABELS if layout.joined else 0.05)
    up = Span.around(points[y[:1] if crowded else y])
    if crowded and not layout.joined:
        points = uncovered(points, across.shares(points[x[0]]), up.shares(points[y[0]]), _CELLS)
    return Lines(points, layout, [*layout.named_along_a_line, *x, *y], crowded=crowded), across, up
