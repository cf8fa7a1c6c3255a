"""Runs computed here and now, with no database. They give what a queued run with the same seed gives."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, make_dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from prosperity.service import markup
from prosperity.service.errors import InputError
from prosperity.service.model.inputs import check_names
from prosperity.service.model.measures import Measures
from prosperity.service.model.parameters import Parameters, amended
from prosperity.service.model.records import Array
from prosperity.service.runs import readout
from prosperity.service.runs.computation import Computation, begin, run_for
from prosperity.service.runs.kinds import ANY_INPUT, MEASURES, RUN_INPUTS
from prosperity.service.runs.spec import AnySpec, read_spec

if TYPE_CHECKING:
    import pandas as pd

_REPORT_SECONDS = 0.2
_WORTH_KEEPING_SECONDS = 0.5
"""A quicker run is computed again if its rows are asked for, so that a script can hold a million results."""


class _Rows(NamedTuple):
    """A run has some thousand buckets, and lists at most `MAX_TRANSITION_ROWS` transitions: under 10 MB in all."""

    buckets: Array
    transitions: Array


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
    _rows: _Rows | None = field(default=None, compare=False)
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

    def _repr_html_(self) -> str:
        shown = readout.readings(self._of_model).values()
        rows = [(each.label, f"{each.value} {each.unit}", each.uncertainty) for each in shown]
        pace = f"{self.steps:,} steps, at {self.steps_per_second:,.0f} a second."
        inputs = markup.paragraphs(readout.inputs_text(self._spec.flat()))
        return markup.block(inputs, markup.table([], rows), markup.paragraphs(pace, *self.notes))

    def trajectory(self) -> "pd.DataFrame":
        """A plain run in buckets of steps, as `Lab.trajectory` gives a stored one."""
        from prosperity.service.runs.frames import frame_of_records  # pandas is slow to import

        return frame_of_records(self._recorded().buckets)

    def transition_log(self) -> "pd.DataFrame":
        """A plain run's collapses and recoveries, as `Lab.transitions` gives them but for `run` and `close_up`."""
        from prosperity.service.runs.frames import transitions_frame

        rows = self._recorded().transitions
        if len(rows) < (total := self.transitions + self.burn_in_transitions):
            warnings.warn(f"Only the first {len(rows):,} of {total:,} transitions are listed.", stacklevel=2)
        return transitions_frame(rows, self._spec.parameters)

    def _recorded(self) -> _Rows:
        if not self._spec.kind.keeps_records:
            raise InputError(f"A run of kind {self._spec.kind.name} has no trajectory. One of `simulate` has.")
        return self._rows or _run(begin(self._spec), lambda _: None)[1]


def _run(computation: Computation, report: Callable[[float], None]) -> tuple[float, _Rows]:
    """To its end. Returns the seconds of computing too."""
    seconds, first = 0.0, computation.take_records()
    buckets, transitions = [first.buckets], [first.transitions]
    while not computation.finished:
        seconds += run_for(computation, _REPORT_SECONDS)
        records = computation.take_records()
        for kept, new in ((buckets, records.buckets), (transitions, records.transitions)):
            if len(new):
                kept.append(new)
        report(computation.progress)
    return seconds, _Rows(np.concatenate(buckets), np.concatenate(transitions))


def compute(spec: AnySpec, report: Callable[[float], None] = lambda progress: None) -> Result:
    computation = begin(spec)
    seconds, rows = _run(computation, report)
    # A user's model may be edited meanwhile, and could then not give the same run again.
    keep = seconds > _WORTH_KEEPING_SECONDS or bool(spec.parameters.description.code)
    steps = computation.steps_done
    notes = spec.kind.caveats(spec.parameters, spec.inputs)
    if not spec.kind.keeps_records:  # the other notes are about what a database would keep of it
        notes = computation.details()["notes"]
    measures = computation.measures()
    speed = steps / max(seconds, 1e-9)
    fields: dict[str, Any] = {name: value for name, value in measures.items() if name in MEASURES}
    return Result(
        **fields,
        _of_model=measures,
        _spec=spec,
        _rows=rows if keep else None,
        steps=steps,
        seed=spec.seed,
        steps_per_second=speed,
        notes=notes,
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
