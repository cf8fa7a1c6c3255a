import itertools
import math
from functools import partial

import numpy as np
import pandas as pd
import pytest

from prosperity.service import ProsperityError
from prosperity.service.model import versions
from prosperity.service.model.measures import AVERAGES
from prosperity.service.runs.kinds import INPUTS, MEASURES, ROLES
from prosperity.service.runs.spec import point_key, read_spec
from prosperity.service.statistics import invasions, points

MILLION = 10**6

pool, pool_invasions = (partial(each, roles=ROLES) for each in (points.pool, invasions.pool_invasions))


def frame_of(rows):
    """Runs as the store reads them, from flat inputs and measures."""
    records = []
    for number, row in enumerate(rows, 1):
        spec = read_spec({"seed": number} | {name: row[name] for name in row if name in INPUTS})
        identity = {"id": number, "point": point_key(spec.parameters), "engine_version": 1}
        records.append(identity | row | spec.flat() | {"seed": str(spec.seed)})
    frame = pd.DataFrame(records, columns=["id", "point", "engine_version", *INPUTS, *MEASURES])
    return frame.astype(dict.fromkeys([*MEASURES, "steps", "burn_in", "trials"], float))


def plain(value=40.0, error=1.0, counted=9 * MILLION, burn_in=MILLION, transitions=0, **more):
    averages = dict.fromkeys(AVERAGES, value) | {f"{name}_error": error for name in AVERAGES}
    phases = {"cooperator_phase_steps": counted, "all_cooperators_steps": counted, "all_defectors_steps": 0}
    rate = {"transitions": transitions, "transition_rate": transitions / counted}
    return {"steps": counted + burn_in, "burn_in": burn_in} | averages | phases | rate | more


def estimate(collapse, recovery=1e-5, factor=1.2):
    rates = {"collapse": collapse, "recovery": recovery, "transition": 2 / (1 / collapse + 1 / recovery)}
    ends = {"": 1, "_low": 1 / factor, "_high": factor}
    return {"kind": "rate"} | {f"{name}_rate{end}": rates[name] * ends[end] for name in rates for end in ends}


def bound(high):
    return {"kind": "rate", "transition_rate_low": 0, "transition_rate_high": high}


def invasion(takeovers, trials, **more):
    measures = {"takeovers": takeovers, "fixation_probability": takeovers / trials, "fixation_probability_high": 0}
    return {"kind": "invade", "trials": trials} | measures | more


def only_point(*rows):
    [point] = pool(frame_of(rows)).to_dict("records")
    return point


def test_runs_are_weighted_by_their_counted_steps():
    point = only_point(plain(40, 4, counted=MILLION), plain(44, 2, counted=3 * MILLION))
    assert (point["runs"], point["counted_steps"], point["prosperity"]) == (2, 4 * MILLION, 43)
    assert point["prosperity_high"] - 43 == pytest.approx(2.005 * math.hypot(4 / 4, 2 * 3 / 4), rel=0.002)


def test_points_that_differ_in_any_parameter_stay_apart():
    found = pool(frame_of([plain(10), plain(20, memory=0.1), plain(30, update="death-birth"), invasion(1, 9, q=0.1)]))
    assert found["prosperity"].tolist() == [10, 20, 30]
    assert found["memory"].tolist() == [0, 0.1, 0]


def test_only_the_longest_run_of_a_seed_and_start_counts():
    longest = plain(41, counted=20 * MILLION, seed=7)
    point = only_point(plain(10, seed=7), longest, plain(41, seed=7, start="defectors"))
    assert (point["runs"], point["counted_steps"], point["prosperity"]) == (2, 29 * MILLION, 41)


def test_short_burn_ins_count_only_while_there_is_nothing_else():
    short = plain(10, counted=90 * MILLION, burn_in=1000, seed=7)
    alone, beside = only_point(short), only_point(short, plain(40, seed=7))
    assert (alone["prosperity"], alone["provisional"]) == (10, True)
    assert (beside["prosperity"], beside["provisional"]) == (40, False)


