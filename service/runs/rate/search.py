"""The search for the rate of one direction: a survey of the phase, a pilot, and then independent repeats."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numba
import numpy as np

from prosperity.service.model.kernel.compiling import Record, entry
from prosperity.service.model.kernel.population import Population
from prosperity.service.model.kernel.tally import NEVER, UNMEASURED, new_accumulators
from prosperity.service.model.parameters import INITIAL_DEGREE, STARTS, Parameters
from prosperity.service.model.records import Array
from prosperity.service.runs.rate import trials
from prosperity.service.runs.rate.trials import BRANCH, LEVEL, PILOT, SEARCH, Workspace
from prosperity.service.runs.settling import ends_empty, settling_steps

HOPELESS_TRIALS = 200_000
"""The pilot gives up on a level that so many trials have failed to reach."""
LEAST_MUTATION = 1e-100

# With this many, repeats merge in pairs and double in length, so that their number suits any precision.
_MOST_REPEATS = 64
_PILOT_FLOW = 0.05
_BASIN_SHARE = 0.2
_LEVEL_SPREAD = 20
_GENERATIONS_A_SAMPLE = 4
# The networks that are kept hold about this many bits in all, within the limits on their number.
_BRANCH_BITS, _LEAST_BRANCHES = 2**26, 6
_ENTRANCE_BITS, _MOST_ENTRANCES = 2**22, 32


class Method(NamedTuple):
    """The settings in which the kinds differ. A kind's seeds depend on its own, so those never change."""

    measuring: bool
    """Whether the states are measured too."""
    pilot_takeovers: int
    """The pilot ends once so many departures have led to a takeover."""
    wanted_flow: Callable[[float, float], float]
    """The takeovers to aim at for each departure, from the steps that a departure and a takeover cost."""
    roulette_ratio: float | None
    """A trial faces Russian roulette once it has fallen to where trials have this many times its weight."""


class Repeat(NamedTuple):
    """Totals over the departures from one stretch of the history."""

    weight: float
    """The weight of the trials that took over, which estimates the transitions that these departures would make."""
    time: float
    """An estimate of the steps that the phase would spend on them, in the basin and out of it."""
    departures: int
    takeovers: int
    steps: int
    # Where the states are measured: estimates of the kernel's totals, summed over that time.
    cooperators: float = 0.0
    links: float = 0.0
    largest_component: float = 0.0
    donations: float = 0.0
    sampled_time: float = 0.0
    """The time for which the samples of the largest component stand."""
    readings: Sequence[float] = ()
    """The same sums for a model's readings."""


_TOTALS = Repeat._fields[:-1]


Fields = Mapping[str, Sequence[float | Sequence[float]]]
"""An array of records, as the values of each field."""


@dataclass(frozen=True, kw_only=True)
class SavedSearch:
    """A search as a checkpoint's JSON holds it. Each string names one of the checkpoint's arrays."""

    state: Fields
    levels: Fields
    branches: Fields
    origins: list[str]
    tallies: str | None = None
    """Format 1 has none, since its searches measured no states."""
    readings: str | None = None
    repeat_readings: Sequence[float] = ()
    history: str
    walker: str
    entrances: list[str]
    survey: list[int]
    pilot: Repeat | None
    repeats: list[Repeat]
    repeat_length: int


