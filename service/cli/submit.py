"""The `submit` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from prosperity.service.cli import output
from prosperity.service.cli.options import Json, Owner, flag, given, input_flags, with_flags
from prosperity.service.errors import InputError, quoted
from prosperity.service.experiments.request import BASE_SEED, GRID_INPUTS, REPLICATES
from prosperity.service.paths import expanded
from prosperity.service.runs.kinds import RUN_INPUTS
from prosperity.service.runs.statuses import WAITING

if TYPE_CHECKING:
    import pandas as pd

    from prosperity.service.experiments.submitting import Submission
    from prosperity.service.lab import Lab

_PREVIEW_ROWS = 20

_FLAGS = (
    flag("preset", "A figure of the paper: figure-2 to figure-6, figure-a2 or figure-a3.", "NAME")
    | flag("size", "The preset's size: quick (the default) or paper.", "SIZE")
    | flag("name", "The experiment's name.", "TEXT")
    | flag("tags", "Its tags, separated by commas.", "TAGS")
    | flag("notes", "Notes to keep with it.", "TEXT")
    | input_flags(GRID_INPUTS.values(), "VALUES")
    | input_flags([REPLICATES, BASE_SEED])
    | flag("start", "cooperators or defectors. Default: both.", "VALUES", "Run")
)


@with_flags(_FLAGS)
def submit(
    file: Annotated[
        Path | None, typer.Argument(help="A table of parameter sets, or an experiment in TOML or JSON.")
    ] = None,
    owner: Owner = None,
    wait: Annotated[
        bool, typer.Option("--wait", help="Wait for the runs; exit 1 if one fails or is cancelled.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show the runs and their cost, and store nothing.")
    ] = False,
    as_json: Json = False,
    **values: Any,
) -> None:
    """Queue an experiment. A value may be a list, 0.3,0.6, or an inclusive range, 0.5:0.9:0.1 or log:1e-5:0.1:9."""
    from prosperity.service.experiments.sources import make_request
    from prosperity.service.experiments.submitting import preview
    from prosperity.service.export.formats import plain

    request, notes = make_request(file, **given(values))
    if request is not None:
        _ = request.specs  # a bad combination is refused before an empty home gets its database
    with output.open_lab(owner) as lab:
        for note in notes:
            output.tell(note)
        submission = preview(lab.database, None) if request is None else lab.submit(request, dry_run=dry_run)
        runs = submission.runs
        announce(submission, quiet=as_json)
        if wait and submission.experiment is not None:
            runs = _wait(lab, submission.experiment, warned=not submission.cost.slots)
    if as_json:
        summary = {"experiment": submission.experiment, "reused": submission.reused}
        output.print_json(summary | {"estimated_seconds": submission.cost.wall_seconds, "runs": plain(runs)})
    elif dry_run and len(runs):
        varied = [name for name in RUN_INPUTS if name != "seed" and runs[name].nunique() > 1]
        columns = [*dict.fromkeys([*output.telling_parameters(runs), "kind", "steps", "start", *varied, "seed"])]
        output.print_table(runs.head(_PREVIEW_ROWS), columns, "")
        if len(runs) > _PREVIEW_ROWS:
            print(f"... and {len(runs) - _PREVIEW_ROWS:,} more, which --json lists.")
    if wait and submission.experiment is not None:
        _conclude(submission.experiment, runs)


def template(file: Annotated[Path, typer.Argument(help="A new file, ending in .csv, .xlsx or .toml.")]) -> None:
    """Write an example of a file that `submit` reads."""
    from prosperity.service.experiments import files
    from prosperity.service.export.streams import write_file

    if (file := expanded(file)).exists():
        raise InputError(f"{quoted(str(file))} exists already. Choose a new name.")
    write_file(file, [files.template(file.suffix[1:].lower())])
    print(f"Wrote {file}.")


def announce(submission: "Submission", *, quiet: bool) -> None:
    say = output.tell if quiet else print
    if submission.experiment is not None:
        say(f"Experiment {submission.experiment}: {submission.cost}")
    elif submission.cost.runs:
        say(f"Not stored: {submission.cost}")
    if submission.warning:
        output.tell(f"Warning: {submission.warning}")


def _wait(lab: "Lab", experiment: int, *, warned: bool) -> "pd.DataFrame":
    from prosperity.service.experiments.waiting import wait_for

    with output.progress_bar(f"Experiment {experiment}") as report:
        wait_for(
            lab.database,
            experiment,
            None,
            lambda message: None if warned else output.tell(f"Warning: {message}"),
            lambda: report(lab.experiments(experiment=experiment)["progress"].iloc[0]),
        )
    return lab.wait(experiment)


def _conclude(experiment: int, runs: "pd.DataFrame") -> None:
    unfinished = runs[runs["status"] != "finished"]
    if unfinished.empty:
        command = "compare" if runs["prosperity"].notna().any() else "runs"
        output.tell(f"Finished. See `prosperity {command} --experiment {experiment}`.")
        return
    if unfinished["status"].isin(WAITING).any():
        output.tell(f"Experiment {experiment} was cancelled. Its runs that others want go on.")
    for run in unfinished.head(_PREVIEW_ROWS).to_dict("records"):
        output.tell(f"Run {run['id']} is {run['status']}" + (f": {run['error']}" if run["status"] == "failed" else "."))
    output.tell(
        f"{len(unfinished):,} of {len(runs):,} runs did not finish. "
        f"`prosperity retry --experiment {experiment}` queues them again."
    )
    raise typer.Exit(1)