def test_engine_versions_pool_unless_one_was_corrected(monkeypatch):
    rows = [plain(40), plain(42, engine_version=2)]
    assert only_point(*rows)["prosperity"] == 41
    monkeypatch.setattr(versions, "CORRECTED_ENGINES", frozenset({1}))
    assert only_point(*rows)["prosperity"] == 42


def test_runs_that_scatter_beyond_their_errors_widen_the_interval():
    point = only_point(*(plain(value, 0.01) for value in (38, 39, 40, 41, 42)))
    assert point["prosperity_high"] - 40 == pytest.approx(2.776 * math.sqrt(2.5 / 5), rel=1e-3)


def test_two_runs_that_disagree_get_an_interval_that_holds_both_and_still_says_something():
    point = only_point(plain(40, 0.1), plain(50, 0.1))
    assert 25 < point["prosperity_low"] < 40
    assert 50 < point["prosperity_high"] < 65


def test_a_single_run_without_an_error_has_no_interval():
    point = only_point(plain(error=None))
    assert point["prosperity"] == 40
    assert math.isnan(point["prosperity_low"])


def test_intervals_stay_within_what_is_possible():
    point = only_point(plain(98, 60))
    assert [point[f"{name}_high"] for name in AVERAGES] == [100, 99, 100, 100]
    assert [point[f"{name}_low"] for name in AVERAGES] == [0, 0, 1, 0]


def test_few_visits_to_a_phase_widen_the_averages():
    half = {"cooperator_phase_steps": 4.5 * MILLION, "all_cooperators_steps": 4.5 * MILLION}
    point = only_point(plain(50, transitions=4, all_defectors_steps=4.5 * MILLION, **half))
    # The 97.5% point of F(4, 4) is 9.6045.
    assert (point["cooperators_low"], point["cooperators_high"]) == pytest.approx((9.430, 90.570), abs=1e-3)


def test_no_transition_is_an_upper_bound():
    point = only_point(plain(), plain())
    assert point["upper_bound"]
    assert point["few_transitions"]
    assert point["transition_rate_high"] == pytest.approx(-2 * math.log(0.025) / (18 * MILLION))


def test_starts_that_disagree_have_not_converged():
    assert only_point(plain(40), plain(45, start="defectors"))["not_converged"]
    assert not only_point(plain(40), plain(43, start="defectors"))["not_converged"]
    assert not only_point(plain(40), plain(60))["not_converged"]
    assert not only_point(plain(0.3, 0), plain(0.1 + 0.2, 0, start="defectors"))["not_converged"]


def test_sigma_and_pure_states_pool_by_their_own_weights():
    first = plain(sigma=2, sigma_error=1, sigma_weight=3, all_defectors_steps=10, all_defectors_connectivity=1)
    second = plain(sigma=4, sigma_error=1, sigma_weight=1, all_defectors_steps=30, all_defectors_connectivity=5)
    point = only_point(first, second, plain())
    assert (point["sigma"], point["all_defectors_connectivity"]) == (2.5, 4)


def test_the_narrowest_estimate_stands_beside_the_count():
    point = only_point(plain(transitions=9), bound(1e-12), estimate(2e-9, factor=1.5), estimate(1e-9, factor=1.1))
    assert (point["rate_run"], point["collapse_rate"], point["transition_rate"]) == (4, 1e-9, 1e-6)
    assert point["estimated_rate"] == pytest.approx(2e-9, rel=1e-3)


def test_a_point_can_have_bounds_alone():
    point = only_point(bound(1e-6), bound(1e-8))
    assert (point["runs"], point["upper_bound"], point["phase_undersampled"]) == (0, False, False)
    assert (point["estimated_rate_low"], point["estimated_rate_high"]) == (0, 1e-8)
    assert np.isnan([point["estimated_rate"], point["transition_rate_high"], point["prosperity_low"]]).all()


