"""A parameter as an axis or as colours, in the way that a layout says."""

import math
from functools import cached_property
from typing import Literal, TypedDict

import altair as alt
import numpy as np
import pandas as pd
from PIL import ImageColor

from prosperity.service.charts import style
from prosperity.service.charts.plane import Span
from prosperity.service.display import series
from prosperity.service.display.layout import Layout
from prosperity.service.model.inputs import Value, rounded
from prosperity.service.model.registry import ANY_PARAMETER

# Ticks are written like 0.25 and 1,000, but 1e-5 takes the place of a row of zeros.
_TICK = "datum.value > 0 && datum.value < 0.001 ? format(datum.value, '.2~e') : format(datum.value, ',.6~r')"
_SHADES = 64
# An axis grows by at most this share of its length to reach a round number.
_MOST_GROWTH = 0.05


class _ScaleOptions(TypedDict, total=False):
    domain: list[float]
    nice: bool
    zero: bool
    type: Literal["log", "symlog"]
    constant: float


class _TickOptions(TypedDict, total=False):
    tickCount: int
    tickMinStep: int
    values: list[float]


class _LegendPlace(TypedDict, total=False):
    orient: Literal["top"]
    titleOrient: Literal["left"]


def parameter_axis(layout: Layout, name: str, most_ticks: int = 7) -> alt.X:
    """The axis spans all the settings, so it stays as it is while their results come in."""
    values, title = layout.values[name], style.title(name)
    if name == layout.along and layout.with_along:
        title += f" (with {series.symbols(layout.with_along)})"
    if ANY_PARAMETER[name].type is str:
        return alt.X(f"{name}:N", title=title, scale=alt.Scale(domain=values.tolist()), axis=alt.Axis(labelAngle=0))
    # Leaving out every other label keeps those of a linear axis evenly spaced.
    thinning: Literal["greedy", "parity"] = "greedy" if name in layout.logarithmic else "parity"
    axis = alt.Axis(
        labelExpr=_TICK, labelOverlap=thinning, labelSeparation=6, labelFlush=False, **_ticks(layout, name, most_ticks)
    )
    return alt.X(f"{name}:Q", title=title, scale=alt.Scale(padding=12, **_scale(layout, name)), axis=axis)


def parameter_span(layout: Layout, name: str) -> Span:
    values, log = layout.values[name], name in layout.logarithmic
    low, high = float(values.iloc[0]), float(values.iloc[-1])
    if log and low == 0:
        return Span(low, high, log, _linear_part(values))
    if low == high:
        return Span(low, high)
    # A sample of a range falls just short of its round ends, which are wanted as ticks.
    digits = 1 - math.ceil(math.log10(high - low))
    ends = pd.Series([rounded(end, 1) if log else round(end, digits) for end in (low, high)])
    before, after = Span(low, high, log).shares(ends)
    if -_MOST_GROWTH < before < 0:
        low = ends[0]
    if 1 < after < 1 + _MOST_GROWTH:
        high = ends[1]
    return Span(low, high, log)


class Colours:
    """A colour for each value of the layout's parameter, or a continuous scale if they are too many for that."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._values = layout.values[layout.colour]
        self.continuous = len(self._values) > len(style.SERIES_COLOURS)

    def column(self, frame: pd.DataFrame) -> pd.Series:
        """What a frame's `colour` column must hold."""
        values = frame[self._layout.colour]
        return values if self.continuous else values.map(self._texts)

    @cached_property
    def example(self) -> object:
        """A value that a `colour` column may hold."""
        return self.column(self._layout.colour_key).tolist()[0]

    @cached_property
    def palette(self) -> list[str]:
        """The same colours as the scale's, for what is painted here rather than by Vega."""
        if not self.continuous:
            return style.SERIES_COLOURS[: len(self._values)]
        stops = np.array([ImageColor.getrgb(colour) for colour in style.GRADIENT])
        places = np.linspace(0, len(stops) - 1, _SHADES)
        mixed = np.column_stack([np.interp(places, range(len(stops)), part) for part in stops.T])
        return [f"rgb({red:.0f},{green:.0f},{blue:.0f})" for red, green, blue in mixed]

    def shades(self, frame: pd.DataFrame) -> np.ndarray:
        """Each row's place in the `palette`."""
        values = frame[self._layout.colour]
        if not self.continuous:
            return np.asarray(pd.Index(self._values).get_indexer(pd.Index(values)))
        shares = parameter_span(self._layout, self._layout.colour).shares(values)
        return np.asarray(np.round(shares * (_SHADES - 1)), dtype=np.int64)

    def encoding(self, *, above: bool = False) -> alt.Color:
        layout, name = self._layout, self._layout.colour
        place: _LegendPlace = {"orient": "top", "titleOrient": "left"} if above else {}
        if self.continuous:
            scale = alt.Scale(range=style.GRADIENT, interpolate="rgb", **_scale(layout, name))
            ticks = _ticks(layout, name, most=3 if above else 5)
            legend = alt.Legend(
                type="gradient", labelExpr=_TICK, gradientLength=110, gradientOpacity=1, **ticks, **place
            )
            return alt.Color("colour:Q", title=style.title(name), scale=scale, legend=legend)
        title = ", ".join(style.title(each) for each in (name, *layout.with_colour))
        legend = alt.Legend(symbolType="circle", symbolOpacity=1, columns=3 if above else 1, **place)
        return alt.Color("colour:N", title=title, scale=style.series_scale(list(self._texts.values())), legend=legend)

    @cached_property
    def _texts(self) -> dict[Value, str]:
        key = self._layout.colour_key
        columns = [key[name].map(series.short_texts(key[name])) for name in key.columns]
        return dict(zip(key[self._layout.colour], map(", ".join, zip(*columns, strict=True)), strict=True))


def _scale(layout: Layout, name: str) -> _ScaleOptions:
    span = parameter_span(layout, name)
    scale: _ScaleOptions = {"domain": [float(span.low), float(span.high)], "nice": False}
    if not span.log:
        return scale | {"zero": False}
    if span.shift:
        return scale | {"type": "symlog", "constant": span.shift}
    return scale | {"type": "log"}


def _linear_part(values: pd.Series) -> float:
    """Zero has no logarithm. With this much added, it stands about a power of ten below the next value."""
    return float(values.iloc[1]) / 9


def _ticks(layout: Layout, name: str, most: int) -> _TickOptions:
    values = layout.values[name]
    if name not in layout.logarithmic:
        return {"tickCount": most, "tickMinStep": 1} if ANY_PARAMETER[name].type is int else {"tickCount": most}
    span = parameter_span(layout, name)
    low, high = span.low or float(values.iloc[1]), span.high
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for multiples in ((1, 2, 5), (1, 3), (1,)):
        ticks = [float(f"{multiple}e{power}") for power in powers for multiple in multiples]
        ticks = [tick for tick in ticks if low <= tick <= high]
        if len(ticks) <= most:
            break
    stride = math.ceil(len(ticks) / most)
    ticks = ticks[::stride]
    return {"values": [0, *ticks] if values.iloc[0] == 0 else ticks}
