"""Where each line of points peaks, as a table and in words."""

from collections.abc import Sequence

import pandas as pd

from prosperity.service.display import series
from prosperity.service.display.layout import Layout
from prosperity.service.model.frames import parameters_of
from prosperity.service.model.inputs import SIGNIFICANT_DIGITS, rounded
from prosperity.service.model.registry import ANY_PARAMETER
from prosperity.service.model.values import value_text
from prosperity.service.statistics.evidence import PEAKED_MEASURES, curve_of, with_best_rate
from prosperity.service.statistics.peaks import locate_peak

_COLUMNS = ("measure", "along", "value", "low", "high", "height", "at_edge", "point")
_MOST_LISTED_LINES = 12
PEAK_NAMES = {"prosperity": "prosperity", "transition_rate": "instability"}


def peaks_of(points: pd.DataFrame, along: str, between_lines: Sequence[str]) -> pd.DataFrame:
    """A row for each line and each of `PEAKED_MEASURES` that has a peak on it.

    `value`, `low` and `high` are values of `along`, and `point` is the line's highest. The other columns are the
    parameters that stay the same on the line.
    """
    rows = []
    if along in points and ANY_PARAMETER[along].type is not str:
        names = parameters_of(points)
        between_lines = [name for name in between_lines if name in points]
        points = with_best_rate(points[points[along].notna()]).sort_values([*between_lines, along])
        for _, line in (
            points.groupby(list(between_lines), sort=False, dropna=False) if between_lines else [((), points)]
        ):
            shared = {name: line[name].iloc[0] for name in names if name != along and line[name].nunique() == 1}
            for measure in PEAKED_MEASURES:
                if peak := locate_peak(curve_of(line, measure, along)):
                    top = line["point"].iloc[line[measure].argmax()]
                    found = (measure, along, peak.value, peak.low, peak.high, peak.height, peak.at_edge, top)
                    rows.append(dict(zip(_COLUMNS, found, strict=True)) | shared)
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=[*_COLUMNS, *between_lines])


def peak_sentences(peaks: pd.DataFrame, layout: Layout) -> list[str]:
    """What `peaks_of` found, in a sentence for each line."""
    sentences = []
    lines = pd.Series(_line_labels(peaks, layout), peaks.index, dtype="str")
    for line, own in peaks.groupby(lines, sort=False):
        parts = []
        for peak in own.to_dict("records"):
            value, low, high = _texts(peak["value"], peak["low"], peak["high"])
            edge = ", or beyond the edge of the points" if peak["at_edge"] else ""
            label = ANY_PARAMETER[peak["along"]].label
            parts.append(
                f"{PEAK_NAMES[peak['measure']]} peaks between {label} = {low} and {high}{edge} (likeliest {value})"
            )
        found = "; ".join(parts)
        sentences.append(f"{line!s}: {found}." if line else f"{found[0].upper()}{found[1:]}.")
    return sentences


def sentences_about(points: pd.DataFrame, layout: Layout) -> list[str]:
    """The peaks of these points in words, unless they form no lines, or too many to read."""
    if not layout.joined or len(set(_line_labels(points, layout))) > _MOST_LISTED_LINES:
        return []
    return peak_sentences(peaks_of(points, layout.along, layout.between_lines), layout)


def _line_labels(frame: pd.DataFrame, layout: Layout) -> list[str]:
    return series.labels(frame, [name for name in layout.between_lines if name in frame])


def _texts(*values: float) -> list[str]:
    """With four digits, or as many as tell them apart."""
    for digits in range(4, SIGNIFICANT_DIGITS + 1):
        texts = [value_text(rounded(value, digits)) for value in values]
        if len(set(texts)) == len(set(values)):
            break
    return texts
