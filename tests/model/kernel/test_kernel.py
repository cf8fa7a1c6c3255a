"""What holds for every state of the kernel, and its parts against independent arithmetic."""

from decimal import Decimal

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prosperity.service.model.kernel import Population
from prosperity.service.model.kernel.candidates import REST_BITS
from prosperity.service.model.kernel.chance import CERTAIN, next_word
from prosperity.service.model.kernel.rules import BENEFIT, RULES, rules_for
from prosperity.service.model.kernel.selection import accepts
from prosperity.service.model.kernel.state import STATE
from prosperity.service.model.kernel.tally import new_accumulators, tally_step
from prosperity.service.model.parameters import Parameters
from tests.runs.support import matrix_of

SIZES = (3, 31, 63, 64, 65, 127, 128, 129, 200)
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=15)
chances = st.sampled_from([0, 0.3, 0.6, 0.85, 1])
models = st.fixed_dictionaries(
    {
        "p": chances,
        "q": chances,
        "u": st.sampled_from([0, 0.002, 0.1, 1]),
        "memory": st.sampled_from([0, 0, 0.4, 1]),
        "delta": st.sampled_from([0, 0.01, 0.1, 10, 1e300]),
        "ratio": st.sampled_from([1, 1.1, 3, 100]),
        "update": st.sampled_from(["birth-death", "death-birth"]),
    }
)
starts = st.sampled_from(["cooperators", "defectors"])


def rules_of(**parameters):
    return rules_for(Parameters(**parameters)).view(RULES).view(np.recarray)[0]


def largest_component_after_a_step(population):
    accumulators = new_accumulators([population.step + 1])
    population.measure(accumulators, 1)
    return accumulators.tallies["largest_component"]["max"][0]


@pytest.mark.parametrize("n", SIZES)
@seeded
@given(model=models, start=starts, steps=st.integers(1, 1_500), seed=st.integers(0, 2**64 - 1))
def test_links_are_symmetric_and_totals_equal_a_recount(n, model, start, steps, seed):
    population = Population(Parameters(n=n, **model), start, seed=seed)
    population.advance(steps)
    component = largest_component_after_a_step(population)
    links, cooperates = matrix_of(population), population.cooperates
    assert (links == links.T).all() and not links.diagonal().any()
    assert population.cooperators == cooperates.sum()
    assert population.connectivity == pytest.approx(links.sum() / n)
    assert population.state["mixed_links"] == links[cooperates][:, ~cooperates].sum()
    b, c = population.parameters.b, population.parameters.c
    payoffs = b * links @ cooperates - c * links.sum(axis=1) * cooperates
    assert population.prosperity == pytest.approx(100 * payoffs.sum() / (n * (n - 1) * (b - c)) if b > c else 0)
    sparse = nx.Graph(np.argwhere(np.triu(links)).tolist())
    assert component == max(map(len, nx.connected_components(sparse)), default=1)


@pytest.mark.parametrize("n", SIZES)
@seeded
@given(model=models, start=starts, chunks=st.lists(st.integers(0, 400), min_size=2, max_size=4))
def test_chunks_and_restoring_change_nothing(n, model, start, chunks):
    """Restoring recounts every node's degree and payoff, so this also holds the running ones against a recount."""
    parameters = Parameters(n=n, **model)
    whole, pieces = Population(parameters, start), Population(parameters, start)
    whole.advance(sum(chunks))
    for steps in chunks:
        pieces.advance(steps)
        pieces = Population.from_array(parameters, pieces.to_array())
    assert pieces.to_array().tobytes() == whole.to_array().tobytes()


def test_the_largest_network_keeps_its_totals():
    parameters = Parameters(n=10_000, q=0.4, u=0.01)
    population = Population(parameters)
    population.advance(20_000)
    component = largest_component_after_a_step(population)
    restored = Population.from_array(parameters, population.to_array())
    assert component > 10 and largest_component_after_a_step(restored) == largest_component_after_a_step(population)
    assert restored.to_array().tobytes() == population.to_array().tobytes()


