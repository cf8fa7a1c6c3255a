"""The transitions, close-ups and snapshots that runs kept, gathered for drawing."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from prosperity.service.analysis.listing import Listings
from prosperity.service.model import versions
from prosperity.service.model.frames import settings_in
from prosperity.service.model.inputs import Value
from prosperity.service.model.parameters import PAPER_MODEL, Parameters
from prosperity.service.model.records import DIRECTIONS, PURE_STAGES, CloseUp, Snapshot
from prosperity.service.runs.kinds import KINDS
from prosperity.service.statistics.typical_transition import Aligned
from prosperity.service.store import recordings
from prosperity.service.store.database import Database

GALLERY_ROWS = ("All cooperators", "During a collapse", "During a recovery", "All defectors")

MOST_MARKS = 1_000

_MOST_RUNS = 8
_WITH_RECORDS = [name for name, kind in KINDS.items() if kind.keeps_records]


@dataclass(frozen=True)
class Typical:
    bands: pd.DataFrame
    """By point and direction: `Aligned.bands`."""
    timings: pd.DataFrame
    """A row for each point and direction: how many `transitions` went in, and `Aligned.timings`."""


class _Point(NamedTuple):
    key: str
    parameters: Parameters

    @property
    def columns(self) -> dict[str, Value]:
        return {"point": self.key, **self.parameters.as_dict()}


class _TypicalTransition(NamedTuple):
    direction: str
    transitions: int
    bands: pd.DataFrame
    timings: dict[str, float]


class Recordings:
    def __init__(self, database: Database) -> None:
        self._database, self._listings = database, Listings(database)

    def marks(self, run: int) -> pd.DataFrame:
        """The transitions to mark on a trajectory: all of them, or none if they would only make a solid bar."""
        found = self._listings.read("transitions", {"run": run, "limit": MOST_MARKS + 1})
        return found if len(found) <= MOST_MARKS else found.head(0)

    def close_up(self, run: int, transition: int) -> CloseUp | None:
        """None if the run did not keep this one."""
        with self._database.read() as connection:
            return next(iter(recordings.read_close_ups(connection, run, transition)), None)

    def snapshots(self, run: int, transition: int) -> list[Snapshot]:
        """The networks of a transition, in order. Transition 0 stands for the pure states."""
        with self._database.read() as connection:
            return recordings.read_snapshots(connection, run, transition)

    def transitions_with_networks(self, runs: list[int]) -> pd.DataFrame:
        """The kept close-ups that have snapshots too, those past the burn-in first."""
        kept = self._listings.read("close_ups", {"run": runs})
        with_networks = self._listings.read("snapshots", {"run": runs})[["run", "transition"]].drop_duplicates()
        return kept.merge(with_networks).sort_values("counted", ascending=False, kind="stable")

    def typical_transitions(self, points: pd.DataFrame) -> Typical:
        """Each point's typical collapse and typical recovery, from the close-ups past the burn-in."""
        bands, timings = [], []
        for point in _with_plain_runs(points):
            independent = self._longest_runs(point, one_of_each=["seed"])
            for each in _typical_of(self._database, tuple(independent), point.parameters.n):
                columns = point.columns
                columns.update(direction=each.direction, transitions=each.transitions)
                bands.append(each.bands.assign(**columns))
                timings.append(columns | each.timings)
        joined = pd.concat(bands, ignore_index=True) if bands else pd.DataFrame()
        return Typical(_with_every_model_named(joined), _with_every_model_named(pd.DataFrame(timings)))

    def gallery(self, points: pd.DataFrame) -> pd.DataFrame:
        """For each point and each of `GALLERY_ROWS`, a `snapshot` and its `run`; None where no run saw that state."""
        rows = []
        for point in _with_plain_runs(points):
            runs = self._longest_runs(point, one_of_each=["seed", "start"])
            kept = self._listings.read("snapshots", {"run": runs})
            early = self.transitions_with_networks(runs).merge(kept[kept["stage"] == "early"])
            cooperators, defectors = (kept[kept["stage"] == stage] for stage in PURE_STAGES)
            collapses, recoveries = (early[early["direction"] == direction] for direction in DIRECTIONS)
            for state, found in zip(GALLERY_ROWS, (cooperators, collapses, recoveries, defectors), strict=True):
                run, snapshot = None, None
                if len(found):
                    run, transition, stage = found.iloc[0][["run", "transition", "stage"]]
                    snapshot = next(each for each in self.snapshots(int(run), int(transition)) if each.stage == stage)
                rows.append({**point.columns, "state": state, "run": run, "snapshot": snapshot})
        return _with_every_model_named(pd.DataFrame(rows))

    def _longest_runs(self, point: _Point, one_of_each: list[str]) -> list[int]:
        """A point's longest finished runs with records. Of those that agree in `one_of_each`, one is enough."""
        filters = {"point": point.key, "kind": _WITH_RECORDS, "sort": "-steps", "limit": 4 * _MOST_RUNS}
        runs = valid_runs(self._listings, filters).drop_duplicates(one_of_each)
        return [int(run) for run in runs["id"][:_MOST_RUNS]]


def valid_runs(listings: Listings, filters: Mapping[str, object]) -> pd.DataFrame:
    """The finished runs that match, less those of an engine that was corrected since."""
    runs = listings.read("runs", {**filters, "status": "finished"})
    return runs[~runs["engine_version"].isin(versions.CORRECTED_ENGINES)]


@functools.lru_cache(maxsize=64)  # a finished run never changes, and a live page asks again and again
def _typical_of(database: Database, runs: tuple[int, ...], n: int) -> list[_TypicalTransition]:
    with database.read() as connection:
        kept = [each for run in runs for each in recordings.read_close_ups(connection, run)]
    found = []
    for direction in DIRECTIONS:
        if chosen := [each for each in kept if each.direction == direction and each.counted]:
            aligned = Aligned(chosen, n)
            found.append(_TypicalTransition(direction, len(chosen), aligned.bands(), aligned.timings()))
    return found


def _with_every_model_named(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.fillna({"model": PAPER_MODEL}) if "model" in frame else frame


def _with_plain_runs(points: pd.DataFrame) -> list[_Point]:
    points = points[points["runs"] > 0]
    return [_Point(*each) for each in zip(points["point"], settings_in(points), strict=True)]
