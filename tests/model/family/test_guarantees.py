"""What holds for the paper's kernel holds for the general one."""

from types import ModuleType

import networkx as nx
import numpy as np
import pytest

from prosperity.service import InputError, Parameters, invade, rate, simulate, split
from prosperity.service.model.family.inheritance import INHERITANCE
from prosperity.service.model.kernel import Population
from prosperity.service.model.kernel.general.binding import _declare_views, _passes_fitness_on
from prosperity.service.model.kernel.general.calling import Rule
from prosperity.service.model.kernel.general.words import Choice
from prosperity.service.runs.spec import read_spec
from tests.model.family.support import CROWDING, install
from tests.runs.support import matrix_of, run

EVOLVING = {"model": "inheritance", "trait_mutation": 0.3, "q_step": 0.2, "random_step": 0.05, "link_cost": 0.1}


@pytest.mark.parametrize("inputs", [{"model": "signals", "n": 70, "u": 0.002}, EVOLVING | {"n": 20, "synergy": 0.3}])
def test_chunks_and_resumes_change_no_bit(inputs):
    whole = run(**inputs, steps=60_000, seed=5)
    assert whole.close_ups and whole.snapshots
    assert run((1, 7, 5_003), resume=True, **inputs, steps=60_000, seed=5).every_bit() == whole.every_bit()


@pytest.mark.parametrize(
    ("rule", "is_papers"),
    [
        (lambda world, node: node.fitness, True),
        (lambda world, node: node.payoff if world.shape == "linear" else node.fitness, True),
        (lambda world, node: node.payoff if world.shape == "steep" else node.fitness, False),
        (lambda world, node: min(node.fitness, 0.9), False),
        (lambda world, node: node.fitness or 0.1, False),
        (lambda world, node: 0.5 if node.fitness == 1 else node.fitness, False),
        (lambda world, node: 0.5 if node.fitness != 1 else node.fitness, False),
        (lambda world, node: node.fitness if world.delta else 1.0, False),
        (lambda world, node: node.fitness if node.cooperates else 0.0, False),
    ],
)
def test_only_a_rule_that_hands_on_the_papers_fitness_unseen_gets_its_shortcut(rule, is_papers):
    fields = (("delta", float), ("shape", Choice("shape", "steep", ("linear", "steep"))))
    assert _passes_fitness_on(rule, fields) == is_papers


@pytest.mark.parametrize(
    ("rule", "of_world", "of_node"),
    [
        (lambda world, _, node: world.b if node.is_role_model else 0.0, {"b"}, {"is_role_model"}),
        (lambda w, new, other: w.links / 9 if other.knows_leaving else new.q, {"links"}, {"knows_leaving"}),
        (lambda world, new, node: new.role_model.degree > node.degree, set(), {"degree"}),
        (lambda world, _, node: node.random_links if world.shape == "steep" else node.q, set(), {"random_links"}),
        (lambda world, _, node: world[3] % 2 * node[0], {"step"}, {"cooperates"}),
    ],
)
def test_what_a_rule_reads_is_seen_in_its_compiled_code(rule, of_world, of_node):
    """The kernel asks a rule less often if it cannot tell the difference."""
    fields = (("shape", Choice("shape", "steep", ("linear", "steep"))), ("flag", True), ("b", float))
    compiled = Rule("link", rule, _declare_views(ModuleType("bound"), INHERITANCE, fields)["link"], frozenset())
    assert (compiled.fields_read(0), compiled.fields_read(2)) == (of_world, of_node)


def test_a_gift_that_follows_the_totals_is_never_stale(monkeypatch):
    install(monkeypatch, CROWDING)
    population = Population(Parameters(model="crowding", n=70, q=0.1, u=0.3, b=3, c=1), seed=2)
    for _ in range(50):
        population.advance(7)
        x = population.cooperates
        given = (matrix_of(population) @ x).sum() * (1 - x.mean())
        assert population.prosperity == pytest.approx(100 * given / (70 * 69), abs=1e-8)


def test_measuring_does_not_touch_the_run():
    often, seldom = (run(**EVOLVING, n=20, steps=20_000, component_every=every) for every in (1, 1_000))
    assert len(often.transitions) and often.transitions.tobytes() == seldom.transitions.tobytes()


