"""Runs computed here and now, with no database. They give what a queued run with the same seed gives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from prosperity.service.errors import InputError
from prosperity.service.model.computation import run_for
from prosperity.service.model.engine import begin
from prosperity.service.model.inputs import check_names
from prosperity.service.model.measures import MEASURES, Measures
from prosperity.service.model.parameters import PARAMETERS, Parameters, amended
from prosperity.service.model.spec import INPUTS, RunSpec

_REPORT_SECONDS = 0.2


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Measures):
    """A finished run: each measure is an attribute, and `as_dict` gives them beside the inputs."""

    _spec: RunSpec
    steps: int
    """The steps computed."""
    seed: int
    steps_per_second: float
    notes: list[str]
    """What a reader of these numbers should know."""

    def as_dict(self) -> dict[str, Any]:
        kind = self._spec.kind
        inputs = {name: value for name, value in self._spec.flat().items() if value is not None}
        measures = {name: getattr(self, name) for name, each in MEASURES.items() if kind in each.kinds}
        extras = {"steps": self.steps, "steps_per_second": self.steps_per_second, "notes": self.notes}
        return inputs | measures | extras

    def __repr__(self) -> str:
        return f"Result({', '.join(f'{name}={value!r}' for name, value in self.as_dict().items())})"


def compute(spec: RunSpec, report: Callable[[float], None] = lambda progress: None) -> Result:
    computation = begin(spec)
    seconds = 0.0
    while not computation.finished:
        seconds += run_for(computation, _REPORT_SECONDS)
        computation.take_records()
        report(computation.progress)
    return Result(
        **vars(computation.measures()),
        _spec=spec,
        steps=computation.steps_done,
        seed=spec.seed,
        steps_per_second=computation.steps_done / max(seconds, 1e-9),
        # A plain run's notes are about its records, which are not kept here.
        notes=[] if spec.kind == "simulate" else computation.details()["notes"],
    )


def simulate(parameters: Parameters | None = None, **inputs: Any) -> Result:
    """One plain run. Takes `steps`, `burn_in`, `start`, `initial_degree`, `component_every`, `seed` and parameters."""
    return _compute_kind("simulate", parameters, inputs)


def rate(parameters: Parameters | None = None, **inputs: Any) -> Result:
    """Collapse and recovery rates, however rare. Takes `precision`, `budget`, `seed` and parameters."""
    return _compute_kind("rate", parameters, inputs)


def invade(parameters: Parameters | None = None, **inputs: Any) -> Result:
    """The chance that one mutant takes over. Takes `invader`, `trials`, `seed` and parameters."""
    return _compute_kind("invade", parameters, inputs)


def _compute_kind(kind: str, parameters: Parameters | None, inputs: dict[str, Any]) -> Result:
    check_names(inputs, INPUTS)
    inputs = {name: value for name, value in inputs.items() if value is not None}
    if inputs.get("kind", kind) != kind:
        raise InputError(f"kind: {kind}() computes only its own kind. Call the function of that name.", "kind")
    changes = {name: value for name, value in inputs.items() if name in PARAMETERS}
    own = {name: value for name, value in inputs.items() if name not in (*PARAMETERS, "kind")}
    return compute(RunSpec(parameters=amended(parameters, changes), kind=kind, **own))
