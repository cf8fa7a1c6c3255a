"""The search for the rate of one direction: a survey of the phase, a pilot, and then independent repeats."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

import numba
import numpy as np

from prosperity.service.model.kernel.compiling import Record, entry
from prosperity.service.model.kernel.population import Population
from prosperity.service.model.kernel.tally import NEVER, UNMEASURED
from prosperity.service.model.parameters import STARTS, Parameters
from prosperity.service.model.records import Array
from prosperity.service.runs.rate import trials
from prosperity.service.runs.rate.trials import BRANCH, LEVEL, PILOT, SEARCH, Workspace
from prosperity.service.runs.settling import settling_steps

HOPELESS_TRIALS = 200_000
"""The pilot gives up on a level that so many trials have failed to reach."""
LEAST_MUTATION = 1e-100

# With this many, repeats merge in pairs and double in length, so that their number suits any precision.
_MOST_REPEATS = 64
_PILOT_FLOW = 0.05
_BASIN_SHARE = 0.2
_TRIAL_STEPS_A_HISTORY_STEP = 5
_LEVEL_SPREAD = 20
# The networks that are kept hold about this many bits in all, within the limits on their number.
_BRANCH_BITS, _LEAST_BRANCHES = 2**26, 6
_ENTRANCE_BITS, _MOST_ENTRANCES = 2**22, 32


class Repeat(NamedTuple):
    """Totals over the departures from one stretch of the history."""

    weight: float
    """The weight of the trials that took over, which estimates the transitions that these departures would make."""
    time: float
    """An estimate of the steps that the phase would spend on them, in the basin and out of it."""
    departures: int
    takeovers: int
    steps: int


class Search:
    def __init__(self, parameters: Parameters, seed: int, collapse: bool) -> None:
        self.parameters, self.settling = parameters, settling_steps(parameters)
        self._first = Population(parameters, STARTS[not collapse], seed=seed)
        """Stands in for the entrances while none is known."""
        self._history, self._walker, self._takeover = (self._first.copy() for _ in range(3))
        self._history.reseed(seed, collapse, 1)
        self.entrances: list[Population] = []
        """The latest states in which a transition into this phase ended."""
        self.restarts = 0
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
        self._make_room(levels=0)
        self._explore = entry(trials.explore, numba.typeof(self._workspace()), numba.int64).call

    def _set(self, fields: Mapping[str, object]) -> None:
        for name, value in fields.items():
            self.state[name] = value

    def _make_room(self, levels: int) -> None:
        self.levels = np.zeros(levels, LEVEL)
        branches = min(levels, max(_LEAST_BRANCHES, _BRANCH_BITS // self.parameters.n**2))
        self._branches = np.zeros(branches, BRANCH)
        self._origins = np.zeros((branches, len(self._first.memory)), np.uint64)

    @property
    def steps(self) -> int:
        return int(self.state["steps"])

    @property
    def hopeless(self) -> bool:
        return bool(self.state["hopeless"])

    @property
    def current(self) -> Repeat:
        """The pilot or the repeat that is under way."""
        return Repeat(*(self.state[f"repeat_{name}"].item() for name in Repeat._fields))

    def advance(self, steps: int, other: "Search") -> bool:
        """Take so many steps, or stop at the end of the pilot or of a repeat and return True."""
        end = self.steps + steps
        while (left := end - self.steps) > 0:
            events = self._explore(self._workspace(), left)
            self.restarts += bool(events & trials.RESTARTED)
            if events & trials.TOOK_OVER:
                other.add_entrance(self._takeover.copy())
            if events & trials.LOOKED:
                self._look()
            if not self.state["growing"] and len(self.levels) and self._close_stretch():
                return True
        return False

    def _workspace(self) -> Workspace:
        entrances = self.entrances or [self._first]
        entrance = entrances[self.restarts % len(entrances)]
        memories = self._history.memory, self._walker.memory, entrance.memory, self._takeover.memory
        return Workspace(
            self._array, self.levels, self._branches, self._origins, *memories, entrance.kernel, UNMEASURED
        )

    def add_entrance(self, state: Population) -> None:
        self.entrances.append(state)
        del self.entrances[: -max(1, min(_MOST_ENTRANCES, _ENTRANCE_BITS // self.parameters.n**2))]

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
        elif not self.pilot and self.levels[-1]["departures"] >= trials.PILOT_TAKEOVERS:
            self._end_pilot()
        else:
            return self.hopeless
        resume_at = state["history_steps"] + self.settling // 2
        self._set({"resume_at": resume_at, "repeat_end": resume_at + self._repeat_length})
        self._set({f"repeat_{name}": 0 for name in Repeat._fields})
        return True

    def _end_pilot(self) -> None:
        """From here on, the copies get a fixed multiple of the steps that it takes to find their departures."""
        self.pilot, self._repeat_length = self.current, self.settling // 2
        steps_a_departure = int(self.state["history_steps"] - self.state["resume_at"]) / self.pilot.departures
        steps_a_takeover = 0.0
        for level in self.levels[:-1]:
            steps_a_takeover += level["steps"][PILOT] / max(level["crossings"][PILOT], 1)
        flow = min(1.0, _TRIAL_STEPS_A_HISTORY_STEP * steps_a_departure / max(steps_a_takeover, 1))
        self._set({"wanted_flow": flow, "frozen": 1})

    def interfaces(self) -> list[int]:
        """The indices of the first level, of those at which trials are copied, and of the last."""
        found, flow = [0], trials.crossing_chance(self.levels[0])
        for index in range(1, len(self.levels) - 1):
            copies = trials.copies_wanted(self.state, self.levels[index], flow)
            if copies > 1:
                found.append(index)
            flow *= copies * trials.crossing_chance(self.levels[index])
        return [*found, len(self.levels) - 1]

    def saved(self, keep: Callable[[Array], str]) -> dict[str, object]:
        """Its state as JSON. `keep` stores a population's array and returns a name for it."""
        branches, origins = self._branches[: self.state["branches"]], []
        for memory in self._origins[: len(branches)]:
            self._takeover.memory[:] = memory  # which is free between two calls
            origins.append(keep(self._takeover.to_array()))
        return {
            "state": _by_field(self._array),
            "levels": _by_field(self.levels),
            "branches": _by_field(branches),
            "origins": origins,
            "history": keep(self._history.to_array()),
            "walker": keep(self._walker.to_array()),
            "entrances": [keep(each.to_array()) for each in self.entrances],
            "restarts": self.restarts,
            "survey": self._survey,
            "pilot": self.pilot,
            "repeats": self.repeats,
            "repeat_length": self._repeat_length,
        }

    def resume(self, saved: Mapping[str, Any], arrays: Mapping[str, Array]) -> Self:
        """Take the state that `saved` gave. A field of a record that it lacks stays as it is at the start."""
        self._make_room(len(saved["levels"]["invaders"]))
        for array, part in ((self._array, "state"), (self.levels, "levels"), (self._branches, "branches")):
            for name, values in saved[part].items():
                if values:
                    array[name][: len(values)] = values
        for index, name in enumerate(saved["origins"]):
            self._takeover.load(arrays[name])
            self._origins[index] = self._takeover.memory
        self._history.load(arrays[saved["history"]])
        self._walker.load(arrays[saved["walker"]])
        self.entrances = [Population.from_array(self.parameters, arrays[name]) for name in saved["entrances"]]
        self.restarts, self._survey, self._repeat_length = saved["restarts"], saved["survey"], saved["repeat_length"]
        self.pilot = saved["pilot"] and Repeat(*saved["pilot"])
        self.repeats = [Repeat(*each) for each in saved["repeats"]]
        return self


def _levels_between(basin: int, n: int) -> list[int]:
    """Every number of invaders near either end, where one changes the odds most, and fewer in the middle."""
    levels = [basin + 1]
    while (level := levels[-1]) < n:
        levels.append(level + 1 + min(level - basin, n - level) // _LEVEL_SPREAD)
    return levels


def _merged(first: Repeat, second: Repeat) -> Repeat:
    return Repeat._make(one + other for one, other in zip(first, second, strict=True))


def _by_field(records: Array) -> dict[str, object]:
    return {name: records[name].tolist() for name in records.dtype.names or ()}
