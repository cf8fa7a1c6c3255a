"""The chance that a single mutant takes over a settled network, with mutation off."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from scipy import special

from prosperity.service.model.kernel.population import Population
from prosperity.service.model.measures import Measures
from prosperity.service.model.parameters import STARTS
from prosperity.service.model.records import Records
from prosperity.service.runs import checkpoints
from prosperity.service.runs.invade.kind import InvadeDetails, InvadeInputs
from prosperity.service.runs.settling import settling_steps
from prosperity.service.runs.spec import RunSpec
from prosperity.service.statistics.intervals import BATCHES, portable, wilson_interval

_SURVEY_LOOKS = 1_000
_LONGEST_SPACING = 100
"""In looks of the survey."""
_FORGOTTEN = 0.2
"""The correlation of the connectivity between one trial's network and the next."""

# A neutral takeover needs about n² steps.
_PATIENCE = 100
_LEAST_PATIENCE = 10**6
_MOST_UNDECIDED = 100

_DISPERSION_LEVEL = 0.001
_TAKEOVERS_A_BATCH = 5
_BINS_A_DOUBLING = 4

_ARRAYS = ("population_0", "population_1")
_NOT_NUMBERS = ("resident", "invaded", "type")
"""Of the state's fields. Only a checkpoint of format 1 has the last."""


@dataclass
class _State:
    resident: Population
    """Never invaded: each trial is made on a copy."""
    invaded: Population
    wait: int
    """Steps of the resident until its next look or trial."""
    survey: list[float] = field(default_factory=list)
    spacing: int = 0
    age: int | None = None
    """Steps of the trial that is under way."""
    milestone: int = 0
    steps: int = 0
    trials: int = 0
    undecided: int = 0
    takeover_steps: int = 0
    batch_trials: list[int] = field(default_factory=lambda: [0] * BATCHES)
    batch_takeovers: list[int] = field(default_factory=lambda: [0] * BATCHES)
    time_bins: list[int] = field(default_factory=list)
    reached: list[int] = field(default_factory=list)
    prosperity: float = 0.0
    connectivity: float = 0.0


