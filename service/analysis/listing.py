"""Every table that can be listed. `Lab`, the commands, the pages and the exports all read through here."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from prosperity.service.analysis.comparison import Comparison
from prosperity.service.analysis.filters import parse_filters, parse_id, parse_page
from prosperity.service.experiments import design
from prosperity.service.experiments.request import Request
from prosperity.service.store import browse, catalogue
from prosperity.service.store.database import Database
from prosperity.service.store.frames import stream_frames

TABLES = ("runs", "points", "invasions", "transitions", "trajectories", "experiments", "events")

_SORTS = {
    "runs": browse.RUN_COLUMNS,
    "experiments": catalogue.EXPERIMENT_SORTS,
    "transitions": browse.TRANSITION_SORTS,
}


def stream(database: Database, what: str, options: Mapping[str, Any]) -> Iterator[pd.DataFrame]:
    """One consistent view of a table, in one or more pieces. `options` are filters, `sort`, `limit` and `offset`."""
    given, sorts = dict(options), _SORTS.get(what, ("id",))
    sort, limit, offset = given.pop("sort", None), given.pop("limit", None), given.pop("offset", 0) or 0
    if what in ("points", "invasions"):
        pooled = getattr(Comparison(database, given), what)
        page = parse_page(sort or "point", pooled.columns, limit, offset)
        pooled = pooled.sort_values(page.sort, ascending=not page.descending, kind="stable") if sort else pooled
        yield pooled[page.offset :][: page.limit]
        return
    page = parse_page(sort or sorts[0], sorts, limit, offset)
    filters = parse_filters(given, transitions=what == "transitions")
    with database.read() as connection:
        if what == "experiments":
            yield catalogue.read_experiments(connection, filters, page)
            return
        queries = {
            "runs": lambda: browse.runs_query(filters, page),
            "transitions": lambda: browse.transitions_query(connection, filters, page),
            "events": lambda: browse.events_query(filters, page),
            "trajectories": lambda: page.cut(browse.trajectories_query(filters)),
            "close_ups": lambda: page.cut(browse.close_ups_query(filters)),
            "snapshots": lambda: page.cut(browse.snapshots_query(filters)),
        }
        yield from stream_frames(connection, queries[what]())


def read(database: Database, what: str, options: Mapping[str, Any]) -> pd.DataFrame:
    return pd.concat(stream(database, what, options), ignore_index=True)


def count(database: Database, what: str, given: Mapping[str, Any], most: int | None = None) -> int:
    """How many runs, experiments or transitions match, counted no further than `most`."""
    filters = parse_filters(given, transitions=what == "transitions")
    with database.read() as connection:
        if what == "transitions":
            return browse.count_transitions(connection, filters, most)
        query = browse.runs_query if what == "runs" else catalogue.experiments_query
        return browse.count(connection, query(filters, browse.Page("id")), most)


def sample_transitions(database: Database, given: Mapping[str, Any], size: int) -> pd.DataFrame:
    """The matching transitions' directions and lengths: all of them, or a uniform sample of `size`."""
    filters = parse_filters(given, transitions=True)
    with database.read() as connection:
        return browse.sample_transitions(connection, filters, size)


def require_named(database: Database, given: Mapping[str, Any]) -> None:
    """Refuse a filter that names one run or experiment which is not stored, since a slip would look like no match."""
    with database.read() as connection:
        for what in ("experiment", "run"):
            if str(given.get(what)).isdecimal():
                catalogue.require(connection, what, parse_id(given[what], what))


def known_labels(database: Database) -> dict[str, list[str]]:
    with database.read() as connection:
        return catalogue.known_labels(connection)


def request_of(database: Database, experiment: object) -> Request:
    """What an experiment asked for, with its labels as they are now."""
    return design.request_of(database, parse_id(experiment, "experiment"))
