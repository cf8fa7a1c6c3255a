"""Every table that can be listed. `Lab`, the commands, the pages and the exports all read through here."""

from collections.abc import Iterator, Mapping
from typing import Literal

import pandas as pd

from prosperity.service.analysis.comparison import Comparison
from prosperity.service.analysis.filters import parse_filters, parse_id, parse_page
from prosperity.service.experiments import design
from prosperity.service.experiments.request import Request
from prosperity.service.runs.kinds import ANY_INPUT, ANY_MEASURE
from prosperity.service.runs.statuses import WAITING
from prosperity.service.store import browse, catalogue, models
from prosperity.service.store.database import Database
from prosperity.service.store.frames import stream_frames
from prosperity.service.store.stored import StoredExperiment, StoredRun

TABLES = ("runs", "points", "invasions", "transitions", "trajectories", "experiments", "events")

_SORTS = {
    "runs": browse.RUN_COLUMNS,
    "experiments": catalogue.EXPERIMENT_SORTS,
    "transitions": browse.TRANSITION_SORTS,
}


class Listings:
    """What is stored, as tables and as single records. Numbers and filters are taken as people type them."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def load_models(self) -> list[str]:
        """Learn of the models that were stored since, so that filters can name them. Returns the keys of all."""
        with self._database.read() as connection:
            return models.load(connection)

    def stream(self, what: str, options: Mapping[str, object]) -> Iterator[pd.DataFrame]:
        """One consistent view of a table, in pieces. `options` are filters, `sort`, `limit` and `offset`."""
        self.load_models()
        given, sorts = dict(options), _SORTS.get(what, ("id",))
        if what == "runs":
            sorts = tuple(dict.fromkeys([*sorts, *ANY_INPUT, *ANY_MEASURE]))
        sort, limit, offset = given.pop("sort", None), given.pop("limit", None), given.pop("offset", 0) or 0
        if what in ("points", "invasions"):
            comparison = Comparison(self._database, given)
            pooled = comparison.points if what == "points" else comparison.invasions
            page = parse_page(sort or "point", pooled.columns, limit, offset)
            pooled = pooled.sort_values(page.sort, ascending=not page.descending, kind="stable") if sort else pooled
            yield pooled[page.offset :][: page.limit]
            return
        page = parse_page(sort or sorts[0], sorts, limit, offset)
        filters = parse_filters(given, transitions=what == "transitions")
        with self._database.read() as connection:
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

    def read(self, what: str, options: Mapping[str, object]) -> pd.DataFrame:
        return pd.concat(self.stream(what, options), ignore_index=True)

    def count(self, what: str, given: Mapping[str, object], most: int | None = None) -> int:
        """How many runs, experiments or transitions match, counted no further than `most`."""
        filters = parse_filters(given, transitions=what == "transitions")
        with self._database.read() as connection:
            if what == "transitions":
                return browse.count_transitions(connection, filters, most)
            query = browse.runs_query if what == "runs" else catalogue.experiments_query
            return browse.count(connection, query(filters, browse.Page("id")), most)

    def sample_transitions(self, given: Mapping[str, object], size: int) -> pd.DataFrame:
        """The matching transitions' directions and lengths: all of them, or a uniform sample of `size`."""
        filters = parse_filters(given, transitions=True)
        with self._database.read() as connection:
            return browse.sample_transitions(connection, filters, size)

    def run(self, run: object) -> StoredRun:
        number = parse_id(run, "run")
        with self._database.read() as connection:
            return catalogue.read_run(connection, number)

    def experiments(self, **options: object) -> list[StoredExperiment]:
        """The rows of the table of experiments, as records."""
        return catalogue.as_experiments(self.read("experiments", options))

    def newest_experiment(self) -> int | None:
        """Of those that are not archived. Unlike `experiments`, this does not add up its runs."""
        first = browse.Page("id", descending=True, limit=1)
        with self._database.read() as connection:
            return connection.scalar(catalogue.experiments_query(parse_filters({"archived": False}), first))

    def is_waiting(self, experiment: int) -> bool:
        with self._database.read() as connection:
            return catalogue.status_of(connection, experiment) in WAITING

    def request_of(self, experiment: object) -> Request:
        """What an experiment asked for, with its labels as they are now."""
        return design.request_of(self._database, parse_id(experiment, "experiment"))

    def labels_in_use(self) -> dict[str, list[str]]:
        """The owners and the tags, to offer in filters."""
        with self._database.read() as connection:
            return catalogue.labels_in_use(connection)

    def require(self, what: Literal["run", "experiment"], given: object, *, or_pruned: bool = False) -> int:
        """The number of a stored run or experiment. Anything else is refused."""
        number = parse_id(given, what)
        with self._database.read() as connection:
            catalogue.require(connection, what, number, or_pruned=or_pruned)
        return number

    def require_named(self, filters: Mapping[str, object], *, or_pruned: bool = False) -> None:
        """Refuse a filter that names one run or experiment which is not stored, as a slip would look like no match."""
        for what in ("experiment", "run"):
            if str(filters.get(what)).isdecimal():
                self.require(what, filters[what], or_pruned=or_pruned)
