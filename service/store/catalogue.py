"""Experiments as people see them: their labels, their progress, and what is known about a single run."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from sqlalchemy import Connection, Double, case, cast, delete, exists, func, insert, select, update

from prosperity.service.errors import InputError
from prosperity.service.runs.kinds import MEASURES, kind_named
from prosperity.service.runs.statuses import STATUSES, WAITING
from prosperity.service.store import conditions, models
from prosperity.service.store.browse import STORED_RUN_COLUMNS, Page
from prosperity.service.store.conditions import Filters
from prosperity.service.store.database import now
from prosperity.service.store.frames import Query, read_frame
from prosperity.service.store.requests import in_batches
from prosperity.service.store.stored import Labels, Provenance, StoredExperiment, StoredRun
from prosperity.service.store.tables import (
    events,
    experiment_runs,
    experiments,
    open_studies,
    owners,
    run_details,
    runs,
    tags,
    workers,
)

EXPERIMENT_SORTS = ("id", "name", "owner", "created_at", "run_count")

# Stands in for the length of a run that finds out as it goes, when progress is weighed by steps.
_NOMINAL_STEPS = 10**8


def experiments_query(filters: Filters, page: Page) -> Query:
    query = select(
        *experiments.c["id", "name", "owner"],
        conditions.experiment_status().label("status"),
        *experiments.c["notes", "run_count", "created_at", "cancelled_at", "archived_at"],
    ).where(*conditions.for_experiments(filters))
    return page.cut(query.order_by(*page.order(experiments.c[page.sort], experiments.c.id)))


def read_experiments(connection: Connection, filters: Filters, page: Page) -> pd.DataFrame:
    """Experiments with their tags, status, runs by status, progress, present speed and seconds left."""
    frame = read_frame(connection, experiments_query(filters, page))
    batches = list(in_batches(frame["id"].tolist())) or [[]]
    labels: dict[int, list[str]] = {}
    for batch in batches:
        for experiment, tag in connection.execute(select(tags).where(tags.c.experiment_id.in_(batch))):
            labels.setdefault(experiment, []).append(tag)
    frame["tags"] = pd.Series([sorted(labels.get(each, [])) for each in frame["id"]], dtype=object)
    totals = pd.concat(read_frame(connection, _totals(batch)) for batch in batches)
    frame = frame.merge(totals, on="id", how="left").fillna(dict.fromkeys([*STATUSES, "seconds"], 0) | {"progress": 1})

    frame["pruned"] = frame["run_count"] - sum(frame[status] for status in STATUSES)
    pace = (frame["seconds"] / frame["progress"]).where((frame["progress"] > 0) & frame["status"].isin(WAITING))
    frame["seconds_left"] = pace * frame.pop("left") / frame["running"].clip(lower=1).astype(float)
    return frame


def as_experiments(frame: pd.DataFrame) -> list[StoredExperiment]:
    """The rows of `read_experiments`, as records."""
    return [
        StoredExperiment(
            id=row["id"],
            name=row["name"],
            owner=row["owner"],
            tags=row["tags"],
            notes=row["notes"],
            status=row["status"],
            created_at=row["created_at"],
            is_archived=pd.notna(row["archived_at"]),
            run_count=row["run_count"],
            counts={status: row[status] for status in STATUSES},
            pruned=row["pruned"],
            progress=row["progress"],
            steps_per_second=None if pd.isna(row["steps_per_second"]) else row["steps_per_second"],
            seconds_left=None if pd.isna(row["seconds_left"]) else row["seconds_left"],
        )
        for row in frame.to_dict("records")
    ]


def _totals(ids: Sequence[int]) -> Query:
    length = cast(func.coalesce(runs.c.steps, _NOMINAL_STEPS), Double)
    waiting = runs.c.status.in_(WAITING)
    ahead = func.coalesce(func.max(open_studies.c.steps_ahead), 0)  # the later rounds of a study
    whole, left = func.sum(length) + ahead, func.sum(case((waiting, (1 - runs.c.progress) * length), else_=0)) + ahead
    return (
        select(
            experiment_runs.c.experiment_id.label("id"),
            *(func.count().filter(runs.c.status == status).label(status) for status in STATUSES),
            cast(func.sum(runs.c.progress * length) / whole, Double).label("progress"),
            cast(left / whole, Double).label("left"),
            func.sum(runs.c.seconds).label("seconds"),
            func.sum(case((runs.c.status == "running", runs.c.steps_per_second))).label("steps_per_second"),
        )
        .join_from(experiment_runs, runs)
        .outerjoin(open_studies, open_studies.c.experiment_id == experiment_runs.c.experiment_id)
        .where(experiment_runs.c.experiment_id.in_(ids))
        .group_by(experiment_runs.c.experiment_id)
    )


def status_of(connection: Connection, experiment: int) -> str:
    return connection.execute(select(conditions.experiment_status()).where(experiments.c.id == experiment)).scalar_one()


def read_request(connection: Connection, experiment: int) -> dict[str, Any]:
    """What an experiment asked for, as the JSON that `Request` checks, with its labels as they are now."""
    labels = read_labels(connection, experiment)
    models.load(connection)
    request = connection.execute(select(experiments.c.request).where(experiments.c.id == experiment)).scalar_one()
    return {**request, **labels._asdict()}


def read_labels(connection: Connection, experiment: int) -> Labels:
    require(connection, "experiment", experiment)
    row = connection.execute(select(*experiments.c["name", "notes"]).where(experiments.c.id == experiment)).one()
    its_tags = connection.scalars(select(tags.c.tag).where(tags.c.experiment_id == experiment))
    return Labels(row.name, sorted(its_tags), row.notes)


def write_labels(connection: Connection, experiment: int, name: str, labels: Sequence[str], notes: str) -> None:
    this = experiments.c.id == experiment
    owner = connection.execute(select(experiments.c.owner).where(this)).scalar_one()
    search_text = "\n".join([name, owner, *labels, notes]).casefold()
    connection.execute(update(experiments).where(this).values(name=name, notes=notes, search_text=search_text))
    connection.execute(delete(tags).where(tags.c.experiment_id == experiment))
    if labels:
        connection.execute(insert(tags), [{"experiment_id": experiment, "tag": tag} for tag in labels])


def set_archived(connection: Connection, experiment: int, archived: bool) -> None:
    time = now(connection) if archived else None
    connection.execute(update(experiments).where(experiments.c.id == experiment).values(archived_at=time))


def require(connection: Connection, what: str, number: int, *, or_pruned: bool = False) -> None:
    """Refuse the number of a run or an experiment that is not stored. A pruned run has only its events left."""
    table = {"run": runs, "experiment": experiments}[what]
    if connection.scalar(select(table.c.id).where(table.c.id == number)) is not None:
        return
    was_pruned = what == "run" and connection.scalar(select(exists().where(events.c.run_id == number)))
    if not was_pruned:
        raise InputError(f"{what}: there is no {what} {number}. `prosperity {what}s` lists them.", what)
    if not or_pruned:
        raise InputError(f"run: run {number} was pruned. `prosperity retry --experiment` computes it again.", what)


def read_run(connection: Connection, run: int) -> StoredRun:
    require(connection, "run", run)
    models.load(connection)
    columns = [*runs.c[STORED_RUN_COLUMNS], run_details.c.versions, run_details.c.details]
    row = connection.execute(select(*columns).outerjoin_from(runs, run_details).where(runs.c.id == run)).one()
    holders = select(experiment_runs.c.experiment_id).where(experiment_runs.c.run_id == run)
    return StoredRun(
        id=row.id,
        status=row.status,
        kind=kind_named(row.kind),
        inputs=models.inputs_in(row._asdict(), row.model_inputs),
        point=row.point,
        measures={name: row._mapping[name] for name in MEASURES} | (row.model_measures or {}),
        details=row.details or None,
        progress=row.progress,
        steps_done=row.steps_done,
        seconds=row.seconds,
        steps_per_second=row.steps_per_second,
        error=row.error,
        experiments=sorted(connection.scalars(holders)),
        provenance=Provenance(
            engine_version=row.engine_version,
            versions=row.versions or {},
            host=row.host,
            created_at=row.created_at,
            started_at=row.started_at,
            finished_at=row.finished_at,
        ),
    )


def labels_in_use(connection: Connection) -> dict[str, list[str]]:
    """The owners and tags in use, to offer in filters."""
    columns = {"owner": owners.c.name, "tag": tags.c.tag}
    return {name: sorted(connection.scalars(select(column).distinct())) for name, column in columns.items()}


def read_workers(connection: Connection) -> pd.DataFrame:
    *columns, alive_until, _models = workers.c
    query = select(*columns, (alive_until > now(connection)).label("alive")).order_by(workers.c.last_seen.desc())
    return read_frame(connection, query)
