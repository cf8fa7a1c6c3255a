"""Points for a question, and the requests that would answer it better."""

import dataclasses
import itertools
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from prosperity.service.errors import InputError
from prosperity.service.experiments.filters import parse_filters
from prosperity.service.experiments.request import Request, replicate_of
from prosperity.service.model.inputs import Input
from prosperity.service.model.parameters import PARAMETERS
from prosperity.service.model.points import pool, pool_invasions
from prosperity.service.model.spec import FULL_BURN_IN, INPUTS, STARTS, RunSpec, point_key
from prosperity.service.store import browse
from prosperity.service.store.database import Database
from prosperity.service.store.frames import read_frame

_GAP = Input("", str, choices=("missing", "replicates", "rates", "invasions"), name="queue")

_WIDEST = 4
_MOST_POINTS = 2_000


class Comparison:
    """The stored runs at the points that match some filters, whoever asked for them."""

    def __init__(self, database: Database, filters: Mapping[str, Any]) -> None:
        self.filters = {name: value for name, value in filters.items() if value is not None}
        with database.read() as connection:
            query = browse.pooled_runs_query(parse_filters(filters))
            runs = read_frame(connection, query)
        counts = [name for name in runs.select_dtypes("Int64") if name not in ("id", "engine_version", "n")]
        runs = runs.astype(dict.fromkeys(counts, float) | {"id": int, "engine_version": int, "n": int})
        self._live = runs[~runs["status"].isin(("failed", "cancelled"))]
        self._finished = runs[runs["status"] == "finished"]
        self.pending = runs[runs["status"].isin(("queued", "running"))]

    @cached_property
    def points(self) -> pd.DataFrame:
        return _in_order(pool(self._finished))

    @cached_property
    def invasions(self) -> pd.DataFrame:
        return _in_order(pool_invasions(self._finished))

    def request(self, gap: str, **inputs: Any) -> Request | None:
        """What to queue to close a gap, or None if there is none. `inputs` are those of the new runs."""
        gap = _GAP.parse(gap)
        name, rows = {
            "missing": ("Missing points", self._missing),
            "replicates": ("More replicates", self._replicates),
            "rates": ("Rare transitions", self._rates),
            "invasions": ("Single invaders", self._invasions),
        }[gap]
        inputs = {name: value for name, value in inputs.items() if value is not None}
        request = Request(name=name, tags=["compare"]).amended(**inputs)
        if gap in ("missing", "replicates"):
            request = _with_full_burn_in(request)
        found = rows(request)
        grid = {name: values for name, values in request.grid.items() if not (name == "start" and gap == "replicates")}
        return dataclasses.replace(request, grid=grid, rows=found) if found else None

    @cached_property
    def grid(self) -> pd.DataFrame:
        """The `point` and parameters of each combination asked for. A parameter left out takes its default."""
        try:
            for name in self.filters.keys() - PARAMETERS.keys():
                raise InputError(f"Leave out {name}, which only filters stored runs.", name)
            request = Request(grid=self.filters | {"start": STARTS[0]})
            if request.size > _MOST_POINTS:
                raise InputError(f"This one has {request.size:,} points; past {_MOST_POINTS:,}, submit an experiment.")
            return settings_of(request)
        except InputError as error:
            raise InputError(f"Missing points can be found only for a grid of values. {error}", error.field) from None

    def _missing(self, _: Request) -> list[dict[str, Any]]:
        """The grid's points that have no plain run with a full burn-in, finished or on its way."""
        covered = self._live.loc[self._live["burn_in"] >= FULL_BURN_IN, "point"]
        return _settings(self.grid[~self.grid["point"].isin(covered)])

    def _replicates(self, request: Request) -> list[dict[str, Any]]:
        """One more run from each start at the points whose intervals are widest for their values."""
        points = self.points[(self.points["runs"] > 0) & ~self.points["point"].isin(self._pending("simulate"))]
        widths = [
            (points[f"{name}_high"] - points[f"{name}_low"]) / points[name].where(points[name] > 0)
            for name in ("prosperity", "transition_rate")
        ]
        # Plain runs cannot narrow a rate that they hardly ever see: that is the work of `rate`.
        width = pd.concat([widths[0], widths[1].mask(points["few_transitions"])], axis=1).max(axis=1)
        used = set(self._live["seed"])
        rows = []
        for values in _settings(points.loc[width.fillna(0).nlargest(_WIDEST).index]):
            for start in request.grid.get("start", STARTS):
                spec = RunSpec.from_flat(values | {"start": start})
                seeds = (replicate_of(spec, request.seed, number).seed for number in itertools.count())
                rows.append(values | {"start": start, "seed": next(seed for seed in seeds if str(seed) not in used)})
        return rows

    def _rates(self, _: Request) -> list[dict[str, Any]]:
        points = self.points
        unresolved = points["few_transitions"] & points["rate_run"].isna()
        return _settings(points[unresolved & ~points["point"].isin(self._pending("rate"))], kind="rate")

    def _invasions(self, request: Request) -> list[dict[str, Any]]:
        covered = self._live.loc[self._live["invader"].isin(request.grid.get("invader", ["defector"])), "point"]
        return _settings(self.points[~self.points["point"].isin(covered)], kind="invade")

    def _pending(self, kind: str) -> pd.Series:
        return self.pending.loc[self.pending["kind"] == kind, "point"]


def settings_of(request: Request) -> pd.DataFrame:
    """The `point` and the parameters of each setting in a request."""
    distinct = dict.fromkeys(spec.parameters for spec in request.specs.values())
    return pd.DataFrame([{"point": point_key(each), **each.as_dict()} for each in distinct])


def _with_full_burn_in(request: Request) -> Request:
    """A shorter burn-in would only make more provisional runs."""
    steps = min(request.grid.get("steps", [INPUTS["steps"].default]))
    if steps <= FULL_BURN_IN:
        raise InputError(
            f"steps: {steps:,} is within the burn-in of {FULL_BURN_IN:,} that settles a point. Give more, like 1e7.",
            "steps",
        )
    return request if "burn_in" in request.grid else request.amended(burn_in=FULL_BURN_IN)


def _settings(frame: pd.DataFrame, **extra: Any) -> list[dict[str, Any]]:
    return [
        {str(name): value for name, value in row.items()} | extra for row in frame[[*PARAMETERS]].to_dict("records")
    ]


def _in_order(points: pd.DataFrame) -> pd.DataFrame:
    others = [name for name in PARAMETERS if name not in ("c", "ratio", "q")]
    return points.sort_values([*others, "ratio", "q"], ignore_index=True)
