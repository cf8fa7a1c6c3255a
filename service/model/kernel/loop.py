"""The compiled entries: many steps in one call, and a new stream of random numbers."""

from typing import Any

import numpy as np

from prosperity.service.model.kernel import large_memory, small
from prosperity.service.model.kernel.chance import seed_generator, steps_without_mutation
from prosperity.service.model.kernel.compiling import Record, Word, inlined, outlined
from prosperity.service.model.kernel.intrinsics import pointer, record, stay_a_call
from prosperity.service.model.kernel.network import largest_component
from prosperity.service.model.kernel.rules import RULES
from prosperity.service.model.kernel.state import FORCED, NETWORK_OFFSET, STATE, donations
from prosperity.service.model.kernel.step import step
from prosperity.service.model.kernel.tally import NEVER, tally_component, tally_pure_steps, tally_step


@outlined
def _pure_steps(network: Any, state: Record, rules: Record, steps: int) -> tuple[int, int, int]:
    """Steps of a pure population without a mutation, which are most steps. Returns the spread of the links."""
    stay_a_call()
    random = pointer(state.random, 0, np.uint64)
    fewest, links, most = NEVER, 0, 0
    for _ in range(steps):
        step(network, state, rules, random, False, True)
        fewest, links, most = min(fewest, state.links), links + state.links, max(most, state.links)
    state.cooperator_links = state.links if state.cooperators else 0
    state.step += steps
    return fewest, links, most


@outlined
def _any_step(network: Any, state: Record, rules: Record, mutation: bool) -> None:
    stay_a_call()
    random = pointer(state.random, 0, np.uint64)
    mutates = state.wait == FORCED or (mutation and state.wait == 0)
    if mutates:
        state.wait = steps_without_mutation(random, rules)
    else:
        state.wait -= mutation
    step(network, state, rules, random, mutates, False)
    state.step += 1


@inlined
def _keep_anchor(journal: Record, memory: Any, anchors: Any) -> None:
    """Keep two earlier states. The older is more than the lead before the last pure step, where transitions begin."""
    journal.next_anchor += journal.anchor_every
    if record(anchors[journal.newer_anchor], 0, STATE).step + journal.anchor_lead < journal.pure_step:
        journal.newer_anchor ^= 1
        anchor = anchors[journal.newer_anchor]
        for index in range(len(memory)):
            anchor[index] = memory[index]


@inlined
def _advance(network: Any, memory: Any, rules: Record, books: Any, limits: Any) -> int:
    """Step until a limit, a wanted transition or a full log, and return the number of steps."""
    journals, tallies, log, anchors = books
    steps, lower, upper, mutation = limits
    state, journal, n = record(memory, 0, STATE), journals[0], rules.n
    measuring = len(log) > 0
    first, stop = state.step, state.step + steps
    while state.step < stop:
        if state.step == journal.next_anchor:
            _keep_anchor(journal, memory, anchors)
        tally = tallies[journal.tally]
        pause = min(min(stop, journal.next_anchor), min(journal.next_sample, tally.last_step))
        while state.step < pause:
            calm = 0
            if not 0 < state.cooperators < n and state.wait != FORCED:
                calm = min(
                    pause - state.step if lower < state.cooperators < upper else 1, state.wait if mutation else NEVER
                )
            if calm:
                fewest, links, most = _pure_steps(network, state, rules, calm)
                state.wait -= calm * mutation
                if measuring:
                    tally.cooperator_phase_steps += calm * journal.phase
                    tally_pure_steps(journal, tally, state, calm, fewest, links, most)
            else:
                _any_step(network, state, rules, mutation)
                if measuring and tally_step(journal, tally, state, n) and _log(journal, log):
                    stop = pause = state.step
            if not lower < state.cooperators < upper:
                stop = pause = state.step
        due, complete = state.step == journal.next_sample, state.step == tally.last_step
        if due or (complete and not tally.samples):
            size = largest_component(network, n)
            if due:
                tally_component(tally, state, n, size)
                journal.next_sample += journal.sample_every
            else:  # for the trajectory alone: the averages take only the regular samples
                tally.largest_component["min"] = tally.largest_component["max"] = size
        if complete:
            journal.tally += 1
            tally.final[0], tally.final[1], tally.final[2] = state.cooperators, state.links, donations(state)
    taken: int = state.step - first
    return taken


@inlined
def _log(journal: Record, log: Any) -> bool:
    """Log the latest transition, and say whether to stop for it."""
    if journal.transitions <= journal.log_limit:
        log[journal.logged] = journal.latest
        journal.logged += 1
    return bool(journal.logged == len(log) or journal.latest.began >= journal.wanted_from[journal.phase])


def advance_small(memory: Any, rule_words: Any, books: Any, limits: Any) -> int:
    rules = record(rule_words, 0, RULES)
    return _advance(record(memory, NETWORK_OFFSET, small.NETWORK), memory, rules, books, limits)


def advance_large(memory: Any, rule_words: Any, books: Any, limits: Any) -> int:
    rules = record(rule_words, 0, RULES)
    return _advance(large_memory.network_in(memory, rules.n), memory, rules, books, limits)


def reseed(memory: Any, rule_words: Any, key: tuple[Word, ...]) -> None:
    """Forget everything that was drawn ahead. The wait for a mutation has no memory, so it can be drawn afresh."""
    state = record(memory, 0, STATE)
    random = pointer(state.random, 0, np.uint64)
    seed_generator(random, key)
    state.neighbour_coins.used = state.memory_coins.used = state.candidates.used = NEVER
    state.wait = steps_without_mutation(random, record(rule_words, 0, RULES))
