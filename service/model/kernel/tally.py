"""What the kernel measures as it goes. It only reads the state, so measuring cannot change a run."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from prosperity.service.model.kernel.compiling import Record, inlined
from prosperity.service.model.kernel.state import donations
from prosperity.service.model.measures import TOTALS

NEVER = 2**62
DEFECTORS, COOPERATORS = 0, 1

SPREAD = np.dtype([("min", "i8"), ("sum", "i8"), ("max", "i8")], align=True)

TALLY = np.dtype(
    [(name, SPREAD) for name in TOTALS]
    + [
        ("last_step", "i8"),
        ("final", "i8", 3),  # cooperators, links and donations at that step
        ("samples", "i8"),  # of the largest component
        ("cooperator_phase_steps", "i8"),
        # By strategy: the transitions that ended in its pure state, and the sums over that state.
        ("arrivals", "i8", 2),
        ("pure_steps", "i8", 2),
        ("pure_links", "i8", 2),
        ("pure_samples", "i8", 2),
        ("pure_components", "i8", 2),
        # Eq. 44. A term reaches 10^12, so these are floats; they are added step by step, in one order.
        ("sigma_numerator", "f8"),
        ("sigma_denominator", "f8"),
    ],
    align=True,
)
"""Sums over a stretch of steps. The integers hold 9 × 10^10 steps of the largest network."""

READING = np.dtype([("min", "f8"), ("sum", "f8"), ("max", "f8"), ("last", "f8"), ("pure", "f8", 2)], align=True)
"""What the general kernel adds to a tally for each of a model's `readings`. `pure` has the sums by strategy.

The first is prosperity, which is read at every step. The others are sampled with the largest component.
"""

LOGGED_TRANSITION = np.dtype(
    [(name, "i8") for name in ("number", "phase", "began", "ended", "phase_steps", "links", "donations")], align=True
)
"""A transition into `phase`. The totals are those at `began`."""

TRACKER = np.dtype(
    [
        ("tally", "i8"),  # the one being filled
        ("next_sample", "i8"),
        ("sample_every", "i8"),
        ("phase", "i8"),
        ("phase_began", "i8"),
        ("pure_step", "i8"),  # the last step in a pure state
        ("pure_links", "i8"),
        ("transitions", "i8"),
        ("latest", LOGGED_TRANSITION),
        ("logged", "i8"),  # rows in the log
        ("log_limit", "i8"),  # the number of the last transition to log
        ("wanted_from", "i8", 2),  # by new phase: stop at a transition that began at this step or later
        ("next_keyframe", "i8"),
        ("keyframe_every", "i8"),
        ("keyframe_lead", "i8"),
        ("newer_keyframe", "i8"),
    ],
    align=True,
)
"""What is carried from one tally to the next: the phase, and when to sample, to log and to keep a keyframe."""


@inlined
def note(spread: Record, lowest: int, total: int, highest: int) -> None:
    spread["min"] = min(spread["min"], lowest)
    spread["sum"] += total
    spread["max"] = max(spread["max"], highest)


@inlined
def tally_pure_steps(
    tracker: Record, tally: Record, state: Record, steps: int, fewest: int, links: int, most: int
) -> None:
    """Steps that led up to this state, all in the pure state of the phase, with the spread of their links."""
    phase, cooperators = tracker.phase, state.cooperators
    note(tally.cooperators, cooperators, steps * cooperators, cooperators)
    note(tally.links, fewest, links, most)
    note(tally.donations, 2 * phase * fewest, 2 * phase * links, 2 * phase * most)
    tally.pure_steps[phase] += steps
    tally.pure_links[phase] += links
    tracker.pure_step, tracker.pure_links = state.step, state.links


@inlined
def tally_step(tracker: Record, tally: Record, state: Record, n: int) -> bool:
    """Any one step. Says whether it ended a transition, which is then `tracker.latest`."""
    tally.cooperator_phase_steps += tracker.phase
    cooperators, links = state.cooperators, state.links
    if 0 < cooperators < n:
        given = donations(state)
        note(tally.cooperators, cooperators, cooperators, cooperators)
        note(tally.links, links, links, links)
        note(tally.donations, given, given, given)
        tally.sigma_numerator += 2 * state.cooperator_links * (n - cooperators)
        tally.sigma_denominator += state.mixed_links * (n - cooperators)
        return False
    arrived: bool = cooperators != n * tracker.phase
    if arrived:
        latest = tracker.latest
        latest.links, latest.donations = tracker.pure_links, 2 * tracker.pure_links * tracker.phase
        latest.began, latest.ended, latest.phase_steps = tracker.pure_step, state.step, state.step - tracker.phase_began
        tracker.transitions += 1
        tracker.phase, tracker.phase_began = 1 - tracker.phase, state.step
        latest.number, latest.phase = tracker.transitions, tracker.phase
        tally.arrivals[tracker.phase] += 1
    tally_pure_steps(tracker, tally, state, 1, links, links, links)
    return arrived


@inlined
def tally_component(tracker: Record, tally: Record, state: Record, n: int, size: int) -> None:
    if state.step != tracker.next_sample:  # for the trajectory alone: the averages take only the regular samples
        note(tally.largest_component, size, 0, size)
        return
    note(tally.largest_component, size, size, size)
    tracker.next_sample += tracker.sample_every
    tally.samples += 1
    if not 0 < state.cooperators < n:
        tally.pure_samples[state.cooperators // n] += 1
        tally.pure_components[state.cooperators // n] += size


class Accumulators(NamedTuple):
    """Where the kernel writes what it measures."""

    tracker: NDArray[Any]
    """An array of one."""
    tallies: NDArray[Any]
    log: NDArray[Any]
    """Without room for a row, nothing at all is measured."""
    keyframes: tuple[NDArray[np.uint64], NDArray[np.uint64]]
    """The memory of two populations, for earlier states."""
    readings: NDArray[Any]
    """A row for each tally."""
    prosperity_before: NDArray[np.float64]
    """Where there are readings: one for each row of the log, and last that of the latest pure state."""


def new_accumulators(last_steps: ArrayLike, log_rows: int = 1, readings: int = 0) -> Accumulators:
    """Accumulators with a tally up to each of these steps. They do no more until the tracker says so."""
    tracker, tallies = np.zeros(1, TRACKER), np.zeros(np.size(last_steps), TALLY)
    tracker["next_sample"] = tracker["next_keyframe"] = tracker["wanted_from"] = NEVER
    tallies["last_step"] = last_steps
    for name in TOTALS:
        tallies[name]["min"] = NEVER
    nowhere = np.empty(0, np.uint64)
    read = np.zeros((len(tallies), readings), READING)
    read["min"], read["max"] = np.inf, -np.inf
    log = np.empty(log_rows, LOGGED_TRANSITION)
    return Accumulators(tracker, tallies, log, (nowhere, nowhere), read, np.zeros(log_rows + 1))


UNMEASURED = new_accumulators([NEVER], log_rows=0)
