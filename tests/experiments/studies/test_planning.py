"""Whole studies on small networks, with no queue."""

import math
from dataclasses import replace

import pandas as pd
import pytest

from prosperity.service import InputError, Parameters
from prosperity.service.analysis.report import shortfalls
from prosperity.service.experiments.request import Request
from prosperity.service.experiments.studies.effort import Effort, Progress, Standing
from prosperity.service.experiments.studies.goal import Goal
from prosperity.service.experiments.studies.planning import next_round
from prosperity.service.statistics.precision import MAIN_MEASURES
from tests.experiments.studies.support import study
from tests.model.exact_chain import exact_values

TINY = {"n": 4, "q": 0.5, "delta": 0.5}


@pytest.mark.parametrize(("u", "within", "method"), [(1e-7, 0.02, "splitting"), (0.05, 0.01, "counting")])
def test_it_reaches_the_precision_by_the_cheaper_method(u, within, method):
    found, _ = study(**TINY, u=u, within=within)
    [point], exact = found.points.to_dict("records"), exact_values(Parameters(**TINY, u=u))
    assert point["reached"] and point["method"] == method
    for name in MAIN_MEASURES:
        assert (1 - within) * point[name] <= point[f"{name}_low"] < point[f"{name}_high"] <= (1 + within) * point[name]
        assert point[name] == pytest.approx(exact[name], rel=1.75 * within)


def test_an_average_under_a_hundredth_of_its_scale_is_held_to_a_share_of_that():
    [point] = study(n=12, ratio=1, delta=0.5, u=1e-6, within=0.1)[0].points.to_dict("records")
    assert point["reached"] and point["prosperity"] < 0.1
    assert point["prosperity_high"] - point["prosperity"] <= 0.1 * 1


def test_the_first_round_covers_the_whole_curve_and_a_finer_study_begins_with_a_coarser_one():
    inputs = {"n": 8, "u": 1e-6, "q": [0.2, 0.5, 0.8]}
    coarse, fine = (study(**inputs, within=within)[1] for within in (0.1, 0.02))
    assert set(coarse.loc[coarse["round"] == 0, "q"]) == {0.2, 0.5, 0.8}
    assert set(coarse["seed"]) < set(fine["seed"])


def after_the_first_round(transitions=0, **changes):
    return replace(Standing(Parameters(), Progress(2, 3 * 10**6, 2, 10**6), transitions=transitions), **changes)


def planned_for(standing, budget=10**10):
    return Effort(standing, Goal(0.1, budget, seed=0)).next_runs()


def test_a_count_that_misses_by_chance_does_not_lengthen_the_first_split_run():
    assert planned_for(after_the_first_round(0)) == planned_for(after_the_first_round(12))


