import json
import math

import pytest

from prosperity.service.runs.computation import begin
from prosperity.service.runs.direct import invade
from prosperity.service.runs.invade import invasion
from prosperity.service.runs.spec import read_spec
from tests.statistics.coverage import invasion_coverage


def assert_near(result, chance, trials, its_error=0.0):
    error = math.hypot(math.sqrt(chance * (1 - chance) / trials), its_error)
    assert result.fixation_probability == pytest.approx(chance, abs=3.5 * error)


def details_of(**inputs):
    computation = begin(read_spec(inputs | {"kind": "invade"}))
    computation.advance(10**12)
    return json.loads(json.dumps(computation.details(), allow_nan=False))


@pytest.mark.parametrize(("invader", "update"), [("defector", "birth-death"), ("cooperator", "death-birth")])
def test_without_selection_the_chance_is_one_in_n(invader, update):
    result = invade(n=5, delta=0, u=0.5, invader=invader, update=update, trials=20_000)
    assert_near(result, 1 / 5, 20_000)
    # A neutral Moran takeover needs n (n − 1) steps, or (n − 1)² if no node replaces itself; the mutation is one more.
    assert result.takeover_steps == pytest.approx(21 if update == "birth-death" else 17, rel=0.04)


@pytest.mark.parametrize(
    ("invader", "trials", "chance", "error"),
    [("defector", 20_000, 0.007, 0.0003), ("cooperator", 10_000, 0.076, 0.001)],
)
def test_the_chances_at_the_defaults_match_the_reference(invader, trials, chance, error):
    assert_near(invade(invader=invader, trials=trials), chance, trials, error)


def test_the_invaded_network_is_the_settled_one():
    # Equation 32: without selection, two nodes are linked with chance p / (n (1 − q) + q).
    linked = 0.6 / (20 * 0.5 + 0.5)
    cooperators, defectors = (
        invade(n=20, q=0.5, delta=0, trials=3_000, invader=each) for each in ("defector", "cooperator")
    )
    assert cooperators.resident_prosperity == pytest.approx(100 * linked, rel=0.04)
    assert defectors.resident_connectivity == pytest.approx(19 * linked, rel=0.04)
    assert defectors.resident_prosperity == 0


def test_intervals_hold_the_exact_chance_95_times_in_100():
    assert invasion_coverage(samples=100, n=5, trials=200) >= 0.88


def test_takeovers_scatter_as_independent_trials_do_where_the_network_decides_them():
    # With 31 degrees of freedom, the dispersion of independent trials passes 1.97 once in a thousand times.
    details = details_of(n=60, q=0.95, p=0.05, delta=0.03, trials=6_000)
    assert details["dispersion"] < 1.97
    assert details["notes"] == []


def test_the_details_add_up():
    details = details_of(n=10, delta=0, trials=500)
    assert [each["invaders"] for each in details["reach"]] == [1, 2, 4, 8, 10]
    takeovers = details["reach"][-1]["trials"]
    assert sum(each["takeovers"] for each in details["takeover_times"]) == takeovers > 0
    assert sum(each["takeovers"] for each in details["batches"]) == takeovers
    assert sum(each["trials"] for each in details["batches"]) == details["reach"][0]["trials"] == 500


def test_no_takeover_is_a_bound():
    result = invade(n=20, p=1, q=1, delta=1, invader="cooperator", trials=20)
    assert (result.fixation_probability, result.fixation_probability_low, result.takeover_steps) == (0, 0, None)
    assert result.fixation_probability_high == pytest.approx(0.1611, abs=1e-4)
    assert "No invader" in result.notes[0]


def test_trials_that_do_not_end_widen_the_interval_and_at_last_stop_the_run(monkeypatch):
    monkeypatch.setattr(invasion, "_PATIENCE", 0)
    monkeypatch.setattr(invasion, "_LEAST_PATIENCE", 30)
    some, many = (invade(n=10, delta=0, trials=trials) for trials in (100, 10**9))
    assert some.fixation_probability < 0.1 < some.fixation_probability_high
    assert "both strategies" in some.notes[0]
    assert many.fixation_probability is None
    assert many.fixation_probability_low < 0.1 < many.fixation_probability_high
    assert "stopped early" in many.notes[1]
