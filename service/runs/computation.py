"""The one way to run any kind of computation: in chunks, from a state that can be saved."""

import time
from collections.abc import Callable
from pkgutil import resolve_name
from typing import Protocol

from prosperity.service.model.measures import Measures
from prosperity.service.model.records import Records
from prosperity.service.runs.kind import Details
from prosperity.service.runs.spec import AnySpec

_CHUNK_SECONDS = 0.05
_FIRST_CHUNK_STEPS = 1_000


class Computation(Protocol):
    """Results, records and details depend on the spec alone, never on the chunks or on a resume."""

    @property
    def steps_done(self) -> int: ...

    @property
    def progress(self) -> float:
        """From 0 to 1; an estimate where the length is not known in advance."""

    @property
    def finished(self) -> bool: ...

    def advance(self, steps: int) -> None:
        """Do about this many steps, or fewer at the end."""

    def take_records(self) -> Records:
        """Hand over what was completed since the last call."""

    def checkpoint(self) -> bytes:
        """The state to resume from. Take the records first: it does not hold them."""

    def measures(self) -> Measures:
        """The results, once finished."""

    def details(self) -> Details:
        """How the results came about."""


def begin(spec: AnySpec, checkpoint: bytes | None = None) -> Computation:
    """A computation at its first step or at a checkpoint. This loads numba, and the compiled code that it needs."""
    computation: Computation = resolve_name(spec.kind.computation)(spec, checkpoint)
    return computation


def run_for(computation: Computation, seconds: float, interrupted: Callable[[], bool] = lambda: False) -> float:
    """Advance until the time is up, the work is done or `interrupted()`, and return the seconds taken.

    Chunks are sized to stay short whatever a step costs, because a signal cannot stop compiled code.
    """
    began = now = time.perf_counter()
    steps = _FIRST_CHUNK_STEPS
    while not computation.finished:
        computation.advance(steps)
        before, now = now, time.perf_counter()
        if now - began >= seconds or interrupted():
            break
        steps = max(1, int(steps * min(4.0, _CHUNK_SECONDS / max(now - before, 1e-6))))
    return now - began
