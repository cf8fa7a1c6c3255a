"""What a slot does when it is woken."""

import logging
import os
import platform
import signal
import time
from importlib.metadata import version

from prosperity.service.errors import SchemaError, UnavailableError
from prosperity.service.experiments.wakeup import wake_workers
from prosperity.service.model.engine import begin
from prosperity.service.model.spec import RunSpec
from prosperity.worker.attempt import Attempt
from prosperity.worker.identity import Worker

_log = logging.getLogger(__name__)

_VERSIONS = {"python": platform.python_version()} | {
    package: version(package) for package in ("prosperity", "numpy", "scipy", "numba", "llvmlite")
}


def load_kernel() -> None:
    """Compile or load the usual kernel once, for all the slots that are forked afterwards."""
    begin(RunSpec())


def work(worker: Worker) -> None:
    """Compute the runs whose turn it is for about a slice, then leave a wake-up call for the next."""
    # A service manager may signal every process at once, and the pool's own handler would abandon the run.
    usual = signal.signal(signal.SIGTERM, lambda *_: worker.stop())
    try:
        until = time.monotonic() + worker.settings.slice_seconds
        while not worker.stopping() and (claim := worker.claims.claim(os.getpid(), _VERSIONS)):
            Attempt(worker, claim).run()
            if time.monotonic() >= until:
                if wake_workers(worker.settings, worker.slots):
                    return
                until = time.monotonic() + worker.settings.slice_seconds  # no broker: nothing would wake it again
    except (UnavailableError, SchemaError) as error:
        _log.warning("%s", error)  # the keeper sends another wake-up call when the database is back
    finally:
        signal.signal(signal.SIGTERM, usual)
