"""Starts the computation that a spec asks for. Importing this loads numba."""

from collections.abc import Callable

from prosperity.service.model.computation import Computation
from prosperity.service.model.invasion import Invasion
from prosperity.service.model.rare_events import RateEstimate
from prosperity.service.model.simulation import Simulation
from prosperity.service.model.spec import RunSpec

_COMPUTATIONS: dict[str, Callable[[RunSpec, bytes | None], Computation]] = {
    "simulate": Simulation,
    "rate": RateEstimate,
    "invade": Invasion,
}


def begin(spec: RunSpec, checkpoint: bytes | None = None) -> Computation:
    """A computation at its first step or at a checkpoint, with the compiled code that it needs loaded."""
    return _COMPUTATIONS[spec.kind](spec, checkpoint)