class Invasion:
    """The `Computation` of kind `invade`.

    One resident network runs on, and is invaded at intervals long enough for it to have changed.
    """

    def __init__(self, spec: RunSpec[InvadeInputs], checkpoint: bytes | None = None) -> None:
        self._spec = spec
        self._n = n = spec.parameters.n
        self._settling = settling_steps(spec.parameters)
        self._look_steps = max(1, self._settling // _SURVEY_LOOKS)
        self._patience = max(_PATIENCE * n * n, _LEAST_PATIENCE)
        self._milestones = [*(2**power for power in range(1, (n - 1).bit_length())), n]
        if checkpoint is None:
            resident = Population(spec.parameters, STARTS[spec.inputs.invader == "cooperator"], seed=spec.seed)
            self._state = _State(resident, resident.copy(), self._settling, reached=[0] * len(self._milestones))
        else:
            with checkpoints.reading(spec, checkpoint) as saved:
                numbers = {name: value for name, value in saved.json("state").items() if name not in _NOT_NUMBERS}
                resident, invaded = (Population.from_array(spec.parameters, saved.arrays[name]) for name in _ARRAYS)
                self._state = _State(resident, invaded, **numbers)

    @property
    def steps_done(self) -> int:
        return self._state.steps

    @property
    def progress(self) -> float:
        return max(self._state.trials / self._spec.inputs.trials, self._state.undecided / _MOST_UNDECIDED)

    @property
    def finished(self) -> bool:
        return self._state.trials == self._spec.inputs.trials or self._state.undecided == _MOST_UNDECIDED

    def advance(self, steps: int) -> None:
        state = self._state
        while steps > 0 and not self.finished:
            taken = self._advance_resident(steps) if state.age is None else self._advance_trial(state.age, steps)
            state.steps += taken
            steps -= taken

    def _advance_resident(self, steps: int) -> int:
        state = self._state
        taken = state.resident.advance(min(steps, state.wait), mutation=False)
        state.wait -= taken
        if not state.wait:
            if state.spacing:
                self._begin_trial()
            else:
                self._look()
        return taken

    def _look(self) -> None:
        state = self._state
        state.survey.append(state.resident.connectivity)
        state.wait = self._look_steps
        if len(state.survey) == _SURVEY_LOOKS:
            state.spacing = state.wait * _looks_to_forget(state.survey)
            state.survey = []

    def _begin_trial(self) -> None:
        state = self._state
        state.prosperity += state.resident.prosperity
        state.connectivity += state.resident.connectivity
        state.invaded.copy_from(state.resident)
        state.invaded.reseed(self._spec.seed, state.trials)
        state.invaded.mutate_next()
        state.age, state.milestone, state.wait = 0, 0, state.spacing

    def _advance_trial(self, age: int, steps: int) -> int:
        state, n = self._state, self._n
        goal = self._milestones[state.milestone]
        lower, upper = (0, goal) if self._spec.inputs.invader == "cooperator" else (n - goal, n)
        taken = state.invaded.advance(min(steps, self._patience - age), lower, upper, mutation=False)
        state.age = age = age + taken
        cooperators = state.invaded.cooperators
        invaders = cooperators if self._spec.inputs.invader == "cooperator" else n - cooperators
        if invaders == goal:
            state.reached[state.milestone] += 1
            state.milestone += 1
        if invaders in (0, n) or age == self._patience:
            self._end_trial(invaders, age)
        return taken

    def _end_trial(self, invaders: int, age: int) -> None:
        state = self._state
        batch = state.trials * BATCHES // self._spec.inputs.trials
        state.batch_trials[batch] += 1
        state.trials += 1
        state.age = None
        if invaders == self._n:
            state.batch_takeovers[batch] += 1
            state.takeover_steps += age
            index = _time_bin(age)
            state.time_bins += [0] * (index + 1 - len(state.time_bins))
            state.time_bins[index] += 1
        elif invaders:
            state.undecided += 1

    def take_records(self) -> Records:
        return Records()

    def checkpoint(self) -> bytes:
        state = self._state
        numbers = {name: value for name, value in vars(state).items() if name not in _NOT_NUMBERS}
        populations = dict(zip(_ARRAYS, (state.resident.to_array(), state.invaded.to_array()), strict=True))
        return checkpoints.write(self._spec, populations | {"state": checkpoints.as_json(numbers)})

    def measures(self) -> Measures:
        state = self._state
        takeovers, trials = sum(state.batch_takeovers), state.trials
        decided = trials == self._spec.inputs.trials and state.undecided < trials
        return {
            "takeovers": takeovers,
            "fixation_probability": takeovers / trials if decided else None,
            "fixation_probability_low": float(wilson_interval(takeovers, trials)[0]),
            "fixation_probability_high": float(wilson_interval(takeovers + state.undecided, trials)[1]),
            "takeover_steps": state.takeover_steps / takeovers if takeovers else None,
            "resident_prosperity": state.prosperity / trials,
            "resident_connectivity": state.connectivity / trials,
        }

    def details(self) -> InvadeDetails:
        state = self._state
        batches = [batch for batch in zip(state.batch_trials, state.batch_takeovers, strict=True) if batch[0]]
        bins = itertools.dropwhile(lambda each: not each[1], enumerate(state.time_bins))
        reach = zip([1, *self._milestones], [state.trials, *state.reached], strict=True)
        dispersion = _dispersion(batches)
        return {
            "notes": list(self._notes(dispersion, len(batches) - 1)),
            "trials": state.trials,
            "undecided": state.undecided,
            "settling_steps": self._settling + _SURVEY_LOOKS * self._look_steps,
            "spacing": state.spacing,
            "dispersion": dispersion,
            "batches": [{"trials": trials, "takeovers": takeovers} for trials, takeovers in batches],
            "takeover_times": [
                {"from": _bin_start(index), "to": _bin_start(index + 1), "takeovers": count} for index, count in bins
            ],
            "reach": [{"invaders": invaders, "trials": trials} for invaders, trials in reach],
        }

    def _notes(self, dispersion: float | None, freedom: int) -> Iterator[str]:
        state = self._state
        if state.undecided:
            yield (
                f"In {state.undecided:,} of {state.trials:,} trials both strategies were still there after "
                f"{self._patience:,} steps. The interval allows for either outcome of those."
            )
        if self.finished and state.trials < self._spec.inputs.trials:
            yield "The run stopped early, since the strategies coexist for too long here."
        elif self.finished and not any(state.batch_takeovers):
            yield "No invader took over, so the chance is known only to lie under the high end of its interval."
        if dispersion and dispersion * freedom > portable(special.chdtri(freedom, _DISPERSION_LEVEL)):
            yield (
                "Takeovers came in clusters, since the resident network changes slowly. The interval should be "
                f"about {math.sqrt(dispersion):.1f} times as wide."
            )


def _looks_to_forget(values: list[float]) -> int:
    """The lag at which a series has all but lost its correlation. Not in NumPy, whose sums depend on the CPU."""
    mean = math.fsum(values) / len(values)
    deviations = [value - mean for value in values]

    def covariance(lag: int) -> float:
        return math.fsum(first * second for first, second in zip(deviations, deviations[lag:], strict=False))

    limit = _FORGOTTEN * covariance(0)
    return next((lag for lag in range(1, _LONGEST_SPACING) if covariance(lag) <= limit), _LONGEST_SPACING)


def _dispersion(batches: list[tuple[int, int]]) -> float | None:
    """The variance of takeovers between batches, over what independent trials give. None if too few to tell."""
    trials, takeovers = sum(batch[0] for batch in batches), sum(batch[1] for batch in batches)
    if min(takeovers, trials - takeovers) < _TAKEOVERS_A_BATCH * BATCHES:
        return None
    chance = takeovers / trials
    squares = math.fsum((hits - chance * size) * (hits - chance * size) / size for size, hits in batches)
    return squares / (chance * (1 - chance) * (len(batches) - 1))


def _time_bin(steps: int) -> int:
    """Bins widen by a constant factor. Whole numbers keep their edges the same on every machine."""
    power: int = steps**_BINS_A_DOUBLING
    return power.bit_length() - 1


def _bin_start(index: int) -> float:
    return portable(2 ** (index / _BINS_A_DOUBLING))
