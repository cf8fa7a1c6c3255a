"""The `replay` command."""

from pathlib import Path
from typing import Annotated

import typer

from prosperity.service.cli import output
from prosperity.service.cli.options import Json

_WORTH_TELLING_SECONDS = 5


def replay(
    run: Annotated[str, typer.Argument(help="The run's number.")],
    first: Annotated[str | None, typer.Option(metavar="STEP", help="The first step shown. Default: 0.")] = None,
    last: Annotated[str | None, typer.Option(metavar="STEP", help="The last step shown. Default: the run's.")] = None,
    transition: Annotated[str | None, typer.Option(metavar="N", help="Show this transition instead.")] = None,
    invasion: Annotated[
        str | None, typer.Option(metavar="N", help="Show a failed invasion instead: 1 is the run's largest.")
    ] = None,
    frames: Annotated[str | None, typer.Option(metavar="N", help="The most states to show. Default: 240.")] = None,
    file: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write it as GIF, HTML or GEXF, by the suffix."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Compute a stretch of a stored run again, and print its states or save it as a film."""
    from prosperity.service.experiments.cost import duration
    from prosperity.service.lab import film_format, plain

    if file is not None:
        film_format(file)
    with output.open_lab() as lab:
        plan = lab._replays.plan(run, first, last, frames, transition, invasion)
        if (seconds := plan.seconds(plan.order.steps)) > _WORTH_TELLING_SECONDS:
            output.tell(f"To compute again: {plan.order.steps:,} steps, in about {duration(seconds)}.")
        with output.progress_bar("Computing") as progress:
            film = lab._replays.compute(plan, progress)
    if file is not None:
        film.save(file)
        output.tell(f"Wrote {file}.")
    if as_json:
        output.print_json(plain(film.states))
    elif file is None:
        output.tell(f"{film.title}.")
        output.print_table(film.states, list(film.states.columns), "")
