"""Runs computed here and now, with no database. They give what a queued run with the same seed gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, make_dataclass
from typing import TYPE_CHECKING, Any

from prosperity.service.errors import InputError
from prosperity.service.model.inputs import check_names
from prosperity.service.model.measures import Measures
from prosperity.service.model.parameters import Parameters, amended
from prosperity.service.runs.computation import begin, run_for
from prosperity.service.runs.kinds import ANY_INPUT, MEASURES, RUN_INPUTS
from prosperity.service.runs.spec import AnySpec, read_spec

_REPORT_SECONDS = 0.2


if TYPE_CHECKING:
    _Measured = object
else:
    _fields = [(name, each.type | None, None) for name, each in MEASURES.items()]
    _Measured = make_dataclass("_Measured", _fields, frozen=True, kw_only=True)


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(_Measured):
    """A finished run. Each measure is an attribute, which is None if this kind of run has no such measure."""

    _spec: AnySpec
    _of_model: Measures
    steps: int
    """The steps computed."""
    seed: int
    steps_per_second: float
    notes: list[str]
    """What a reader of these numbers should know."""

    def __getattr__(self, name: str) -> Any:
        try:
            return vars(self)["_of_model"][name]
        except KeyError:
            raise AttributeError(f"This result has no {name!r}.") from None

    def as_dict(self) -> dict[str, Any]:
        """The inputs and the measures of its kind."""
        inputs = {name: value for name, value in self._spec.flat().items() if value is not None}
        measures = {each.name: getattr(self, each.name) for each in self._spec.measures}
        return {
            **inputs,
            **measures,
            "steps": self.steps,
            "steps_per_second": self.steps_per_second,
            "notes": self.notes,
        }

    def __repr__(self) -> str:
        return f"Result({', '.join(f'{name}={value!r}' for name, value in self.as_dict().items())})"


def compute(spec: AnySpec, report: Callable[[float], None] = lambda progress: None) -> Result:
    computation = begin(spec)
    seconds = 0.0
    while not computation.finished:
        seconds += run_for(computation, _REPORT_SECONDS)
        computation.take_records()
        report(computation.progress)
    steps = computation.steps_done
    notes = spec.kind.caveats(spec.parameters, spec.inputs)
    if not spec.kind.keeps_records:  # the other notes are about its records, of which none is kept here
        notes = computation.details()["notes"]
    measures = computation.measures()
    speed = steps / max(seconds, 1e-9)
    fields: dict[str, Any] = {name: value for name, value in measures.items() if name in MEASURES}
    return Result(
        **fields, _of_model=measures, _spec=spec, steps=steps, seed=spec.seed, steps_per_second=speed, notes=notes
    )


def simulate(parameters: Parameters | None = None, **inputs: object) -> Result:
    """One plain run. Takes `steps`, `burn_in`, `start`, `initial_degree`, `component_every`, `seed` and parameters."""
    return _compute_kind("simulate", parameters, inputs)


def rate(parameters: Parameters | None = None, **inputs: object) -> Result:
    """Collapse and recovery rates, however rare. Takes `precision`, `budget`, `seed` and parameters."""
    return _compute_kind("rate", parameters, inputs)


def invade(parameters: Parameters | None = None, **inputs: object) -> Result:
    """The chance that one mutant takes over. Takes `invader`, `trials`, `seed` and parameters."""
    return _compute_kind("invade", parameters, inputs)


def split(parameters: Parameters | None = None, **inputs: object) -> Result:
    """The long-term averages and the transition rate, by splitting. Takes `steps`, `seed` and parameters."""
    return _compute_kind("split", parameters, inputs)


def _compute_kind(kind: str, parameters: Parameters | None, inputs: Mapping[str, object]) -> Result:
    check_names(inputs, ANY_INPUT)
    if inputs.get("kind") not in (None, kind):
        raise InputError(f"kind: {kind}() computes only its own kind. Call the function of that name.", "kind")
    changes = {name: value for name, value in inputs.items() if name not in RUN_INPUTS}
    return compute(read_spec({**inputs, "kind": kind}, amended(parameters, changes)))
