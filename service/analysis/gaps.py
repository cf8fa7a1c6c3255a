"""What a comparison lacks, and the runs that would supply it."""

import dataclasses
import itertools
from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from prosperity.service.analysis.settings import distinct, joined, parameter_rows, without
from prosperity.service.errors import InputError
from prosperity.service.experiments.request import Request
from prosperity.service.model.frames import settings_in
from prosperity.service.model.inputs import Input, Value
from prosperity.service.model.parameters import FULL_BURN_IN, STARTS
from prosperity.service.runs.kinds import INPUTS, kinds_with
from prosperity.service.runs.settling import can_settle
from prosperity.service.runs.spec import point_key, read_spec
from prosperity.service.statistics.points import COUNTING
from prosperity.service.statistics.roles import Role

if TYPE_CHECKING:
    from prosperity.service.analysis.comparison import Comparison

_NAMES = {
    "missing": "Missing points",
    "replicates": "More replicates",
    "rates": "Rare transitions",
    "invasions": "Single invaders",
}
_ROLES = {"rates": Role.RATE_ESTIMATE, "invasions": Role.INVASION}
"""The role of the runs that close a gap, where they are not plain ones. The first kind with that role is queued."""
_GAP = Input("", str, choices=tuple(_NAMES), name="queue")

_WIDEST = 4


class Gaps:
    def __init__(self, compared: "Comparison") -> None:
        self._compared = compared

    def request(self, gap: str, **inputs: object) -> Request | None:
        """What to queue to close a gap in the results, or None if there is no gap. `inputs` are the new runs' own."""
        gap = _GAP.parse(gap)
        request = _new_runs(gap, inputs)
        rows = parameter_rows(self._gap(gap, request))
        grid = dict(request.grid)
        if gap == "replicates":
            rows = self._with_new_seeds(rows, request)
            grid.pop("start", None)  # each row names its own
        elif gap in _ROLES:
            kind = kinds_with(_ROLES[gap])[0]
            rows = [row | {"kind": kind} for row in rows]
        return dataclasses.replace(request, grid=grid, rows=rows) if rows else None

    def size(self, gap: str, **inputs: object) -> int:
        """At how many points `request` would queue runs. For thousands of them, this is far quicker."""
        gap = _GAP.parse(gap)
        return len(self._gap(gap, _new_runs(gap, inputs)))

    def _gap(self, gap: str, request: Request) -> pd.DataFrame:
        finders: dict[str, Callable[[], pd.DataFrame]] = {
            "missing": self._missing,
            "replicates": self._widest,
            "rates": self._unresolved,
            "invasions": lambda: self._without_invasions(request.grid.get("invader", [INPUTS["invader"].default])),
        }
        found = distinct(finders[gap]())
        if gap in _ROLES and "model" in found:  # these kinds need a population that settles
            found = found[np.array([can_settle(each) for each in settings_in(found)], bool)]
        return found

    def _missing(self) -> pd.DataFrame:
        """The grid's points that have no `split` run and no plain run with a full burn-in, finished or on its way."""
        live = self._compared.live
        covered = live.loc[(live["burn_in"] >= FULL_BURN_IN) | live["kind"].isin(kinds_with(Role.SPLITTING)), "point"]
        return without(self._compared.grid, covered)

    def _widest(self) -> pd.DataFrame:
        """The points whose intervals are widest for their values."""
        points = without(
            self._compared.points[(self._compared.points["runs"] > 0) & (self._compared.points["method"] == COUNTING)],
            self._pending(Role.COUNTING),
        )
        widths = [
            (points[f"{name}_high"] - points[f"{name}_low"]) / points[name].abs().where(points[name] != 0)
            for name in ("prosperity", "transition_rate")
        ]
        # Plain runs cannot narrow a rate that they hardly ever see: that is the work of `rate`.
        width = pd.concat([widths[0], widths[1].mask(points["few_transitions"])], axis=1).max(axis=1)
        return points.loc[width.fillna(0).nlargest(_WIDEST).index]

    def _with_new_seeds(self, settings: list[dict[str, Value]], request: Request) -> list[dict[str, Value]]:
        """One more run from each start, with a seed that no run at its point has. A stopped run may yet be retried."""
        rows = []
        for values in settings:
            used = set(
                self._compared.runs.loc[self._compared.runs["point"] == point_key(read_spec(values).parameters), "seed"]
            )
            for start in request.grid.get("start", STARTS):
                spec = read_spec(values | {"start": start})
                seeds = (spec.replicate(request.seed, number).seed for number in itertools.count())
                rows.append(values | {"start": start, "seed": next(seed for seed in seeds if str(seed) not in used)})
        return rows

    def _unresolved(self) -> pd.DataFrame:
        """The points with too few counted transitions and no estimate, and those whose only result is outdated."""
        points = self._compared.points
        unresolved = points[points["few_transitions"] & points["rate_run"].isna()]
        outdated = without(
            self._compared.outdated[self._compared.outdated["kind"].isin(kinds_with(Role.RATE_ESTIMATE))],
            points["point"],
        )
        return without(joined(unresolved, outdated), self._pending(Role.RATE_ESTIMATE))

    def _without_invasions(self, invaders: Collection[Value]) -> pd.DataFrame:
        known = [
            self._compared.points,
            self._compared.invasions,
            self._compared.outdated[self._compared.outdated["invader"].isin(invaders)],
        ]
        measured = (
            self._compared.live.loc[self._compared.live["invader"].isin(invaders)].groupby("point")["invader"].nunique()
        )
        return without(joined(*known), measured.index[measured == len(invaders)])

    def _pending(self, role: Role) -> pd.Series:
        return self._compared.pending.loc[self._compared.pending["kind"].isin(kinds_with(role)), "point"]


def _new_runs(gap: str, inputs: Mapping[str, object]) -> Request:
    """A gap's request, before it has any points."""
    request = Request(name=_NAMES[gap], tags=["compare"]).amended(**inputs)
    return _with_full_burn_in(request) if gap in ("missing", "replicates") else request


def _with_full_burn_in(request: Request) -> Request:
    """A shorter burn-in would only make more provisional runs."""
    steps = min(request.grid.get("steps", [INPUTS["steps"].default]))
    if steps <= FULL_BURN_IN:
        raise InputError(
            f"steps: {steps:,} is within the burn-in of {FULL_BURN_IN:,} that settles a point. Give more, like 1e7.",
            "steps",
        )
    return request if "burn_in" in request.grid else request.amended(burn_in=FULL_BURN_IN)
