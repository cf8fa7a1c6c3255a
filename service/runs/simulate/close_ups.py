"""Which transitions get a close-up and snapshots, and the pictures of the two pure states."""

import dataclasses

import numpy as np

from prosperity.service.model.kernel.compiling import Record
from prosperity.service.model.kernel.population import Population
from prosperity.service.model.kernel.tally import COOPERATORS, DEFECTORS
from prosperity.service.model.records import PURE_STAGES, Array, CloseUp, Snapshot
from prosperity.service.runs.settling import LEAD, aftermath_steps
from prosperity.service.runs.simulate.kind import SimulateInputs
from prosperity.service.runs.simulate.replay import MAX_SNAPSHOT_LINKS, Replay, snapshot
from prosperity.service.runs.spec import RunSpec

# For each direction, the most that a run keeps, and the steps that must pass for each so that it costs little.
_CLOSE_UPS, _STEPS_PER_CLOSE_UP = 90, 100_000
_PICTURED, _STEPS_PER_PICTURED = 5, 5_000_000
_STEPS_PER_REPLAYED_STEP = 20
_CLOSE_UPS_AHEAD = 2
"""So many may be taken ahead of the allowance, so that transitions which come close together are not lost."""

_LOOKS = 64
_PURE_STAGE = dict(zip((COOPERATORS, DEFECTORS), PURE_STAGES, strict=True))

_PROGRESS = np.dtype(
    [
        ("close_ups", "i8"),
        ("pictured", "i8"),
        ("pictured_from", "i8", 2),  # by new phase, like the tracker's `wanted_from`
        ("picture_age", "i8", 2),  # how long its phase had lasted when each pure state was pictured
        ("links_left_out", "?"),
    ]
)


class CloseUps:
    """Keeps a transition whenever the allowance at its beginning permits.

    So a run with few transitions keeps them all, and one with many keeps a sample that is spread over its whole
    length and does not depend on how a transition went.
    """

    def __init__(self, spec: RunSpec[SimulateInputs], population: Population, tracker: Record) -> None:
        self._spec, self._population, self._tracker = spec, population, tracker
        self._aftermath = aftermath_steps(spec.parameters)
        # A short run still gets a few of each, or all that it kept would lie in its burn-in.
        self._spacing = max(spec.inputs.steps // _CLOSE_UPS, min(_STEPS_PER_CLOSE_UP, spec.inputs.steps // 8))
        self._picture_spacing = max(spec.inputs.steps // _PICTURED, min(_STEPS_PER_PICTURED, spec.inputs.steps // 2))
        self._progress: Record = np.zeros(1, _PROGRESS)[0]
        self._close_ups: list[CloseUp] = []
        self._snapshots: dict[tuple[int, str], Snapshot] = {}
        self.keyframes = (population.copy(), population.copy())
        self.replay: Replay | None = None
        lead = LEAD * spec.parameters.n
        tracker["wanted_from"] = -_CLOSE_UPS_AHEAD * self._spacing
        tracker["keyframe_lead"] = lead
        tracker["next_keyframe"] = tracker["keyframe_every"] = max(2 * lead, len(population.memory))

    def next_look(self, step: int) -> int:
        """The next step at which to look for a pure state: soon at first, then at intervals, and at the end."""
        spacing = max(self._aftermath, self._spec.inputs.steps // _LOOKS)
        looks = (self._aftermath // 16, self._aftermath // 4, step - step % spacing + spacing, self._spec.inputs.steps)
        return min(each for each in looks if each > step)

    def look(self) -> None:
        population, phase = self._population, int(self._tracker["phase"])
        pure = population.cooperators == phase * self._spec.parameters.n
        if pure and self._is_more_settled(phase, population.step - self._tracker["phase_began"]):
            self._keep(snapshot(population, 0, _PURE_STAGE[phase]))

    def _is_more_settled(self, strategy: int, age: int) -> bool:
        """Whether a picture at this age of its phase beats the one that is kept, which it is then to replace."""
        ages, age = self._progress["picture_age"], min(age, self._aftermath)
        better = bool(age > ages[strategy])
        ages[strategy] = max(age, ages[strategy])
        return better

    def _keep(self, picture: Snapshot) -> None:
        self._snapshots[picture.transition, picture.stage] = picture
        self._progress["links_left_out"] |= picture.links is None

    def consider(self, transition: Record) -> None:
        """Start the replay of a transition that has just ended, if the allowance permits."""
        tracker, progress, phase, began = self._tracker, self._progress, transition["phase"], transition["began"]
        if began < tracker["wanted_from"][phase]:
            return
        pictured = bool(began >= progress["pictured_from"][phase])
        progress["pictured_from"][phase] += pictured * self._picture_spacing
        progress["close_ups"] += 1
        progress["pictured"] += pictured
        older, newer = sorted(self.keyframes, key=lambda keyframe: keyframe.step)
        keyframe = newer if newer.step + tracker["keyframe_lead"] < began else older
        self.replay = Replay(self._spec, keyframe.copy(), transition.copy(), pictured)
        replayed = transition["ended"] + self._aftermath - keyframe.step
        tracker["wanted_from"][phase] += max(self._spacing, _STEPS_PER_REPLAYED_STEP * replayed)

    def advance_replay(self, replay: Replay, steps: int) -> int:
        taken, pictures = replay.advance(steps)
        ended = replay.transition["ended"]
        for picture in pictures:
            self._keep(picture)
            if picture.cooperates.all() or not picture.cooperates.any():
                strategy = int(picture.cooperates[0])
                phase_began = ended if picture.step >= ended else ended - replay.transition["phase_steps"]
                if self._is_more_settled(strategy, picture.step - phase_began):
                    self._keep(dataclasses.replace(picture, transition=0, stage=_PURE_STAGE[strategy]))
        if replay.finished:
            self._close_ups.append(replay.close_up())
            self.replay = None
        return taken

    def take(self) -> tuple[list[CloseUp], list[Snapshot]]:
        taken = self._close_ups, list(self._snapshots.values())
        self._close_ups, self._snapshots = [], {}
        return taken

    def notes(self) -> list[str]:
        progress, transitions = self._progress, self._tracker["transitions"]
        notes = []
        if progress["pictured"] < transitions:
            kept = "all" if progress["close_ups"] == transitions else f"{progress['close_ups']:,} of the"
            notes.append(
                f"Close-ups are kept for {kept} {transitions:,} transitions and network snapshots for "
                f"{progress['pictured']:,}: a fair sample, spread over the whole run."
            )
        if progress["links_left_out"]:
            notes.append(f"Snapshots with over {MAX_SNAPSHOT_LINKS:,} links keep only degrees and component sizes.")
        return notes

    def saved(self) -> dict[str, Array]:
        keyframes = {f"keyframe_{index}": keyframe.to_array() for index, keyframe in enumerate(self.keyframes)}
        return {"close_ups": self._progress} | keyframes | (self.replay.saved() if self.replay else {})

    def resume(self, saved: dict[str, Array]) -> None:
        self._progress = saved["close_ups"].astype(_PROGRESS).reshape(1)[0]
        for index, keyframe in enumerate(self.keyframes):
            keyframe.load(saved.pop(f"keyframe_{index}"))
        if "replay_stage" in saved:
            self.replay = Replay.resumed(self._spec, saved)
