"""The `submit` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from prosperity.service.cli import output
from prosperity.service.cli.options import (
    FIGURES,
    Json,
    Owner,
    crossed_flags,
    flag,
    input_flags,
    model_flags,
    with_flags,
)
from prosperity.service.display.columns import notable_parameters, varying_inputs
from prosperity.service.experiments.request import BASE_SEED, GRID_INPUTS, REPLICATES
from prosperity.service.experiments.studies.goal import BUDGET, PEAK_WITHIN, WITHIN
from prosperity.service.paths import expanded
from prosperity.service.runs.statuses import WAITING

if TYPE_CHECKING:
    import pandas as pd

    from prosperity.service.lab import Lab, Outcome, Submission

_PREVIEW_ROWS = 20

GOAL_FLAGS = input_flags([WITHIN, PEAK_WITHIN], panel="A study, which chooses its own runs")
_FLAGS = (
    flag("preset", f"The runs of a figure: {FIGURES}.", "NAME")
    | flag("size", "The preset's size: quick (the default) or paper.", "SIZE")
    | flag("name", "The experiment's name.", "TEXT")
    | flag("tags", "Its tags, separated by commas.", "TAGS")
    | flag("notes", "Notes to keep with it.", "TEXT")
    | GOAL_FLAGS
    | input_flags(GRID_INPUTS.values(), "VALUES")
    | model_flags("VALUES")
    | input_flags([REPLICATES, BASE_SEED])
    | crossed_flags("VALUES", "Run")
    | flag(
        "budget",
        f"The most steps: of a `rate` run (default {GRID_INPUTS['budget'].default:g}), or at each point of a study "
        f"(default {BUDGET.default:g}).",
        "VALUES",
        "Run",
    )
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
    **values: str | None,
) -> None:
    """Queue an experiment. A value may be a list, 0.3,0.6, or an inclusive range, 0.5:0.9:0.1 or log:1e-5:0.1:9."""
    from prosperity.service.lab import make_request, plain

    request, notes = make_request(file, **values)
    if request is not None:
        _ = request.specs  # a bad combination is refused before an empty home gets its database
    with output.open_lab(owner) as lab:
        for note in notes:
            output.tell(note)
        submission = lab._queue.preview(None) if request is None else lab.submit(request, dry_run=dry_run)
        runs = submission.runs
        announce(submission, quiet=as_json)
        outcome = None
        if wait and submission.experiment is not None:
            runs = _wait(lab, submission.experiment, warned=not submission.cost.slots)
            outcome = lab._queue.outcome(submission.experiment)
    if as_json:
        summary = {"experiment": submission.experiment, "reused": submission.reused}
        output.print_json(summary | {"estimated_seconds": submission.cost.wall_seconds, "runs": plain(runs)})
    elif dry_run and len(runs):
        varied = varying_inputs(runs)
        columns = [*dict.fromkeys([*notable_parameters(runs), "kind", "steps", "start", *varied, "seed"])]
        output.print_table(runs.head(_PREVIEW_ROWS), columns, "")
        if len(runs) > _PREVIEW_ROWS:
            print(f"... and {len(runs) - _PREVIEW_ROWS:,} more, which --json lists.")
    if dry_run and submission.cost.points:
        output.tell("A study chooses its later runs from the results of these.")
    if outcome:
        _conclude(outcome, runs)


def template(
    file: Annotated[Path, typer.Argument(help="A new file, ending in .csv, .xlsx or .toml.")],
    model: Annotated[str | None, typer.Option(metavar="NAME", help="For another model than the paper's.")] = None,
) -> None:
    """Write an example of a file that `submit` reads."""
    from prosperity.service.lab import Lab

    Lab.template(file := expanded(file), model=model)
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
    def warn(message: str) -> None:
        if not warned:
            output.tell(f"Warning: {message}")

    with output.progress_bar(f"Experiment {experiment}") as report:
        lab._queue.follow(experiment, report, warn)
    return lab.wait(experiment)


def _conclude(outcome: "Outcome", runs: "pd.DataFrame") -> None:
    experiment, unfinished = outcome.experiment, runs[runs["status"] != "finished"]
    for note in outcome.notes:
        output.tell(note)
    if outcome.finished:
        output.tell(f"Finished. See `prosperity report {experiment}`.")
        return
    if unfinished.empty:  # a study that was stopped between two rounds
        output.tell(
            f"Experiment {experiment} is {outcome.status}. `prosperity retry --experiment {experiment}` goes on."
        )
        raise typer.Exit(1)
    if unfinished["status"].isin(WAITING).any():
        output.tell(f"Experiment {experiment} was cancelled. Its runs that others want go on.")
    for run, status, error in unfinished[["id", "status", "error"]].head(_PREVIEW_ROWS).itertuples(index=False):
        output.tell(f"Run {run} is {status}" + (f": {error}" if status == "failed" else "."))
    output.tell(
        f"{len(unfinished):,} of {len(runs):,} runs did not finish. "
        f"`prosperity retry --experiment {experiment}` queues them again."
    )
    raise typer.Exit(1)
