"""An experiment's runs as they were asked for. Runs are shared, so their numbers tell nothing of that order."""

import pandas as pd

from prosperity.service.experiments.request import Request
from prosperity.service.runs.spec import point_key
from prosperity.service.store import browse, catalogue, requests
from prosperity.service.store.conditions import Filters
from prosperity.service.store.database import Database
from prosperity.service.store.frames import read_frame


def runs_in_order(database: Database, experiment: int, request: Request | None = None) -> pd.DataFrame:
    """Each stored run once, where the request first asks for it. A study's later rounds come last."""
    runs, ids = _stored(database, experiment)
    request = request or request_of(database, experiment)
    places = {ids[key]: place for place, key in enumerate(request.specs) if key in ids}
    return runs.sort_values("id", key=lambda column: column.map(places), kind="stable", ignore_index=True)


def design(database: Database, experiment: int) -> pd.DataFrame:
    """Each run as often as it was asked for, with the `row` of its parameter set and its `replicate`."""
    request = request_of(database, experiment)
    entries, (runs, ids) = request.entries, _stored(database, experiment)
    if request.goal:  # every run at a row's point is that row's, and a point added near a peak has no row
        rows = pd.DataFrame({(each.row, point_key(each.spec.parameters)) for each in entries}, columns=["row", "point"])
        joined = runs.merge(rows.astype({"row": "Int64"}), how="left").assign(replicate=0)
        return joined[["row", "replicate", *runs]].sort_values(["row", "id"], ignore_index=True)
    asked = pd.DataFrame(
        {
            "row": [entry.row for entry in entries],
            "replicate": [entry.replicate for entry in entries],
            "id": pd.array([ids.get(entry.key) for entry in entries], "Int64"),
        }
    )
    joined = asked.merge(runs, on="id", how="left").fillna({"status": "pruned"})
    return joined.sort_values("row", kind="stable", ignore_index=True)


def request_of(database: Database, experiment: int) -> Request:
    """What an experiment asked for, with its labels as they are now."""
    with database.read() as connection:
        return Request.as_stored(catalogue.read_request(connection, experiment))


def _stored(database: Database, experiment: int) -> tuple[pd.DataFrame, dict[str, int]]:
    """The experiment's runs, and their numbers by their keys."""
    query = browse.runs_query(Filters(experiment=(experiment,)), browse.Page("id"))
    with database.read() as connection:
        return read_frame(connection, query), requests.run_ids(connection, experiment)
