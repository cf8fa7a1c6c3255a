"""What the kernel measures as it goes. It only reads the state, so measuring cannot change a run."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from prosperity.service.model.kernel.compiling import Record, inlined
from prosperity.service.model.kernel.state import donations

NEVER = 2**62
DEFECTORS, COOPERATORS = 0, 1

SPREAD = np.dtype([("min", "i8"), ("sum", "i8"), ("max", "i8")], align=True)
SPREADS = ("cooperators", "links", "largest_component", "donations")

TALLY = np.dtype(
    [(name, SPREAD) for name in SPREADS]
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

PASSAGE = np.dtype(
    [(name, "i8") for name in ("number", "phase", "began", "ended", "phase_steps", "links", "donations")], align=True
)
"""A transition into `phase`. The totals are those at `began`."""

JOURNAL = np.dtype(
    [
        ("tally", "i8"),  # the one being filled
        ("next_sample", "i8"),
        ("sample_every", "i8"),
        ("phase", "i8"),
        ("phase_began", "i8"),
        ("pure_step", "i8"),  # the last step in a pure state
        ("pure_links", "i8"),
        ("transitions", "i8"),
        ("latest", PASSAGE),
        ("logged", "i8"),  # rows in the log
        ("log_limit", "i8"),  # the number of the last transition to log
        ("wanted_from", "i8", 2),  # by new phase: stop at a transition that began at this step or later
        ("next_anchor", "i8"),
        ("anchor_every", "i8"),
        ("anchor_lead", "i8"),
        ("newer_anchor", "i8"),
    ],
    align=True,
)
"""What is carried from one tally to the next."""


@inlined
def note(spread: Record, lowest: int, total: int, highest: int) -> None:
    spread["min"] = min(spread["min"], lowest)
    spread["sum"] += total
    spread["max"] = max(spread["max"], highest)


@inlined
def tally_pure_steps(
    journal: Record, tally: Record, state: Record, steps: int, fewest: int, links: int, most: int
) -> None:
    """Steps that led up to this state, all in the pure state of the phase, with the spread of their links."""
    phase, cooperators = journal.phase, state.cooperators
    note(tally.cooperators, cooperators, steps * cooperators, cooperators)
    note(tally.links, fewest, links, most)
    note(tally.donations, 2 * phase * fewest, 2 * phase * links, 2 * phase * most)
    tally.pure_steps[phase] += steps
    tally.pure_links[phase] += links
    journal.pure_step, journal.pure_links = state.step, state.links


@inlined
def tally_step(journal: Record, tally: Record, state: Record, n: int) -> bool:
    """Any one step. Says whether it ended a transition, which is then `journal.latest`."""
    tally.cooperator_phase_steps += journal.phase
    cooperators, links = state.cooperators, state.links
    if 0 < cooperators < n:
        given = donations(state)
        note(tally.cooperators, cooperators, cooperators, cooperators)
        note(tally.links, links, links, links)
        note(tally.donations, given, given, given)
        tally.sigma_numerator += 2 * state.cooperator_links * (n - cooperators)
        tally.sigma_denominator += state.mixed_links * (n - cooperators)
        return False
    arrived: bool = cooperators != n * journal.phase
    if arrived:
        latest = journal.latest
        latest.links, latest.donations = journal.pure_links, 2 * journal.pure_links * journal.phase
        latest.began, latest.ended, latest.phase_steps = journal.pure_step, state.step, state.step - journal.phase_began
        journal.transitions += 1
        journal.phase, journal.phase_began = 1 - journal.phase, state.step
        latest.number, latest.phase = journal.transitions, journal.phase
        tally.arrivals[journal.phase] += 1
    tally_pure_steps(journal, tally, state, 1, links, links, links)
    return arrived


@inlined
def tally_component(journal: Record, tally: Record, state: Record, n: int, size: int) -> None:
    if state.step != journal.next_sample:  # for the trajectory alone: the averages take only the regular samples
        note(tally.largest_component, size, 0, size)
        return
    note(tally.largest_component, size, size, size)
    journal.next_sample += journal.sample_every
    tally.samples += 1
    if not 0 < state.cooperators < n:
        tally.pure_samples[state.cooperators // n] += 1
        tally.pure_components[state.cooperators // n] += size


class Books(NamedTuple):
    """Where the kernel writes what it measures."""

    journal: NDArray[Any]
    """An array of one."""
    tallies: NDArray[Any]
    log: NDArray[Any]
    """Without room for a row, nothing at all is measured."""
    anchors: tuple[NDArray[np.uint64], NDArray[np.uint64]]
    """The memory of two populations, for earlier states."""


def new_books(last_steps: ArrayLike, log_rows: int = 1) -> Books:
    """Books with a tally up to each of these steps. They sample, log and keep nothing until the journal says so."""
    journal, tallies = np.zeros(1, JOURNAL), np.zeros(np.size(last_steps), TALLY)
    journal["next_sample"] = journal["next_anchor"] = journal["wanted_from"] = NEVER
    tallies["last_step"] = last_steps
    for name in SPREADS:
        tallies[name]["min"] = NEVER
    nowhere = np.empty(0, np.uint64)
    return Books(journal, tallies, np.empty(log_rows, PASSAGE), (nowhere, nowhere))
