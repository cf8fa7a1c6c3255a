"""The `report` command."""

from pathlib import Path
from typing import Annotated

import typer

from prosperity.service.cli import output, points
from prosperity.service.cli.options import Json, Plot


def report(
    experiment: Annotated[str, typer.Argument(help="The experiment's number.")],
    file: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.zip", help="Write it with its figures and data, for a paper."),
    ] = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """What an experiment found, from its own runs alone. Once it has finished, nothing changes it."""
    from prosperity.service.display.peaks import peak_sentences
    from prosperity.service.lab import parse_id, plain

    with output.open_lab() as lab:
        found = lab.report(parse_id(experiment, "experiment"), output=file)
    if file is not None:
        output.tell(f"Wrote {file}.")
    if plot is not None:
        points.draw(found.points, found.invasions, found.layout, plot, found.layout.logarithmic_instability)
    if as_json:
        output.print_json(plain(found.as_dict()))
        return
    state = "finished" if found.finished else f"not final ({found.status})"
    print(f"Experiment {found.experiment}, {output.text(found.request.title)}: {state}, {found.steps:,} steps.")
    if len(found.points) or found.invasions.empty:
        points.print_points(found.points, found.layout, "None of its runs has finished yet.")
    if len(found.invasions):
        points.print_invasions(found.invasions, found.layout)
    for sentence in peak_sentences(found.peaks, found.layout):
        print(sentence)
    output.print_notes(found.notes)
