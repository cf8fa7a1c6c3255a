"""Commands that answer here and now, with no database."""

from typing import Any

from prosperity.service.cli import output
from prosperity.service.cli.options import Flags, Json, given, input_flags, with_flags
from prosperity.service.model.parameters import PARAMETERS, Parameters
from prosperity.service.model.spec import INPUTS, RunSpec


def _flags_of(kind: str) -> Flags:
    return input_flags(each for name, each in INPUTS.items() if name != "kind" and each.applies_to(kind))


@with_flags(_flags_of("simulate"))
def simulate(as_json: Json = False, **values: Any) -> None:
    """Do one plain run and print its long-term averages."""
    _compute("simulate", values, as_json)


@with_flags(_flags_of("rate"))
def rate(as_json: Json = False, **values: Any) -> None:
    """Estimate the collapse and recovery rates, also where they are too rare to count."""
    _compute("rate", values, as_json)


@with_flags(_flags_of("invade"))
def invade(as_json: Json = False, **values: Any) -> None:
    """Estimate the chance that a single mutant takes over a settled network."""
    _compute("invade", values, as_json)


@with_flags(input_flags(PARAMETERS.values()))
def theory(as_json: Json = False, **values: Any) -> None:
    """Give the paper's results for weak selection: z, g, h, the critical b/c and σ."""
    from prosperity.service.model import weak_selection

    result = weak_selection.theory(Parameters(**given(values))).as_dict()
    if as_json:
        output.print_json(result)
        return
    output.print_rows([[name, output.text(value)] for name, value in result.items() if name != "notes"])
    for note in result["notes"]:
        print(f"Note: {note}")


def _compute(kind: str, values: Flags, as_json: bool) -> None:
    spec = RunSpec.from_flat(given(values) | {"kind": kind})
    with output.progress_bar("Computing") as report:
        from prosperity.service.model.direct import compute

        result = compute(spec, report)
    if as_json:
        output.print_json(result.as_dict() | {"seed": str(result.seed)})
        return
    output.print_measures(result.as_dict())
    print(f"\n{result.steps:,} steps at {result.steps_per_second:,.0f} a second, seed {result.seed}.")
    for note in result.notes:
        print(f"Note: {note}")
