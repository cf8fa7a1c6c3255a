"""Prosperity's public Python surface. Every other module is internal and may change."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from prosperity.service.errors import InputError, ProsperityError
    from prosperity.service.lab import Lab
    from prosperity.service.model.interface import Measure, Model, Parameter
    from prosperity.service.model.parameters import Parameters
    from prosperity.service.model.theory import theory
    from prosperity.service.runs.direct import invade, rate, simulate, split

__all__ = [
    "InputError",
    "Lab",
    "Measure",
    "Model",
    "Parameter",
    "Parameters",
    "ProsperityError",
    "invade",
    "rate",
    "simulate",
    "split",
    "theory",
]

# Loaded on first use, so that `--help` waits for no heavy import and the dashboard never loads numba.
_HOMES = {
    "InputError": "errors",
    "ProsperityError": "errors",
    "Lab": "lab",
    "Measure": "model.interface",
    "Model": "model.interface",
    "Parameter": "model.interface",
    "Parameters": "model.parameters",
    "invade": "runs.direct",
    "rate": "runs.direct",
    "simulate": "runs.direct",
    "split": "runs.direct",
    "theory": "model.theory",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
