"""A run's measures and records, against the same population followed one step at a time."""

import functools
import json
import math
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

from prosperity.service.model.kernel import Population
from prosperity.service.model.kernel.rows import links_of
from prosperity.service.model.kernel.tally import new_accumulators
from prosperity.service.model.measures import AVERAGES
from prosperity.service.model.parameters import MAX_NODES, Parameters
from prosperity.service.model.records import MAX_TRANSITION_ROWS, PURE_STAGES, TRANSITION_STAGES
from prosperity.service.runs.kind import MAX_STEPS
from prosperity.service.runs.simulate import batches
from prosperity.service.runs.simulate.simulation import Simulation
from prosperity.service.runs.simulate.trajectory import cut
from prosperity.service.runs.spec import read_spec
from tests.runs.support import run

N, STEPS, BURN_IN = 12, 9_000, 1_234
LIVELY = {"n": N, "u": 0.01, "q": 0.6, "delta": 0, "steps": STEPS, "burn_in": BURN_IN, "seed": 3}


def sizes_of(n, links):
    graph = nx.empty_graph(n)
    graph.add_edges_from(links)
    return sorted(map(len, nx.connected_components(graph)), reverse=True)


@functools.cache
def history():
    """Each state of the lively run, from a population that measures and records nothing."""
    spec = read_spec(LIVELY)
    population, states = Population(spec.parameters, seed=spec.seed), []
    for _ in range(STEPS + 1):
        cooperates, links = population.cooperates.tolist(), links_of(population.rows).tolist()
        ends = [cooperates[one] + cooperates[other] for one, other in links]
        averages = sum(cooperates), 2 * len(links) / N, sizes_of(N, links)[0], 100 * sum(ends) / (N * (N - 1))
        states.append((*averages, ends.count(2), ends.count(1), cooperates, links))
        population.advance(1)
    names = (*AVERAGES, "cooperator_links", "mixed_links")
    *columns, cooperates, links = zip(*states, strict=True)
    return dict(zip(names, map(np.array, columns), strict=True)) | {"cooperates": cooperates, "links": links}


def transitions_in(cooperators):
    pure = np.flatnonzero(cooperators % N == 0)
    flips = np.flatnonzero(np.diff(cooperators[pure]))
    return pure[flips], pure[flips + 1]


@pytest.mark.parametrize("every", [1, 12, 5_000])
def test_averages_are_over_the_states_after_the_burn_in(every):
    measures = run(**LIVELY, component_every=every).measures
    counted = {name: values[BURN_IN + 1 :] for name, values in history().items()}
    cooperators, components = counted["cooperators"], counted["largest_component"][::every]
    for name in ("cooperators", "connectivity", "prosperity"):
        assert getattr(measures, name) == pytest.approx(counted[name].mean(), rel=1e-12)
    assert measures.largest_component == pytest.approx(components.mean(), rel=1e-12)
    for state, count in (("all_cooperators", N), ("all_defectors", 0)):
        inside = cooperators == count
        sampled = components[inside[::every]]
        assert getattr(measures, f"{state}_steps") == inside.sum() > 0
        assert getattr(measures, f"{state}_connectivity") == pytest.approx(counted["connectivity"][inside].mean())
        expected = pytest.approx(sampled.mean()) if len(sampled) else None
        assert getattr(measures, f"{state}_largest_component") == expected
    weight = (counted["mixed_links"] * (N - cooperators)).mean()
    assert measures.sigma_weight == pytest.approx(weight)
    assert measures.sigma == pytest.approx((2 * counted["cooperator_links"] * (N - cooperators)).mean() / weight)


def test_errors_are_the_scatter_of_32_batches():
    stored = run(**LIVELY | {"burn_in": 1_000})
    means = history()["cooperators"][1_001:].reshape(32, -1).mean(axis=1)
    assert stored.details["batch_means"]["cooperators"] == pytest.approx(means)
    assert stored.measures.cooperators_error == pytest.approx(means.std(ddof=1) / math.sqrt(32))


