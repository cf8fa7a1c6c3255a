"""Which transitions get a window and snapshots, and the pictures of the two pure states."""

import dataclasses
from typing import Any

import numpy as np

from prosperity.service.model.kernel.population import Population
from prosperity.service.model.kernel.tally import COOPERATORS, DEFECTORS
from prosperity.service.model.records import PURE_STAGES, Snapshot, Window
from prosperity.service.model.replay import LEAD, MAX_SNAPSHOT_LINKS, Replay, settling_steps, snapshot
from prosperity.service.model.spec import RunSpec

# For each direction, the most that a run keeps, and the steps that must pass for each so that it costs little.
_WINDOWS, _STEPS_PER_WINDOW = 90, 100_000
_PICTURED, _STEPS_PER_PICTURED = 5, 5_000_000
_STEPS_PER_REPLAYED_STEP = 20
_WINDOWS_AHEAD = 2
"""May be drawn ahead of the allowance, so that transitions which come close together by chance are not lost."""

_LOOKS = 64
_PURE_STAGE = dict(zip((COOPERATORS, DEFECTORS), PURE_STAGES, strict=True))

_PROGRESS = np.dtype(
    [
        ("windows", "i8"),
        ("pictured", "i8"),
        ("pictured_from", "i8", 2),  # by new phase, like the journal's `wanted_from`
        ("picture_age", "i8", 2),  # how long its phase had lasted when each pure state was pictured
        ("links_left_out", "?"),
    ]
)


class CloseUps:
    """Keeps a transition whenever the allowance at its beginning permits.

    So a run with few transitions keeps them all, and one with many keeps a sample that is spread over its whole
    length and does not depend on how a transition went.
    """

    def __init__(self, spec: RunSpec, population: Population, journal: Any) -> None:
        self._spec, self._population, self._journal = spec, population, journal
        self._settling = settling_steps(spec.parameters)
        # A short run still gets a few of each, or all that it kept would lie in its burn-in.
        self._window_spacing = max(spec.steps // _WINDOWS, min(_STEPS_PER_WINDOW, spec.steps // 8))
        self._picture_spacing = max(spec.steps // _PICTURED, min(_STEPS_PER_PICTURED, spec.steps // 2))
        self._progress: Any = np.zeros(1, _PROGRESS)[0]
        self._windows: list[Window] = []
        self._snapshots: dict[tuple[int, str], Snapshot] = {}
        self.anchors = (population.copy(), population.copy())
        self.replay: Replay | None = None
        lead = LEAD * spec.parameters.n
        journal["wanted_from"] = -_WINDOWS_AHEAD * self._window_spacing
        journal["anchor_lead"] = lead
        journal["next_anchor"] = journal["anchor_every"] = max(2 * lead, len(population.memory))

    def next_look(self, step: int) -> int:
        """The next step at which to look for a pure state: soon at first, then at intervals, and at the end."""
        spacing = max(self._settling, self._spec.steps // _LOOKS)
        looks = (self._settling // 16, self._settling // 4, step - step % spacing + spacing, self._spec.steps)
        return min(each for each in looks if each > step)

    def look(self) -> None:
        population, phase = self._population, int(self._journal["phase"])
        pure = population.cooperators == phase * self._spec.parameters.n
        if pure and self._is_more_settled(phase, population.step - self._journal["phase_began"]):
            self._keep(snapshot(population, 0, _PURE_STAGE[phase]))

    def _is_more_settled(self, strategy: int, age: int) -> bool:
        """Whether a picture at this age of its phase beats the one that is kept, which it is then to replace."""
        ages, age = self._progress["picture_age"], min(age, self._settling)
        better = bool(age > ages[strategy])
        ages[strategy] = max(age, ages[strategy])
        return better

    def _keep(self, picture: Snapshot) -> None:
        self._snapshots[picture.transition, picture.stage] = picture
        self._progress["links_left_out"] |= picture.links is None

    def consider(self, passage: Any) -> None:
        """Start the replay of a transition that has just ended, if the allowance permits."""
        journal, progress, phase, began = self._journal, self._progress, passage["phase"], passage["began"]
        if began < journal["wanted_from"][phase]:
            return
        pictured = bool(began >= progress["pictured_from"][phase])
        progress["pictured_from"][phase] += pictured * self._picture_spacing
        progress["windows"] += 1
        progress["pictured"] += pictured
        older, newer = sorted(self.anchors, key=lambda anchor: anchor.step)
        anchor = newer if newer.step + journal["anchor_lead"] < began else older
        self.replay = Replay(self._spec, anchor.copy(), passage.copy(), pictured)
        replayed = passage["ended"] + self._settling - anchor.step
        journal["wanted_from"][phase] += max(self._window_spacing, _STEPS_PER_REPLAYED_STEP * replayed)

    def advance_replay(self, replay: Replay, steps: int) -> int:
        taken, pictures = replay.advance(steps)
        ended = replay.passage["ended"]
        for picture in pictures:
            self._keep(picture)
            if picture.cooperates.all() or not picture.cooperates.any():
                strategy = int(picture.cooperates[0])
                phase_began = ended if picture.step >= ended else ended - replay.passage["phase_steps"]
                if self._is_more_settled(strategy, picture.step - phase_began):
                    self._keep(dataclasses.replace(picture, transition=0, stage=_PURE_STAGE[strategy]))
        if replay.finished:
            self._windows.append(replay.window())
            self.replay = None
        return taken

    def take(self) -> tuple[list[Window], list[Snapshot]]:
        taken = self._windows, list(self._snapshots.values())
        self._windows, self._snapshots = [], {}
        return taken

    def notes(self) -> list[str]:
        progress, transitions = self._progress, self._journal["transitions"]
        notes = []
        if progress["pictured"] < transitions:
            windows = "all" if progress["windows"] == transitions else f"{progress['windows']:,} of the"
            notes.append(
                f"Close-ups are kept for {windows} {transitions:,} transitions and network snapshots for "
                f"{progress['pictured']:,}: a fair sample, spread over the whole run."
            )
        if progress["links_left_out"]:
            notes.append(f"Snapshots with over {MAX_SNAPSHOT_LINKS:,} links keep only degrees and component sizes.")
        return notes

    def saved(self) -> dict[str, Any]:
        anchors = {f"anchor_{index}": anchor.to_array() for index, anchor in enumerate(self.anchors)}
        return {"close_ups": self._progress} | anchors | (self.replay.saved() if self.replay else {})

    def resume(self, saved: dict[str, Any]) -> None:
        self._progress = saved["close_ups"].astype(_PROGRESS).reshape(1)[0]
        for index, anchor in enumerate(self.anchors):
            anchor.load(saved.pop(f"anchor_{index}"))
        if "replay_stage" in saved:
            self.replay = Replay.resumed(self._spec, saved)
