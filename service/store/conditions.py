"""Filters, and the SQL conditions that they become."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Select, and_, case, exists, false, or_, select

from prosperity.service.model.inputs import Value
from prosperity.service.store.tables import experiment_runs, experiments, runs, tags, transitions

Conditions = list[ColumnElement[bool]]

UNSETTLED = ("running", "queued", "failed", "cancelled")
"""An experiment has the first of these statuses that one of its runs has, unless it was withdrawn."""


@dataclass(frozen=True)
class Match:
    """Any of these values, or anything inside one of these closed intervals. None is an open end."""

    values: tuple[Value, ...] = ()
    intervals: tuple[tuple[float | None, float | None], ...] = ()


@dataclass(frozen=True)
class Filters:
    """All of these must hold. An experiment has the inputs of its runs, and a run the labels of its experiments."""

    columns: Mapping[str, Match] = field(default_factory=dict)
    """By the name of a column of `runs` or `transitions`."""
    status: tuple[str, ...] = ()
    experiment: tuple[int, ...] | None = None
    owner: str = ""
    tag: tuple[str, ...] = ()
    text: str = ""
    since: datetime | None = None
    before: datetime | None = None
    archived: bool | None = None


def for_runs(filters: Filters) -> Conditions:
    conditions = [*_matches(runs, filters).values(), *_dates(runs.c.created_at, filters)]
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
        conditions.append(_experiment_status().in_(filters.status))
    if inputs := _matches(runs, filters):
        conditions.append(exists(_holding(*inputs.values()).where(experiment_runs.c.experiment_id == experiments.c.id)))
    return conditions


def for_transitions(filters: Filters) -> dict[str, ColumnElement[bool]]:
    """The conditions on a transition's own columns, by name. Those on its run come from `for_runs`."""
    return _matches(transitions, filters)


def _experiment_status() -> ColumnElement[str]:
    unsettled = [(experiments.c.id.in_(_holding(runs.c.status == status)), status) for status in UNSETTLED]
    return case((experiments.c.cancelled_at.is_not(None), "cancelled"), *unsettled, else_="finished")


def _holding(*conditions: ColumnElement[bool]) -> Select[Any]:
    return select(experiment_runs.c.experiment_id).join(runs).where(*conditions)


def _labels(filters: Filters) -> Conditions:
    conditions: Conditions = [
        experiments.c.search_text.contains(word, autoescape=True) for word in filters.text.casefold().split()
    ]
    conditions += [experiments.c.id.in_(select(tags.c.experiment_id).where(tags.c.tag == tag)) for tag in filters.tag]
    if filters.owner:
        conditions.append(experiments.c.owner == filters.owner)
    if filters.experiment is not None:
        conditions.append(experiments.c.id.in_(filters.experiment))
    if filters.archived is not None:
        archived = experiments.c.archived_at.is_not(None)
        conditions.append(archived if filters.archived else ~archived)
    return conditions


def _dates(column: Any, filters: Filters) -> Conditions:
    return ([column >= filters.since] if filters.since else []) + ([column < filters.before] if filters.before else [])


def _matches(table: Any, filters: Filters) -> dict[str, ColumnElement[bool]]:
    return {name: _match(table.c[name], match) for name, match in filters.columns.items() if name in table.c}


def _match(column: Any, match: Match) -> ColumnElement[bool]:
    options = [column.in_(match.values)] if match.values else []
    for low, high in match.intervals:
        ends = ([] if low is None else [column >= low]) + ([] if high is None else [column <= high])
        options.append(and_(column.is_not(None), *ends))
    return or_(false(), *options)
