"""Waiting for an experiment to end."""

import time
from collections.abc import Callable

from prosperity.service.experiments import listing
from prosperity.service.model.inputs import Input
from prosperity.service.model.spec import ENGINE_VERSION
from prosperity.service.store import workers
from prosperity.service.store.database import Database

_POLL_SECONDS = 0.25
_SECONDS_BEFORE_WARNING = 1
_TIMEOUT = Input("", float, low=float("-inf"), name="timeout")
_NO_WORKER = "No worker is alive, so nothing is being computed. Start one with `prosperity up` or `prosperity worker`."


def wait_for(
    database: Database,
    experiment: int,
    timeout: float | None,
    warn: Callable[[str], object],
    report: Callable[[], object] = lambda: None,
) -> None:
    """Returns once no run is left to wait for. It calls `report` at each look, and `warn` at most once."""
    limit = float("inf") if timeout in (None, float("inf")) else _TIMEOUT.parse(timeout)
    began = last_worker_seen = time.monotonic()
    warned = False
    while listing.count(database, "experiments", {"experiment": experiment, "status": "queued,running"}):
        with database.read() as connection:
            served = any(worker.engine_version == ENGINE_VERSION for worker in workers.alive(connection))
        now = time.monotonic()
        if now - began >= limit:
            cause = "" if served else f" {_NO_WORKER}"
            raise TimeoutError(
                f"Experiment {experiment} is unfinished after {limit:g} s. It stays in the queue.{cause}"
            )
        if served:
            last_worker_seen = now
        elif not warned and now - last_worker_seen >= _SECONDS_BEFORE_WARNING:
            warned = True
            warn(_NO_WORKER)
        report()
        time.sleep(_POLL_SECONDS)
