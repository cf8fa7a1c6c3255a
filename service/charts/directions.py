"""Arrows and labels that tell which way a parameter runs along lines in a plane of two measures."""

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from prosperity.service.charts import labelling, style
from prosperity.service.charts.labelling import USUAL_WIDTH
from prosperity.service.charts.lines import MOST_DETAILED_POINTS, Lines
from prosperity.service.charts.plane import Span
from prosperity.service.display import series
from prosperity.service.display.layout import Layout
from prosperity.service.model.registry import ANY_PARAMETER

MOST_LABELLED_LINES = 8

_CHEVRON = "M-0.7,-0.8L0.5,0L-0.7,0.8"
_PIXELS_PER_ARROW = 260
_MOST_ARROWS_PER_LINE = 6
# An arrow on a shorter segment would be lost between its two marks.
_SHORTEST_SEGMENT = 22
_PIXELS_PER_SAMPLE = 3
_MOST_SAMPLES_PER_PATH = 2_000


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
        # This holds the rows of each line, in order.
        self._line_rows = [np.asarray(rows) for rows in frame.groupby("line").indices.values()] if layout.joined else []

    def layers(self, x: alt.X, y: alt.Y, peaks: Sequence[int] = ()) -> list[alt.Chart]:
        """Labels name the `peaks`, which are positions of rows in the frame, and then the two ends of each line."""
        return [*self._arrows(x, y), *self._labels(x, y, peaks)]

    def _arrows(self, x: alt.X, y: alt.Y) -> list[alt.Chart]:
        starts = np.array(
            [start for rows in self._line_rows for start in self._segments_with_arrows(rows)], dtype=np.int64
        )
        if not starts.size:
            return []
        frame, along = self._lines.frame, self._layout.along
        middles = (self._shares[starts] + self._shares[starts + 1]) / 2
        if ANY_PARAMETER[along].type is str:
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
        marks = alt.Chart(arrows, name=f"{self._name}_arrows").mark_point(
            angle=alt.ExprRef(f"atan2({down}, {right}) * 180 / PI"), size=130, strokeWidth=1.8, opacity=1, aria=False
        )
        legend = alt.Legend(symbolStrokeColor=style.GREY, symbolFillColor="transparent", symbolStrokeWidth=1.8)
        shape = alt.Shape("arrow:N", title="Along a line", scale=alt.Scale(range=[_CHEVRON]), legend=legend)
        return [marks.encode(x=x, y=y, shape=shape, color=self._lines.line_colour)]

    def _segments_with_arrows(self, rows: np.ndarray) -> list[int]:
        """The first rows of the segments that get an arrow: the longest one in each equal part of the line."""
        lengths = self._lengths(self._shares[rows])
        if not lengths.sum() > 0:
            return []
        most_parts = _MOST_ARROWS_PER_LINE if len(self._line_rows) <= MOST_LABELLED_LINES else 1
        parts = min(most_parts, max(1, round(lengths.sum() / _PIXELS_PER_ARROW)))
        middles = (lengths.cumsum() - lengths / 2) / lengths.sum()
        part = (middles * parts).astype(int)
        longest = pd.Series(lengths).groupby(part).idxmax().tolist()
        return [rows[at] for at in longest if lengths[at] >= min(_SHORTEST_SEGMENT, lengths.max())]

    def _lengths(self, path: np.ndarray) -> np.ndarray:
        """Each segment's length in pixels, at the usual width."""
        steps = np.diff(path, axis=0) * (USUAL_WIDTH, self._height)
        return np.asarray(np.hypot(*steps.T))

    def _labels(self, x: alt.X, y: alt.Y, peaks: Sequence[int]) -> list[alt.Chart]:
        if not 0 < len(self._line_rows) <= MOST_LABELLED_LINES:
            return []
        ends = [rows[end] for end in (-1, 0) for rows in self._line_rows]
        labelled = list(dict.fromkeys([*peaks, *ends]))
        named = self._lines.frame.iloc[labelled]
        texts = series.labels(named, self._layout.named_along_a_line)
        marks, ink = _from_top(self._shares), _from_top(self._ink())
        places = labelling.place_labels(texts, marks[labelled], marks, ink, self._height)
        placed = [
            row | {"text": text} | vars(place)
            for row, text, place in zip(
                named[[self._x, self._y, "colour"]].to_dict("records"), texts, places, strict=True
            )
            if place is not None
        ]
        if not placed:
            return []
        labels = alt.Chart(pd.DataFrame(placed), name=f"{self._name}_labels").mark_text(
            text=alt.ExprRef(f"range('{self._name}_x')[1] >= datum.least_width ? datum.text : ''"),
            dx=alt.ExprRef("datum.dx"),
            dy=alt.ExprRef("datum.dy"),
            align="center",
            baseline="middle",
            fontSize=labelling.FONT_SIZE,
            aria=False,
        )
        return [labels.encode(color=self._lines.colour, x=x, y=y)]

    def _ink(self) -> np.ndarray:
        """What labels should not cover: places a few pixels apart along every line and every interval's bar."""
        paths = [self._shares[rows] for rows in self._line_rows]
        frame = self._lines.frame
        for axis, (name, span) in enumerate(((self._x, self._x_span), (self._y, self._y_span))):
            if f"{name}_low" in frame and len(frame) <= MOST_DETAILED_POINTS:
                bars = np.stack([self._shares, self._shares], axis=1)
                bars[:, :, axis] = np.column_stack([span.shares(frame[f"{name}_{end}"]) for end in ("low", "high")])
                paths += [bar for bar in bars if np.isfinite(bar).all()]
        ink = []
        for path in paths:
            reached = np.concatenate([[0], self._lengths(path).cumsum()])
            wanted = np.arange(0, reached[-1], max(_PIXELS_PER_SAMPLE, reached[-1] / _MOST_SAMPLES_PER_PATH))
            ink.append(np.column_stack([np.interp(wanted, reached, each) for each in path.T]))
        return np.concatenate(ink)


def _from_top(shares: np.ndarray) -> np.ndarray:
    """An axis rises from the bottom, and pixels are counted from the top."""
    return np.column_stack([shares[:, 0], 1 - shares[:, 1]])
