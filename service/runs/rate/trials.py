"""The inner loop of multilevel splitting, compiled.

A plain run, the history, stays in one phase and supplies departures from its basin. Each departure is the root of a
tree of trials, which are copied as they climb towards a takeover. A copy carries its share of the weight, so the
weight that arrives is an unbiased estimate of the chance of arriving, however the copies were chosen. Copies are
followed depth first, which keeps only a few networks at a time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prosperity.service.model.kernel.chance import CERTAIN, happens
from prosperity.service.model.kernel.compiling import Record, inlined, outlined
from prosperity.service.model.kernel.intrinsics import ALL, record
from prosperity.service.model.kernel.protocol import Kernel, advance_at, reseed_at
from prosperity.service.model.kernel.state import FORCED, STATE
from prosperity.service.model.kernel.tally import Accumulators
from prosperity.service.model.measures import TOTALS
from prosperity.service.model.records import Array

_GENERATIONS_BETWEEN_LOOKS = 2
_NODES_A_SKIPPED_DEPARTURE = 10
_MOST_COPIES = 50
_LEAST_WEIGHT = 1e-140  # past this, the square of a weight would underflow

SEARCH = np.dtype(
    [
        ("n", "i8"),
        ("collapse", "i8"),  # 1 where the invaders are defectors
        ("seed", "u8"),
        ("streams", "u8"),  # of random numbers, given out so far
        ("steps", "i8"),
        ("basin", "i8"),  # the most invaders with which a trial counts as having failed
        ("pure_steps", "f8"),  # between two mutations
        ("pilot_takeovers", "i8"),
        ("frozen", "i8"),  # 1 once the pilot has ended
        ("wanted_flow", "f8"),  # crossings of each level for each departure
        ("hopeless_trials", "i8"),
        ("hopeless", "i8"),
        # The history.
        ("history_steps", "i8"),
        ("resume_at", "i8"),  # it yields nothing before this step, by which it has forgotten what went before
        ("repeat_end", "i8"),
        ("restarts", "i8"),
        ("entrances", "i8"),  # that the other direction has supplied so far
        ("departures_seen", "i8"),
        ("unclaimed_steps", "i8"),  # in the basin, since the last departure that was drawn
        ("basin_time", "f8"),  # the steps in the basin for which all departures so far stand
        # The tree that is growing, and its present trial.
        ("growing", "i8"),
        ("branches", "i8"),
        ("highest", "i8"),  # of the levels reached
        ("time_away", "f8"),  # weighted steps, which estimate how long a departure stays out of the basin
        ("level", "i8"),
        ("weight", "f8"),
        ("flow", "f8"),  # the trials expected at this level for each departure
        ("climbing", "i8"),  # steps since it reached its level
        # The repeat that is under way. `search.Repeat` explains these.
        ("repeat_weight", "f8"),
        ("repeat_time", "f8"),
        ("repeat_departures", "i8"),
        ("repeat_takeovers", "i8"),
        ("repeat_steps", "i8"),
        *((f"repeat_{name}", "f8") for name in (*TOTALS, "sampled_time")),
        # Where the states are measured too.
        ("measuring", "i8"),
        ("until_sample", "i8"),  # the largest component is sampled at even intervals of all the measured steps
    ]
)

PILOT, MEASURED = 0, 1
CLIMB_TALLY, BASIN_TALLY, _NO_TALLY = 0, 1, -1

LEVEL = np.dtype(
    [
        ("invaders", "i8"),
        # The attempts to get on to the next level, in the pilot and after it. The pilot's decide the copying.
        ("trials", "i8", 2),
        ("crossings", "i8", 2),
        ("steps", "i8", 2),
        ("arrived", "f8"),  # the weight that the growing tree has brought here
        # Sums of that weight and of its square, over the departures that got here.
        ("weight", "f8"),
        ("square", "f8"),
        ("departures", "i8"),
        # For Russian roulette, which is played only where `fallback` is set.
        ("fallback", "i8"),  # the level at which a trial from here has lost too much ground to keep its low weight
        ("importance", "f8"),  # the copies that one departure has become on reaching this level
        ("flow", "f8"),
    ]
)

BRANCH = np.dtype([("copies", "i8"), ("level", "i8"), ("weight", "f8"), ("flow", "f8")])
"""A state at an interface, with the number of its copies that are still to be tried."""

Memory = NDArray[np.uint64]


class Workspace(NamedTuple):
    search: Array
    """An array of one."""
    levels: Array
    """From just above the basin to a takeover. There are none until the basin is known."""
    branches: Array
    origins: Memory
    """A row for each branch."""
    history: Memory
    walker: Memory
    entrances: Memory
    """A ring of the latest states in which a transition into this phase ended. At first, one state stands in."""
    other_search: Array
    other_entrances: Memory
    kernel: Kernel
    unmeasured: Accumulators
    accumulators: Accumulators
    """With a tally for the present climb, and one for the history's steps in the basin."""
    repeat_readings: NDArray[np.float64]
    """The repeat's sums of a model's readings."""


