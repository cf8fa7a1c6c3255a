"""The best that is known of each point's transition rate, counted or estimated, and the curves that points make."""

import numpy as np
import pandas as pd

from prosperity.service.statistics.intervals import ENDS
from prosperity.service.statistics.peaks import Curve
from prosperity.service.statistics.points import SPLITTING

EVIDENCE = ("counted", "upper bound", "estimated", "estimated bound")
PEAKED_MEASURES = ("prosperity", "transition_rate")


def with_best_rate(points: pd.DataFrame) -> pd.DataFrame:
    """Puts the estimate in the place of the counted `transition_rate` where it says more, and adds the `evidence`.

    That is where the averages come from splitting, or too few transitions were counted. A bound has the value 0.
    """
    if "evidence" in points:
        return points
    estimated = points["rate_run"].notna() & (points["few_transitions"] | (points["method"] == SPLITTING))
    estimated &= points["estimated_rate"].notna() | ~(points["transition_rate_high"] < points["estimated_rate_high"])
    rate = {
        f"transition_rate{end}": points[f"estimated_rate{end}"].where(estimated, points[f"transition_rate{end}"])
        for end in ENDS
    }
    rate["transition_rate"] = rate["transition_rate"].fillna(0)
    bound = rate["transition_rate"].to_numpy() == 0
    return points.assign(**rate, evidence=np.array(EVIDENCE)[2 * estimated.to_numpy(int) + bound])


def curve_of(line: pd.DataFrame, measure: str, along: str) -> Curve:
    """One measure at the points of a line that have it, which must be in the order of `along`."""
    line = line[line[measure].notna()]
    return Curve(*(line[name].to_numpy(float) for name in (along, *(measure + end for end in ENDS))))
