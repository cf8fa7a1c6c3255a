"""Waiting for an experiment to end."""

import time
from collections.abc import Callable

from prosperity.service.model.inputs import Input
from prosperity.service.model.versions import ENGINE_VERSION
from prosperity.service.runs.statuses import WAITING
from prosperity.service.store import catalogue, requests, workers
from prosperity.service.store.database import Database

_POLL_SECONDS = 0.25
_SECONDS_BEFORE_WARNING = 1
_TIMEOUT = Input("", float, low=float("-inf"), name="timeout")
_NO_WORKER = (
    "No worker is alive, so nothing is being computed. Start one with `prosperity up` or `prosperity worker`, "
    "or call `lab.work()`."
)


def _is_waiting(database: Database, experiment: int) -> bool:
    with database.read() as connection:
        return catalogue.status_of(connection, experiment) in WAITING


def _obstacle(database: Database, experiment: int) -> str | None:
    """Why nothing is being computed, if that is so."""
    with database.read() as connection:
        able = {worker.name for worker in workers.alive(connection) if worker.engine_version == ENGINE_VERSION}
        if able - set(workers.stalled(connection)):
            shortages = [each for each in workers.shortages(connection) if each.is_total]
            needed = requests.awaited_models(connection, experiment) if shortages else set()
            return next((str(each) for each in shortages if each.model in needed), None)
    return "The workers are alive but take no work. `prosperity doctor` says what to check." if able else _NO_WORKER


def seconds_of(timeout: float | None) -> float:
    return float("inf") if timeout in (None, float("inf")) else _TIMEOUT.parse(timeout)


def wait_for(
    database: Database,
    experiment: int,
    timeout: float | None,
    warn: Callable[[str], object],
    report: Callable[[], object] = lambda: None,
) -> None:
    """Returns once no run is left to wait for. It calls `report` at each look, and `warn` at most once."""
    limit = seconds_of(timeout)
    began = last_worker_seen = time.monotonic()
    warned = False
    while _is_waiting(database, experiment):
        obstacle, now = _obstacle(database, experiment), time.monotonic()
        if now - began >= limit:
            cause = f" {obstacle}" if obstacle else ""
            raise TimeoutError(
                f"Experiment {experiment} is unfinished after {limit:g} s. It stays in the queue.{cause}"
            )
        if not obstacle:
            last_worker_seen = now
        elif not warned and now - last_worker_seen >= _SECONDS_BEFORE_WARNING:
            warned = True
            warn(obstacle)
        report()
        time.sleep(_POLL_SECONDS)
