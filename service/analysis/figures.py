"""What is stored for one of the paper's figures, whoever asked for the runs."""

from dataclasses import dataclass

import pandas as pd

from prosperity.service.analysis import close_ups, listing
from prosperity.service.analysis.comparison import Comparison, settings_of
from prosperity.service.errors import InputError
from prosperity.service.experiments.request import Request
from prosperity.service.model import versions
from prosperity.service.model.records import CloseUp, Snapshot
from prosperity.service.runs.spec import point_key
from prosperity.service.store.database import Database

_MOST_POINTS = 5_000


@dataclass(frozen=True)
class ShownRun:
    id: int
    start: str
    steps: int
    burn_in: int
    as_named: bool
    """False for one that stands in."""
    buckets: pd.DataFrame
    marks: pd.DataFrame
    """The transitions to mark on its trajectory."""


class FigureData:
    def __init__(self, database: Database, request: Request | None) -> None:
        self._database, self._request = database, request
        self.settings = settings_of(request) if request else pd.DataFrame({"point": []})
        if len(self.settings) > _MOST_POINTS:
            raise InputError(f"A figure can show {_MOST_POINTS:,} points, and this has {len(self.settings):,}.")
        comparison = Comparison(database, {"point": self.settings["point"].tolist()})
        self.points = comparison.points[comparison.points["runs"] > 0]
        self.pending = len(comparison.pending)

    def typical(self) -> close_ups.Typical:
        return close_ups.typical_transitions(self._database, self.points)

    def gallery(self) -> pd.DataFrame:
        return close_ups.gallery(self._database, self.points)

    def one_run(self) -> ShownRun | None:
        """The first run that the request names. Until that has finished, the longest from the same start stands in."""
        if not self._request:
            return None
        spec = next(iter(self._request.specs.values()))
        inputs = {name: value for name, value in spec.flat().items() if value is not None}
        alike = {"point": point_key(spec.parameters), "kind": inputs["kind"], "start": inputs.get("start")}
        for filters in (inputs, alike):
            runs = listing.read(self._database, "runs", filters | {"status": "finished", "sort": "-steps"})
            runs = runs[~runs["engine_version"].isin(versions.CORRECTED_ENGINES)]
            if len(runs) and spec.kind.keeps_records:
                row = runs.iloc[0]
                run = int(row["id"])
                buckets = listing.read(self._database, "trajectories", {"run": run})
                marks = close_ups.marks(self._database, run)
                return ShownRun(
                    run, row["start"], int(row["steps"]), int(row["burn_in"]), filters is inputs, buckets, marks
                )
        return None

    def one_transition(self, run: int, direction: str) -> tuple[CloseUp | None, dict[str, Snapshot]]:
        """The run's first pictured transition of this direction: its close-up, and its networks by stage."""
        pictured = close_ups.pictured_transitions(self._database, [run])
        numbers = pictured.loc[pictured["direction"] == direction, "transition"].tolist()
        if not numbers:
            return None, {}
        snapshots = close_ups.read_snapshots(self._database, run, numbers[0])
        return close_ups.read_close_ups(self._database, run, numbers[0])[0], {each.stage: each for each in snapshots}
