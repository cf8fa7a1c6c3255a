"""The `verify` command."""

from pathlib import Path
from typing import Annotated

import typer

from prosperity.service.cli import output
from prosperity.service.cli.options import Json

_MOST_SHOWN = 50


def verify(
    file: Annotated[Path, typer.Argument(metavar="FILE.zip", help="A zip that `report --output` wrote.")],
    sample: Annotated[
        str | None,
        typer.Option(metavar="N", help="Compute only this many runs, chosen at random. The other checks stay whole."),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show the cost.")] = False,
    as_json: Json = False,
) -> None:
    """Compute a report's runs again, with no database, and name whatever differs. Exits 1 if anything does."""
    from prosperity.service.lab import Verifier, plain

    verifier = Verifier(file, sample)
    found = verifier.forecast
    if not as_json or not dry_run:
        tell = print if dry_run else output.tell
        tell(f"To compute again: {found.cost}" if found.cost.runs else "No run is to be computed again.")
    if not dry_run:
        with output.progress_bar("Computing") as progress:
            found = verifier.verify(progress)
    if as_json:
        output.print_json(plain(found.as_dict()))
    else:
        for difference in found.differences[:_MOST_SHOWN]:
            print(difference)
        if len(found.differences) > _MOST_SHOWN:
            print(f"These are the first {_MOST_SHOWN}, and --json lists them all.")
        if not dry_run:
            print(found)
        output.print_notes(found.notes)
    if found.differences:
        raise typer.Exit(1)
