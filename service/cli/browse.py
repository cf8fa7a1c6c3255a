"""Commands that list what is stored."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from prosperity.service.cli import output
from prosperity.service.cli.options import (
    LABEL_FILTERS,
    PAGING,
    TRANSITION_FILTERS,
    Archived,
    Flags,
    Json,
    filter_flags,
    given,
    with_flags,
)
from prosperity.service.runs.kinds import RUN_INPUTS
from prosperity.service.runs.readout import inputs_text

if TYPE_CHECKING:
    import pandas as pd

OneRun = Annotated[int | None, typer.Argument(help="A run's number. Without it, all runs.")]
_LISTING = PAGING | LABEL_FILTERS | filter_flags()


@with_flags(_LISTING)
def experiments(
    archived: Annotated[bool, typer.Option("--archived", help="List the archived ones instead.")] = False,
    as_json: Json = False,
    **values: Any,
) -> None:
    """List experiments and their progress."""
    columns = ["id", "name", "owner", "status", "finished", "pruned", "run_count", "created_at", "tags"]
    by_number = values["experiment"] is not None and not archived
    _list("experiments", given(values) | {"archived": None if by_number else archived}, as_json, lambda _: columns)


@with_flags(_LISTING | {"archived": Archived})
def runs(as_json: Json = False, **values: Any) -> None:
    """List runs and their results."""

    def columns(frame: "pd.DataFrame") -> list[str]:
        results = ["cooperators", "prosperity", "transitions", "transition_rate", "fixation_probability"]
        shown = [name for name in ["steps", "start", *results] if frame[name].notna().any()]
        shown += [name for name in RUN_INPUTS if name != "seed" and frame[name].nunique() > 1]
        sort = (values["sort"] or "id").removeprefix("-")
        return list(dict.fromkeys(["id", "status", "kind", *output.telling_parameters(frame), *shown, sort]))

    _list("runs", given(values), as_json, columns)


def show(run: Annotated[int, typer.Argument(help="The run's number.")], as_json: Json = False) -> None:
    """Show one run: inputs, results, provenance and the command that reproduces it."""
    from prosperity.service.export.formats import plain

    with output.open_lab() as lab:
        found = lab.run(run)
    if as_json:
        output.print_json(plain(found))
        return
    state = f"{found['status']} ({found['progress']:.0%})" if found["status"] != "finished" else "finished"
    print(f"Run {run}: {state}" + (f". {found['error']}" if found["error"] else ""))
    print(inputs_text(found), end="\n\n")
    if found["status"] == "finished":
        output.print_measures(found)
        print()
    names = ("experiments", "engine_version", "host", "created_at", "started_at", "finished_at", "steps_per_second")
    provenance = {name: found[name] for name in names} | found["versions"]
    output.print_rows([[name, output.text(value)] for name, value in provenance.items()])
    for note in found["notes"]:
        print(f"Note: {note}")
    print(f"\nReproduce it with:\n{found['command']}")


@with_flags(TRANSITION_FILTERS | _LISTING)
def transitions(run: OneRun = None, as_json: Json = False, **values: Any) -> None:
    """List collapses and recoveries."""
    own = ["number", "direction", "began", "ended", "duration", "phase_steps", "prosperity_before", "counted"]
    _list("transitions", given(values), as_json, lambda frame: ["run", *output.telling_parameters(frame), *own], run)


@with_flags({name: PAGING[name] for name in ("limit", "offset")} | {"experiment": LABEL_FILTERS["experiment"]})
def events(run: OneRun = None, as_json: Json = False, **values: Any) -> None:
    """List what happened to runs, by whom, where and when (UTC)."""
    _list("events", given(values), as_json, lambda _: ["at", "run", "event", "step", "actor", "host", "detail"], run)


def _list(
    what: str, options: Flags, as_json: bool, columns: Callable[["pd.DataFrame"], list[str]], run: int | None = None
) -> None:
    from prosperity.service.analysis import listing
    from prosperity.service.export import streams

    with output.open_lab() as lab:
        listing.require_named(lab.database, options)
        if run is not None:
            getattr(lab, what)(run, limit=1)  # refuses an unknown run, where a filter would only match nothing
            options["run"] = run
        if as_json:
            output.print_bytes(streams.export(lab.database, what, "json", options))
        else:
            frame = listing.read(lab.database, what, options)
            output.print_table(frame, columns(frame), f"No {what} match.")