def explore(work: Workspace, steps: int) -> bool:
    """Take up to so many steps, or stop where the pilot or a repeat may end.

    While there are no levels it also stops at each look, and then returns True.
    """
    search = work.search[0]
    end = search.steps + steps
    while search.steps < end:
        if search.growing:
            _climb(work, end - search.steps)
        elif _follow_history(work, end - search.steps):
            return True
        if not search.growing and _stretch_may_end(work):
            break
    return False


@inlined
def _stretch_may_end(work: Workspace) -> bool:
    search = work.search[0]
    piloted = not search.frozen and len(work.levels) > 0 and work.levels[-1].departures >= search.pilot_takeovers
    return bool(piloted or search.hopeless or search.history_steps >= search.repeat_end)


@inlined
def _invaders(search: Record, population: Memory) -> int:
    cooperators = record(population, 0, STATE).cooperators
    invaders: int = search.n - cooperators if search.collapse else cooperators
    return invaders


@outlined
def _advance(work: Workspace, population: Memory, steps: int, fewest: int, most: int, tally: int) -> int:
    """Go on until the invaders are down to `fewest` or up to `most`, and return the steps taken."""
    search = work.search[0]
    lower, upper = (search.n - most, search.n - fewest) if search.collapse else (fewest, most)
    if search.measuring and tally != _NO_TALLY:
        taken = _measure(work, population, (steps, lower, upper, True), tally, search.until_sample)
        search.until_sample = work.accumulators.tracker[0].next_sample - record(population, 0, STATE).step
    else:
        arguments = (population, work.kernel.rules, work.unmeasured, (steps, lower, upper, True))
        taken = advance_at(work.kernel.advance, arguments)
    search.steps += taken
    search.repeat_steps += taken
    return taken


@inlined
def _measure(work: Workspace, population: Memory, limits: tuple[int, ...], tally: int, until_sample: int) -> int:
    tracker = work.accumulators.tracker[0]
    tracker.tally, tracker.phase = tally, work.search[0].collapse
    tracker.next_sample = record(population, 0, STATE).step + until_sample
    taken: int = advance_at(work.kernel.advance, (population, work.kernel.rules, work.accumulators, limits))
    return taken


@outlined
def _credit(work: Workspace, index: int, weight: float, steps_a_sample: int) -> None:
    """Move a tally's sums, with this weight, into those of the repeat."""
    search, tally = work.search[0], work.accumulators.tallies[index]
    search.repeat_cooperators += weight * tally.cooperators["sum"]
    search.repeat_links += weight * tally.links["sum"]
    search.repeat_donations += weight * tally.donations["sum"]
    search.repeat_largest_component += weight * steps_a_sample * tally.largest_component["sum"]
    search.repeat_sampled_time += weight * steps_a_sample * tally.samples
    tally.cooperators["sum"] = tally.links["sum"] = tally.donations["sum"] = tally.largest_component["sum"] = 0
    tally.samples = 0
    for place in range(len(work.repeat_readings)):
        reading = work.accumulators.readings[index, place]
        work.repeat_readings[place] += weight * (steps_a_sample if place else 1) * reading["sum"]
        reading["sum"] = 0.0


