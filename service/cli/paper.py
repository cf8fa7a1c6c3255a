"""The `figure` command."""

from typing import Annotated

import typer

from prosperity.service.cli import output
from prosperity.service.cli.options import FIGURES, Json, Plot, given, input_flags, model_flags, with_flags
from prosperity.service.errors import ProsperityError
from prosperity.service.model.parameters import PARAMETERS


@with_flags(input_flags(PARAMETERS.values(), "VALUES", "In place of the preset's values") | model_flags("VALUES"))
def figure(
    preset: Annotated[str, typer.Argument(help=f"{FIGURES}.")],
    size: Annotated[str, typer.Option(help="Whose grid to draw: quick or paper.")] = "quick",
    plot: Plot = None,
    as_json: Json = False,
    **values: object,
) -> None:
    """Draw a preset's figure from stored runs. --json gives its points, or for figure-3 its timings."""
    from prosperity.service.charts import paper
    from prosperity.service.charts.panels import Panel, together
    from prosperity.service.experiments.presets import PRESET, preset_request
    from prosperity.service.lab import plain

    name = PRESET.parse(preset)
    with output.open_lab() as lab:
        data = lab._comparisons.figure(preset_request(name, size, **given(values)))
        if not (panels := paper.figure(name, data)):
            raise ProsperityError(
                f"No run of {name} has finished. Queue them with `prosperity submit --preset {name}`."
            )
        if len(data.points) < len(data.settings):
            output.tell(f"Only {len(data.points):,} of its {len(data.settings):,} points have finished runs.")
        if plot is not None:
            output.write_image(together(panels), plot)
        if as_json:
            output.print_json(plain(data.typical().timings if name == "figure-3" else data.points))
            return
    for panel in panels:
        print(f"{panel.title}\n{panel.caption}".strip(), end="\n\n")
        if isinstance(panel, Panel) and panel.table is not None:
            output.print_table(panel.table, list(panel.table.columns), "")
            print()
