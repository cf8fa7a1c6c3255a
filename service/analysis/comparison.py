"""Points for a question, and the requests that would answer it better."""

import dataclasses
import itertools
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from prosperity.service.analysis.filters import means_the_papers, parse_filters
from prosperity.service.display.layout import Layout, choose_layout
from prosperity.service.errors import InputError
from prosperity.service.experiments.labels import check_text
from prosperity.service.experiments.request import Request
from prosperity.service.model import versions
from prosperity.service.model.frames import frame_of, parameters_of, settings_in, values_in
from prosperity.service.model.inputs import Input, Value
from prosperity.service.model.parameters import FULL_BURN_IN, PAPER_MODEL, STARTS, Parameters
from prosperity.service.model.registry import ANY_PARAMETER
from prosperity.service.model.values import value_text
from prosperity.service.runs.kinds import ANY_INPUT, INPUTS, ROLES, kinds_with
from prosperity.service.runs.settling import can_settle
from prosperity.service.runs.spec import point_key, read_spec
from prosperity.service.runs.statuses import STOPPED
from prosperity.service.statistics.invasions import pool_invasions
from prosperity.service.statistics.points import COUNTING, pool
from prosperity.service.statistics.roles import Role
from prosperity.service.store import browse, models
from prosperity.service.store.database import Database
from prosperity.service.store.frames import read_frame
from prosperity.service.wording import plural, precision_text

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
_MOST_POINTS = 2_000


