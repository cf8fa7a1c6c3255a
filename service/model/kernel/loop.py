"""The compiled entries: many steps in one call, and a new stream of random numbers."""

from typing import Any

from prosperity.service.model.kernel import large_memory, small
from prosperity.service.model.kernel.chance import seed_generator, steps_without_mutation
from prosperity.service.model.kernel.compiling import Record, Word, inlined, outlined
from prosperity.service.model.kernel.intrinsics import record, stay_a_call
from prosperity.service.model.kernel.network import largest_component
from prosperity.service.model.kernel.rules import RULES
from prosperity.service.model.kernel.state import FORCED, NETWORK_OFFSET, STATE, donations
from prosperity.service.model.kernel.step import step
from prosperity.service.model.kernel.tally import NEVER, tally_component, tally_pure_steps, tally_step


@outlined
def _pure_steps(network: Any, state: Record, rules: Record, steps: int) -> tuple[int, int, int]:
    """Steps of a pure population without a mutation, which are most steps. Returns the spread of the links."""
    stay_a_call()
    fewest, links, most = NEVER, 0, 0
    for _ in range(steps):
        step(network, state, rules, False, True)
        fewest, links, most = min(fewest, state.links), links + state.links, max(most, state.links)
    state.cooperator_links = state.links if state.cooperators else 0
    state.step += steps
    return fewest, links, most


@outlined
def _mixed_steps(
    pause: int, network: Any, state: Record, rules: Record, tracker: Record, tally: Record, limits: Any, measuring: bool
) -> bool:
    """Any one step, and more for as long as both strategies remain. Says whether the last ended a transition."""
    stay_a_call()
    lower, upper, mutation = max(limits[1], 0), min(limits[2], rules.n), limits[3]
    while True:
        mutates = state.wait == FORCED or (mutation and state.wait == 0)
        if mutates:
            state.wait = steps_without_mutation(state.random, rules)
        else:
            state.wait -= mutation
        step(network, state, rules, mutates, False)
        state.step += 1
        arrived = measuring and tally_step(tracker, tally, state, rules.n)
        if state.step == pause or not lower < state.cooperators < upper:
            return arrived


@inlined
def keep_keyframe(tracker: Record, memory: Any, keyframes: Any) -> None:
    """Keep two earlier states. The older is more than the lead before the last pure step, where transitions begin."""
    tracker.next_keyframe += tracker.keyframe_every
    if record(keyframes[tracker.newer_keyframe], 0, STATE).step + tracker.keyframe_lead < tracker.pure_step:
        tracker.newer_keyframe ^= 1
        keyframe = keyframes[tracker.newer_keyframe]
        for index in range(len(memory)):
            keyframe[index] = memory[index]


@inlined
def log_transition(tracker: Record, log: Any) -> bool:
    """Log the latest transition, and say whether to stop for it."""
    if tracker.transitions <= tracker.log_limit:
        log[tracker.logged] = tracker.latest
        tracker.logged += 1
    return bool(tracker.logged == len(log) or tracker.latest.began >= tracker.wanted_from[tracker.phase])


@inlined
def _calm_steps(pause: int, state: Record, rules: Record, limits: Any) -> int:
    """How many steps from here are sure to be pure, up to the pause or a limit."""
    _, lower, upper, mutation = limits
    if 0 < state.cooperators < rules.n or state.wait == FORCED:
        return 0
    wanted: int = pause - state.step if lower < state.cooperators < upper else 1
    return min(wanted, state.wait) if mutation else wanted


@inlined
def _advance(network: Any, memory: Any, rules: Record, accumulators: Any, limits: Any) -> int:
    """Step until a limit, a wanted transition or a full log, and return the number of steps.

    It calls the steps itself, since each function in between would have them compiled once more.
    """
    (steps, lower, upper, mutation), measuring = limits, len(accumulators.log) > 0
    state, tracker = record(memory, 0, STATE), accumulators.tracker[0]
    first, stop, stopped = state.step, state.step + steps, False
    while state.step < stop and not stopped:
        if state.step == tracker.next_keyframe:
            keep_keyframe(tracker, memory, accumulators.keyframes)
        tally = accumulators.tallies[tracker.tally]
        pause = min(min(stop, tracker.next_keyframe), min(tracker.next_sample, tally.last_step))
        while state.step < pause and not stopped:
            calm = _calm_steps(pause, state, rules, limits)
            if calm:
                fewest, links, most = _pure_steps(network, state, rules, calm)
                state.wait -= calm * mutation
                if measuring:
                    tally.cooperator_phase_steps += calm * tracker.phase
                    tally_pure_steps(tracker, tally, state, calm, fewest, links, most)
            elif _mixed_steps(pause, network, state, rules, tracker, tally, limits, measuring):
                stopped = log_transition(tracker, accumulators.log)
            stopped |= not lower < state.cooperators < upper
        due, complete = state.step == tracker.next_sample, state.step == tally.last_step
        if due or (complete and not tally.samples):
            tally_component(tracker, tally, state, rules.n, largest_component(network))
        if complete:
            tally.final[0], tally.final[1], tally.final[2] = state.cooperators, state.links, donations(state)
            tracker.tally += 1
    taken: int = state.step - first
    return taken


def advance_small(memory: Any, rule_words: Any, accumulators: Any, limits: Any) -> int:
    rules = record(rule_words, 0, RULES)
    return _advance(record(memory, NETWORK_OFFSET, small.NETWORK), memory, rules, accumulators, limits)


def advance_large(memory: Any, rule_words: Any, accumulators: Any, limits: Any) -> int:
    rules = record(rule_words, 0, RULES)
    return _advance(large_memory.network_in(memory, rules.n), memory, rules, accumulators, limits)


def reseed(memory: Any, rule_words: Any, key: tuple[Word, ...]) -> None:
    """Forget everything that was drawn ahead. The wait for a mutation has no memory, so it can be drawn afresh."""
    state = record(memory, 0, STATE)
    seed_generator(state.random, key)
    state.neighbour_coins.used = state.memory_coins.used = state.candidates.used = NEVER
    state.wait = steps_without_mutation(state.random, record(rule_words, 0, RULES))
