"""The layers that charts of points share: lines, intervals, marks and caveats, in a layout's colours and dashes."""

from typing import TypedDict, Unpack

import altair as alt
import pandas as pd

from prosperity.service.charts import composing, style
from prosperity.service.charts.scales import Colours
from prosperity.service.display import series
from prosperity.service.display.layout import Layout
from prosperity.service.statistics.evidence import EVIDENCE

MOST_DETAILED_POINTS = 400
"""Past this many, the marks are small and have no intervals or outlines, which would cover everything."""

DASHES = [[1, 0], [8, 4], [2, 3], [9, 3, 2, 3], [4, 8]]
"""Vega's own third and fourth are so fine that they look solid."""
MOST_DASHES = len(DASHES)

_SHAPES = dict(zip(EVIDENCE, ("circle", "triangle-left", "diamond", "square"), strict=True))
_CAVEAT_SHAPES = dict(zip(series.CAVEATS.values(), ("cross", "square", "circle"), strict=True))


class Position(TypedDict, total=False):
    x: alt.X
    y: alt.Y
    x2: alt.X2
    y2: alt.Y2


class Lines:
    """`columns` are those that the chart needs. `crowded` says that these are only some of many points."""

    def __init__(self, points: pd.DataFrame, layout: Layout, columns: list[str], *, crowded: bool = False) -> None:
        self._layout = layout
        self._crowded = crowded or len(points) > MOST_DETAILED_POINTS
        self.colours = Colours(layout)
        # The dashes' name for the lines of a model that has none of the parameters which they stand for.
        self._lacking = f"without {series.symbols(layout.others)}" if layout.others else ""
        points = points.sort_values([*layout.between_lines, layout.along])
        self._named = list(dict.fromkeys([layout.along, layout.colour, *layout.varied]))
        wanted = ["evidence", "caveat", "link", *columns, *(self._named if self._crowded else [])]
        self.frame = points[[name for name in dict.fromkeys(wanted) if name in points]]
        self.frame["colour"] = self.colours.column(points)
        if not self._crowded:  # For many points, writing these out would take longer than all the rest.
            self.frame["setting"] = series.labels(points, self._named)
        if layout.joined:
            between = layout.between_lines
            self.frame["line"] = points.groupby(between, dropna=False).ngroup() if between else 0
            self.frame["other"] = [label or self._lacking for label in series.labels(points, layout.others)]
            self.frame["order"] = range(len(points))
        # If lines had a share in the legend of a continuous scale, Vega would show it as a few dots.
        self._keyed_colour = self.colours.encoding()
        self.colour = self._keyed_colour.legend(None) if self.colours.continuous else self._keyed_colour
        changes_colour = layout.colour in (layout.along, *layout.with_along)
        self.line_colour = alt.ColorValue(style.GREY) if changes_colour else self.colour

    def line(self, **position: Unpack[Position]) -> list[alt.Chart]:
        if not self._layout.joined:
            return []
        line = alt.MarkDef("line", strokeWidth=1 if self._crowded else 1.5, opacity=0.75, tooltip=None)
        encoding = alt.FacetedEncoding(
            color=self.line_colour, order=alt.Order("order:Q"), detail=alt.Detail("line:N"), **position
        )
        others = sorted(dict.fromkeys(self.frame["other"]), key=lambda label: label != self._lacking)
        if others != [self._lacking] and self._layout.others and len(others) <= MOST_DASHES:
            legend = alt.Legend(symbolStrokeColor=style.GREY, symbolSize=700)
            scale = alt.Scale(domain=others, range=DASHES)
            encoding.strokeDash = alt.StrokeDash("other:N", title="Dashes", scale=scale, legend=legend)
        return [alt.Chart(mark=line, encoding=encoding)]

    def interval(self, **position: Unpack[Position]) -> list[alt.Chart]:
        if self._crowded:
            return []
        rule = alt.MarkDef("rule", opacity=0.5, **style.SILENT)
        return [alt.Chart(mark=rule, encoding=alt.FacetedEncoding(color=self.colour, **position))]

    def marks(self, tooltip: list[alt.Tooltip], *, bound: str | None = None, **position: Unpack[Position]) -> alt.Chart:
        """The points. If `bound` gives the shape of an upper bound, their shapes tell how instability is known."""
        named = [alt.Tooltip(f"{name}:N", title=style.title(name)) for name in self._named]
        tips = [*(named if self._crowded else [alt.Tooltip("setting:N", title="Point")]), *tooltip]
        tips += [alt.Tooltip("caveat:N", title="Caveat")] if self._present("caveat", _CAVEAT_SHAPES) else []
        size = 90 if bound else 55
        if self._crowded:  # a scattered design has been thinned, so its marks have more room
            size = 30 if self._layout.joined else 55
        point = alt.MarkDef("point", filled=True, size=size, opacity=1, aria=not self._crowded)
        encoding = alt.FacetedEncoding(color=self._keyed_colour, tooltip=tips, **position, **style.linked(self.frame))
        if bound:
            shapes = _SHAPES | {"upper bound": bound}
            legend = alt.Legend(symbolFillColor=style.GREY)
            encoding.shape = self._shape("evidence", "Instability is", shapes, legend)
        return alt.Chart(mark=point, encoding=encoding)

    def caveats(self, *, legend: bool = True, **position: Unpack[Position]) -> list[alt.Chart]:
        """An outline around each point that should not be taken at face value."""
        if self._crowded or not self._present("caveat", _CAVEAT_SHAPES):
            return []
        flagged = alt.Chart().transform_filter("datum.caveat != ''")
        shape = self._shape("caveat", "Take care", _CAVEAT_SHAPES, alt.Legend(symbolStrokeWidth=1.2))
        outline = flagged.mark_point(size=260 if legend else 170, strokeWidth=1, color=style.GREY, opacity=0.9)
        return [outline.encode(shape=shape if legend else shape.legend(None), **position)]

    def layered(self, layers: list[alt.Chart], height: int) -> alt.LayerChart | alt.FacetChart:
        """The layers share one frame. If each had its own, Altair would turn them all into text to compare them."""
        legends = {"color": "independent" if self.colours.continuous else "shared"}
        resolve = alt.Resolve(scale={"shape": "independent"}, legend=legends)
        return composing.layered(layers, data=self.frame, height=height, resolve=resolve)

    def _present(self, column: str, shapes: dict[str, str]) -> list[str]:
        found = set(self.frame[column].unique()) if column in self.frame else set()
        return [name for name in shapes if name in found]

    def _shape(self, column: str, title: str, shapes: dict[str, str], legend: alt.Legend) -> alt.Shape:
        present = self._present(column, shapes)
        scale = alt.Scale(domain=present, range=[shapes[name] for name in present])
        return alt.Shape(f"{column}:N", title=title, scale=scale, legend=legend)


