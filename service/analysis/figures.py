"""What is stored for a preset's figure, whoever asked for the runs."""

import functools
from dataclasses import dataclass

import pandas as pd

from prosperity.service.analysis.comparison import Comparison
from prosperity.service.analysis.listing import Listings
from prosperity.service.analysis.question import as_values_and_rows
from prosperity.service.analysis.recordings import Recordings, Typical, valid_runs
from prosperity.service.analysis.settings import settings_of, spanning_filters
from prosperity.service.display import series
from prosperity.service.errors import InputError
from prosperity.service.experiments.request import Request
from prosperity.service.model.frames import averages_of
from prosperity.service.model.records import CloseUp, Snapshot
from prosperity.service.runs.spec import AnySpec, point_key
from prosperity.service.statistics.courses import mean_course
from prosperity.service.store.database import Database

_MOST_POINTS = 5_000
_MOST_LINKED_POINTS = 200


@dataclass(frozen=True)
class ShownRun:
    id: int
    start: str
    steps: int
    burn_in: int
    as_named: bool
    """Whether it is the run that the request names, and not another that stands in for it."""
    buckets: pd.DataFrame
    marks: pd.DataFrame
    """The transitions to mark on its trajectory."""


class FigureData:
    def __init__(self, database: Database, request: Request | None) -> None:
        self._database, self._request = database, request
        self._listings, self._recordings = Listings(database), Recordings(database)
        self.settings = settings_of(request) if request else pd.DataFrame({"point": []})
        if len(self.settings) > _MOST_POINTS:
            raise InputError(f"A figure can show {_MOST_POINTS:,} points, and this has {len(self.settings):,}.")
        comparison = Comparison(database, {"point": self.settings["point"].tolist()})
        self.points = series.with_averages(comparison.points)
        self.pending = len(comparison.pending)

    @property
    def filters(self) -> dict[str, str]:
        """The figure's grid if it has one, or else its points one by one, as far as an address has room for them."""
        values, rows = as_values_and_rows(self.settings)
        if not rows.columns.empty and len(self.points) <= _MOST_LINKED_POINTS:
            return {"point": ",".join(self.points["point"])}
        return values | spanning_filters(rows)

    def typical(self) -> Typical:
        return self._recordings.typical_transitions(self.points)

    def gallery(self) -> pd.DataFrame:
        return self._recordings.gallery(self.points)

    def courses(self) -> pd.DataFrame:
        """The `mean_course` of each point's plain runs from the first start that the request names, with its setting.

        The runs of a point have one length: the first that the request names, or else the commonest.
        """
        if self.points.empty or (spec := self._first_plain_run()) is None:
            return pd.DataFrame()
        named = spec.flat()
        alike = {name: named[name] for name in ("kind", "start", "initial_degree")}
        runs = valid_runs(self._listings, alike | {"point": self.points["point"].tolist()})
        courses = []
        for point, own in runs.groupby("point"):
            steps = named["steps"] if (own["steps"] == named["steps"]).any() else own["steps"].mode()[0]
            independent = own[own["steps"] == steps].drop_duplicates("seed")["id"].tolist()
            course = _course_of(self._database, tuple(independent), tuple(averages_of(self.points)))
            courses.append(course.assign(point=point))
        return self.settings.merge(pd.concat(courses)) if courses else pd.DataFrame()

    def one_run(self) -> ShownRun | None:
        """The first run that the request names. Until that has finished, the longest from the same start stands in."""
        if (spec := self._first_plain_run()) is None:
            return None
        named = spec.flat()
        alike = {"point": point_key(spec.parameters), "kind": spec.kind.name, "start": named["start"]}
        for filters, as_named in ((named, True), (alike, False)):
            if len(runs := valid_runs(self._listings, filters | {"sort": "-steps"})):
                run = self._listings.run(runs["id"].iloc[0])
                buckets, marks = self._listings.read("trajectories", {"run": run.id}), self._recordings.marks(run.id)
                return ShownRun(run.id, str(run.inputs["start"]), run.steps, run.burn_in, as_named, buckets, marks)
        return None

    def one_transition(self, run: int, direction: str) -> tuple[CloseUp | None, dict[str, Snapshot]]:
        """The close-up, and the networks by stage, of the run's first transition of this direction that has both."""
        found = self._recordings.transitions_with_networks([run])
        numbers = found.loc[found["direction"] == direction, "transition"].tolist()
        if not numbers:
            return None, {}
        snapshots = self._recordings.snapshots(run, numbers[0])
        return self._recordings.close_up(run, numbers[0]), {each.stage: each for each in snapshots}

    def _first_plain_run(self) -> AnySpec | None:
        """The first run that the request names, unless its kind has no trajectory."""
        spec = next(iter(self._request.specs.values())) if self._request else None
        return spec if spec and spec.kind.keeps_records else None


@functools.lru_cache(maxsize=256)  # a finished run never changes, and a live page asks again and again
def _course_of(database: Database, runs: tuple[int, ...], measures: tuple[str, ...]) -> pd.DataFrame:
    return mean_course(Listings(database).read("trajectories", {"run": list(runs)}), measures)
