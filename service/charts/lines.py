"""The layers that charts of points share: lines, intervals, marks and caveats, in a layout's colours and dashes."""

from typing import Any

import altair as alt
import pandas as pd

from prosperity.service.charts import style
from prosperity.service.charts.scales import Colours
from prosperity.service.charts.style import Chart
from prosperity.service.display import series
from prosperity.service.display.layout import Layout

MOST_DETAILED_POINTS = 400
"""Past this many, the marks are small and have no intervals or outlines, which would cover everything."""

MOST_DASHES = 5

_SHAPES = dict(zip(series.EVIDENCE, ("circle", "triangle-left", "diamond", "square"), strict=True))
_CAVEAT_SHAPES = dict(zip(series.CAVEATS.values(), ("cross", "square", "circle"), strict=True))


class Lines:
    """`columns` are those that the chart needs. `crowded` says that these are only some of many points."""

    def __init__(self, points: pd.DataFrame, layout: Layout, columns: list[str], *, crowded: bool = False) -> None:
        self._layout = layout
        self._crowded = crowded or len(points) > MOST_DETAILED_POINTS
        self.colours = Colours(layout)
        points = points.sort_values([*layout.between_lines, layout.along])
        self._named = list(dict.fromkeys([layout.along, layout.colour, *layout.varied]))
        wanted = ["evidence", "caveat", "link", *columns, *(self._named if self._crowded else [])]
        self.frame = points[[name for name in dict.fromkeys(wanted) if name in points]]
        self.frame["colour"] = self.colours.column(points)
        if not self._crowded:  # for a crowd, writing these out would take longer than all the rest
            self.frame["setting"] = series.labels(points, self._named)
        if layout.joined:
            between = layout.between_lines
            self.frame["line"] = points.groupby(between).ngroup() if between else 0
            self.frame["other"] = series.labels(points, layout.others)
            self.frame["order"] = range(len(points))
        # If lines had a share in the legend of a continuous scale, Vega would show it as a few dots.
        colour = self.colours.encoding()
        self.base = alt.Chart().encode(color=colour.legend(None) if self.colours.continuous else colour)
        changes_colour = layout.colour in (layout.along, *layout.with_along)
        self.line_base = alt.Chart().encode(color=alt.value(style.GREY)) if changes_colour else self.base

    def line(self, **position: Any) -> list[Chart]:
        if not self._layout.joined:
            return []
        others = list(dict.fromkeys(self.frame["other"]))
        if self._layout.others and len(others) <= MOST_DASHES:
            legend = alt.Legend(symbolStrokeColor=style.GREY, symbolSize=400)
            position["strokeDash"] = alt.StrokeDash("other:N", title="Dashes", sort=others, legend=legend)
        line = self.line_base.mark_line(strokeWidth=1 if self._crowded else 1.5, opacity=0.75)
        return [line.encode(order="order:Q", detail="line:N", **position)]

    def interval(self, **position: Any) -> list[Chart]:
        return [] if self._crowded else [self.base.mark_rule(opacity=0.5, aria=False).encode(**position)]

    def marks(self, tooltip: list[Any], *, bound: str | None = None, **position: Any) -> Chart:
        """The points. With `bound`, the shape of an upper bound, shapes tell how instability is known."""
        shape: dict[str, Any] = {}
        if bound:
            shapes = _SHAPES | {"upper bound": bound}
            shape = {"shape": self._shape("evidence", "Instability is", shapes, symbolFillColor=style.GREY)}
        named = [alt.Tooltip(f"{name}:N", title=style.title(name)) for name in self._named]
        tips = [*(named if self._crowded else [alt.Tooltip("setting:N", title="Point")]), *tooltip]
        tips += [alt.Tooltip("caveat:N", title="Caveat")] if self._present("caveat", _CAVEAT_SHAPES) else []
        size = 30 if self._crowded else 90 if bound else 55
        marks = alt.Chart().encode(color=self.colours.encoding())
        marks = marks.mark_point(filled=True, size=size, opacity=1, aria=not self._crowded)
        return marks.encode(tooltip=tips, **position, **shape, **style.linked(self.frame))

    def caveats(self, *, legend: bool = True, **position: Any) -> list[Chart]:
        """An outline around each point that should not be taken at face value."""
        if self._crowded or not self._present("caveat", _CAVEAT_SHAPES):
            return []
        flagged = alt.Chart().transform_filter("datum.caveat != ''")
        shape = self._shape("caveat", "Take care", _CAVEAT_SHAPES, symbolStrokeWidth=1.2)
        outline = flagged.mark_point(size=260 if legend else 170, strokeWidth=1, color=style.GREY, opacity=0.9)
        return [outline.encode(shape=shape if legend else shape.legend(None), **position)]

    def layered(self, layers: list[Chart], height: int) -> Chart:
        """The points are given once, here. Given to each layer, Altair would print them to compare them."""
        legends = {"color": "independent" if self.colours.continuous else "shared"}
        resolve = alt.Resolve(scale={"shape": "independent"}, legend=legends)
        return alt.layer(*layers, data=self.frame, height=height, resolve=resolve)

    def _present(self, column: str, shapes: dict[str, str]) -> list[str]:
        return [name for name in shapes if column in self.frame and (self.frame[column] == name).any()]

    def _shape(self, column: str, title: str, shapes: dict[str, str], **legend: Any) -> alt.Shape:
        present = self._present(column, shapes)
        scale = alt.Scale(domain=present, range=[shapes[name] for name in present])
        return alt.Shape(f"{column}:N", title=title, scale=scale, legend=alt.Legend(**legend))


def column_of(measure: str) -> str:
    """Where `drawable` points hold a measure."""
    return "instability" if measure == "transition_rate" else measure


def with_ends(name: str) -> list[str]:
    return [name, f"{name}_low", f"{name}_high"]


def interval_tips(name: str, title: str) -> list[alt.Tooltip]:
    titles = (title, "95% from", "95% to")
    # Tooltips with equal titles would merge, so each interval's carry the start of their measure's.
    return [
        alt.Tooltip(f"{column}:Q", title=text if text == title else f"{title.split(' (')[0]}, {text}", format=".4~g")
        for column, text in zip(with_ends(name), titles, strict=True)
    ]


def drawable(points: pd.DataFrame, log: bool) -> pd.DataFrame:
    """The points with their instability, for a linear or a logarithmic axis."""
    points = series.with_instability(points)
    if log:  # zero has no place on the axis, and an interval that reaches it starts well left of its point
        points = points[points["instability"] > 0]
        points = points.assign(instability_low=points["instability_low"].clip(lower=points["instability"] / 100))
    return points


def instability_axis(log: bool) -> dict[str, Any]:
    label = "format(datum.value, ',.9~g')"
    return style.powers_of_ten(label) if log else {"axis": alt.Axis(labelExpr=label, tickCount=8)}
