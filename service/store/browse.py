"""The queries behind every list: filtered, sorted and paged in the database."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
from sqlalchemy import (
    Boolean,
    ColumnElement,
    Connection,
    exists,
    false,
    func,
    literal,
    select,
    type_coerce,
    union_all,
)

from prosperity.service.model.parameters import MODEL_NAMES, PAPER_MODEL, PARAMETERS
from prosperity.service.model.registry import ANY_PARAMETER
from prosperity.service.runs.kinds import INPUTS, MEASURES, RUN_INPUTS
from prosperity.service.store import conditions, models
from prosperity.service.store.conditions import Conditions, Filters, Match
from prosperity.service.store.frames import Query, read_frame, with_models
from prosperity.service.store.tables import LOW_LOT, close_ups, events, runs, snapshots, trajectories, transitions

RUN_COLUMNS = (
    *("id", "status", *INPUTS, *MEASURES, "progress", "steps_done", "seconds", "steps_per_second"),
    *("point", "engine_version", "host", "error", "created_at", "started_at", "finished_at"),
)
"""Those of the paper's model."""
_PARAMETER_COLUMNS = (*MODEL_NAMES, *PARAMETERS, "model_inputs")
_VALUE_COLUMNS = (*_PARAMETER_COLUMNS, *RUN_INPUTS, *models.MEASURE_COLUMNS)
STORED_RUN_COLUMNS = tuple(dict.fromkeys([*RUN_COLUMNS[:2], *_VALUE_COLUMNS, *RUN_COLUMNS]))
_POOLED_COLUMNS = ("id", "status", "point", "engine_version", *_VALUE_COLUMNS)
TRANSITION_COLUMNS = (
    *("number", "direction", "began", "ended", "duration"),
    *("phase_steps", "prosperity_before", "connectivity_before", "counted"),
)
TRANSITION_SORTS = ("run", *TRANSITION_COLUMNS)

# Up to this many transitions, it is quicker to read and sort them all than to walk an index until enough match.
_FEW_TRANSITIONS = 100_000


@dataclass(frozen=True)
class Page:
    sort: str
    descending: bool = False
    limit: int | None = None
    offset: int = 0

    def order(self, *columns: ColumnElement[Any]) -> list[ColumnElement[Any]]:
        return [column.desc() if self.descending else column.asc() for column in columns]

    def cut(self, query: Query) -> Query:
        return query.limit(self.limit).offset(self.offset or None)


def count(connection: Connection, query: Query, most: int | None = None) -> int:
    """The number of rows that a query gives. Counting stops at `most`, which bounds the time."""
    rows = query.with_only_columns(literal(1), maintain_column_froms=True).order_by(None).limit(most)
    return connection.execute(select(func.count()).select_from(rows.subquery())).scalar_one()


def runs_query(filters: Filters, page: Page) -> Query:
    """Runs in order. Those without the sorting value come last in either direction."""
    where, key = conditions.for_runs(filters), models.value_of(page.sort)
    query = with_models(select(*runs.c[STORED_RUN_COLUMNS]), where)
    if not getattr(key, "nullable", True):
        return page.cut(query.where(*where).order_by(*page.order(key, runs.c.id)))
    order = [key.is_(None), *page.order(key, runs.c.id)]
    if page.limit is not None:
        head = select(runs.c.id).where(*where).limit(min(page.offset + page.limit, 2**63 - 1))
        if any(index.columns[0] is key for index in runs.indexes):
            # No index gives "absent last" in both directions, but one gives the head of each part.
            heads = [head.where(part).order_by(*order[1:]) for part in (key.is_not(None), key.is_(None))]
        else:
            heads = [head.order_by(*order)]
        where = [runs.c.id.in_(union_all(*(select(each.subquery()) for each in heads)))]
    return page.cut(query.where(*where).order_by(*order))


def results_query(filters: Filters) -> Query:
    """What follows from the inputs of the matching runs, and nothing of when or where they were computed."""
    where = conditions.for_runs(filters)
    return with_models(select(*runs.c[(*_POOLED_COLUMNS, "steps_done")]).where(*where).order_by(runs.c.id), where)


def pooled_runs_query(filters: Filters) -> Query:
    """Every run at the points where some run matches: a point pools all its runs, whoever asked for them."""
    query = select(*(runs.c[name] for name in _POOLED_COLUMNS))
    where = conditions.for_runs(filters)
    on_parameters = Filters(columns={name: match for name, match in filters.columns.items() if name in ANY_PARAMETER})
    if filters != on_parameters:  # then some runs of a point may match while others do not
        at_points = runs.c.point.in_(select(runs.c.point).where(*where))
        # By number, so that the rows are read as they lie on disk and not in the order of their points' hashes.
        where = [runs.c.id.in_(select(runs.c.id).where(at_points))]
    return with_models(query.where(*where), conditions.for_runs(filters))


