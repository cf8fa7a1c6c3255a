"""An experiment's runs as they were asked for. Runs are shared, so their numbers tell nothing of that order."""

import pandas as pd

from prosperity.service.experiments import listing
from prosperity.service.experiments.request import Request
from prosperity.service.store import requests
from prosperity.service.store.database import Database


def runs_in_order(database: Database, experiment: int, request: Request | None = None) -> pd.DataFrame:
    """Each stored run once, where the request first asks for it."""
    runs, ids = _stored(database, experiment)
    request = request or listing.request_of(database, experiment)
    places = {ids[key]: place for place, key in enumerate(request.specs) if key in ids}
    return runs.sort_values("id", key=lambda column: column.map(places), kind="stable", ignore_index=True)


def design(database: Database, experiment: int) -> pd.DataFrame:
    """Each run as often as it was asked for, with the `row` of its parameter set and its `replicate`."""
    entries = listing.request_of(database, experiment).entries
    runs, ids = _stored(database, experiment)
    asked = pd.DataFrame(
        {
            "row": [entry.row for entry in entries],
            "replicate": [entry.replicate for entry in entries],
            "id": pd.array([ids.get(entry.key) for entry in entries], "Int64"),
        }
    )
    joined = asked.merge(runs, on="id", how="left").fillna({"status": "pruned"})
    return joined.sort_values("row", kind="stable", ignore_index=True)


def _stored(database: Database, experiment: int) -> tuple[pd.DataFrame, dict[str, int]]:
    """The experiment's runs, and their numbers by their keys."""
    with database.read() as connection:
        ids = requests.run_ids(connection, experiment)
    return listing.read(database, "runs", {"experiment": experiment}), ids