@inlined
def _measure_pure_steps(work: Workspace) -> None:
    """One step from the history's pure state without a mutation stands for all those between two mutations."""
    search = work.search[0]
    _branch_off(work, work.walker, work.history)
    _measure(work, work.walker, (1, -1, search.n + 1, False), BASIN_TALLY, 1)
    _credit(work, BASIN_TALLY, search.pure_steps, 1)


@outlined
def _copy(population: Memory, origin: Memory) -> None:
    for index in range(len(population)):
        population[index] = origin[index]


@outlined
def _branch_off(work: Workspace, population: Memory, origin: Memory) -> None:
    """Make the population a copy of the origin with a future of its own."""
    search = work.search[0]
    _copy(population, origin)
    search.streams += np.uint64(1)
    stream = (search.seed, np.uint64(search.collapse), search.streams, ALL)
    reseed_at(work.kernel.reseed, (population, work.kernel.rules, stream))


@inlined
def _follow_history(work: Workspace, steps: int) -> bool:
    """Go on towards the next departure. Returns True at a look that is for the survey."""
    search = work.search[0]
    if search.history_steps < search.resume_at:
        _advance_history(work, min(steps, search.resume_at - search.history_steps), -1)
        return False
    steps = min(steps, search.repeat_end - search.history_steps)
    if search.basin:
        _seek_departure(work, steps)
        return False
    spacing = _GENERATIONS_BETWEEN_LOOKS * search.n
    _advance_history(work, min(steps, spacing - search.history_steps % spacing), -1)
    looking: bool = search.history_steps % spacing == 0
    if looking and len(work.levels) and _invaders(search, work.history) == 0:
        if search.measuring:
            _measure_pure_steps(work)
        # Mutants come at the same rate in every pure state, so there is no need to wait for one.
        _depart(work, search.pure_steps)
        record(work.walker, 0, STATE).wait = FORCED
    return looking and len(work.levels) == 0


@outlined
def _advance_history(work: Workspace, steps: int, fewest: int) -> None:
    """If the phase ends, the history skips the other phase and begins this one again, as a transition would."""
    search = work.search[0]
    search.history_steps += _advance(work, work.history, steps, fewest, search.n, _NO_TALLY)
    if _invaders(search, work.history) < search.n:
        return
    room = len(work.entrances)
    kept = max(1, min(search.entrances, room))
    oldest = max(0, search.entrances - room)
    _branch_off(work, work.history, work.entrances[(oldest + search.restarts % kept) % room])
    search.restarts += 1


@inlined
def _seek_departure(work: Workspace, steps: int) -> None:
    """For a basin of mixed states, which the history leaves often enough by itself."""
    search = work.search[0]
    if _invaders(search, work.history) > search.basin:
        _advance_history(work, steps, search.basin)
        return
    taken = _advance(work, work.history, steps, -1, search.basin + 1, BASIN_TALLY)
    search.history_steps += taken
    search.unclaimed_steps += taken
    if _invaders(search, work.history) > search.basin:
        # Departures follow each other closely here, from much the same network, so most are skipped.
        search.departures_seen += 1
        every = 1 + search.n // _NODES_A_SKIPPED_DEPARTURE
        if search.departures_seen % every == 0:
            _depart(work, search.unclaimed_steps / every)
            _credit(work, BASIN_TALLY, 1 / every, work.accumulators.tracker[0].sample_every)
            search.unclaimed_steps = 0


@outlined
def _depart(work: Workspace, basin_time: float) -> None:
    """Plant a tree in the history's state. `basin_time` is the steps in the basin for which this departure stands."""
    search = work.search[0]
    _branch_off(work, work.walker, work.history)
    search.growing, search.highest, search.time_away = 1, 0, 0.0
    search.level, search.weight, search.flow = 0, 1.0, 1.0
    work.levels[0].arrived = 1.0
    search.basin_time += basin_time
    search.repeat_time += basin_time


