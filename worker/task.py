"""What a slot does when it starts and when it is woken.

On Linux a slot is forked from the main process. On macOS it is spawned, as a new interpreter that gets nothing but a
pickle of Celery's configuration.
"""

import logging
import os
import platform
import signal
import time
from dataclasses import dataclass
from importlib.metadata import version

import billiard
from celery import current_app, shared_task, signals

from prosperity.service.broker.wakeup import TASK, wake_workers
from prosperity.service.errors import SchemaError, UnavailableError
from prosperity.service.runs.computation import begin
from prosperity.service.runs.spec import read_spec
from prosperity.service.startup import collect_less_often
from prosperity.worker.attempt import Attempt
from prosperity.worker.identity import Worker
from prosperity.worker.process import save_memory, start_log
from prosperity.worker.steering import steer_studies

_log = logging.getLogger(__name__)

_VERSIONS = {"python": platform.python_version()} | {
    package: version(package) for package in ("prosperity", "numpy", "scipy", "numba", "llvmlite")
}


@dataclass(frozen=True)
class Slot:
    """This goes into Celery's configuration. To unpickle it, a spawned slot imports this module, and so has the task.

    Celery's `imports` setting would do that too, but it lets a user's file in the current folder replace a library.
    """

    worker: Worker


def load_kernel() -> None:
    """Compile the usual kernel once for all the slots. Forked ones inherit it, and spawned ones find it cached."""
    begin(read_spec({}))


def _prepare_slot(**_: object) -> None:
    worker: Worker = current_app.conf.prosperity_slot.worker
    start_log(worker.settings)
    billiard.get_logger().propagate = True
    collect_less_often()
    save_memory()
    _end_if_orphaned(worker)
    worker.ready.set()


def _leave_the_log_alone(**_: object) -> None:
    """While its signal has a receiver, Celery adds no log handlers of its own, which would not blank passwords."""


def _wake_up() -> None:
    worker: Worker = current_app.conf.prosperity_slot.worker
    _work(worker)
    _end_if_orphaned(worker)


def _end_if_orphaned(worker: Worker) -> None:
    """The slot would next report to its pool, and fail with a traceback if the main process is gone."""
    if worker.orphaned():
        os._exit(1)


def _work(worker: Worker) -> None:
    """Compute the runs whose turn it is for about a slice, then leave a wake-up call for the next."""
    # A service manager may signal every process at once, and the pool's own handler would abandon the run.
    usual = signal.signal(signal.SIGTERM, lambda *_: worker.stop())
    try:
        until = time.monotonic() + worker.settings.slice_seconds
        steer_studies(worker)
        while not worker.stopping() and (claim := worker.claims.claim(os.getpid(), _VERSIONS)):
            Attempt(worker, claim).run()
            steer_studies(worker)
            if time.monotonic() >= until:
                if wake_workers(worker.settings, worker.slots):
                    return
                until = time.monotonic() + worker.settings.slice_seconds  # no broker: nothing would wake it again
    except (UnavailableError, SchemaError) as error:
        _log.warning("%s", error)  # the keeper sends another wake-up call when the database is back
    finally:
        signal.signal(signal.SIGTERM, usual)


signals.setup_logging.connect(_leave_the_log_alone)
signals.worker_process_init.connect(_prepare_slot)
shared_task(name=TASK)(_wake_up)