def test_transitions_are_listed_and_those_of_the_burn_in_are_not_counted():
    stored, states = run(**LIVELY), history()
    rows, measures = stored.transitions, stored.measures
    began, ended = transitions_in(states["cooperators"])
    collapse, counted = states["cooperators"][ended] == 0, ended > BURN_IN
    assert 0 < counted.sum() < len(ended)
    expected = {
        "number": np.arange(len(ended)) + 1,
        "direction": np.where(collapse, "collapse", "recovery"),
        "began": began,
        "ended": ended,
        "phase_steps": np.diff(ended, prepend=0),
        "counted": counted,
    }
    assert {name: rows[name].tolist() for name in expected} == {name: each.tolist() for name, each in expected.items()}
    assert rows["prosperity_before"] == pytest.approx(states["prosperity"][began])
    assert rows["connectivity_before"] == pytest.approx(states["connectivity"][began])
    assert (measures.collapses, measures.recoveries) == ((collapse & counted).sum(), (~collapse & counted).sum())
    assert (measures.transitions, measures.burn_in_transitions) == (counted.sum(), (~counted).sum())
    assert measures.transition_rate_low < measures.transition_rate < measures.transition_rate_high
    assert measures.transition_rate == pytest.approx(counted.sum() / (STEPS - BURN_IN))
    earlier_transitions = np.searchsorted(ended, np.arange(BURN_IN + 1, STEPS + 1))
    assert measures.cooperator_phase_steps == (earlier_transitions % 2 == 0).sum()


def test_buckets_cover_the_run_with_exact_extremes():
    buckets = run(**LIVELY, component_every=1).buckets
    assert buckets["first_step"].tolist() == [1, *(buckets["last_step"][:-1] + 1)] and buckets["last_step"][-1] == STEPS
    for name in AVERAGES:
        pieces = np.split(history()[name][1:], buckets["last_step"][:-1])
        for statistic in ("min", "mean", "max"):
            assert buckets[f"{name}_{statistic}"] == pytest.approx([getattr(each, statistic)() for each in pieces])


def test_a_bucket_without_a_sample_shows_the_component_at_its_end():
    buckets = run(**LIVELY, component_every=10**6).buckets
    unsampled = buckets[buckets["first_step"] != BURN_IN + 1]
    assert (unsampled["largest_component_mean"] == history()["largest_component"][unsampled["last_step"]]).all()


def test_windows_and_snapshots_show_the_steps_of_the_run():
    stored, states = run(**LIVELY), history()
    assert {each.direction for each in stored.close_ups} == {"collapse", "recovery"}
    for close_up in stored.close_ups:
        row, steps = stored.transitions[close_up.transition - 1], close_up.samples["step"]
        assert (close_up.direction, close_up.began, close_up.ended, close_up.counted) == row[
            ["direction", "began", "ended", "counted"]
        ].item()
        assert steps[0] == max(1, close_up.began - 10 * N) and steps[-1] == min(STEPS, close_up.ended + 50 * N)
        assert {close_up.began, close_up.ended} <= set(steps) and (np.diff(steps) > 0).all()
        for name in AVERAGES:
            assert close_up.samples[name] == pytest.approx(states[name][steps], rel=1e-6)
    assert {stage for _, stage in stored.snapshots} == {*TRANSITION_STAGES, *PURE_STAGES}
    for (number, stage), picture in stored.snapshots.items():
        links = states["links"][picture.step]
        assert (picture.cooperates.tolist(), picture.links.tolist()) == (states["cooperates"][picture.step], links)
        assert picture.degrees.tolist() == np.bincount(np.ravel(links).astype(int), minlength=N).tolist()
        assert picture.component_sizes.tolist() == sizes_of(N, links)
        if number:
            row = stored.transitions[number - 1]
            invaders = (picture.cooperates == (row["direction"] == "recovery")).sum()
            assert invaders == dict(zip(TRANSITION_STAGES, (0, 3, 9, 12), strict=True))[stage]
            assert picture.step >= row["ended"] if stage == "after" else row["began"] <= picture.step < row["ended"]
        else:
            assert picture.step > 0 and (picture.cooperates == (stage == "all-cooperators")).all()


@pytest.mark.parametrize("n", [3, 63, 64, 65, 128, 129])
def test_chunks_and_resuming_change_no_bit_of_what_is_stored(n):
    inputs = {
        "n": n,
        "u": 0.2 / n,
        "q": 0.7,
        "steps": 400 * n,
        "start": "defectors",
        "memory": 0.1 * (n % 2),
        "seed": 1,
    }
    whole = run(**inputs)
    assert whole.close_ups
    assert run([1, 7 * n, 33, 19 * n], **inputs).every_bit() == whole.every_bit()
    assert run([5, 37 * n, 11 * n + 1], resume=True, **inputs).every_bit() == whole.every_bit()


