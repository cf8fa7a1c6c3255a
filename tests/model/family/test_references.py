"""The general kernel and its models against values from elsewhere. Tolerances come from standard errors."""

import itertools
import math

import pytest

from prosperity.service import Parameters, invade, rate, simulate, split
from prosperity.service.model.measures import AVERAGES
from prosperity.service.model.registry import ANY_PARAMETER
from tests.model.family.support import POOR_LEAVE, install
from tests.reference import table
from tests.runs.support import EXACT_ROWS, parameters_of, row_name

ERRORS = 4.5
EXACT = table("exact_family")
SAMPLED = {inputs: list(rows) for inputs, rows in itertools.groupby(table("sampled_family"), lambda row: row["inputs"])}
AS_THE_PAPER = {"model": "inheritance", "game": "donation", "fitness": "exponential", "random_links": 0}


def parted(row):
    """A row's inputs, and its expected values."""
    given = {name: value for name, value in row.items() if value is not None}
    inputs = {name: value for name, value in given.items() if name in ANY_PARAMETER}
    return inputs, {name: value for name, value in given.items() if name not in inputs}


def assert_agrees(result, name, expected, precision, own_error=0):
    value, error = getattr(result, name), math.hypot(getattr(result, f"{name}_error"), own_error)
    assert abs(value - expected) <= ERRORS * error + 1e-7, name
    assert error <= precision * abs(expected), f"{name} is too uncertain to tell a wrong rule"


@pytest.mark.parametrize("row", EXACT, ids=lambda row: f"{row['model']}-{row['u']}-{row['delta']}")
def test_tiny_networks_have_the_exact_averages(row, monkeypatch):
    install(monkeypatch, POOR_LEAVE)
    inputs, expected = parted(row)
    result = simulate(**inputs, steps=10**6, burn_in=1_000, seed=1)
    assert len(expected) >= 6
    for name, value in expected.items():
        assert_agrees(result, name, value, 0.06 if name in ("prosperity", "transition_rate") else 0.02)


@pytest.mark.parametrize("inputs", SAMPLED)
def test_larger_networks_agree_with_the_plain_program(inputs):
    given = dict(pair.split("=") for pair in inputs.split())
    # Traits wander slowly, so the batches of one run would understate the error. These are the reference's lengths.
    evolving = "trait_mutation" in given
    results = [simulate(**given, steps=3 * 10**6 if evolving else 10**6, seed=seed) for seed in range(1 + 2 * evolving)]
    for row in SAMPLED[inputs]:
        name, expected, error = row["measure"], row["value"], row["standard_error"]
        if evolving:
            mean = sum(getattr(each, name) for each in results) / len(results)
            assert abs(mean - expected) < ERRORS * error * math.sqrt(1 + 12 / len(results)), name
        else:
            assert_agrees(results[0], name, expected, 0.15, error)


@pytest.mark.parametrize(("n", "p", "q", "r"), [(30, 1, 0.8, 0.02), (64, 0.4, 0.3, 0.1), (130, 0.9, 0.6, 0.005)])
def test_the_neutral_degree_has_its_closed_form(n, p, q, r):
    result = simulate(model="inheritance", n=n, p=p, q=q, random_links=r, delta=0, steps=300_000, seed=2)
    assert_agrees(result, "connectivity", (n - 1) * (p + (n - 2) * r) / (n - 1 - (n - 2) * (q - r)), 0.01)


@pytest.mark.parametrize("row", [row for row in EXACT_ROWS if not row["memory"] and row["q"] < 1], ids=row_name)
def test_with_the_papers_rules_it_has_the_papers_exact_averages(row):
    inputs = {name: value for name, value in parameters_of(row).as_dict().items() if name != "memory"}
    result = simulate(**inputs, **AS_THE_PAPER, steps=500_000, burn_in=1_000, seed=3)
    for name in (*AVERAGES, "transition_rate"):
        assert_agrees(result, name, row[name], 0.03)


@pytest.mark.parametrize(
    "changes",
    [{"n": 100, "delta": 0.01}, {"n": 70, "delta": 1e6, "update": "death-birth"}, {"n": 20, "delta": 1e300}],
    ids=["the paper's size", "steep", "past any float"],
)
def test_with_the_papers_rules_it_agrees_with_the_tuned_kernel(changes):
    inputs = {"b": 10, "c": 4, "p": 0.6, "q": 0.8, "u": 0.05, "update": "birth-death", "seed": 4} | changes
    tuned, general = simulate(**inputs, steps=3 * 10**6), simulate(**inputs, **AS_THE_PAPER, steps=500_000)
    for name in AVERAGES:
        assert_agrees(general, name, getattr(tuned, name), 0.05, getattr(tuned, f"{name}_error"))


@pytest.mark.parametrize("row", [EXACT[1], EXACT[7]], ids=["signals", "negative prosperity"])
def test_splitting_gives_the_exact_values(row):
    inputs, expected = parted(row)
    result = split(**inputs, steps=400_000)
    for name in (*AVERAGES, "clustering", "transition_rate"):
        assert_agrees(result, name, expected[name], 0.05)
    estimate = rate(**inputs, precision=0.05)
    assert estimate.transition_rate == pytest.approx(expected["transition_rate"], rel=0.1)


def test_a_neutral_mutant_takes_over_once_in_n_tries():
    result = invade(model="signals", n=8, delta=0, trials=20_000)
    assert result.fixation_probability == pytest.approx(1 / 8, abs=ERRORS * math.sqrt(7 / 64 / 20_000))


def test_the_theory_never_answers_for_another_model():
    assert simulate(model="signals", n=10, delta=0, u=0.1, steps=10_000).sigma is None
    assert Parameters(model="signals").q is None
