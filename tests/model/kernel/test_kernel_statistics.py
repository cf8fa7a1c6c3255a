"""The kernel follows the model's probabilities. Tolerances come from standard errors."""

import math

import numpy as np
import pytest
from scipy import special, stats

from prosperity.service.model.kernel import Population
from prosperity.service.model.measures import AVERAGES
from prosperity.service.model.parameters import Parameters
from tests.reference import table
from tests.runs.support import EXACT_ROWS, matrix_of, parameters_of, row_name, run

UPDATES = ("birth-death", "death-birth")
ERRORS = 4.5


def keep_as_large(monkeypatch):
    monkeypatch.setattr("prosperity.service.model.kernel.tuned_population.LANES", 0)


def assert_agrees(measures, name, expected, precision):
    value, error = getattr(measures, name), getattr(measures, f"{name}_error")
    assert abs(value - expected) <= ERRORS * error + 1e-7, name
    assert error < precision * expected, f"{name} is too uncertain to tell a wrong rule"


@pytest.mark.parametrize("layout", ["small", "large"])
@pytest.mark.parametrize("row", EXACT_ROWS, ids=row_name)
def test_tiny_networks_have_the_exact_averages(row, layout, monkeypatch):
    if layout == "large":
        keep_as_large(monkeypatch)
    measures = run(**parameters_of(row).as_dict(), steps=10**6, burn_in=1_000, seed=1).measures
    for name in (*AVERAGES, "sigma"):
        if row[name] is not None:
            assert_agrees(measures, name, row[name], 0.02)
    assert_agrees(measures, "transition_rate", row["transition_rate"], 0.02 if row["q"] < 1 else 0.15)
    assert (measures.sigma is None) == (row["sigma"] is None)


@pytest.mark.parametrize(
    "row",
    [row for row in table("weak_selection") if 10 <= row["n"] <= 20],
    ids=lambda row: f"{row['n']}-{row['update']}",
)
def test_neutral_runs_give_the_structure_coefficient_of_the_theory(row):
    inputs = {name: row[name] for name in ("n", "p", "q", "u", "update")}
    measures = run(**inputs, delta=0, steps=10**4 * row["n"] ** 2, seed=2).measures
    assert_agrees(measures, "sigma", row["sigma"], 0.04)
    assert_agrees(measures, "connectivity", row["z"] * (row["n"] - 1), 0.02)


@pytest.mark.parametrize(("n", "q"), [(100, 0.3), (128, 0.9), (200, 0.9), (5_000, 0.5)])
def test_neutral_connectivity_is_that_of_the_theory(n, q):
    measures = run(n=n, p=0.9, q=q, delta=0, steps=10**6, burn_in=10**5, initial_degree=2, seed=3).measures
    assert_agrees(measures, "connectivity", (n - 1) * 0.9 / (n - q * (n - 1)), 0.015)


@pytest.mark.parametrize(("q", "memory"), [(0.97, 0), (0.7, 0.3)])
def test_both_layouts_agree_where_lists_spill_into_rows(q, memory, monkeypatch):
    inputs = {"n": 30, "q": q, "u": 0.05, "delta": 0.02, "memory": memory, "steps": 500_000}
    small = run(**inputs, seed=4).measures
    keep_as_large(monkeypatch)
    large = run(**inputs, seed=5).measures
    assert 7 < small.connectivity < 25
    for name in AVERAGES:
        error = math.hypot(getattr(small, f"{name}_error"), getattr(large, f"{name}_error"))
        assert abs(getattr(small, name) - getattr(large, name)) < ERRORS * error < 0.2 * getattr(small, name), name


@pytest.mark.parametrize("update", UPDATES)
@pytest.mark.parametrize(
    ("n", "delta", "mixed"),
    [
        (70, 0.04, False),
        (70, 0.04, True),
        (12, 0.1, False),
        (12, 0.1, True),
        (128, 10, False),
        (128, 10, True),
        (130, 0.02, True),
        (130, 10, True),
    ],
)
def test_role_models_are_drawn_in_proportion_to_fitness(n, delta, mixed, update):
    """With p = 1 and q = 0 a newcomer's one link shows its role model. At δ = 10 fitness overflows a double."""
    grown = Population(Parameters(n=n, p=1, q=1, u=0.5 * mixed, delta=0), initial_degree=0.7 * n, seed=6)
    grown.advance(n // 2)
    parameters = Parameters(n=n, p=1, q=0, u=0, delta=delta, update=update)
    before = Population.from_array(parameters, grown.to_array())
    links, cooperates = matrix_of(before), before.cooperates
    assert links.sum(axis=1).min() > 2 and (before.cooperators < n) == mixed
    log_fitness = math.log1p(delta) * (10 * links @ cooperates - parameters.c * links.sum(axis=1) * cooperates)
    barred = np.where(np.eye(n) * (update == "death-birth"), -np.inf, 0)
    chances = special.softmax(log_fitness + barred, axis=1).mean(axis=0)

    after, counts = before.copy(), np.zeros(n)
    for trial in range(3_000):
        after.copy_from(before)
        after.reseed(trial)
        after.advance(1)
        rows = after.rows
        newcomer = np.bitwise_count(rows).sum(axis=1).argmin()
        link = int.from_bytes(rows[newcomer].tobytes(), "little")
        assert link or update == "birth-death"
        counts[link.bit_length() - 1 if link else newcomer] += 1

    # Nodes are pooled by rank into classes, each likely enough for a chi-squared test.
    order = np.argsort(chances)
    classes = np.unique(np.floor(np.log2(np.cumsum(chances[order]).clip(1 / 256)) * 3), return_inverse=True)[1]
    observed, expected = np.bincount(classes, counts[order]), np.bincount(classes, chances[order]) * counts.sum()
    assert not counts[chances < 1e-9].any()
    likely = expected > 1e-3
    assert stats.chi2.sf(((observed - expected)[likely] ** 2 / expected[likely]).sum(), len(expected)) > 1e-4


@pytest.mark.parametrize("n", [5, 129])
@pytest.mark.parametrize("u", [0.5, 0.02])
def test_the_wait_for_a_mutation_is_geometric(n, u):
    start = Population(Parameters(n=n, u=u))
    trial, waits = start.copy(), []
    for seed in range(4_000):
        trial.copy_from(start)
        trial.reseed(seed)
        waits.append(trial.advance(10**6, lower=n - 1))
    edges = np.unique(stats.geom.ppf(np.linspace(0.1, 0.95, 12), u))
    expected = np.diff([0, *stats.geom.cdf(edges, u), 1]) * len(waits)
    assert stats.chisquare(np.bincount(np.searchsorted(edges, waits)), expected).pvalue > 1e-4


@pytest.mark.parametrize("n", [100, 300])
def test_the_first_network_has_the_degree_asked_for(n):
    links = matrix_of(Population(Parameters(n=n), initial_degree=20, seed=7)).sum() // 2
    assert stats.binomtest(links, n * (n - 1) // 2, 20 / (n - 1)).pvalue > 1e-4
    assert Population(Parameters(n=n), initial_degree=10**6).connectivity == n - 1
    assert Population(Parameters(n=n), initial_degree=0).connectivity == 0
