"""Flags made from the declared inputs. All are read as text, so that `1e8` works and errors come from one place."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated

import typer

from prosperity.service.errors import InputError, quoted, suggestion
from prosperity.service.experiments.presets import PRESETS
from prosperity.service.model import registry
from prosperity.service.model.inputs import Input
from prosperity.service.model.parameters import PAPER_MODEL, PARAMETERS
from prosperity.service.model.values import items_of
from prosperity.service.runs.kinds import ANY_INPUT, ANY_MEASURE, INPUTS, KINDS
from prosperity.service.runs.statuses import STATUSES
from prosperity.service.wording import listed

Flags = dict[str, object]
"""The annotation of each flag by its name, from which Typer makes the option."""
Command = Callable[..., None]

FIGURES = listed(PRESETS, "or")

Json = Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw it, as PNG, SVG or PDF by the suffix.")]
Owner = Annotated[
    str | None, typer.Option(metavar="NAME", help="Who asks. By default PROSPERITY_OWNER, or your user name.")
]


def flag(name: str, text: str, metavar: str, panel: str | None = None) -> Flags:
    option = typer.Option(
        "--" + name.replace("_", "-"), help=text.replace("[", r"\["), metavar=metavar, rich_help_panel=panel
    )
    return {name: Annotated[str | None, option]}


def input_flags(inputs: Iterable[Input], metavar: str = "VALUE", panel: str | None = None) -> Flags:
    flags: Flags = {}
    for each in inputs:
        default = f"{each.default:g}" if isinstance(each.default, int | float) else each.default
        text = each.meaning + (f" Default: {default}." if default is not None else "")
        flags |= flag(each.name, text, metavar, panel or ("Model" if each.name in PARAMETERS else "Run"))
    return flags


def model_flags(metavar: str = "VALUE") -> Flags:
    """`--model`, and the parameters of the models other than the paper's."""
    models = registry.installed().models
    flags = flag("model", f"{listed(models, 'or')}. Default: {PAPER_MODEL}, the paper's.", metavar, "Model")
    for each in models.values():
        own = [one for name, one in each.description.parameters.items() if name not in flags and name not in PARAMETERS]
        flags |= input_flags(own, metavar, f"With --model {each.description.name}")
    return flags


def crossed_flags(metavar: str, panel: str) -> Flags:
    """For the inputs that an experiment runs in every way unless it names one, so that they have no single default."""
    flags: Flags = {}
    for kind in KINDS.values():
        for name in kind.crossed:
            choices = INPUTS[name].choices
            default = "both" if len(choices) == 2 else "all"
            flags |= flag(name, f"{listed(choices, 'or')}. Default: {default}.", metavar, panel)
    return flags


def filter_flags(names: Iterable[str] = ANY_INPUT) -> Flags:
    """Flags that pick among stored runs."""
    panel = "Filter by input: a value, a list 0.3,0.6 or a range 0.5:0.9"
    flags: Flags = {}
    for name in names:
        flags |= flag(name, ANY_INPUT[name].meaning, "VALUES", panel)
    return flags


LABEL_FILTERS = (
    flag("experiment", "Experiments, by number.", "IDS", "Filter")
    | flag("status", f"{listed(STATUSES, 'or')}; or a list.", "STATUS", "Filter")
    | flag("owner", "Who asked.", "NAME", "Filter")
    | flag("tag", "Tags that the experiment must have.", "TAGS", "Filter")
    | flag("text", "Words in the experiment's name, owner, tags or notes.", "WORDS", "Filter")
    | flag("since", "Submitted on or after this day (UTC), like 2026-03-31.", "DATE", "Filter")
    | flag("until", "Submitted on or before this day.", "DATE", "Filter")
    | {
        "where": Annotated[
            list[str] | None,
            typer.Option(metavar="NAME=VALUES", help="By a result, like prosperity=30:40.", rich_help_panel="Filter"),
        ]
    }
)
Archived = Annotated[
    bool | None,
    typer.Option(
        "--archived/--no-archived",
        help="Only of archived experiments, or only of others.",
        rich_help_panel="Filter",
    ),
]
TRANSITION_FILTERS = (
    flag("direction", "collapse or recovery.", "DIRECTION", "Filter")
    | flag("duration", "Steps that the transition took, like 500:2000.", "RANGE", "Filter")
    | flag("phase_steps", "Steps spent in the phase that it ended.", "RANGE", "Filter")
    | flag("prosperity_before", "Prosperity as it began, like 30:.", "RANGE", "Filter")
)
PAGING = (
    flag("sort", "A column; --sort=-prosperity puts the largest first.", "COLUMN")
    | flag("limit", "At most this many rows.", "N")
    | flag("offset", "Skip this many rows first.", "N")
)


def with_flags(flags: Flags) -> Callable[[Command], Command]:
    """Give a command these flags, which arrive in its `**values`; one that is not given arrives as None."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for name, annotation in flags.items()
        ]
        command.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in own + added}
        return command

    return decorate


def given(values: Mapping[str, object]) -> dict[str, object]:
    """The flags that were given, with each `--where` as a filter of its own.

    That also takes the parameters of a model that is stored but not installed, which have no flags.
    """
    found = {name: value for name, value in values.items() if value is not None}
    for clause in items_of(found.pop("where", []), "where"):
        name, equals, value = clause.partition("=")
        if not equals:
            raise InputError(f"where: {clause!r} has no '='. Write it like prosperity=30:40.", "where")
        if (name := name.strip().replace("-", "_")) in INPUTS or not (name in ANY_MEASURE or name in ANY_INPUT):
            results = [each.name for each in ANY_MEASURE.values() if not each.auxiliary]
            remedy = f"Use {INPUTS[name].flag}." if name in INPUTS else suggestion(name, results)
            raise InputError(f"where: {quoted(name)} is not a result. {remedy}", "where")
        if name in found:
            raise InputError(f"where: {name} is given twice. Give both ends at once, like {name}=30:40.", "where")
        found[name] = value
    return found
