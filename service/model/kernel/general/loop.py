"""The compiled entries of the general kernel. They follow `protocol.py`, as the paper's do."""

from typing import Any

import numpy as np

from prosperity.service.model.description import MOST_OWN_NAMES
from prosperity.service.model.kernel.chance import seed_generator, steps_without_mutation
from prosperity.service.model.kernel.compiling import Record, Word, inlined, outlined
from prosperity.service.model.kernel.general import measuring, views
from prosperity.service.model.kernel.general.memory import SETTING, TOTAL, Network, network_in
from prosperity.service.model.kernel.general.step import step, update_payoffs
from prosperity.service.model.kernel.general.views import Bound
from prosperity.service.model.kernel.intrinsics import local_words, pointer, recast, record, stay_a_call
from prosperity.service.model.kernel.loop import keep_keyframe, log_transition
from prosperity.service.model.kernel.state import FORCED, STATE
from prosperity.service.model.kernel.tally import tally_component, tally_step

MODEL: Bound = None
"""Each model is compiled with itself in this place."""

_PROSPERITY, _CLUSTERING, _OWN = range(3)
_NUMBERS = SETTING.itemsize


@inlined
def _note(reading: Record, value: float, counts: bool, state: Record, n: int) -> None:
    reading["min"], reading["max"], reading.last = min(reading["min"], value), max(reading["max"], value), value
    if counts:
        reading["sum"] += value
        if not 0 < state.cooperators < n:
            reading.pure[state.cooperators // n] += value


@inlined
def _tally(network: Network, state: Record, setting: Record, accumulators: Any) -> bool:
    """Says whether a transition has asked to stop."""
    tracker, before = accumulators.tracker[0], accumulators.prosperity_before
    prosperity, stop = network.overall[TOTAL] * setting.percent, False
    _note(accumulators.readings[tracker.tally, _PROSPERITY], prosperity, True, state, network.n)
    if tally_step(tracker, accumulators.tallies[tracker.tally], state, network.n):
        before[tracker.logged] = before[-1]
        stop = log_transition(tracker, accumulators.log)
    if tracker.pure_step == state.step:
        before[-1] = prosperity
    return stop


@outlined
def _sample(model: Bound, memory: Any, rule_words: Any, accumulators: Any) -> None:
    stay_a_call()
    state, setting = record(memory, 0, STATE), record(rule_words, 0, SETTING)
    network, numbers = network_in(memory, setting, model.trait_count), pointer(rule_words, _NUMBERS, np.float64)
    tracker = accumulators.tracker[0]
    readings, regular = accumulators.readings, state.step == tracker.next_sample
    _note(readings[tracker.tally, _CLUSTERING], measuring.clustering(network), regular, state, network.n)
    if model.measure_count:
        world, sums = views.world_of(model, network, state, numbers), recast(local_words(MOST_OWN_NAMES), np.float64)
        measuring.own_measures(model, network, world, state, setting, sums)
        for index in range(model.measure_count):
            _note(readings[tracker.tally, _OWN + index], sums[index], regular, state, network.n)
    size = measuring.largest_component(network)
    tally_component(tracker, accumulators.tallies[tracker.tally], state, network.n, size)


@inlined
def _advance(model: Bound, memory: Any, rule_words: Any, accumulators: Any, limits: Any) -> int:
    """Step until a limit, a wanted transition or a full log, and return the number of steps."""
    state, setting = record(memory, 0, STATE), record(rule_words, 0, SETTING)
    network, numbers = network_in(memory, setting, model.trait_count), pointer(rule_words, _NUMBERS, np.float64)
    (steps, lower, upper, mutation), tracker = limits, accumulators.tracker[0]
    if not steps:  # this is how a state that was loaded gets its payoffs
        update_payoffs(model, network, views.world_of(model, network, state, numbers), True)
    taken, stopped = 0, False
    while taken < steps and not stopped:
        if state.step == tracker.next_keyframe:
            keep_keyframe(tracker, memory, accumulators.keyframes)
        mutates = state.wait == FORCED or (mutation and state.wait == 0)
        state.wait = steps_without_mutation(state.random, setting) if mutates else state.wait - mutation
        step(model, network, state, setting, numbers, mutates)
        taken, stopped = taken + 1, not lower < state.cooperators < upper
        if len(accumulators.log):
            stopped |= _tally(network, state, setting, accumulators)
            tally = accumulators.tallies[tracker.tally]
            complete = state.step == tally.last_step
            if state.step == tracker.next_sample or (complete and not tally.samples):
                _sample(model, memory, rule_words, accumulators)
            if complete:
                tally.final[0], tally.final[1] = state.cooperators, state.links
                tracker.tally += 1
    return taken


def advance(memory: Any, rule_words: Any, accumulators: Any, limits: Any) -> int:
    return _advance(MODEL, memory, rule_words, accumulators, limits)


def reseed(memory: Any, rule_words: Any, key: tuple[Word, ...]) -> None:
    state = record(memory, 0, STATE)
    seed_generator(state.random, key)
    state.wait = steps_without_mutation(state.random, record(rule_words, 0, SETTING))
