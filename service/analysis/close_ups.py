"""The close-ups and snapshots that a point's runs kept, gathered for drawing."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from prosperity.service.analysis import listing
from prosperity.service.model import versions
from prosperity.service.model.parameters import PARAMETERS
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


def longest_runs(database: Database, point: str, one_of_each: tuple[str, ...] = ("seed", "start")) -> list[int]:
    """A point's longest finished plain runs, leaving out any that only repeats the beginning of a longer one."""
    filters = {"point": point, "kind": _WITH_RECORDS, "status": "finished", "sort": "-steps", "limit": 4 * _MOST_RUNS}
    runs = listing.read(database, "runs", filters)
    runs = runs[~runs["engine_version"].isin(versions.CORRECTED_ENGINES)].drop_duplicates(list(one_of_each))
    return [int(run) for run in runs["id"][:_MOST_RUNS]]


def marks(database: Database, run: int) -> pd.DataFrame:
    """The transitions to mark on a trajectory: all of them, or none if they would only make a solid bar."""
    found = listing.read(database, "transitions", {"run": run, "limit": MOST_MARKS + 1})
    return found if len(found) <= MOST_MARKS else found.head(0)


def read_close_ups(database: Database, run: int, transition: int | None = None) -> list[CloseUp]:
    with database.read() as connection:
        return recordings.read_close_ups(connection, run, transition)


def read_snapshots(database: Database, run: int, transition: int) -> list[Snapshot]:
    with database.read() as connection:
        return recordings.read_snapshots(connection, run, transition)


def pictured_transitions(database: Database, runs: list[int]) -> pd.DataFrame:
    """The kept close-ups that have networks too, those past the burn-in first."""
    kept = listing.read(database, "close_ups", {"run": runs})
    pictured = listing.read(database, "snapshots", {"run": runs})[["run", "transition"]].drop_duplicates()
    return kept.merge(pictured).sort_values("counted", ascending=False, kind="stable")


def typical_transitions(database: Database, points: pd.DataFrame) -> Typical:
    """Collapses and recoveries apart, from the close-ups past the burn-in."""
    bands, timings = [], []
    for point in _plain_points(points):
        independent = longest_runs(database, point["point"], one_of_each=("seed",))
        for kind, its_bands, its_timings in _aligned(database, tuple(independent), point["n"]):
            bands.append(its_bands.assign(**point, **kind))
            timings.append(point | kind | its_timings)
    return Typical(pd.concat(bands, ignore_index=True) if bands else pd.DataFrame(), pd.DataFrame(timings))


@functools.lru_cache(maxsize=64)  # a finished run never changes, and a live page asks again and again
def _aligned(database: Database, runs: tuple[int, ...], n: int) -> list[tuple[dict[str, Any], pd.DataFrame, Any]]:
    kept, found = [each for run in runs for each in read_close_ups(database, run)], []
    for direction in DIRECTIONS:
        if chosen := [each for each in kept if each.direction == direction and each.counted]:
            aligned = Aligned(chosen, n)
            found.append(({"direction": direction, "transitions": len(chosen)}, aligned.bands(), aligned.timings()))
    return found


def gallery(database: Database, points: pd.DataFrame) -> pd.DataFrame:
    """For each point and each of `GALLERY_ROWS`, a `snapshot` and its `run`; None where no run saw that state."""
    rows = []
    for point in _plain_points(points):
        runs = longest_runs(database, point["point"])
        kept = listing.read(database, "snapshots", {"run": runs})
        pictured = pictured_transitions(database, runs)
        cooperators, defectors = (kept[kept["stage"] == stage] for stage in PURE_STAGES)
        collapses, recoveries = (
            pictured[pictured["direction"] == direction].merge(kept[kept["stage"] == "early"])
            for direction in DIRECTIONS
        )
        for state, found in zip(GALLERY_ROWS, (cooperators, collapses, recoveries, defectors), strict=True):
            run, snapshot = None, None
            if len(found):
                run, transition, stage = found.iloc[0][["run", "transition", "stage"]]
                snapshot = next(
                    each for each in read_snapshots(database, int(run), int(transition)) if each.stage == stage
                )
            rows.append(point | {"state": state, "run": run, "snapshot": snapshot})
    return pd.DataFrame(rows)


def _plain_points(points: pd.DataFrame) -> Iterator[dict[str, Any]]:
    for row in points.loc[points["runs"] > 0, ["point", *PARAMETERS]].to_dict("records"):
        yield {str(name): value for name, value in row.items()}
