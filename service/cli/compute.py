"""Commands that answer here and now, with no database."""

from collections.abc import Mapping

from prosperity.service.cli import output
from prosperity.service.cli.options import Command, Json, given, input_flags, model_flags, with_flags
from prosperity.service.display.models import describe_models
from prosperity.service.model.parameters import PARAMETERS
from prosperity.service.runs.kinds import SEED, AnyKind
from prosperity.service.runs.spec import read_spec


def command_for(kind: AnyKind) -> Command:
    """The command that computes one run of this kind."""

    def command(as_json: Json = False, **values: object) -> None:
        _compute(kind.name, values, as_json)

    command.__name__, command.__doc__ = kind.name, kind.summary
    return with_flags(input_flags([*PARAMETERS.values(), *kind.inputs.values(), SEED]) | model_flags())(command)


@with_flags(input_flags(PARAMETERS.values()) | model_flags())
def theory(as_json: Json = False, **values: object) -> None:
    """Give the paper's results for weak selection: z, g, h, the critical b/c and σ."""
    from prosperity.service.model import theory as weak_selection

    result = weak_selection.theory(None, **given(values))
    if as_json:
        output.print_json(result.as_dict())
        return
    output.print_rows([[name, output.text(value)] for name, value in result.as_dict().items() if name != "notes"])
    output.print_notes(result.notes)


def _compute(kind: str, values: Mapping[str, object], as_json: bool) -> None:
    spec = read_spec(given(values) | {"kind": kind})
    with output.progress_bar("Computing") as report:
        from prosperity.service.runs.direct import compute

        result = compute(spec, report)
    if as_json:
        output.print_json(result.as_dict() | {"seed": str(result.seed)})
        return
    output.print_measures({each.name: getattr(result, each.name) for each in spec.measures})
    print(f"\n{result.steps:,} steps at {result.steps_per_second:,.0f} a second, seed {result.seed}.")
    output.print_notes(result.notes)


def models(as_json: Json = False) -> None:
    """List the models that are installed, with their parameters and measures."""
    found = describe_models()
    if as_json:
        output.print_json(found)
        return
    for model in found:
        code = f", code {model['code']}" if model["code"] else ""
        print(f"{model['name']} (version {model['version']}{code}; {model['origin']})\n{model['summary']}".strip())
        rows = [[each["name"], output.text(each["default"]), each["allowed"]] for each in model["parameters"]]
        output.print_rows([["  parameter", "default", "allowed"], *([f"  {name}", *rest] for name, *rest in rows)])
        print(f"  measures: {', '.join(each['name'] for each in model['measures'])}", end="\n\n")
