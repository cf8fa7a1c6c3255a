import numpy as np
import pandas as pd
import pytest

from prosperity.service.statistics.courses import mean_course


def buckets(run, means):
    """The first has a window to itself. The others' middles lie between 1,024 and 2,048, so they share one."""
    steps = {"first_step": [1, 1_001, 1_101], "last_step": [1_000, 1_100, 1_400]}
    return pd.DataFrame({"run": run, **steps, "prosperity_mean": means})


def test_a_window_weighs_buckets_by_their_steps_and_its_interval_counts_runs_and_not_buckets():
    runs = [buckets(1, [110, -40, 0]), buckets(2, [120, -20, -20]), buckets(3, [130, 0, -40])]
    course = mean_course(pd.concat(runs, ignore_index=True), ["prosperity"])
    assert course["runs"].tolist() == [3, 3]
    assert course["step"].tolist() == [500.5, 1200.5]
    assert course["prosperity"].tolist() == [120, -20]
    half = 4.3027 * 10 / np.sqrt(3)  # Student's t for three runs, whose standard deviation is 10 in both windows
    assert course["prosperity_low"].tolist() == pytest.approx([120 - half, -20 - half], abs=1e-3)
    assert course["prosperity_high"].tolist() == pytest.approx([120 + half, -20 + half], abs=1e-3)


def test_a_single_run_has_no_interval():
    course = mean_course(buckets(1, [110, -40, 0]), ["prosperity"])
    assert course["prosperity"].tolist() == [110, -10]
    assert course[["prosperity_low", "prosperity_high"]].isna().all(axis=None)
