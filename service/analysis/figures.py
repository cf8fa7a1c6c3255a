"""What is stored for one of the paper's figures, whoever asked for the runs."""

from typing import Any

import pandas as pd

from prosperity.service.analysis import close_ups, listing
from prosperity.service.analysis.comparison import Comparison, settings_of
from prosperity.service.errors import InputError
from prosperity.service.experiments.request import Request
from prosperity.service.model.records import CloseUp, Snapshot
from prosperity.service.store.database import Database

_MOST_POINTS = 5_000


class FigureData:
    def __init__(self, database: Database, request: Request | None) -> None:
        self._database = database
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

    def one_run(self) -> tuple[dict[Any, Any], pd.DataFrame, pd.DataFrame]:
        """The first point's longest run, with its trajectory and the transitions to mark on it."""
        run = close_ups.longest_runs(self._database, self.points["point"].iloc[0])[0]
        row = listing.read(self._database, "runs", {"run": run}).to_dict("records")[0]
        return row, listing.read(self._database, "trajectories", {"run": run}), close_ups.marks(self._database, run)

    def one_transition(self, run: int, direction: str) -> tuple[CloseUp | None, dict[str, Snapshot]]:
        """The run's first pictured transition of this direction: its close-up, and its networks by stage."""
        pictured = close_ups.pictured_transitions(self._database, [run])
        numbers = pictured.loc[pictured["direction"] == direction, "transition"].tolist()
        if not numbers:
            return None, {}
        snapshots = close_ups.read_snapshots(self._database, run, numbers[0])
        return close_ups.read_close_ups(self._database, run, numbers[0])[0], {each.stage: each for each in snapshots}