class Comparison:
    """The stored runs at the points that match some filters, whoever asked for them.

    `rows` holds values of some parameters that go together, as in a table or a scattered design. A point must then
    agree with one of them too. `named` are parameters that were asked for by name, beside those of the filters.
    """

    def __init__(
        self,
        database: Database,
        filters: Mapping[str, object],
        rows: pd.DataFrame | None = None,
        named: Collection[str] = (),
    ) -> None:
        self._asked = {name: value for name, value in filters.items() if value is not None}
        self.named = {*named, *self._asked}
        self.rows = rows
        self._layouts: dict[tuple[str | None, str | None], Layout] = {}
        self.filters = self._asked if rows is None else spanning_filters(rows) | self._asked
        """What the database was asked for. With `rows`, this can match more points than are compared."""
        with database.read() as connection:
            stored_models = models.load(connection)
            chosen = parse_filters(self.filters, pooled=True)
            runs = read_frame(connection, browse.pooled_runs_query(chosen))
            self.other_models: list[str] = []
            """Those that have matching runs, and are left out because nothing in the filters asks for them."""
            if stored_models and means_the_papers(self._filled, pooled=True):
                wider = {name: match for name, match in chosen.columns.items() if name != "model"}
                self.other_models = browse.other_models(connection, dataclasses.replace(chosen, columns=wider))
        counts = [name for name in runs.select_dtypes("Int64") if name not in ("id", "engine_version", "n")]
        runs = runs.astype(dict.fromkeys(counts, float) | {"id": int, "engine_version": int, "n": int})
        self._runs = runs if rows is None else _with_columns(runs, rows).merge(rows)
        status, self._corrected = self._runs["status"], self._runs["engine_version"].isin(versions.CORRECTED_ENGINES)
        self._live = self._runs[~status.isin(STOPPED) & ~self._corrected]
        self._finished = self._runs[status == "finished"]
        self.pending = self._live[self._live["status"] != "finished"]

    @property
    def _filled(self) -> list[str]:
        return [name for name, value in self.filters.items() if not isinstance(value, str) or value.strip()]

    @cached_property
    def points(self) -> pd.DataFrame:
        return _in_order(pool(self._finished, ROLES))

    @cached_property
    def invasions(self) -> pd.DataFrame:
        return _in_order(pool_invasions(self._finished, ROLES))

    @cached_property
    def settings(self) -> pd.DataFrame:
        """The `point` and parameters of each setting that has a result or will have one."""
        return _settings(self._live)

    @cached_property
    def stored(self) -> pd.DataFrame:
        """The `point` and parameters of each setting that has a run, even a stopped or outdated one."""
        return _settings(self._runs)

    @cached_property
    def outdated(self) -> pd.DataFrame:
        """The finished runs of a corrected engine for which no run of their kind has been asked for since."""
        old = self._runs[self._corrected & (self._runs["status"] == "finished")]
        if old.empty:
            return old
        what = ["point", "kind", "invader"]
        renewed = old[[*what, "id"]].merge(self._live[what].drop_duplicates())
        return old[~old["id"].isin(renewed["id"])]

    @property
    def warning(self) -> str | None:
        if not (count := self.outdated["point"].nunique()):
            return None
        return (
            f"Results at {plural(count, 'point')} are left out, because the engine that computed "
            "them has been corrected. They count as missing."
        )

    def layout(self, along: str | None = None, colour: str | None = None) -> Layout:
        if (along, colour) not in self._layouts:
            self._layouts[along, colour] = choose_layout(self.settings, along, colour, self.named)
        return self._layouts[along, colour]

    def request(self, gap: str, **inputs: object) -> Request | None:
        """What to queue to close a gap in the results, or None if there is no gap. `inputs` are the new runs' own."""
        gap = _GAP.parse(gap)
        request = _new_runs(gap, inputs)
        rows = _values(self._gap(gap, request))
        grid = dict(request.grid)
        if gap == "replicates":
            rows = self._with_new_seeds(rows, request)
            grid.pop("start", None)  # each row names its own
        elif gap in _ROLES:
            kind = kinds_with(_ROLES[gap])[0]
            rows = [row | {"kind": kind} for row in rows]
        return dataclasses.replace(request, grid=grid, rows=rows) if rows else None

    def kept(self, name: str) -> Request:
        """An experiment of the finished runs behind these points, so that no later run moves them."""
        if not check_text(name, "save"):
            raise InputError("save: the name is empty. Give the comparison one.", "save")
        runs = self._live[self._live["status"] == "finished"].sort_values("id")
        if runs.empty:
            raise InputError("There is nothing to keep: no finished run matches.")
        return Request(name=name, tags=["compare"], rows=values_in(runs[ANY_INPUT.among(runs.columns)].astype(object)))

    @cached_property
    def settings_to_study(self) -> pd.DataFrame:
        """The points that are shown, and those of the values asked for that no stored point has."""
        try:
            absent = _without(self.grid, self.settings["point"])
        except InputError:  # the filters are no grid
            return self.settings
        if absent.empty:
            return self.settings
        given = [name for name in self._given if name in absent]
        shown = _with_columns(self.settings, absent)[given].drop_duplicates()
        absent = absent.merge(shown, how="left", indicator=True)
        return _joined(self.settings, absent[absent.pop("_merge") == "left_only"])

    def study(self, within: object = None, peak_within: object = None, **inputs: object) -> Request:
        settings = self.settings_to_study
        if settings.empty:
            raise InputError("There is no point to study. Give values, like q = 0.7:0.9:0.1.")
        request = Request(rows=_values(_in_order(settings)), tags=["compare"])
        study = request.amended(within=within, peak_within=peak_within, **inputs)
        if study.within is None:
            raise InputError("within: give a precision, like 0.1.", "within")
        return study.amended(
            name=f"{plural(len(settings), 'point')} of a comparison, to {precision_text(study.within)}"
        )

    def follow_up(self, save: str | None, **goal: object) -> Request | None:
        """`kept` or `study`, whichever was asked for."""
        wants_study = any(value is not None for value in goal.values())
        if save is not None and wants_study:
            raise InputError("save: it keeps what is stored, and within computes more. Give one of them.", "save")
        return self.study(**goal) if wants_study else None if save is None else self.kept(save)

    @property
    def _given(self) -> list[str]:
        """The parameters whose values were asked for, or else the point itself."""
        given = {*self._asked, *([] if self.rows is None else self.rows.columns)}
        return ANY_PARAMETER.among(given) or ["point"]

    def gap_size(self, gap: str, **inputs: object) -> int:
        """At how many points `request` would queue runs. For thousands of them, this is far quicker."""
        gap = _GAP.parse(gap)
        return len(self._gap(gap, _new_runs(gap, inputs)))

    @cached_property
    def grid(self) -> pd.DataFrame:
        """The `point` and parameters of each combination asked for. A parameter left out takes its default."""
        if list(self._asked) == ["experiment"]:
            return self.stored
        try:
            if others := [name for name in self._asked if name not in ANY_PARAMETER]:
                raise InputError(f"Leave out {others[0]}, which only filters stored runs.", others[0])
            values = Request(grid=self._asked | {"start": STARTS[0]})
            size = values.size * (1 if self.rows is None else len(self.rows))
            if values.size > 1 and size > _MOST_POINTS:
                raise InputError(f"This one has {size:,} points; past {_MOST_POINTS:,}, submit an experiment.")
            return self._as_stored(combinations(values, self.rows))
        except InputError as error:
            raise InputError(f"Missing points can be found only for a grid of values. {error}", error.field) from None

    def _as_stored(self, grid: pd.DataFrame) -> pd.DataFrame:
        """The grid, with each point replaced by the stored one that its b/c stands for.

        A stored ratio is rounded. So b = 10 with b/c = 3.333333333 finds the runs at c = 3, and must mean their point
        and not the one at c = 3.0000000003.
        """
        given = set(self._given)
        if "ratio" not in given or {"b", "c"} <= given:
            return grid
        derived = "b" if "c" in given else "c"
        label = [name for name in parameters_of(grid) if name != derived]
        stored = _with_columns(self.stored, grid)[list(grid)]
        found = grid.merge(stored, on=label, how="left", suffixes=("_asked", ""))
        return found.fillna({name: found[f"{name}_asked"] for name in ("point", derived)})[list(grid)]

    def _gap(self, gap: str, request: Request) -> pd.DataFrame:
        finders: dict[str, Callable[[], pd.DataFrame]] = {
            "missing": self._missing,
            "replicates": self._widest,
            "rates": self._unresolved,
            "invasions": lambda: self._without_invasions(request.grid.get("invader", [INPUTS["invader"].default])),
        }
        found = _settings(finders[gap]())
        if gap in _ROLES and "model" in found:  # these kinds need a population that settles
            found = found[np.array([can_settle(each) for each in settings_in(found)], bool)]
        return found

    def _missing(self) -> pd.DataFrame:
        """The grid's points that have no `split` run and no plain run with a full burn-in, finished or on its way."""
        live = self._live
        covered = live.loc[(live["burn_in"] >= FULL_BURN_IN) | live["kind"].isin(kinds_with(Role.SPLITTING)), "point"]
        return _without(self.grid, covered)

    def _widest(self) -> pd.DataFrame:
        """The points whose intervals are widest for their values."""
        points = _without(
            self.points[(self.points["runs"] > 0) & (self.points["method"] == COUNTING)], self._pending(Role.COUNTING)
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
            used = set(self._runs.loc[self._runs["point"] == point_key(read_spec(values).parameters), "seed"])
            for start in request.grid.get("start", STARTS):
                spec = read_spec(values | {"start": start})
                seeds = (spec.replicate(request.seed, number).seed for number in itertools.count())
                rows.append(values | {"start": start, "seed": next(seed for seed in seeds if str(seed) not in used)})
        return rows

    def _unresolved(self) -> pd.DataFrame:
        """The points with too few counted transitions and no estimate, and those whose only result is outdated."""
        points = self.points
        unresolved = points[points["few_transitions"] & points["rate_run"].isna()]
        outdated = _without(self.outdated[self.outdated["kind"].isin(kinds_with(Role.RATE_ESTIMATE))], points["point"])
        return _without(_joined(unresolved, outdated), self._pending(Role.RATE_ESTIMATE))

    def _without_invasions(self, invaders: Collection[Value]) -> pd.DataFrame:
        known = [self.points, self.invasions, self.outdated[self.outdated["invader"].isin(invaders)]]
        measured = self._live.loc[self._live["invader"].isin(invaders)].groupby("point")["invader"].nunique()
        return _without(_joined(*known), measured.index[measured == len(invaders)])

    def _pending(self, role: Role) -> pd.Series:
        return self.pending.loc[self.pending["kind"].isin(kinds_with(role)), "point"]


def settings_of(request: Request) -> pd.DataFrame:
    """The `point` and the parameters of each setting in a request."""
    return _as_frame(spec.parameters for spec in request.specs.values())


def combinations(values: Request, rows: pd.DataFrame | None = None) -> pd.DataFrame:
    """The `point` and parameters of each combination of a grid's values, with each of the rows if there are any."""
    grid = {name: each for name, each in values.grid.items() if name in ANY_PARAMETER}
    records = [{}] if rows is None else values_in(rows)
    settings = [
        Parameters(**row | dict(zip(grid, combination, strict=True)))
        for row in records
        for combination in itertools.product(*grid.values())
    ]
    return _as_frame(settings)


def _as_frame(settings: Iterable[Parameters]) -> pd.DataFrame:
    return frame_of([{"point": point_key(each), **each.as_dict()} for each in dict.fromkeys(settings)])


def spanning_filters(rows: pd.DataFrame) -> dict[str, str]:
    """Filters that every row passes. The values themselves could be too many for one query."""
    return {
        name: ",".join(rows[name].unique())
        if ANY_PARAMETER[name].type is str
        else f"{value_text(rows[name].min())}:{value_text(rows[name].max())}"
        for name in rows.columns
        if rows[name].notna().all()
    }


def _settings(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[["point", *parameters_of(frame)]].drop_duplicates("point")


def _values(frame: pd.DataFrame) -> list[dict[str, Value]]:
    return values_in(frame[parameters_of(frame)])


def _with_columns(frame: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """With any parameters that only the other has, which the models of its own rows lack."""
    empty = {
        name: pd.Series(index=frame.index, dtype=other[name].dtype if other[name].dtype.kind != "i" else float)
        for name in other
        if name not in frame
    }
    if "model" in empty:
        empty["model"] = empty["model"].fillna(PAPER_MODEL)
    return frame.assign(**{str(name): column for name, column in empty.items()})


def _joined(*frames: pd.DataFrame) -> pd.DataFrame:
    """The settings of all these frames, in one."""
    whole = pd.concat(map(_settings, frames))
    return whole.fillna({"model": PAPER_MODEL}) if "model" in whole else whole


def _without(frame: pd.DataFrame, points: pd.Series | pd.Index) -> pd.DataFrame:
    # This is `isin`, which takes far longer for thousands of texts.
    places = pd.Index(points).unique().get_indexer(pd.Index(frame["point"]))
    return frame.iloc[np.flatnonzero(places < 0)]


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


def _in_order(points: pd.DataFrame) -> pd.DataFrame:
    names = [name for name in parameters_of(points) if name != "c"]
    return points.sort_values(sorted(names, key=lambda name: (name == "q", name == "ratio")), ignore_index=True)