class Search:
    def __init__(self, parameters: Parameters, seed: int, collapse: bool, method: Method) -> None:
        self.parameters, self.method, self.settling = parameters, method, settling_steps(parameters)
        degree = 0 if method.measuring and ends_empty(parameters) else INITIAL_DEGREE
        first = Population(parameters, STARTS[not collapse], degree, seed)
        self._history, self._walker = first.copy(), first
        self._history.reseed(seed, collapse, 1)
        room = max(1, min(_MOST_ENTRANCES, _ENTRANCE_BITS // parameters.n**2))
        self._entrances = np.zeros((room, len(first.memory)), np.uint64)
        self._entrances[0] = first.memory
        self._survey: list[int] = []
        self.pilot: Repeat | None = None
        self.repeats: list[Repeat] = []
        self._repeat_length = 0

        self._array = np.zeros(1, SEARCH)
        self.state: Record = self._array[0]
        possible = parameters.u >= LEAST_MUTATION
        constants = {"n": parameters.n, "collapse": collapse, "seed": seed, "hopeless_trials": HOPELESS_TRIALS}
        self._set(constants | {"pure_steps": 1 / parameters.u - 1 if possible else 0, "hopeless": not possible})
        self._set({"streams": 1, "wanted_flow": _PILOT_FLOW, "resume_at": self.settling, "repeat_end": NEVER})
        self._set({"measuring": method.measuring, "until_sample": 1, "pilot_takeovers": method.pilot_takeovers})
        self._accumulators = new_accumulators([NEVER, NEVER], readings=len(parameters.description.readings))
        self._repeat_readings = np.zeros(len(parameters.description.readings))
        self._accumulators.tracker["sample_every"] = _GENERATIONS_A_SAMPLE * parameters.n
        self._make_room(levels=0)
        self._explore = entry(trials.explore, numba.typeof(self._workspace(self)), numba.int64).call

    def _set(self, fields: Mapping[str, object]) -> None:
        for name, value in fields.items():
            self.state[name] = value

    def _make_room(self, levels: int) -> None:
        self.levels = np.zeros(levels, LEVEL)
        branches = min(levels, max(_LEAST_BRANCHES, _BRANCH_BITS // self.parameters.n**2))
        self._branches = np.zeros(branches, BRANCH)
        self._origins = np.zeros((branches, len(self._walker.memory)), np.uint64)

    @property
    def steps(self) -> int:
        return int(self.state["steps"])

    @property
    def hopeless(self) -> bool:
        return bool(self.state["hopeless"])

    @property
    def current(self) -> Repeat:
        """The pilot or the repeat that is under way."""
        return Repeat._make(
            [*(self.state[f"repeat_{name}"].item() for name in _TOTALS), self._repeat_readings.tolist()]
        )

    def advance(self, steps: int, other: "Search") -> bool:
        """Take so many steps, or stop at the end of the pilot or of a repeat and return True."""
        end = self.steps + steps
        while (left := end - self.steps) > 0:
            if self._explore(self._workspace(other), left):
                self._look()
            if not self.state["growing"] and len(self.levels) and self._close_stretch():
                return True
        return False

    def _workspace(self, other: "Search") -> Workspace:
        own = self._array, self.levels, self._branches, self._origins, self._history.memory, self._walker.memory
        entrances = self._entrances, other._array, other._entrances
        return Workspace(*own, *entrances, self._walker.kernel, UNMEASURED, self._accumulators, self._repeat_readings)

    def _look(self) -> None:
        """Find a basin that trials soon fall back into: the pure state, unless mutation makes that rare."""
        state, n, cooperators = self.state, self.parameters.n, self._history.cooperators
        self._survey.append(n - cooperators if state["collapse"] else cooperators)
        if state["history_steps"] < state["resume_at"] + self.settling // 2:
            return
        basin = min(sorted(self._survey)[int(_BASIN_SHARE * len(self._survey))], n - 2)
        levels = _levels_between(basin, n)
        self._make_room(len(levels))
        self.levels["invaders"], self._survey = levels, []
        self._set({"basin": basin, "resume_at": state["history_steps"]})

    def _close_stretch(self) -> bool:
        state = self.state
        if self.pilot and state["history_steps"] >= state["repeat_end"]:
            self.repeats.append(self.current)
            if len(self.repeats) == _MOST_REPEATS:
                self.repeats = list(map(_merged, self.repeats[::2], self.repeats[1::2]))
                self._repeat_length *= 2
        elif not self.pilot and self.levels[-1]["departures"] >= self.method.pilot_takeovers:
            self._end_pilot()
        else:
            return self.hopeless
        resume_at = state["history_steps"] + self.settling // 2
        self._set({"resume_at": resume_at, "repeat_end": resume_at + self._repeat_length})
        self._set({f"repeat_{name}": 0 for name in _TOTALS})
        self._repeat_readings[:] = 0
        return True

    def _end_pilot(self) -> None:
        """From here on, the copying is fixed."""
        self.pilot, self._repeat_length = self.current, self.settling // 2
        steps_a_departure = int(self.state["history_steps"] - self.state["resume_at"]) / self.pilot.departures
        steps_a_takeover = 0.0
        for level in self.levels[:-1]:
            steps_a_takeover += level["steps"][PILOT] / max(level["crossings"][PILOT], 1)
        flow = min(1.0, self.method.wanted_flow(steps_a_departure, max(steps_a_takeover, 1)))
        self._set({"wanted_flow": flow, "frozen": 1})
        self._plan_copies()

    def _plan_copies(self) -> None:
        levels, flow, importance = self.levels, 1.0, 1.0
        for index, level in enumerate(levels[:-1]):
            copies = trials.copies_wanted(self.state, level, flow) if index else 1
            importance *= copies
            level["importance"], level["flow"] = importance, flow * copies
            flow *= copies * trials.crossing_chance(level)
            if ratio := self.method.roulette_ratio:
                level["fallback"] = np.flatnonzero(levels["importance"][:index] * ratio <= importance).max(initial=0)

    def interfaces(self) -> list[int]:
        """The indices of the first level, of those at which trials are copied, and of the last."""
        rises = np.flatnonzero(np.diff(self.levels["importance"][:-1]) > 0) + 1
        return [0, *rises.tolist(), len(self.levels) - 1]

    def saved(self, keep: Callable[[Array], str]) -> SavedSearch:
        """Its state. `keep` stores an array and returns a name for it."""
        spare, entrances = self._walker.copy(), int(self.state["entrances"])

        def keep_all(memories: Array) -> list[str]:
            names = []
            for memory in memories:
                spare.memory[:] = memory
                names.append(keep(spare.to_array()))
            return names

        branches = self._branches[: self.state["branches"]]
        return SavedSearch(
            state=_by_field(self._array),
            levels=_by_field(self.levels),
            branches=_by_field(branches),
            origins=keep_all(self._origins[: len(branches)]),
            tallies=keep(self._accumulators.tallies),
            readings=keep(self._accumulators.readings),
            repeat_readings=self._repeat_readings.tolist(),
            history=keep(self._history.to_array()),
            walker=keep(self._walker.to_array()),
            entrances=keep_all(self._entrances[:entrances]),
            survey=self._survey,
            pilot=self.pilot,
            repeats=self.repeats,
            repeat_length=self._repeat_length,
        )

    def resume(self, saved: SavedSearch, arrays: Mapping[str, Array]) -> Self:
        """Take the state that `saved` gave. A field of a record that it lacks stays as it is at the start."""
        self._make_room(len(saved.levels["invaders"]))
        parts = (self._array, saved.state), (self.levels, saved.levels), (self._branches, saved.branches)
        for array, fields in parts:
            for name, values in fields.items():
                if values:
                    array[name][: len(values)] = values
        for memories, names in ((self._origins, saved.origins), (self._entrances, saved.entrances)):
            for index, name in enumerate(names):
                self._walker.load(arrays[name])
                memories[index] = self._walker.memory
        if self.state["measuring"]:
            if saved.tallies is None:
                raise ValueError("it lacks the tallies of the measured states.")
            self._accumulators.tallies[:] = arrays[saved.tallies]
        if saved.readings:
            self._accumulators.readings[:], self._repeat_readings[:] = arrays[saved.readings], saved.repeat_readings
        self._history.load(arrays[saved.history])
        self._walker.load(arrays[saved.walker])
        self._survey, self._repeat_length = saved.survey, saved.repeat_length
        self.pilot, self.repeats = saved.pilot, saved.repeats
        if self.pilot:
            self._plan_copies()
        return self


def _levels_between(basin: int, n: int) -> list[int]:
    """Every number of invaders near either end, where one changes the odds most, and fewer in the middle."""
    levels = [basin + 1]
    while (level := levels[-1]) < n:
        levels.append(level + 1 + min(level - basin, n - level) // _LEVEL_SPREAD)
    return levels


def _merged(first: Repeat, second: Repeat) -> Repeat:
    totals = [getattr(first, name) + getattr(second, name) for name in _TOTALS]
    return Repeat._make([*totals, [one + other for one, other in zip(first.readings, second.readings, strict=True)]])


def _by_field(records: Array) -> Fields:
    return {name: records[name].tolist() for name in records.dtype.names or ()}