@pytest.mark.parametrize("n", [20, 150])
def test_advance_stops_at_a_bound_and_mutates_only_when_told(n):
    population = Population(Parameters(n=n, u=0.5, delta=0))
    assert population.advance(1_000, mutation=False) == 1_000 and population.cooperators == n
    assert population.advance(1_000, upper=n, mutation=False) == 1
    population.mutate_next()
    assert population.advance(1_000, lower=n - 1, mutation=False) == 1 and population.cooperators == n - 1
    assert population.advance(10**6, lower=n * 3 // 4) < 10**6 and population.cooperators == n * 3 // 4


def test_a_copy_goes_the_same_way_until_it_is_reseeded():
    original = Population(Parameters())
    original.advance(500)
    copies = [original.copy() for _ in range(5)]
    for copy, key in zip(copies[1:], [(1,), (1, 0), (0, 1), (1,)], strict=True):
        copy.reseed(*key)
    for each in (original, *copies):
        each.advance(500)
    networks = [each.rows.tobytes() for each in (original, *copies)]
    assert networks[0] == networks[1] and networks[2] == networks[5] and len(set(networks)) == 4


@pytest.mark.parametrize("n", [20, 150])
def test_a_damaged_state_is_refused(n):
    array = Population(Parameters(n=n)).to_array()
    miscounted = array.copy()
    miscounted[STATE.fields["links"][1]] ^= 1
    for damaged in (array[:100], array[:-8], miscounted, Population(Parameters(n=n + 70)).to_array()):
        with pytest.raises(ValueError, match="population"):
            Population.from_array(Parameters(n=n), damaged)


def test_the_generator_is_numpys_sfc64():
    reference = np.random.SFC64(1)
    state = reference.state["state"]["state"].copy()
    with np.errstate(over="ignore"):
        assert [next_word(state) for _ in range(100)] == reference.random_raw(100).tolist()


@pytest.mark.parametrize("delta", [1e-6, 0.01, 1, 10])
def test_a_candidate_is_accepted_with_its_fitness_to_thirteen_digits(delta):
    rules = rules_of(delta=delta)
    for benefits in np.geomspace(1e-5, 9_999, 200):
        shortfall = int(benefits * BENEFIT)
        fitness = int(CERTAIN * (1 + Decimal(str(delta))) ** (-10 * Decimal(shortfall) / BENEFIT))
        margin = fitness // 10**13 + 3
        assert fitness < margin or accepts(rules, shortfall, fitness - margin)
        assert not accepts(rules, shortfall, fitness + margin)


@pytest.mark.parametrize("ratio", [1, 1.001, 1.5, 2, 3, 3.14159, 100, 1e6])
@pytest.mark.parametrize("delta", [0.001, 0.01, 0.3, 10])
def test_scores_keep_the_order_of_payoffs_and_the_sieve_loses_no_candidate(ratio, delta):
    rules = rules_of(ratio=ratio, delta=delta)
    helpers, paid = np.mgrid[-127:128, -127:128]  # every difference between two nodes
    payoff, score = BENEFIT * helpers - rules.cost * paid, rules.score_benefit * helpers - rules.score_cost * paid
    assert (np.sign(payoff) == np.sign(score)).all() and rules.score_benefit * 127 < 2**15
    behind = payoff >= 0
    first_byte = np.floor((1 + delta) ** (-10.0 * payoff[behind] / BENEFIT) * (CERTAIN >> REST_BITS)).clip(max=255)
    assert (rules.sieve_by_level[(score[behind] >> rules.score_shift).clip(max=127)] >= first_byte).all()


@pytest.mark.parametrize(
    ("cooperators", "expected"),
    [
        ([3, 2, 1, 2, 3, 2, 1], []),  # failed invasions
        ([3, 2, 1, 0], [(0, 0, 3)]),
        ([3, 3, 2, 3, 2, 1, 2, 1, 0, 0], [(0, 3, 8)]),  # it begins at the last step in the old state
        ([0, 1, 0, 1, 2, 3, 2, 3, 2, 1, 0, 1, 0], [(1, 2, 5), (0, 7, 10)]),
        ([3, 2, 1, 0, 1, 2, 3, 2, 1, 0], [(0, 0, 3), (1, 3, 6), (0, 6, 9)]),
    ],
)
def test_a_transition_is_an_arrival_in_the_opposite_pure_state(cooperators, expected):
    """Sequences of three nodes from step 0, and for each transition its new phase, beginning and end."""
    accumulators, first_phase = new_accumulators([99]), cooperators[0] // 3
    tracker, tally = accumulators.tracker.view(np.recarray)[0], accumulators.tallies.view(np.recarray)[0]
    tracker.phase = first_phase
    state, seen = np.zeros(1, STATE).view(np.recarray)[0], []
    for state.step, state.cooperators in enumerate(cooperators[1:], 1):
        if tally_step(tracker, tally, state, 3):
            seen.append((tracker.latest.phase, tracker.latest.began, tracker.latest.ended))
    assert seen == expected and tally.arrivals.sum() == len(expected)
    phases = np.diff([0, *(ended for *_, ended in expected), len(cooperators) - 1])
    assert tally.cooperator_phase_steps == phases[1 - first_phase :: 2].sum()