@pytest.mark.parametrize(
    ("rows", "undersampled"),
    [
        ([plain()], True),
        ([plain(transitions=500)], False),
        ([plain(), estimate(1e-10)], False),
        ([plain(), estimate(1e-10, recovery=1e-9)], True),
        ([plain(cooperator_phase_steps=0), estimate(1e-10)], True),
        ([plain(cooperator_phase_steps=8 * MILLION, transitions=2), estimate(1e-10)], True),
        ([plain(all_cooperators_steps=0)], False),
    ],
)
def test_a_phase_is_undersampled_only_if_it_could_matter(rows, undersampled):
    assert only_point(*rows)["phase_undersampled"] == undersampled


def test_no_runs_give_no_points_with_the_same_columns():
    for function, row in ((pool, plain()), (pool_invasions, invasion(1, 10))):
        assert function(frame_of([])).empty
        assert list(function(frame_of([]))) == list(function(frame_of([row])))


def test_the_order_of_runs_does_not_matter():
    runs = frame_of(plain(30 + k, seed=k % 5, q=q) for k, q in itertools.product(range(8), (0.3, 0.6)))
    pd.testing.assert_frame_equal(*(pool(each).sort_values("q", ignore_index=True) for each in (runs, runs[::-1])))


def test_invasions_pool_their_trials_by_invader():
    rows = [
        invasion(1, 4, takeover_steps=100),
        invasion(2, 6, takeover_steps=400, seed=9),
        invasion(2, 5, seed=9),
        invasion(5, 10, invader="cooperator"),
    ]
    defector, cooperator = pool_invasions(frame_of(rows)).to_dict("records")
    assert [defector[name] for name in ("run", "trials", "takeovers", "takeover_steps")] == [2, 10, 3, 300]
    ends = defector["fixation_probability_low"], defector["fixation_probability_high"]
    assert ends == pytest.approx((0.1078, 0.6032), abs=1e-4)
    assert cooperator["fixation_probability"] == 0.5


def test_undecided_invasions_keep_their_wider_interval():
    undecided = invasion(3, 10, fixation_probability_high=0.9)
    gave_up = invasion(0, 50, q=0.1, fixation_probability=None, fixation_probability_high=0.8)
    assert pool_invasions(frame_of([undecided, gave_up]))["fixation_probability_high"].tolist() == pytest.approx(
        [0.9, 0.8]
    )


def test_runs_that_share_random_numbers_all_count_but_not_as_independent():
    shared = [plain(value, 2, transitions=40, seed=7, initial_degree=k) for value, k in ((39, 0), (40, 4), (44, 9))]
    point, single = only_point(*shared), only_point(plain(41, 2, transitions=40))
    assert (point["runs"], point["independent_runs"], point["runs_left_out"], point["transitions"]) == (3, 1, 0, 120)
    for name in ("prosperity", "prosperity_high", "transition_rate", "transition_rate_high", "few_transitions"):
        assert point[name] == pytest.approx(single[name]), name


def test_one_seed_from_both_starts_is_one_stream_beside_another_seeds():
    point = only_point(plain(40, 3, seed=7), plain(40, 3, seed=7, start="defectors"), plain(40, 3, seed=8))
    assert (point["runs"], point["independent_runs"]) == (3, 2)
    assert point["prosperity_high"] - 40 == pytest.approx(2.015 * math.hypot(2, 1), rel=0.002)


def test_a_point_says_how_many_runs_it_left_out():
    point = only_point(plain(seed=7), plain(seed=7, counted=MILLION), plain(burn_in=10), estimate(1e-6))
    assert (point["runs"], point["runs_left_out"]) == (1, 2)


def test_a_kind_that_is_not_declared_is_an_error():
    with pytest.raises(ProsperityError, match="kind 'other'"):
        pool(frame_of([plain(), estimate(1e-6)]).replace({"kind": {"rate": "other"}}))
