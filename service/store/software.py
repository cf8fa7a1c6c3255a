"""Which software computed an experiment's runs."""

from collections.abc import Mapping

from sqlalchemy import Connection, select

from prosperity.service.store.tables import experiment_runs, run_details


def versions_by_run(connection: Connection, experiment: int) -> dict[int, Mapping[str, str]]:
    """Of Prosperity and its libraries, on the worker that took each run last."""
    own = select(experiment_runs.c.run_id).where(experiment_runs.c.experiment_id == experiment)
    rows = connection.execute(select(*run_details.c["run_id", "versions"]).where(run_details.c.run_id.in_(own)))
    return {row.run_id: row.versions for row in rows}
