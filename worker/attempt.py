"""Computes one claimed run for one slice."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from prosperity.service.errors import (
    InputError,
    MissingModelError,
    ProsperityError,
    RuleError,
    SchemaError,
    UnavailableError,
)
from prosperity.service.runs.checkpoints import UnreadableCheckpointError
from prosperity.service.runs.computation import Computation, begin, run_for
from prosperity.service.runs.spec import read_spec
from prosperity.service.settings import Settings, without_passwords
from prosperity.service.store.claims import Claim, Save
from prosperity.worker.identity import Worker

Result = TypeVar("Result")

_log = logging.getLogger(__name__)
_RETRY_SECONDS = 0.5
_LONGEST_REASON = 500


def reason_for(error: Exception, settings: Settings) -> str:
    """An unexpected error as one sentence that is fit to store and to show."""
    cause = without_passwords(f"{type(error).__name__}: {error}", settings).partition("\n")[0]
    return f"{cause[:_LONGEST_REASON].rstrip('.: ')}."


class Attempt:
    def __init__(self, worker: Worker, claim: Claim) -> None:
        self._worker, self._claims, self._settings, self._claim = worker, worker.claims, worker.settings, claim
        self._began = self._saved_at = time.monotonic()
        self._seconds = claim.seconds
        self._over = threading.Event()

    def run(self) -> None:
        """Go on until the run finishes, goes wrong or is lost, the slice ends, or the worker stops."""
        threading.Thread(target=self._keep_lease, daemon=True).start()
        try:
            if computation := self._begin():
                self._compute(computation)
        except (UnavailableError, SchemaError):
            raise
        except MissingModelError as missing:  # its file was edited or removed a moment ago
            why = str(missing)
            self._insist(lambda: self._claims.release(self._claim, self._served(), why))
        except (RuleError, InputError) as fault:
            why = str(fault)
            _log.warning("Run %d failed. %s", self._claim.run, why)
            self._insist(lambda: self._claims.give_up(self._claim, why))
        except Exception as error:
            _log.exception("Run %d went wrong.", self._claim.run)
            reason = reason_for(error, self._settings)
            self._insist(lambda: self._claims.fail(self._claim, reason))
        finally:
            self._over.set()

    def _begin(self) -> Computation | None:
        spec = read_spec(self._claim.inputs)
        checkpoint, self._claim.checkpoint = self._claim.checkpoint, None  # a large one must not outlast this call
        if checkpoint is not None:
            try:
                return begin(spec, checkpoint)
            except UnreadableCheckpointError:
                reason = "From the first step again, because its checkpoint could not be read."
                if not self._insist(lambda: self._claims.start_over(self._claim, reason)):
                    return None
                self._seconds = 0
        return begin(spec)

    def _compute(self, computation: Computation) -> None:
        claim, settings = self._claim, self._settings
        while True:
            seconds = min(settings.save_seconds, settings.slice_seconds - self._served())
            self._seconds += max(run_for(computation, seconds, self._worker.stopping), 1e-6)
            if not self._save(computation):
                _log.info("Run %d was cancelled or taken over.", claim.run)
                return
            if computation.finished or self._worker.stopping() or self._served() >= settings.slice_seconds:
                break
        if computation.finished:
            measures, details = computation.measures(), computation.details()
            self._insist(lambda: self._claims.finish(claim, self._served(), measures, details))
        else:
            reason = "Its worker was stopped." if self._worker.stopping() else "Its slice ended."
            self._insist(lambda: self._claims.release(claim, self._served(), reason))

    def _served(self) -> float:
        """The time for which it has held the slot. A wait for the database does not count past the slice."""
        return min(time.monotonic() - self._began, self._settings.slice_seconds)

    def _save(self, computation: Computation) -> bool:
        records = computation.take_records()
        save = Save(records, computation.checkpoint(), computation.steps_done, computation.progress, self._seconds)
        held = self._insist(lambda: self._claims.save(self._claim, save))
        self._saved_at = time.monotonic()
        return held

    def _insist(self, write: Callable[[], Result]) -> Result:
        """Repeat a write until the database takes it, or the worker stops."""
        told = False
        while True:
            try:
                return write()
            except UnavailableError as error:
                if self._worker.stopping():
                    raise
                if not told:
                    _log.warning("Run %d waits. %s", self._claim.run, error)
                told = True
                time.sleep(_RETRY_SECONDS)

    def _keep_lease(self) -> None:
        """Saves renew the lease. This does so while none comes: during compilation, say, or on a full disk."""
        interval = self._settings.lease_seconds / 4
        while not self._over.wait(interval):
            if time.monotonic() - self._saved_at > interval:
                with suppress(ProsperityError):
                    self._claims.renew(self._claim)
