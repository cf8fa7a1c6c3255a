"""Where each line of points peaks, as a table and in words."""

from collections.abc import Sequence

import pandas as pd

from prosperity.service.model.parameters import PARAMETERS
from prosperity.service.statistics.evidence import PEAKED_MEASURES, curve_of, with_best_rate
from prosperity.service.statistics.peaks import locate_peak

_COLUMNS = ("measure", "along", "value", "low", "high", "height", "at_edge", "point")


def peaks_of(points: pd.DataFrame, along: str, between_lines: Sequence[str]) -> pd.DataFrame:
    """A row for each line and each of `PEAKED_MEASURES` that has a peak on it.

    `value`, `low` and `high` are values of `along`, and `point` is the line's highest. The other columns are the
    parameters that stay the same on the line.
    """
    rows = []
    if PARAMETERS[along].type is not str:
        points = with_best_rate(points).sort_values([*between_lines, along])
        for _, line in points.groupby(list(between_lines), sort=False) if between_lines else [((), points)]:
            shared = {name: line[name].iloc[0] for name in PARAMETERS if name != along and line[name].nunique() == 1}
            for measure in PEAKED_MEASURES:
                if peak := locate_peak(curve_of(line, measure, along)):
                    top = line["point"].iloc[line[measure].argmax()]
                    found = (measure, along, peak.value, peak.low, peak.high, peak.height, peak.at_edge, top)
                    rows.append(dict(zip(_COLUMNS, found, strict=True)) | shared)
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=[*_COLUMNS, *between_lines])
