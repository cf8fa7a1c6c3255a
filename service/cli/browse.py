"""Commands that list what is stored."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from prosperity.service.cli import output
from prosperity.service.cli.options import (
    LABEL_FILTERS,
    PAGING,
    TRANSITION_FILTERS,
    Archived,
    Json,
    filter_flags,
    given,
    with_flags,
)
from prosperity.service.display.columns import MAIN_RESULTS, filled, notable_parameters, own_measures, varying_inputs
from prosperity.service.runs.readout import inputs_text

if TYPE_CHECKING:
    import pandas as pd

OneRun = Annotated[int | None, typer.Argument(help="A run's number. Without it, all runs.")]
_LISTING = PAGING | LABEL_FILTERS | filter_flags()


@with_flags(_LISTING)
def experiments(
    archived: Annotated[bool, typer.Option("--archived", help="List the archived ones instead.")] = False,
    as_json: Json = False,
    **values: object,
) -> None:
    """List experiments and their progress."""
    columns = ["id", "name", "owner", "status", "finished", "pruned", "run_count", "created_at", "tags"]
    by_number = values["experiment"] is not None and not archived
    _list("experiments", values | {"archived": None if by_number else archived}, as_json, lambda _: columns)


@with_flags(_LISTING | {"archived": Archived})
def runs(as_json: Json = False, **values: object) -> None:
    """List runs and their results."""

    def columns(frame: "pd.DataFrame") -> list[str]:
        shown = filled(frame, ["steps", "start", "cooperators", "prosperity", "transitions", *MAIN_RESULTS])
        shown += [*own_measures(frame), *varying_inputs(frame)]
        if (sort := str(values["sort"] or "id").removeprefix("-")) in frame:
            shown.append(sort)
        return list(dict.fromkeys(["id", "status", "kind", *notable_parameters(frame), *shown]))

    _list("runs", values, as_json, columns)


def show(run: Annotated[int, typer.Argument(help="The run's number.")], as_json: Json = False) -> None:
    """Show one run: inputs, results, provenance and the command that reproduces it."""
    from prosperity.service.lab import plain

    with output.open_lab() as lab:
        found = lab._listings.run(run)
    if as_json:
        output.print_json(plain(found.as_dict()))
        return
    state = "finished" if found.status == "finished" else f"{found.status} ({found.progress:.0%})"
    print(f"Run {run}: {state}" + (f". {found.error}" if found.error else ""))
    print(inputs_text(found.inputs), end="\n\n")
    if found.status == "finished":
        output.print_measures(found.measures)
        print()
    provenance = found.provenance
    facts = {
        "experiments": found.experiments,
        "engine_version": provenance.engine_version,
        "host": provenance.host,
        "created_at": provenance.created_at,
        "started_at": provenance.started_at,
        "finished_at": provenance.finished_at,
        "steps_per_second": found.steps_per_second,
        **provenance.versions,
    }
    output.print_rows([[name, output.text(value)] for name, value in facts.items()])
    output.print_notes(found.notes)
    print(f"\nReproduce it with:\n{found.command}")


@with_flags(TRANSITION_FILTERS | _LISTING)
def transitions(run: OneRun = None, as_json: Json = False, **values: object) -> None:
    """List collapses and recoveries."""
    own = ["number", "direction", "began", "ended", "duration", "phase_steps", "prosperity_before", "counted"]
    _list("transitions", values | {"run": run}, as_json, lambda frame: ["run", *notable_parameters(frame), *own])


@with_flags({name: PAGING[name] for name in ("limit", "offset")} | {"experiment": LABEL_FILTERS["experiment"]})
def events(run: OneRun = None, as_json: Json = False, **values: object) -> None:
    """List what happened to runs, by whom, where and when (UTC)."""
    columns = ["at", "run", "event", "step", "actor", "host", "detail"]
    _list("events", values | {"run": run}, as_json, lambda _: columns)


def _list(what: str, values: dict[str, object], as_json: bool, columns: Callable[["pd.DataFrame"], list[str]]) -> None:
    with output.open_lab() as lab:
        options = given(values)  # only now are the stored models known
        lab._listings.require_named(options, or_pruned=what == "events")
        if as_json:
            output.print_bytes(lab._exports.stream(what, "json", options))
        else:
            frame = lab._listings.read(what, options)
            output.print_table(frame, columns(frame), f"No {what} match.")