def test_a_run_with_very_many_transitions_counts_all_and_keeps_a_fair_sample():
    steps = 10**7
    stored = run(n=3, u=0.1, delta=0, steps=steps, burn_in=0)
    total, notes = stored.measures.transitions, " ".join(stored.details["notes"])
    assert total > MAX_TRANSITION_ROWS and stored.transitions["number"].tolist() == list(range(1, 100_001))
    assert f"first 100,000 of {total:,}" in notes and f"{len(stored.close_ups)} of the {total:,}" in notes
    for direction in ("collapse", "recovery"):
        began = [each.began for each in stored.close_ups if each.direction == direction]
        assert np.histogram(began, 5, (0, steps))[0].tolist() == pytest.approx([18] * 5, abs=4)
    pictured = [each.step for (_, stage), each in stored.snapshots.items() if stage == "before"]
    assert np.histogram(pictured, 2, (0, steps))[0].tolist() == [2, 2]
    # Keeping the first to end, not the first to begin, would favour the long ones.
    durations = stored.transitions["ended"] - stored.transitions["began"]
    kept = np.mean([each.ended - each.began for each in stored.close_ups])
    assert abs(kept - durations.mean()) < 4 * durations.std() / math.sqrt(len(stored.close_ups))


def test_the_picture_of_a_pure_state_is_settled_and_a_dense_one_drops_its_links():
    stored = run(n=300, p=1, q=1, u=0, delta=0, initial_degree=299, steps=2_000)
    (picture,) = stored.snapshots.values()
    assert (picture.stage, picture.step, picture.links) == ("all-cooperators", 2_000, None)
    assert picture.degrees.min() > 290 and picture.component_sizes.tolist() == [300]
    assert "only degrees and component sizes" in stored.details["notes"][0]


@pytest.mark.parametrize(
    "inputs",
    [
        {"steps": 1},
        {"steps": 50, "burn_in": 49},
        {"ratio": 1},
        {"delta": 0, "u": 0},
        {"delta": 0, "p": 0, "q": 0, "u": 1, "initial_degree": 0},
        {"b": 1e300, "ratio": 1e200, "delta": 1e300, "u": 0.1, "update": "death-birth"},
        {"b": 1e-300, "delta": 5e-324, "u": 5e-324, "n": 129},
        {"n": 1_000, "delta": 1, "u": 0.1, "seed": 2**64 - 1},
    ],
    ids=str,
)
def test_edge_cases_give_numbers_or_none(inputs):
    stored = run(**{"steps": 2_000} | inputs)
    json.dumps([vars(stored.measures), stored.details], allow_nan=False)
    assert np.isfinite(stored.buckets.tolist()).all() and 0 <= stored.measures.prosperity <= 100


@pytest.mark.parametrize("burn_in", [0, 1, 10**6, MAX_STEPS - 1])
def test_the_longest_run_of_the_largest_network_overflows_no_sum(burn_in):
    parameters = Parameters(n=MAX_NODES, delta=0)
    edges, batch = cut(read_spec({"steps": MAX_STEPS, "burn_in": burn_in}, parameters))
    steps, tallies, sums = np.diff(edges), new_accumulators(edges[1:]).tallies, batches.new_sums()
    assert len(steps) <= 2_000 and steps.min() > 0 and steps[batch >= 0].sum() == MAX_STEPS - burn_in
    most = MAX_NODES * (MAX_NODES - 1)
    tallies["donations"]["sum"] = [most * int(each) for each in steps]  # raises if one does not fit
    tallies["sigma_numerator"], tallies["sigma_denominator"] = 3e11 * steps, 1e11 * steps
    batches.add_tallies(sums, tallies, steps, batch)
    measures = SimpleNamespace(**batches.measures(parameters, sums, 0))
    assert (measures.prosperity, measures.sigma, measures.sigma_weight) == pytest.approx((100, 3, 1e11))


def test_an_unreadable_or_foreign_checkpoint_is_refused():
    spec = read_spec(LIVELY)
    good = Simulation(spec).checkpoint()
    foreign = Simulation(read_spec(LIVELY | {"seed": 4})).checkpoint()
    at = good.index(Population(spec.parameters, seed=3).to_array().tobytes()) + 70
    for bad in (b"", b"text", good[:-30], good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :], foreign):
        with pytest.raises(ValueError, match="checkpoint cannot be read"):
            Simulation(spec, bad)
