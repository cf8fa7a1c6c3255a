"""Filters, and the SQL conditions that they become."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from sqlalchemy import ColumnElement, Select, Table, and_, bindparam, case, exists, false, func, or_, select

from prosperity.service.model.inputs import Value
from prosperity.service.runs.statuses import STOPPED, WAITING
from prosperity.service.store import models, studies
from prosperity.service.store.requests import has_backlog, in_batches
from prosperity.service.store.tables import experiment_runs, experiments, runs, tags, transitions

Conditions = list[ColumnElement[bool]]

_MOST_BOUND = 100
_SLACK = 1e-14
_MOST_ALTERNATIVES = 50
"""In one bracket. SQLite nests a longer list too deeply."""


@dataclass(frozen=True)
class Match:
    """Any of these values, or anything inside one of these closed intervals. None is an open end."""

    values: tuple[Value, ...] = ()
    intervals: tuple[tuple[float | None, float | None], ...] = ()


@dataclass(frozen=True)
class Filters:
    """All of these must hold. An experiment has the inputs of its runs, and a run the labels of its experiments."""

    columns: Mapping[str, Match] = field(default_factory=dict)
    """By the name of a column of `runs` or `transitions`, or of a model's own parameter or measure."""
    status: tuple[str, ...] = ()
    experiment: tuple[int, ...] | None = None
    owner: str = ""
    tag: tuple[str, ...] = ()
    text: str = ""
    since: datetime | None = None
    before: datetime | None = None
    archived: bool | None = None


def for_runs(filters: Filters) -> Conditions:
    conditions = [*_of_runs(filters), *_dates(runs.c.created_at, filters)]
    if filters.status:
        conditions.append(runs.c.status.in_(filters.status))
    if labels := _labels(filters):
        holders = select(experiments.c.id).where(*labels)
        held = select(experiment_runs.c.run_id).where(experiment_runs.c.experiment_id.in_(holders))
        conditions.append(runs.c.id.in_(held))
    return conditions


def for_experiments(filters: Filters) -> Conditions:
    conditions = _labels(filters) + _dates(experiments.c.created_at, filters)
    if filters.status:
        conditions.append(experiment_status().in_(filters.status))
    if inputs := _of_runs(filters):
        conditions.append(
            exists(_experiments_with_a_run(*inputs).where(experiment_runs.c.experiment_id == experiments.c.id))
        )
    return conditions


def for_transitions(filters: Filters) -> dict[str, ColumnElement[bool]]:
    """The conditions on a transition's own columns, by name. Those on its run come from `for_runs`."""
    return _matches(transitions, filters)


def experiment_status() -> ColumnElement[str]:
    """Cancelled if it was withdrawn and waits for nothing, or else the first status below that a run of it has."""
    withdrawn = experiments.c.cancelled_at.is_not(None) & ~has_backlog()
    statuses = (*reversed(WAITING), *STOPPED)
    unsettled = [
        (experiments.c.id.in_(_experiments_with_a_run(runs.c.status == status)), status) for status in statuses
    ]
    between_rounds = [(studies.is_open(failed=True), "failed"), (studies.is_open(), "queued")]
    return case((withdrawn, "cancelled"), *unsettled, *between_rounds, else_="finished")


def _experiments_with_a_run(*conditions: ColumnElement[bool]) -> Select[int]:
    return select(experiment_runs.c.experiment_id).join(runs).where(*conditions)


def _labels(filters: Filters) -> Conditions:
    conditions: Conditions = [
        experiments.c.search_text.contains(word, autoescape=True) for word in filters.text.casefold().split()
    ]
    conditions += [experiments.c.id.in_(select(tags.c.experiment_id).where(tags.c.tag == tag)) for tag in filters.tag]
    if filters.owner:
        conditions.append(experiments.c.owner == filters.owner)
    if filters.experiment is not None:
        conditions.append(_among(experiments.c.id, filters.experiment))
    if filters.archived is not None:
        archived = experiments.c.archived_at.is_not(None)
        conditions.append(archived if filters.archived else ~archived)
    return conditions


def _dates(column: ColumnElement[datetime], filters: Filters) -> Conditions:
    conditions: Conditions = []
    if filters.since:
        conditions.append(column >= filters.since)
    if filters.before:
        conditions.append(column < filters.before)
    return conditions


def _of_runs(filters: Filters) -> Conditions:
    conditions = list(_matches(runs, filters).values())
    for name, match in filters.columns.items():
        if name not in runs.c and name not in transitions.c:
            conditions.append(_match(models.value_of(name), _loosened(match)))
    return conditions


def _loosened(match: Match) -> Match:
    """SQLite may read a number in JSON wrong in its last bit. Parameters differ in their twelfth digit at least."""

    def moved(end: float | None, direction: int) -> float | None:
        return end and end + direction * abs(end) * _SLACK

    numbers = [(each, each) for each in match.values if not isinstance(each, str)]
    words = tuple(each for each in match.values if isinstance(each, str))
    return Match(words, tuple((moved(low, -1), moved(high, 1)) for low, high in (*numbers, *match.intervals)))


def _matches(table: Table, filters: Filters) -> dict[str, ColumnElement[bool]]:
    return {name: _match(table.c[name], match) for name, match in filters.columns.items() if name in table.c}


def _match(column: ColumnElement[Value], match: Match) -> ColumnElement[bool]:
    options = [_among(column, match.values)] if match.values else []
    for low, high in match.intervals:
        inside: Conditions = [column.is_not(None)]
        if low is not None:
            inside.append(column >= low)
        if high is not None:
            inside.append(column <= high)
        options.append(and_(*inside))
    if len(options) > _MOST_ALTERNATIVES:
        options = [func.coalesce(or_(*some), false()) for some in in_batches(options, _MOST_ALTERNATIVES)]
    return or_(false(), *options)


def _among(column: ColumnElement[Value], values: tuple[Value, ...]) -> ColumnElement[bool]:
    """A statement can bind only so many values, so a long list of whole numbers or keys is written into its text.

    Floats are always bound, since SQLite may read a written one back wrong in its last bit.
    """
    written = len(values) > _MOST_BOUND and not isinstance(values[0], float)
    among: ColumnElement[bool] = column.in_(
        bindparam(None, values, column.type, expanding=True, literal_execute=written)
    )
    return among
