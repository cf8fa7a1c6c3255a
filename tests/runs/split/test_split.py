import math

import pytest

from prosperity.service import Parameters, split
from prosperity.service.model.measures import AVERAGES
from prosperity.service.statistics.precision import MAIN_MEASURES
from tests.model.exact_chain import exact_values
from tests.reference import table
from tests.runs.rate.test_rate import finished, measures_of
from tests.runs.support import EXACT_ROWS, parameters_of, row_name

ERRORS = 3.7
"""The tests make about 100 comparisons, which all stay within this 98 times in 100."""


def assert_agrees(result, expected, narrower_than):
    for name in MAIN_MEASURES:
        value, error = getattr(result, name), getattr(result, f"{name}_error")
        assert abs(value - expected[name]) <= ERRORS * math.hypot(error, expected.get(f"{name}_error", 0)) + 1e-8, name
        assert error < narrower_than * expected[name], name


@pytest.mark.parametrize("row", EXACT_ROWS, ids=row_name)
def test_tiny_networks_give_their_exact_averages(row):
    assert_agrees(split(parameters_of(row), steps=400_000), row, narrower_than=0.05)


@pytest.mark.parametrize("u", [1e-9, 1e-4, 0.3, 0.5, 0.9, 1])
def test_it_is_right_at_any_mutation_rate(u):
    parameters = Parameters(n=4, q=0.5, delta=0.5, u=u)
    assert_agrees(split(parameters, steps=400_000), exact_values(parameters), narrower_than=0.05)


@pytest.mark.parametrize("row", table("long_runs")[1::2], ids=lambda row: f"{row['ratio']}-{row['p']}-{row['q']}")
def test_it_matches_runs_that_counted_4_billion_steps(row):
    assert_agrees(split(parameters_of(row), steps=25 * 10**6), row, narrower_than=0.25)


def test_the_averages_are_the_phases_weighted_by_their_lifetimes():
    computation = finished(kind="split", n=6, u=1e-3, delta=0.2, steps=200_000)
    result, details = measures_of(computation), computation.details()
    share = result.cooperator_lifetime / (result.cooperator_lifetime + result.defector_lifetime)
    means = details["phase_means"]
    assert details["cooperator_share"] == pytest.approx(share)
    assert means["defector"]["cooperators"] < 1 and means["cooperator"]["cooperators"] > 5
    for name in AVERAGES:
        assert getattr(result, name) == pytest.approx(
            share * means["cooperator"][name] + (1 - share) * means["defector"][name]
        )


@pytest.mark.parametrize("inputs", [{"u": 0, "n": 5}, {"steps": 100}, {"u": 0.4, "steps": 200_000}])
def test_without_both_rates_it_gives_no_average_and_says_so(inputs):
    result = split(**inputs)
    assert [getattr(result, name) for name in AVERAGES] == [None] * len(AVERAGES)
    assert "The averages need both rates, so there are none." in result.notes


def test_without_links_to_role_models_the_long_run_has_no_links():
    """A dense start would take millions of steps to die out. Then nothing is selected, so each phase has half."""
    result = split(p=0, steps=2 * 10**7)
    assert (result.connectivity, result.prosperity, result.largest_component) == (0, 0, pytest.approx(1))
    assert abs(result.cooperators - 50) < ERRORS * result.cooperators_error