@pytest.mark.parametrize(("imprecision", "replaced"), [(0.11, False), (0.25, False), (0.5, True), (math.inf, True)])
def test_a_first_split_run_that_is_too_rough_to_pool_is_made_again_with_its_seed(imprecision, replaced):
    [first] = planned_for(after_the_first_round())
    steps, pooled = first.inputs.steps, imprecision < math.inf
    standing = after_the_first_round(splitting=Progress(1, steps, pooled, pooled * steps, imprecision))
    [second] = planned_for(standing)
    assert (second.seed == first.seed and second.inputs.steps > steps) == replaced
    # One that the budget would cut shorter than the first could not take its place.
    [last] = planned_for(standing, budget=standing.spent + steps // 2)
    assert last.seed != first.seed


def test_a_point_that_may_not_split_only_counts():
    standing = after_the_first_round(
        12, splitting=Progress(2, 2 * 10**7, 1, 10**7, 0.2), counted_averages_imprecision=0.5, splitting_gave_up=True
    )
    effort = Effort(standing, Goal(0.1, 10**10, seed=0))
    for runs in (effort.next_runs(), effort.sharper(2), effort.forecast_after([])):
        assert {each.kind.name for each in runs} == {"simulate"}


def test_the_order_and_the_numbers_of_its_runs_change_nothing():
    inputs = {"n": 8, "u": 1e-6, "q": [0.2, 0.8], "within": 0.01}
    request, (_, runs) = Request().amended(**inputs), study(**inputs)
    assert runs["round"].max() >= 3
    for last in range(runs["round"].max()):
        shuffled = runs[runs["round"] <= last].sample(frac=1, random_state=last)
        planned = next_round(request.settings, request.goal, shuffled.assign(id=range(len(shuffled))))
        assert [str(each.seed) for each in planned.runs] == runs.loc[runs["round"] == last + 1, "seed"].tolist()


@pytest.mark.parametrize("budget", [1_000, 3 * 10**6, 12 * 10**6])
def test_a_point_that_exhausts_its_budget_says_so_and_keeps_what_it_has(budget):
    inputs = {"n": 30, "u": 1e-6, "within": 0.005, "budget": budget}
    found, runs = study(**inputs)
    [point] = found.points.to_dict("records")
    assert budget / 2 <= runs["steps_done"].sum() == point["steps"] <= budget
    assert not point["reached"]
    assert point["transition_rate_low"] <= point["transition_rate"] < point["transition_rate_high"]
    assert "1 of the 1 points did not reach ±0.5%" in shortfalls(Request().amended(**inputs), found)[0]


def test_without_mutation_it_ends_early_with_a_bound():
    found, runs = study(n=20, u=0, within=0.1)
    assert not found.points["reached"][0] and found.points["transition_rate"][0] == 0
    assert runs["steps_done"].sum() <= 2 * 10**7


def test_where_mutation_keeps_the_strategies_mixed_the_averages_are_still_precise():
    [point] = study(n=100, q=0.2, u=0.5, within=0.1, budget=15 * 10**6)[0].points.to_dict("records")
    assert point["cooperators"] == pytest.approx(50, rel=0.01)  # each newcomer tosses a coin
    assert point["prosperity_high"] < 1.1 * point["prosperity"] and not point["phase_undersampled"]


def test_it_adds_points_until_each_peak_is_located_or_too_flat():
    inputs = {"n": 20, "u": 1e-3, "delta": 0.1, "q": [0.3, 0.6, 0.8, 1], "within": 0.1, "peak_within": 0.05}
    found, _ = study(**inputs, budget=2 * 10**7)
    peaks = found.peaks.set_index("measure")
    assert len(found.points) > 4 and peaks["located"].any()
    for measure, peak in peaks.iterrows():
        assert peak["located"] == (max(peak["high"] - peak["value"], peak["value"] - peak["low"]) <= 0.05 + 1e-9)
        top = found.points.loc[found.points[measure].idxmax(), "q"]
        assert abs(top - peak["value"]) <= 0.1


def test_a_flat_line_is_called_too_flat():
    """Without selection, b changes nothing."""
    inputs = {"n": 5, "u": 0.01, "delta": 0, "b": [2, 3, 4], "within": 0.1, "peak_within": 0.1, "budget": 12 * 10**6}
    found, _ = study(**inputs)
    assert found.peaks["located"].tolist() == [False, False]
    assert "The top of prosperity is too flat" in shortfalls(Request().amended(**inputs), found)[0]


def test_a_report_of_some_runs_needs_no_precision():
    found, runs = study(**TINY, u=0.05, within=0.1)
    assert found.peaks.empty and pd.api.types.is_bool_dtype(found.points["reached"]) and len(runs) == 2


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"within": 0}, "within"),
        ({"within": 10}, "within"),
        ({"within": 0.1, "steps": 1000}, "steps: a study chooses that itself"),
        ({"within": 0.1, "kind": "rate"}, "kind: a study chooses"),
        ({"within": 0.1, "replicates": 2}, "replicates: a study chooses"),
        ({"within": 0.1, "budget": [10**6, 10**7]}, "Give one value"),
        ({"within": 0.1, "q": "0:1:0.01", "p": "0:1:0.01"}, "10,201 points"),
        ({"peak_within": 0.01, "q": [0.5, 0.6]}, "Give within too"),
        ({"within": 0.1, "peak_within": 0.01}, "none varies"),
        ({"within": 0.1, "peak_within": 0.01, "p": [0.1, 0.2], "u": [0.1, 0.2]}, "p and u vary"),
    ],
)
def test_what_a_study_cannot_do_is_refused(inputs, words):
    with pytest.raises(InputError, match=words):
        _ = Request().amended(**inputs).entries