def other_models(connection: Connection, filters: Filters) -> list[str]:
    """The names of the models, other than the paper's, that have a matching run."""
    query = select(runs.c.model).where(runs.c.model != PAPER_MODEL, *conditions.for_runs(filters))
    return sorted(connection.scalars(query.distinct()))


def transitions_query(connection: Connection, filters: Filters, page: Page) -> Query:
    """Transitions with the parameters of their runs, and whether a close-up was kept."""
    keys = ["run_id", "number"] if page.sort == "run" else [page.sort, "run_id", "number"]
    chosen = select(transitions).where(*_transition_conditions(connection, filters, keys[0]))
    rows = page.cut(chosen.order_by(*page.order(*(transitions.c[name] for name in keys)))).subquery()
    close_up = exists().where(close_ups.c.run_id == rows.c.run_id, close_ups.c.transition == rows.c.number)
    query = (
        select(
            rows.c.run_id.label("run"),
            *(rows.c[name] for name in TRANSITION_COLUMNS),
            type_coerce(close_up, Boolean).label("close_up"),
            *runs.c[_PARAMETER_COLUMNS],
        )
        .join_from(rows, runs, runs.c.id == rows.c.run_id)
        .order_by(*page.order(*(rows.c[name] for name in keys)))
    )
    return with_models(query, conditions.for_runs(filters))


def count_transitions(connection: Connection, filters: Filters, most: int | None) -> int:
    return count(
        connection, select(transitions.c.number).where(*_transition_conditions(connection, filters, "run_id")), most
    )


def sample_transitions(connection: Connection, filters: Filters, size: int) -> pd.DataFrame:
    """All the matching transitions, or a uniform sample if there are more than `size`."""
    columns = (transitions.c[name] for name in ("number", "direction", "duration", "phase_steps"))
    query = select(*columns).where(*_transition_conditions(connection, filters, "lot"))
    query = query.order_by(transitions.c.lot).limit(size)
    # `lot` is a random number, and only its low values are in the index. Where those are too few for the sample, so
    # few rows match that all of them can be sorted.
    sample = read_frame(connection, query.where(LOW_LOT))
    return sample if len(sample) == size else read_frame(connection, query)


def _transition_conditions(connection: Connection, filters: Filters, order: str) -> Conditions:
    where = conditions.for_transitions(filters)
    if filters.columns.get("model") == Match((PAPER_MODEL,)) and not models.load(connection):
        # Every run then matches, and no index has the model, so asking for it would fetch each run's whole row.
        filters = replace(filters, columns={name: each for name, each in filters.columns.items() if name != "model"})
    if of_runs := conditions.for_runs(filters):
        where["run_id"] = transitions.c.run_id.in_(select(runs.c.id).where(*of_runs))
    if connection.dialect.name != "sqlite" or list(where) == [order]:
        return list(where.values())
    # SQLite cannot tell a narrow range from a wide one, and would sort a million rows to show fifty. So count, and
    # leave it one index: that of a narrow condition, or else that of the order. A function around a condition hides it.
    rows = select(transitions.c.number)
    counts = {
        name: count(connection, rows.where(condition), _FEW_TRANSITIONS)
        for name, condition in where.items()
        if name != "direction"
    }
    narrowest = min(counts, key=counts.__getitem__, default=order)
    indexed = narrowest if counts.get(narrowest, 0) < _FEW_TRANSITIONS else order
    return [each if name == indexed else func.coalesce(each, false()) for name, each in where.items()]


def trajectories_query(filters: Filters) -> Query:
    run, *columns = trajectories.c
    query = _of_runs(select(run.label("run"), *columns), run, filters).order_by(run, trajectories.c.first_step)
    return with_models(query, conditions.for_runs(filters))


def close_ups_query(filters: Filters) -> Query:
    """The kept close-ups, without their samples."""
    run, *columns, _data = close_ups.c
    return _of_runs(select(run.label("run"), *columns), run, filters).order_by(run, close_ups.c.transition)


def snapshots_query(filters: Filters) -> Query:
    """The kept networks, without their links."""
    run, transition, stage, step, _data = snapshots.c
    return _of_runs(select(run.label("run"), transition, stage, step), run, filters).order_by(run, transition, step)


def events_query(filters: Filters, page: Page) -> Query:
    number, run, *columns = events.c
    query = select(number, run.label("run"), *columns).order_by(*page.order(number))
    by_number = filters.columns.get("id")
    if by_number and by_number.values and filters == Filters(columns={"id": Match(by_number.values)}):
        return page.cut(query.where(run.in_(by_number.values)))  # a pruned run has events but no row
    return page.cut(_of_runs(query, run, filters))


def _of_runs(query: Query, run: ColumnElement[int], filters: Filters) -> Query:
    where = conditions.for_runs(filters)
    return query.where(run.in_(select(runs.c.id).where(*where))) if where else query
