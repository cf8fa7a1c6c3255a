"""Commands that answer here and now, with no database."""

from collections.abc import Callable
from typing import Any

from prosperity.service.cli import output
from prosperity.service.cli.options import Flags, Json, given, input_flags, with_flags
from prosperity.service.model.parameters import PARAMETERS, Parameters
from prosperity.service.runs.kinds import SEED, AnyKind
from prosperity.service.runs.spec import read_spec


def command_for(kind: AnyKind) -> Callable[..., None]:
    """The command that computes one run of this kind."""

    def command(as_json: Json = False, **values: Any) -> None:
        _compute(kind.name, values, as_json)

    command.__name__, command.__doc__ = kind.name, kind.summary
    return with_flags(input_flags([*PARAMETERS.values(), *kind.inputs.values(), SEED]))(command)


@with_flags(input_flags(PARAMETERS.values()))
def theory(as_json: Json = False, **values: Any) -> None:
    """Give the paper's results for weak selection: z, g, h, the critical b/c and σ."""
    from prosperity.service.model import theory as weak_selection

    result = weak_selection.theory(Parameters(**given(values))).as_dict()
    if as_json:
        output.print_json(result)
        return
    output.print_rows([[name, output.text(value)] for name, value in result.items() if name != "notes"])
    for note in result["notes"]:
        print(f"Note: {note}")


def _compute(kind: str, values: Flags, as_json: bool) -> None:
    spec = read_spec(given(values) | {"kind": kind})
    with output.progress_bar("Computing") as report:
        from prosperity.service.runs.direct import compute

        result = compute(spec, report)
    if as_json:
        output.print_json(result.as_dict() | {"seed": str(result.seed)})
        return
    output.print_measures(result.as_dict())
    print(f"\n{result.steps:,} steps at {result.steps_per_second:,.0f} a second, seed {result.seed}.")
    for note in result.notes:
        print(f"Note: {note}")