def column_of(measure: str) -> str:
    """The column in which `drawable` points hold a measure."""
    return "instability" if measure == "transition_rate" else measure


def with_ends(name: str) -> list[str]:
    return [name, f"{name}_low", f"{name}_high"]


def interval_tips(name: str, title: str) -> list[alt.Tooltip]:
    # Tooltips with equal titles would merge, so each end of an interval names its measure.
    label = title.partition(" (")[0]
    titles = (title, f"{label}, 95% from", f"{label}, 95% to")
    return [
        alt.Tooltip(f"{column}:Q", title=text, format=".4~g")
        for column, text in zip(with_ends(name), titles, strict=True)
    ]


def drawable(points: pd.DataFrame, log: bool) -> pd.DataFrame:
    """The points with their instability, for a linear or a logarithmic axis."""
    points = series.with_instability(points)
    if log:  # Zero has no place on the axis, so an interval that reaches it is cut two powers of ten below its point.
        points = points[points["instability"] > 0]
        points = points.assign(instability_low=points["instability_low"].clip(lower=points["instability"] / 100))
    return points


def instability_axis(log: bool) -> style.ScaleAndAxis:
    label = "format(datum.value, ',.9~g')"
    return style.powers_of_ten(label) if log else {"axis": alt.Axis(labelExpr=label, tickCount=8)}
