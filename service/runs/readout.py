"""A run's results in words, the same on the command line and on its page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from prosperity.service.model.inputs import Value
from prosperity.service.model.measures import INSTABILITY_STEPS, TRANSITION_RATE, Measures
from prosperity.service.model.values import values_text
from prosperity.service.runs.kinds import ANY_INPUT, ANY_MEASURE, RUN_INPUTS


@dataclass(frozen=True)
class Reading:
    label: str
    value: str
    uncertainty: str
    unit: str


def inputs_text(inputs: Mapping[str, Value | None]) -> str:
    """The run's inputs, like `N = 100; q = 0.85; steps = 10,000,000`."""
    in_order = sorted(inputs.items(), key=lambda each: each[0] in RUN_INPUTS)  # a model's own beside the paper's
    return grid_text({name: [value] for name, value in in_order if value is not None})


def grid_text(grid: Mapping[str, Sequence[Value]]) -> str:
    def text(name: str, values: Sequence[Value]) -> str:
        counted = len(values) == 1 and isinstance(values[0], int) and name != "seed"
        return f"{values[0]:,}" if counted else values_text(values)

    return "; ".join(
        f"{ANY_INPUT[name].label.replace('_', ' ')} = {text(name, values)}" for name, values in grid.items()
    )


def readings(measures: Measures) -> dict[str, Reading]:
    """Each measure that the run has, with its interval or standard error. Nothing seen reads as an upper bound."""
    found = {}
    for name, measure in ANY_MEASURE.items():
        value, error, low, high = (measures.get(name + suffix) for suffix in ("", "_error", "_low", "_high"))
        if measure.auxiliary or (value is None and high is None):
            continue
        label, unit, scale = measure.label, measure.unit, 1
        if name == TRANSITION_RATE.name:
            label, unit, scale = "Instability", "transitions per 10⁸ steps", INSTABILITY_STEPS
        text = number_text((value or 0) * scale)
        if high and not value and (low or 0) >= 0:
            text, uncertainty = f"< {number_text(high * scale, 3)}", "an upper bound"
        elif high is not None and (high or low):
            uncertainty = f"95%: {number_text((low or 0) * scale, 3)} to {number_text(high * scale, 3)}"
        else:
            uncertainty = f"standard error {number_text(error, 2)}" if error else ""
        found[name] = Reading(label, text, uncertainty, unit)
    return found


def number_text(value: float, digits: int = 4) -> str:
    if isinstance(value, int):
        return f"{value:,}"
    short = float(f"{value:.{digits}g}")
    return f"{short:,.0f}" if 1_000 <= abs(short) < 1e12 else f"{short:g}"
