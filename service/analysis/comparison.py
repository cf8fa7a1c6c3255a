"""The stored points that answer a question, and the experiments that keep or sharpen them."""

import dataclasses
from collections.abc import Collection, Mapping
from functools import cached_property

import pandas as pd

from prosperity.service.analysis.filters import means_the_papers, parse_filters
from prosperity.service.analysis.gaps import Gaps
from prosperity.service.analysis.settings import (
    combinations,
    distinct,
    in_order,
    joined,
    parameter_rows,
    spanning_filters,
    with_columns,
    without,
)
from prosperity.service.display.layout import Layout, choose_layout
from prosperity.service.errors import InputError
from prosperity.service.experiments.labels import check_text
from prosperity.service.experiments.request import Request
from prosperity.service.model import versions
from prosperity.service.model.frames import parameters_of, values_in
from prosperity.service.model.parameters import STARTS
from prosperity.service.model.registry import ANY_PARAMETER
from prosperity.service.runs.kinds import ANY_INPUT, ROLES
from prosperity.service.runs.statuses import STOPPED
from prosperity.service.statistics.invasions import pool_invasions
from prosperity.service.statistics.points import pool
from prosperity.service.store import browse, models
from prosperity.service.store.database import Database
from prosperity.service.store.frames import read_frame
from prosperity.service.wording import plural, precision_text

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
        self.runs = runs if rows is None else with_columns(runs, rows).merge(rows)
        status, self._corrected = self.runs["status"], self.runs["engine_version"].isin(versions.CORRECTED_ENGINES)
        self.live = self.runs[~status.isin(STOPPED) & ~self._corrected]
        """The runs that have a valid result or will have one."""
        self._finished = self.runs[status == "finished"]
        self.pending = self.live[self.live["status"] != "finished"]

    @property
    def _filled(self) -> list[str]:
        return [name for name, value in self.filters.items() if not isinstance(value, str) or value.strip()]

    @cached_property
    def points(self) -> pd.DataFrame:
        return in_order(pool(self._finished, ROLES))

    @cached_property
    def invasions(self) -> pd.DataFrame:
        return in_order(pool_invasions(self._finished, ROLES))

    @cached_property
    def settings(self) -> pd.DataFrame:
        """The `point` and parameters of each setting that has a result or will have one."""
        return distinct(self.live)

    @cached_property
    def stored(self) -> pd.DataFrame:
        """The `point` and parameters of each setting that has a run, even a stopped or outdated one."""
        return distinct(self.runs)

    @cached_property
    def outdated(self) -> pd.DataFrame:
        """The finished runs of a corrected engine for which no run of their kind has been asked for since."""
        old = self.runs[self._corrected & (self.runs["status"] == "finished")]
        if old.empty:
            return old
        what = ["point", "kind", "invader"]
        renewed = old[[*what, "id"]].merge(self.live[what].drop_duplicates())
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

    @property
    def gaps(self) -> Gaps:
        return Gaps(self)

    def kept(self, name: str) -> Request:
        """An experiment of the finished runs behind these points, so that no later run moves them."""
        if not check_text(name, "save"):
            raise InputError("save: the name is empty. Give the comparison one.", "save")
        runs = self.live[self.live["status"] == "finished"].sort_values("id")
        if runs.empty:
            raise InputError("There is nothing to keep: no finished run matches.")
        return Request(name=name, tags=["compare"], rows=values_in(runs[ANY_INPUT.among(runs.columns)].astype(object)))

    @cached_property
    def settings_to_study(self) -> pd.DataFrame:
        """The points that are shown, and those of the values asked for that no stored point has."""
        try:
            absent = without(self.grid, self.settings["point"])
        except InputError:  # the filters are no grid
            return self.settings
        if absent.empty:
            return self.settings
        given = [name for name in self._given if name in absent]
        shown = with_columns(self.settings, absent)[given].drop_duplicates()
        absent = absent.merge(shown, how="left", indicator=True)
        return joined(self.settings, absent[absent.pop("_merge") == "left_only"])

    def study(self, within: object = None, peak_within: object = None, **inputs: object) -> Request:
        settings = self.settings_to_study
        if settings.empty:
            raise InputError("There is no point to study. Give values, like q = 0.7:0.9:0.1.")
        request = Request(rows=parameter_rows(in_order(settings)), tags=["compare"])
        study = request.amended(within=within, peak_within=peak_within, **inputs)
        if study.within is None:
            raise InputError("within: give a precision, like 0.1.", "within")
        return study.amended(
            name=f"{plural(len(settings), 'point')} of a comparison, to {precision_text(study.within)}"
        )

    def follow_up(
        self, save: str | None, queue: str | None, goal: Mapping[str, object], inputs: Mapping[str, object]
    ) -> Request | None:
        """`kept`, the runs that close a gap, or `study`, whichever was asked for. `inputs` are those of new runs."""
        asked = [name for name, value in (("queue", queue), ("save", save)) if value is not None] + list(goal)[:1]
        if len(asked) > 1:
            raise InputError(
                f"{asked[0]}: give either it or {asked[1]}. Each makes an experiment of its own.", asked[0]
            )
        if queue is not None:
            return self.gaps.request(queue, **inputs)
        return self.study(**goal, **inputs) if goal else None if save is None else self.kept(save)

    @property
    def _given(self) -> list[str]:
        """The parameters whose values were asked for, or else the point itself."""
        given = {*self._asked, *([] if self.rows is None else self.rows.columns)}
        return ANY_PARAMETER.among(given) or ["point"]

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
        stored = with_columns(self.stored, grid)[list(grid)]
        found = grid.merge(stored, on=label, how="left", suffixes=("_asked", ""))
        return found.fillna({name: found[f"{name}_asked"] for name in ("point", derived)})[list(grid)]
