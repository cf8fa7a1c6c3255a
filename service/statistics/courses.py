"""The mean course of independent runs through time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from prosperity.service.statistics.intervals import student_quantile


def mean_course(buckets: pd.DataFrame, measures: Sequence[str]) -> pd.DataFrame:
    """A row for each window of time: its middle `step`, its `runs`, and each measure's mean over them with its ends.

    Each window is twice as long as the last, and a bucket belongs to the one that holds its middle. Intervals
    come from the scatter between runs alone, so they hold however slowly a run forgets. A single run has none.
    """
    first, last = buckets["first_step"].astype(float), buckets["last_step"].astype(float)
    middle, width = (first + last) / 2, last - first + 1
    values = pd.DataFrame({"step": middle, **{name: buckets[f"{name}_mean"].astype(float) for name in measures}})
    keys = [np.floor(np.log2(middle)), buckets["run"]]
    of_runs = values.mul(width, axis=0).groupby(keys).sum(min_count=1).div(width.groupby(keys).sum(), axis=0)
    windows = of_runs.groupby(level=0)
    course, errors = windows.mean().assign(runs=windows.size()), windows.sem()
    quantiles = student_quantile(course["runs"] - 1)
    for name in measures:
        course[f"{name}_low"] = course[name] - quantiles * errors[name]
        course[f"{name}_high"] = course[name] + quantiles * errors[name]
    return course.reset_index(drop=True)
