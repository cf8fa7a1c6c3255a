"""Points grouped into lines: a colour for one parameter, and a dash for any other in which they differ."""

from typing import Any

import altair as alt
import pandas as pd

from prosperity.service.charts import style
from prosperity.service.charts.style import Chart
from prosperity.service.experiments import series
from prosperity.service.experiments.values import value_text

_SHAPES = dict(zip(series.EVIDENCE, ("circle", "triangle-left", "diamond", "square"), strict=True))
_CAVEAT_SHAPES = dict(zip(series.CAVEATS.values(), ("cross", "square", "circle"), strict=True))


class Lines:
    """The layers that the charts of points share."""

    def __init__(self, points: pd.DataFrame, along: str, colour: str, columns: list[str]) -> None:
        others = series.differing(points, [along, colour])
        frame = points.assign(
            colour=points[colour].map(value_text),
            other=series.labels(points, others),
            setting=series.labels(points, [along, colour, *others]),
            order=points[along],
        )
        kept = ["point", "colour", "other", "setting", "order", "evidence", "caveat", "link", *columns]
        self.frame = frame[[name for name in dict.fromkeys(kept) if name in frame]]
        self._dashed = bool(others)
        values = [value_text(value) for value in sorted(points[colour].unique())]
        legend = alt.Legend(symbolType="circle", symbolOpacity=1)
        self.base = alt.Chart().encode(
            color=alt.Color("colour:N", title=style.title(colour), scale=style.series_scale(values), legend=legend)
        )

    def line(self, **position: Any) -> Chart:
        dash = {"strokeDash": alt.StrokeDash("other:N", title="Also differing")} if self._dashed else {}
        return self.base.mark_line(strokeWidth=1.5, opacity=0.75).encode(order="order", **position, **dash)

    def interval(self, **position: Any) -> Chart:
        return self.base.mark_rule(opacity=0.5, aria=False).encode(**position)

    def marks(self, tooltip: list[Any], *, bound: str | None = None, **position: Any) -> Chart:
        """The points. With `bound`, the shape of an upper bound, shapes tell how instability is known."""
        shape: dict[str, Any] = {}
        if bound:
            shapes = _SHAPES | {"upper bound": bound}
            shape = {"shape": self._shape("evidence", "Instability is", shapes, symbolFillColor=style.GREY)}
        tips = [alt.Tooltip("setting:N", title="Point"), *tooltip]
        tips += [alt.Tooltip("caveat:N", title="Caveat")] if self._present("caveat", _CAVEAT_SHAPES) else []
        marks = self.base.mark_point(filled=True, size=90 if bound else 55, opacity=1)
        return marks.encode(tooltip=tips, **position, **shape, **style.linked(self.frame))

    def caveats(self, *, legend: bool = True, **position: Any) -> list[Chart]:
        """An outline around each point that should not be taken at face value."""
        if not self._present("caveat", _CAVEAT_SHAPES):
            return []
        flagged = alt.Chart().transform_filter("datum.caveat != ''")
        shape = self._shape("caveat", "Take care", _CAVEAT_SHAPES, symbolStrokeWidth=1.2)
        outline = flagged.mark_point(size=260 if legend else 170, strokeWidth=1, color=style.GREY, opacity=0.9)
        return [outline.encode(shape=shape if legend else shape.legend(None), **position)]

    def layered(self, layers: list[Chart], height: int) -> Chart:
        """The points are given once, here. Given to each layer, Altair would print them to compare them."""
        resolve = alt.Resolve(scale={"shape": "independent"})
        return alt.layer(*layers, data=self.frame, height=height, resolve=resolve)

    def _present(self, column: str, shapes: dict[str, str]) -> list[str]:
        return [name for name in shapes if column in self.frame and (self.frame[column] == name).any()]

    def _shape(self, column: str, title: str, shapes: dict[str, str], **legend: Any) -> alt.Shape:
        present = self._present(column, shapes)
        scale = alt.Scale(domain=present, range=[shapes[name] for name in present])
        return alt.Shape(f"{column}:N", title=title, scale=scale, legend=alt.Legend(**legend))


def instability_axis(log: bool) -> dict[str, Any]:
    label = "format(datum.value, ',.6~g')"
    return style.powers_of_ten(label) if log else {"axis": alt.Axis(labelExpr=label, tickCount=8)}