@pytest.mark.parametrize("n", [3, 33, 64, 129])
def test_the_measures_are_those_of_the_network(n):
    """The last step alone is counted, and compared with NetworkX and the payoff's formula."""
    inputs, steps = EVOLVING | {"n": n, "u": 0.3, "synergy": 0.7, "b": 2, "c": 0.5}, 3_000
    population = Population(Parameters(**inputs), seed=6)
    population.advance(steps)
    links, x = matrix_of(population), population.cooperates.astype(float)
    graph, k = nx.from_numpy_array(links), links.sum(axis=1)
    received = links @ (x / np.maximum(k, 1))
    payoffs = 2 * received - 0.5 * x + 0.7 * received * x / np.maximum(k, 1) - 0.1 * k
    result = simulate(**inputs, steps=steps, burn_in=steps - 1, seed=6)
    assert np.array_equal(links, links.T) and not links.trace()
    assert result.prosperity == pytest.approx(100 * payoffs.sum() / (n * 1.5), abs=1e-8)
    assert result.clustering == pytest.approx(nx.average_clustering(graph))
    assert result.largest_component == max(map(len, nx.connected_components(graph)))
    assert (result.mean_q, result.mean_random_links) == pytest.approx(population.traits.mean(axis=1))


def test_a_trait_takes_normal_steps_of_the_given_size():
    population, steps = Population(Parameters(model="inheritance", n=3, trait_mutation=0.5, q_step=0.01)), []
    for seed in range(4_000):
        child = population.copy()
        child.reseed(seed)
        child.advance(1)
        steps.append(child.traits[0].sum() - 1.5)
    moved = np.array([each for each in steps if abs(each) > 1e-12]) / 0.01
    assert len(moved) == pytest.approx(2_000, abs=140)
    assert (moved.mean(), moved.std(), (abs(moved) > 1.96).mean()) == pytest.approx((0, 1, 0.05), abs=0.07)
    assert (abs(moved) > 1.96).mean() == pytest.approx(0.05, abs=0.02)


def test_the_largest_network_runs_and_a_larger_one_is_refused():
    assert 0 < simulate(model="signals", n=5_000, steps=200).connectivity < 5
    with pytest.raises(InputError, match="5,000"):
        Parameters(model="signals", n=5_001)


@pytest.mark.parametrize("compute", [rate, split, invade])
def test_slow_traits_rule_out_methods_that_need_independent_networks(compute):
    with pytest.raises(InputError, match="forgets its past within 1,000 generations"):
        compute(model="inheritance", trait_mutation=0.01)


def test_a_short_run_with_slow_traits_says_so():
    assert "too short" in simulate(model="inheritance", n=10, trait_mutation=0.01, steps=1_000).notes[0]
    assert simulate(model="inheritance", n=10, steps=1_000).notes == []


def test_the_error_of_a_slow_trait_is_over_half_its_scatter_between_seeds():
    """Its 32 batches are so alike that their scatter alone would give a quarter of it."""
    inputs = {"model": "inheritance", "n": 10, "delta": 0, "trait_mutation": 0.05, "q_step": 0.1, "steps": 30_000}
    results = [simulate(**inputs, seed=seed) for seed in range(40)]
    scatter = np.std([each.mean_q for each in results], ddof=1)
    stated = np.sqrt(np.mean([each.mean_q_error**2 for each in results]))
    assert 0.5 < stated / scatter < 1.4


def test_each_model_has_its_own_defaults_and_refuses_the_others_parameters():
    given = Parameters(model="inheritance")
    assert (given.b, given.c, given.u, given.delta, given.update, given.p) == (1, 0.5, 0.01, 1, "death-birth", 1)
    assert Parameters(model="signals", tau=-3).tau == -3
    for inputs, name in [
        ({"tau": 0}, "tau"),
        ({"model": "signals", "q": 0.85}, "q"),
        ({"model": "inheritance", "memory": 0}, "memory"),
        ({"model": "signals", "noise": 0}, "noise"),
    ]:
        with pytest.raises(InputError, match=f"^{name}: "):
            Parameters(**inputs)


def test_naming_the_papers_model_changes_no_identity():
    assert Parameters(model="imitation") == Parameters()
    assert read_spec({"model": "imitation"}).key == read_spec({}).key != read_spec({"model": "signals"}).key
