"""The thread in each worker that mends the queue: it takes back abandoned runs and replaces lost wake-up calls.

It is no Celery task, because none would start while every slot is busy.
"""

import logging
import math
import os
import signal
import threading
import time
from contextlib import suppress

import psutil

from prosperity.service.broker.wakeup import wake_workers
from prosperity.service.errors import ProsperityError, SchemaError, UnavailableError
from prosperity.service.model import registry
from prosperity.service.store import studies, turns, workers
from prosperity.service.store.locks import Lock
from prosperity.worker.identity import Worker

_log = logging.getLogger(__name__)
_LONGEST_PAUSE_SECONDS = 1
_LONGEST_START_SECONDS = 300


class Keeper(threading.Thread):
    def __init__(self, worker: Worker) -> None:
        super().__init__(daemon=True)
        self.error: SchemaError | None = None
        """Why it stopped the worker, if it did."""
        self._worker, self._lease = worker, worker.settings.lease_seconds
        self._in_round = threading.Lock()
        self._next_heartbeat = self._reclaim_from = -math.inf
        self._last_round = time.time()  # not monotonic, which stands still while the machine sleeps
        self._database_away = False
        self._problems = registry.installed().problems  # those at the start are logged there
        self._starting, self._start_by = True, time.monotonic() + _LONGEST_START_SECONDS
        os.register_at_fork(before=self._before_fork, after_in_parent=self._in_round.release)

    def _before_fork(self) -> None:
        """A forked slot must inherit no connection: with SQLite's it would think that it holds this process's locks."""
        self._in_round.acquire()
        self._worker.database.close()

    def run(self) -> None:
        while True:
            with self._in_round:
                if self._worker.stopping():
                    break
                self._try_round()
            time.sleep(min(_LONGEST_PAUSE_SECONDS, self._lease / 10))
        os.kill(self._worker.process, signal.SIGTERM)  # in case the wish came from a slot, or from this thread

    def sign_off(self) -> None:
        self._worker.stop()
        with self._in_round, suppress(ProsperityError), self._worker.database.write(Lock.NONE) as connection:
            workers.sign_off(connection, self._worker.name)

    def _try_round(self) -> None:
        try:
            self._round()
        except SchemaError as error:
            self.error = error
            self._worker.stop()
        except UnavailableError as error:
            if not self._database_away:
                _log.warning("%s", error)
            self._database_away = True
        except Exception:  # without its keeper a worker would look dead, and mend nothing
            _log.exception("The keeper's round went wrong.")
        else:
            if self._database_away:
                _log.info("The database is back.")
            self._database_away = False

    def _round(self) -> None:
        worker = self._worker
        before_edits, self._problems = self._problems, registry.installed().problems
        for problem in set(self._problems) - set(before_edits):
            _log.warning("A model was not loaded. %s", problem)
        processes, any_expired = worker.claims.running()
        if time.monotonic() >= self._next_heartbeat:
            worker.database.end_frozen_sessions(self._lease)
            with worker.database.write(Lock.NONE) as connection:
                workers.heartbeat(connection, worker.name, worker.host, worker.slots, self._lease)
                if self._starting:
                    workers.postpone_start(connection, worker.name)
            self._starting = not worker.ready.is_set() and time.monotonic() < self._start_by
            self._next_heartbeat = time.monotonic() + self._lease / 4

        # What kept this worker from the database may have kept the others too. They get time to renew their leases.
        before, self._last_round = self._last_round, time.time()
        if self._database_away or self._last_round - before > self._lease / 2:
            self._reclaim_from = time.monotonic() + self._lease / 2
        if any_expired and time.monotonic() >= self._reclaim_from:
            worker.claims.reclaim_expired()

        busy = {process for process in processes.values() if psutil.pid_exists(process)}
        for process in set(processes.values()) - busy:
            worker.claims.reclaim_from(process)
        if idle := max(0, worker.slots - len(busy)):
            with worker.database.read() as connection:
                computable = registry.computable()
                ready = turns.count_ready(connection, idle, computable) or min(1, len(studies.due(connection)))
                if ready:  # workers that lack one of this one's models may take calls, and find nothing to do
                    ready += sum(each.slots for each in workers.alive(connection) if set(computable) - set(each.models))
            if ready:
                wake_workers(worker.settings, ready)