@inlined
def _climb(work: Workspace, steps: int) -> None:
    """Follow the present trial until it reaches the next level or falls back into the basin."""
    search, levels = work.search[0], work.levels
    level, goal = levels[search.level], levels[search.level + 1].invaders
    floor = levels[level.fallback].invaders if level.fallback else search.basin
    search.climbing += _advance(work, work.walker, steps, floor, goal, CLIMB_TALLY)
    invaders = _invaders(search, work.walker)
    if floor < invaders < goal:
        return
    level.trials[search.frozen] += 1
    level.steps[search.frozen] += search.climbing
    # Added once for each climb, since a sum of floats would otherwise depend on the chunks.
    search.time_away += search.weight * search.climbing
    _credit(work, CLIMB_TALLY, search.weight, work.accumulators.tracker[0].sample_every)
    search.climbing = 0
    if invaders <= floor:
        if not (level.fallback and _survives_roulette(work, level.fallback)):
            _next_copy(work)
        return
    level.crossings[search.frozen] += 1
    search.flow *= crossing_chance(level)
    search.level += 1
    search.highest = max(search.highest, search.level)
    levels[search.level].arrived += search.weight
    if invaders < search.n:
        _split(work)
        return
    search.repeat_takeovers += 1
    other = work.other_search[0]
    _copy(work.other_entrances[other.entrances % len(work.other_entrances)], work.walker)
    other.entrances += 1
    _next_copy(work)


@inlined
def _survives_roulette(work: Workspace, index: int) -> bool:
    """Most of a failing trial's steps go into its way back down. So only a few go on, with the weight of them all."""
    search, level = work.search[0], work.levels[index]
    chance = min(1.0, search.weight * level.importance)
    if not happens(record(work.walker, 0, STATE).random, int(chance * CERTAIN)):
        return False
    search.level, search.weight, search.flow = index, search.weight / chance, level.flow
    return True


@inlined
def crossing_chance(level: Record) -> float:
    """By the pilot. It starts at 1, so nothing is copied until trials have been seen to fail."""
    chance: float = (level["crossings"][PILOT] + 1) / (level["trials"][PILOT] + 1)
    return chance


@inlined
def copies_wanted(search: Record, level: Record, flow: float) -> int:
    """How many trials to make of each arrival at a level, if `flow` of them arrive for each departure."""
    return max(1, int(min(search["wanted_flow"] / (flow * crossing_chance(level)), _MOST_COPIES)))


@inlined
def _split(work: Workspace) -> None:
    search = work.search[0]
    copies = copies_wanted(search, work.levels[search.level], search.flow)
    if copies > 1 and search.weight > _LEAST_WEIGHT and search.branches < len(work.branches):
        search.weight /= copies
        search.flow *= copies
        branch = work.branches[search.branches]
        branch.copies, branch.level, branch.weight, branch.flow = copies - 1, search.level, search.weight, search.flow
        _copy(work.origins[search.branches], work.walker)
        search.branches += 1


@outlined
def _next_copy(work: Workspace) -> None:
    search = work.search[0]
    if not search.branches:
        _end_tree(search, work.levels)
        return
    branch = work.branches[search.branches - 1]
    _branch_off(work, work.walker, work.origins[search.branches - 1])
    search.level, search.weight, search.flow = branch.level, branch.weight, branch.flow
    branch.copies -= 1
    if not branch.copies:
        search.branches -= 1


@inlined
def _end_tree(search: Record, levels: Array) -> None:
    search.growing = 0
    search.repeat_departures += 1
    search.repeat_time += search.time_away
    highest = levels[search.highest]
    if search.highest == len(levels) - 1:
        search.repeat_weight += highest.arrived
    else:
        search.hopeless = highest.trials[PILOT] >= search.hopeless_trials and not highest.crossings[PILOT]
    for index in range(search.highest + 1):
        level = levels[index]
        level.weight += level.arrived
        level.square += level.arrived * level.arrived
        level.departures += 1
        level.arrived = 0.0
