"""Commands that change stored experiments."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from prosperity.service.cli import output
from prosperity.service.cli.options import Json, Owner
from prosperity.service.errors import InputError
from prosperity.service.runs.statuses import WAITING
from prosperity.service.wording import plural

if TYPE_CHECKING:
    from prosperity.service.lab import Lab

Run = Annotated[int | None, typer.Argument(help="A run's number.")]
Whole = Annotated[int | None, typer.Option("--experiment", metavar="ID", help="A whole experiment, in place of a run.")]
Experiment = Annotated[int, typer.Argument(help="The experiment's number.")]


def cancel(run: Run = None, experiment: Whole = None, owner: Owner = None, as_json: Json = False) -> None:
    """Stop a run, or those runs of an experiment that no other experiment wants."""
    with output.open_lab(owner) as lab:
        count = lab.cancel(run, experiment=experiment)
        _report("cancelled", count, as_json)
        if run is None:
            _mention(lab, experiment, WAITING, "go on, because other experiments want them")
            return
        found = lab._listings.run(run)
    if not count:
        output.tell(f"Run {run} is already {found.status}.")
    elif len(found.experiments) > 1:
        holders = output.text(found.experiments)
        output.tell(f"It belongs to experiments {holders}. `prosperity retry {run}` queues it again.")


def retry(run: Run = None, experiment: Whole = None, owner: Owner = None, as_json: Json = False) -> None:
    """Queue a failed or cancelled run again, or all those of an experiment, with any that were pruned."""
    with output.open_lab(owner) as lab:
        count = lab.retry(run, experiment=experiment)
        _report("queued", count, as_json)
        if run is None:
            _mention(lab, experiment, WAITING, "are on their way")
        elif not count:
            status = lab._listings.run(run).status
            output.tell(f"Run {run} is {status}. Only a failed or cancelled run can be retried.")


def edit(
    experiment: Experiment,
    name: Annotated[str | None, typer.Option(help="The new name.")] = None,
    tags: Annotated[str | None, typer.Option(help="All its tags, separated by commas.")] = None,
    notes: Annotated[str | None, typer.Option(help="The new notes.")] = None,
) -> None:
    """Change an experiment's name, tags or notes."""
    if name is None and tags is None and notes is None:
        raise InputError("There is nothing to change. Give --name, --tags or --notes.")
    with output.open_lab() as lab:
        lab.edit(experiment, name=name, tags=None if tags is None else [tags], notes=notes)
    print(f"Changed experiment {experiment}.")


def archive(experiment: Experiment) -> None:
    """Put an experiment away. Its runs stay until `db prune`."""
    with output.open_lab() as lab:
        lab.archive(experiment)
    print(f"Archived experiment {experiment}. `prosperity restore {experiment}` brings it back.")


def restore(experiment: Experiment) -> None:
    """Bring an archived experiment back."""
    with output.open_lab() as lab:
        lab.restore(experiment)
        print(f"Restored experiment {experiment}.")
        _mention(lab, experiment, ("pruned",), f"were pruned. `prosperity retry --experiment {experiment}` redoes them")


def prune(
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show what would go.")] = False,
) -> None:
    """Delete the runs that only archived experiments want, and free their space."""
    from prosperity.service.experiments.cost import duration

    with output.open_lab() as lab:
        found = lab._queue.prunable()
        if not found.runs:
            print("Nothing to prune: every stored run is unfinished or wanted by an experiment that is not archived.")
            return
        took = duration(found.seconds) if found.seconds else "no time"
        print(
            f"This deletes {len(found.runs):,} runs, which took {took} to compute, with "
            f"{found.transitions:,} transitions and {found.buckets:,} trajectory rows. They belong to:"
        )
        output.print_rows([[f"  experiment {number}", name] for number, name in found.experiments.items()])
        if dry_run:
            return
        if not yes and not _confirmed():
            output.tell("Nothing was deleted. Answer yes, or give --yes.")
            raise typer.Exit(1)
        print(f"Deleted {lab._queue.prune(found, lab.owner):,} runs.")


def _confirmed() -> bool:
    sys.stdout.flush()
    try:
        return typer.confirm("Delete them for good?")
    except typer.Abort:  # nobody is there to answer
        return False


def _mention(lab: "Lab", experiment: int | None, states: tuple[str, ...], words: str) -> None:
    """Say how many of an experiment's runs are in these states, if any are."""
    if count := lab.experiments(experiment=experiment)[list(states)].to_numpy().sum():
        output.tell(f"{count:,} of its runs {words}.")


def _report(what: str, count: int, as_json: bool) -> None:
    if as_json:
        output.print_json({what: count})
    else:
        print(f"{what.capitalize()} {plural(count, 'run')}.")
