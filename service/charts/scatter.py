"""Each measure scattered against each parameter, for a design that has no lines.

A browser needs seconds to draw many thousands of marks. So a large design is painted here, every point of it, into a
picture that lies between the chart's axes.
"""

import base64
import io
from collections.abc import Sequence
from typing import TypedDict

import altair as alt
import numpy as np
import pandas as pd
from PIL import Image, ImageColor

from prosperity.service.charts import scales, style
from prosperity.service.charts.lines import MOST_DETAILED_POINTS, column_of, instability_axis
from prosperity.service.charts.plane import Span, uncovered
from prosperity.service.charts.style import Chart
from prosperity.service.display import series
from prosperity.service.display.layout import Layout
from prosperity.service.model.registry import ANY_PARAMETER

_HEIGHT = 110
# A picture has two or three pixels for each of the screen's, and reaches past its axes so that no dot is cut.
_ROWS = 280
_MARGIN = 0.03
# It is stretched to its plot, whose width depends on how many stand side by side. These lie between the widths on a
# page and in a file, so that its dots are nearly round in both.
_WIDTHS = {1: 1900, 2: 800, 3: 480, 4: 400}
_MANY_DOTS = 3_000


class _Encoding(TypedDict):
    x: alt.X
    y: alt.Y
    color: alt.Color


def charts_in_a_row(layout: Layout) -> int:
    """How many of the charts stand in a row."""
    return 3 if len(layout.axes) in (5, 6, 9) else min(len(layout.axes), 4)


def scatters(points: pd.DataFrame, measures: Sequence[str], layout: Layout, *, log: bool) -> dict[str, Chart]:
    """For each of the layout's axes, the measures one above the other. An upper bound is grey, or a triangle."""
    points = series.with_instability(points)
    colours = scales.Colours(layout)
    crowded = len(points) > MOST_DETAILED_POINTS
    points = points.assign(colour=colours.column(points), bound=points["evidence"].str.contains("bound"))
    if crowded:
        # The last dot covers the others, so their order must favour no colour.
        points = points.assign(shade=colours.shades(points)).sample(frac=1, random_state=0)
    else:
        points = points.assign(setting=series.labels(points, layout.varied))
    columns: dict[str, list[Chart]] = {against: [] for against in layout.axes}
    xs = {against: scales.parameter_axis(layout, against, most_ticks=4) for against in layout.axes}
    colour, width = colours.encoding(above=True), _WIDTHS[charts_in_a_row(layout)]
    for measure in measures:
        name = column_of(measure)
        is_instability = name == "instability"
        known = points[name] > 0 if log and is_instability else points[name].notna()
        frame = points.loc[
            known, points.columns.intersection([*layout.axes, name, "colour", "shade", "setting", "link"])
        ]
        frame = frame.assign(bound=points["bound"] & is_instability)
        up = Span.around(frame[[name]], log and is_instability)
        axis = instability_axis(True)["axis"] if up.log else alt.Axis(tickCount=4, labelExpr=style.SHORT_COUNT)
        y = alt.Y(f"{name}:Q", title=style.two_short_lines(measure), scale=up.scale, axis=axis)
        for against, charts in columns.items():
            x = xs[against]
            shared: _Encoding = {
                "x": x if measure == measures[-1] else x.title(None),
                "y": y,
                "color": colour,
            }
            own = frame.dropna(subset=[against]) if "model" in points else frame
            if not crowded:
                charts.append(_marks(own, measure, shared))
            elif ANY_PARAMETER[against].type is str or against not in layout.varied:
                # Words and a constant have no range to paint, and few enough marks are visible to draw them.
                places = pd.factorize(own[against])[0]
                charts.append(_marks(uncovered(own, places, up.shares(own[name]), (1, _HEIGHT)), measure, shared))
            else:
                across = scales.parameter_span(layout, against)
                charts.append(_picture(own, (against, across), (name, up), width, colours, shared))
    return {against: alt.VConcatChart(vconcat=charts, spacing=10) for against, charts in columns.items()}


def _marks(frame: pd.DataFrame, measure: str, encoding: _Encoding) -> Chart:
    shape = alt.ExprRef("datum.bound ? 'triangle-down' : 'circle'")
    tips = [alt.Tooltip("setting:N", title="Point")] if "setting" in frame else []
    tips.append(alt.Tooltip(f"{column_of(measure)}:Q", title=style.title(measure), format=".4~g"))
    return alt.Chart(
        frame,
        mark=alt.MarkDef("point", filled=True, size=36, opacity=1, shape=shape),
        encoding=alt.FacetedEncoding(tooltip=tips, **encoding, **style.linked(frame)),
        height=_HEIGHT,
    )


def _picture(
    frame: pd.DataFrame,
    x: tuple[str, Span],
    y: tuple[str, Span],
    width: int,
    colours: scales.Colours,
    encoding: _Encoding,
) -> Chart:
    (against, across), (name, up) = x, y
    palette = [*colours.palette, style.GREY]
    shades = frame["shade"].mask(frame["bound"], len(palette) - 1).to_numpy()
    png = _painted(across.shares(frame[against]), up.shares(frame[name]), shades, palette, width)
    edges = np.array([-_MARGIN, 1 + _MARGIN])
    (left, right), (bottom, top) = across.at(edges).tolist(), up.at(edges).tolist()
    place = {against: left, "right": right, name: bottom, "top": top, "colour": colours.example}
    description = f"{len(frame):,} points: {name.replace('_', ' ')} against {style.title(against)}"
    return alt.Chart(
        alt.InlineData(values=[place | {"url": f"data:image/png;base64,{base64.b64encode(png).decode()}"}]),
        mark=alt.MarkDef("image", aspect=False, description=description, tooltip=None),
        encoding=alt.FacetedEncoding(x2=alt.X2("right"), y2=alt.Y2("top"), url=alt.Url("url:N"), **encoding),
        height=_HEIGHT,
    )


def _painted(across: np.ndarray, up: np.ndarray, shades: np.ndarray, palette: list[str], width: int) -> bytes:
    """A PNG with a dot at each place, on a clear ground."""
    radius = 3 if len(shades) > _MANY_DOTS else 5
    columns = ((across + _MARGIN) / (1 + 2 * _MARGIN) * width).astype(int)
    rows = ((1 - up + _MARGIN) / (1 + 2 * _MARGIN) * _ROWS).astype(int)
    down, right = np.mgrid[-radius : radius + 1, -radius : radius + 1]
    disc = down**2 + right**2 <= radius**2 + 1
    clear = len(palette)
    pixels = np.full(_ROWS * width, clear, np.uint8)
    centres, offsets = rows * width + columns, (down * width + right)[disc]
    pixels[(centres[:, None] + offsets).ravel()] = shades.astype(np.uint8).repeat(len(offsets))
    image = Image.fromarray(pixels.reshape(_ROWS, width))
    image.putpalette([part for colour in [*palette, "black"] for part in ImageColor.getrgb(colour)])
    file = io.BytesIO()
    image.save(file, "PNG", transparency=clear, compress_level=1)
    return file.getvalue()
