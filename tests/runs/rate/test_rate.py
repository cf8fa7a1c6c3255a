import functools
import json
import math
import re
from types import SimpleNamespace

import pytest

from prosperity.service.runs.computation import begin
from prosperity.service.runs.direct import rate, simulate
from prosperity.service.runs.rate import search
from prosperity.service.runs.spec import read_spec
from tests.reference import table
from tests.statistics.coverage import EXACT, parameters_of, rate_coverage

# 1.75 half-widths of a 95% interval are about 3.5 standard errors.
HALF_WIDTHS = 1.75


def assert_agrees(result, name, expected, its_half_width=0.0):
    value, high = getattr(result, name), getattr(result, f"{name}_high")
    assert abs(math.log(value / expected)) <= HALF_WIDTHS * math.hypot(math.log(high / value), its_half_width)


def measures_of(computation):
    return SimpleNamespace(**computation.measures())


def finished(**inputs):
    computation = begin(read_spec({"kind": "rate"} | inputs))
    computation.advance(10**12)
    assert computation.finished
    json.dumps([computation.details(), computation.measures()], allow_nan=False)
    return computation


@functools.cache
def at_the_defaults(q):
    return rate(q=q, precision=0.2 if q == 0.85 else 0.45)


@pytest.mark.parametrize("row", EXACT)
def test_tiny_networks_give_their_exact_transition_rate(row):
    result = rate(parameters_of(row), precision=0.05)
    assert_agrees(result, "transition_rate", row["transition_rate"])
    assert result.collapse_rate_high <= 1.05 * result.collapse_rate
    assert result.recovery_rate_high <= 1.05 * result.recovery_rate
    assert result.cooperator_lifetime + result.defector_lifetime == pytest.approx(2 / result.transition_rate)
    # A Poisson count of pairs is known to ±5% once it holds (1.96 / 0.05)² of them.
    [advised] = re.findall(r"not rare here, so plain counting would do: a run of about ([\d,]+) steps", *result.notes)
    assert float(advised.replace(",", "")) == pytest.approx(2 * (1.96 / 0.05) ** 2 / row["transition_rate"], rel=0.12)


def test_intervals_hold_the_exact_rate_95_times_in_100():
    # Three standard errors of a share of 100 are 0.065.
    assert rate_coverage(EXACT[:4], samples=25) >= 0.88


@pytest.mark.parametrize("row", table("rare_transitions"))
def test_rare_rates_match_the_reference(row):
    for name in ("collapse_rate", "recovery_rate"):
        assert_agrees(at_the_defaults(row["q"]), name, row[name], 0.15)


def test_the_estimate_agrees_with_plain_counting_at_the_defaults():
    counts = [row["transitions"] for row in table("figure5") if row["q"] == 0.85]
    counted = sum(counts) / (len(counts) * (10**8 - 10**6))
    assert_agrees(at_the_defaults(0.85), "transition_rate", counted, 2 / math.sqrt(sum(counts) / 2))


def test_a_population_that_is_seldom_pure_gives_the_counted_rates():
    setting = {"n": 12, "u": 0.15}
    counted, computation = simulate(steps=5 * 10**6, **setting), finished(precision=0.06, **setting)
    assert computation.details()["collapse"]["home"] > 0
    noise = 2 / math.sqrt(counted.collapses)
    assert_agrees(measures_of(computation), "transition_rate", counted.transition_rate, noise)
    assert_agrees(measures_of(computation), "collapse_rate", counted.collapses / counted.cooperator_phase_steps, noise)


def test_neutral_phases_end_at_the_rate_u_over_n_however_small_u_is():
    result = rate(n=10, delta=0, u=1e-30, precision=0.1)
    assert_agrees(result, "transition_rate", 1e-31)
    assert result.notes == []


def test_a_shortage_of_room_for_branches_leaves_the_estimate_unbiased(monkeypatch):
    monkeypatch.setattr(search, "_BRANCH_BITS", 0)
    monkeypatch.setattr(search, "_LEAST_BRANCHES", 1)
    assert_agrees(rate(n=20, delta=0, u=1e-9, precision=0.1), "transition_rate", 1e-9 / 20)


def test_the_stages_and_the_flux_multiply_to_the_rate():
    account = finished(n=20, delta=0.1).details()["recovery"]
    stages = account["stages"]
    assert [stage["from"] for stage in stages] + [20] == [1] + [stage["to"] for stage in stages]
    chance = math.prod(stage["crossings"] / stage["trials"] for stage in stages)
    assert account["flux"] * chance == pytest.approx(account["rate"])
    assert sum(each["takeovers"] for each in account["repeats"]) == stages[-1]["crossings"]


@pytest.mark.parametrize(("budget", "at_most"), [(1, 1e-4), (2_000_000, 1e-6)])
def test_a_budget_that_runs_out_gives_a_bound(budget, at_most):
    computation = finished(q=0.6, budget=budget)
    result = measures_of(computation)
    assert computation.steps_done == budget
    assert (result.collapse_rate, result.transition_rate, result.cooperator_lifetime) == (None, None, None)
    assert result.collapse_rate_low == result.transition_rate_low == 0
    assert 2.9e-10 < result.collapse_rate_high <= at_most
    assert result.transition_rate_high > 5.8e-10
    assert "upper bound" in computation.details()["notes"][0]


def test_a_precision_out_of_reach_gives_a_wider_interval_and_says_so():
    result = rate(parameters_of(EXACT[0]), precision=1e-300, budget=100_000)
    assert_agrees(result, "transition_rate", EXACT[0]["transition_rate"])
    assert "short of the precision" in result.notes[0]


def test_without_mutation_no_phase_ends():
    result = rate(u=0)
    assert (result.steps, result.transition_rate, result.transition_rate_high) == (0, None, 0)
    assert "above u, which is 0" in result.notes[0]


def test_an_impossible_transition_ends_the_search_within_the_budget(monkeypatch):
    # The last node of a strategy must be the role model of the newcomer that replaces it, which this rule forbids.
    monkeypatch.setattr(search, "HOPELESS_TRIALS", 500)
    result = rate(n=3, u=1, update="death-birth")
    assert result.steps < 10**6
    assert result.transition_rate is None
    assert "would hardly help" in result.notes[0]


@pytest.mark.parametrize("edge", [{"u": 1}, {"delta": 1e300}, {"p": 0}, {"p": 1, "q": 1}, {"memory": 1}, {"ratio": 1}])
def test_edges_give_an_interval_and_a_value_or_a_reason(edge):
    computation = finished(n=6, budget=50_000, **edge)
    result = measures_of(computation)
    assert 0 <= result.transition_rate_low < result.transition_rate_high <= 1
    notes = " ".join(computation.details()["notes"])
    for direction in ("collapse", "recovery"):
        assert (f"The {direction} rate is an upper bound" in notes) == (getattr(result, f"{direction}_rate") is None)
