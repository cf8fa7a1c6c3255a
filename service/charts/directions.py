"""Arrows and labels that tell which way a parameter runs along lines in a plane of two measures."""

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from prosperity.service.charts import labelling, style
from prosperity.service.charts.labelling import USUAL_WIDTH
from prosperity.service.charts.lines import MOST_DETAILED_POINTS, Lines
from prosperity.service.charts.plane import Span
from prosperity.service.charts.style import Chart
from prosperity.service.display import series
from prosperity.service.display.layout import Layout
from prosperity.service.model.parameters import PARAMETERS

MOST_LABELLED_LINES = 8

_CHEVRON = "M-0.7,-0.8L0.5,0L-0.7,0.8"
_PIXELS_AN_ARROW = 260
_MOST_ARROWS_A_LINE = 6
# An arrow on a shorter stretch would be lost between its two marks.
_SHORTEST_STRETCH = 22
_INK_PIXELS = 3
_MOST_INK_A_PATH = 2_000


class Directions:
    """`across` and `up` each name a column and give its axis. The chart that holds the layers must be called `name`.

    Its scales are then known by that name wherever the chart is put, so arrows follow their lines at any size.
    """

    def __init__(
        self, lines: Lines, layout: Layout, across: tuple[str, Span], up: tuple[str, Span], height: int, name: str
    ) -> None:
        self._lines, self._layout, self._height, self._name = lines, layout, height, name
        (self._x, self._x_span), (self._y, self._y_span) = across, up
        frame = lines.frame
        self._shares = np.column_stack([self._x_span.shares(frame[self._x]), self._y_span.shares(frame[self._y])])
        # The rows of each line, in order.
        self._members = [np.asarray(rows) for rows in frame.groupby("line").indices.values()] if layout.joined else []

    def layers(self, x: alt.X, y: alt.Y, peaks: Sequence[int] = ()) -> list[Chart]:
        """Labels name the `peaks`, which are places in the frame, and then the two ends of each line."""
        return [*self._arrows(x, y), *self._labels(x, y, peaks)]

    def _arrows(self, x: alt.X, y: alt.Y) -> list[Chart]:
        starts = np.array([start for members in self._members for start in self._stretches(members)], dtype=np.int64)
        if not starts.size:
            return []
        frame, along = self._lines.frame, self._layout.along
        middles = (self._shares[starts] + self._shares[starts + 1]) / 2
        if PARAMETERS[along].type is str:
            meaning = f"toward {self._layout.values[along].iloc[-1]}"
        else:
            meaning = f"{style.title(along)} rises"
        arrows = pd.DataFrame(
            {
                self._x: self._x_span.at(middles[:, 0]),
                self._y: self._y_span.at(middles[:, 1]),
                "next_x": frame[self._x].to_numpy()[starts + 1],
                "next_y": frame[self._y].to_numpy()[starts + 1],
                "colour": frame["colour"].to_numpy()[starts],
                "arrow": meaning,
            }
        )
        right = f"scale('{self._name}_x', datum.next_x) - scale('{self._name}_x', datum.{self._x})"
        down = f"scale('{self._name}_y', datum.next_y) - scale('{self._name}_y', datum.{self._y})"
        marks = self._lines.line_base.properties(data=arrows, name=f"{self._name}_arrows").mark_point(
            angle=alt.ExprRef(f"atan2({down}, {right}) * 180 / PI"), size=130, strokeWidth=1.8, opacity=1, aria=False
        )
        legend = alt.Legend(symbolStrokeColor=style.GREY, symbolFillColor="transparent", symbolStrokeWidth=1.8)
        shape = alt.Shape("arrow:N", title="Along a line", scale=alt.Scale(range=[_CHEVRON]), legend=legend)
        return [marks.encode(x=x, y=y, shape=shape)]

    def _stretches(self, members: np.ndarray) -> list[int]:
        """The first rows of the stretches that get an arrow: the longest one in each equal part of the line."""
        lengths = self._lengths(self._shares[members])
        if not lengths.sum() > 0:
            return []
        parts = max(1, round(lengths.sum() / _PIXELS_AN_ARROW)) if len(self._members) <= MOST_LABELLED_LINES else 1
        part = ((lengths.cumsum() - lengths / 2) / lengths.sum() * min(parts, _MOST_ARROWS_A_LINE)).astype(int)
        longest = pd.Series(lengths).groupby(part).idxmax().tolist()
        return [members[at] for at in longest if lengths[at] >= min(_SHORTEST_STRETCH, lengths.max())]

    def _lengths(self, path: np.ndarray) -> np.ndarray:
        """Each stretch's length in pixels, at the usual width."""
        steps = np.diff(path, axis=0) * (USUAL_WIDTH, self._height)
        return np.asarray(np.hypot(*steps.T))

    def _labels(self, x: alt.X, y: alt.Y, peaks: Sequence[int]) -> list[Chart]:
        if not 0 < len(self._members) <= MOST_LABELLED_LINES:
            return []
        rows = list(dict.fromkeys([*peaks, *(members[end] for end in (-1, 0) for members in self._members)]))
        named = self._lines.frame.iloc[rows]
        texts = series.labels(named, self._layout.named_along_a_line)
        marks, ink = _from_top(self._shares), _from_top(self._ink())
        places = labelling.place_labels(texts, marks[rows], marks, ink, self._height)
        placed = [
            row | {"text": text} | vars(place)
            for row, text, place in zip(
                named[[self._x, self._y, "colour"]].to_dict("records"), texts, places, strict=True
            )
            if place is not None
        ]
        if not placed:
            return []
        labels = self._lines.base.properties(data=pd.DataFrame(placed), name=f"{self._name}_labels").mark_text(
            text=alt.ExprRef(f"range('{self._name}_x')[1] >= datum.least_width ? datum.text : ''"),
            dx=alt.ExprRef("datum.dx"),
            dy=alt.ExprRef("datum.dy"),
            align="center",
            baseline="middle",
            fontSize=labelling.FONT_SIZE,
            aria=False,
        )
        return [labels.encode(x=x, y=y)]

    def _ink(self) -> np.ndarray:
        """Places a few pixels apart along every line, and along the bars of intervals."""
        paths = [self._shares[members] for members in self._members]
        frame = self._lines.frame
        for axis, (name, span) in enumerate(((self._x, self._x_span), (self._y, self._y_span))):
            if f"{name}_low" in frame and len(frame) <= MOST_DETAILED_POINTS:
                bars = np.stack([self._shares, self._shares], axis=1)
                bars[:, :, axis] = np.column_stack([span.shares(frame[f"{name}_{end}"]) for end in ("low", "high")])
                paths += [bar for bar in bars if np.isfinite(bar).all()]
        ink = []
        for path in paths:
            reached = np.concatenate([[0], self._lengths(path).cumsum()])
            wanted = np.arange(0, reached[-1], max(_INK_PIXELS, reached[-1] / _MOST_INK_A_PATH))
            ink.append(np.column_stack([np.interp(wanted, reached, each) for each in path.T]))
        return np.concatenate(ink)


def _from_top(shares: np.ndarray) -> np.ndarray:
    """An axis rises from the bottom, and pixels are counted from the top."""
    return np.column_stack([shares[:, 0], 1 - shares[:, 1]])
