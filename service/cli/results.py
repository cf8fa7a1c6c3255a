"""Commands that take results into a paper: `compare` and `export`."""

from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from prosperity.service.cli import output
from prosperity.service.cli.options import (
    LABEL_FILTERS,
    PAGING,
    TRANSITION_FILTERS,
    Archived,
    Json,
    Plot,
    crossed_flags,
    filter_flags,
    flag,
    given,
    input_flags,
    with_flags,
)
from prosperity.service.cli.submit import announce
from prosperity.service.display.columns import notable_parameters
from prosperity.service.errors import InputError
from prosperity.service.experiments.request import BASE_SEED, REPLICATES
from prosperity.service.model.measures import INSTABILITY_STEPS
from prosperity.service.model.parameters import PARAMETERS
from prosperity.service.runs.kinds import RUN_INPUTS
from prosperity.service.runs.readout import number_text

if TYPE_CHECKING:
    import pandas as pd

    from prosperity.service.display.layout import Layout
    from prosperity.service.lab import Comparison

_PANEL = "The new runs of --queue, whose owner is PROSPERITY_OWNER or you"
_NEW_RUNS = input_flags(
    [*(each for name, each in RUN_INPUTS.items() if name not in ("kind", "seed")), REPLICATES, BASE_SEED],
    panel=_PANEL,
)
_NEW_RUNS |= crossed_flags("VALUE", _PANEL)
_NEW_RUNS |= flag("burn_in", "Steps left out of the averages. Default: 1e6, which settles a point.", "VALUE", _PANEL)
_CAVEATS = ("provisional", "not_converged", "phase_undersampled")


@with_flags(
    filter_flags(PARAMETERS)
    | {name: LABEL_FILTERS[name] for name in ("experiment", "owner", "tag", "text")}
    | _NEW_RUNS
)
def compare(
    plot: Plot = None,
    log: Annotated[
        bool | None,
        typer.Option("--log/--no-log", help="Plot instability on a logarithmic axis. By default, only if u has one."),
    ] = None,
    along: Annotated[
        str | None,
        typer.Option(metavar="PARAMETER", help="Join the plot's points along this. By default, from what varies."),
    ] = None,
    colour: Annotated[
        str | None, typer.Option(metavar="PARAMETER", help="Colour the plot by this. By default, from what varies.")
    ] = None,
    queue: Annotated[
        str | None,
        typer.Option(
            metavar="GAP",
            help="Queue the grid's `missing` points, `replicates` where intervals are widest, `rates` where "
            "transitions are too few, or `invasions`.",
        ),
    ] = None,
    as_json: Json = False,
    **values: object,
) -> None:
    """Pool stored runs into points, with 95% intervals. A parameter that is left out may have any value."""
    from prosperity.service.lab import plain

    inputs = {name: values.pop(name) for name in _NEW_RUNS}
    with output.open_lab() as lab:
        lab._listings.require_named(values)
        comparison = lab._comparisons.matching(given(values))
        layout = comparison.layout(along, colour)
        if queue is not None:
            if request := comparison.request(queue, **inputs):
                announce(lab.submit(request), quiet=True)
            else:
                output.tell("There is nothing to queue.")
        elif given(inputs):
            output.tell(f"A point pools all its runs, so {', '.join(given(inputs))} would count only with --queue.")
    if comparison.warning:
        output.tell(comparison.warning)
    drawing = {"--log": log, "--along": along, "--colour": colour}
    if plot is not None:
        _draw(comparison, layout, plot, layout.logarithmic_instability if log is None else log)
    elif given(drawing):
        output.tell(f"{', '.join(given(drawing))} would count only with --plot.")
    if as_json:
        output.print_json(plain(comparison.points))
    elif len(comparison.invasions) and comparison.points.empty:
        output.tell("Only invasions match. `prosperity export invasions` lists them.")
    else:
        _print_points(comparison.points, layout)


def _draw(comparison: "Comparison", layout: "Layout", file: Path, log: bool) -> None:
    from prosperity.service.charts import sweeps
    from prosperity.service.charts.panels import Panel, together

    measures = sweeps.MEASURES[:2] if layout.joined else sweeps.MEASURES
    panels = sweeps.summary(comparison.points, comparison.invasions, layout, log, measures)
    if not panels:
        raise InputError("There is nothing to plot yet: no finished run matches.")
    match panels:
        case [Panel(chart=chart)] if chart is not None:
            output.write_image(chart, file)
        case _:
            output.write_image(together(panels), file)
    for panel in panels:
        if panel.caption:
            output.tell(panel.caption)


def _print_points(points: "pd.DataFrame", layout: "Layout") -> None:
    def interval(value: float, low: float, high: float, scale: float = 1) -> str:
        if not value > 0 and high > 0:
            return f"below {high * scale:.3g}"
        ends = f"{number_text(low * scale, 3)} to {number_text(high * scale, 3)}"
        return f"{number_text(value * scale)} ({ends})" if high > 0 else output.text(value)

    shown = points[[*dict.fromkeys([*notable_parameters(points), *layout.varied]), "runs"]].copy()
    for title, name, scale in (
        ("prosperity (%)", "prosperity", 1),
        ("transitions per 10^8 steps", "transition_rate", INSTABILITY_STEPS),
        ("estimated by rate", "estimated_rate", INSTABILITY_STEPS),
    ):
        ends = points[[name, f"{name}_low", f"{name}_high"]]
        if ends.notna().any(axis=None):
            shown[title] = [interval(value, low, high, scale) for value, low, high in ends.itertuples(index=False)]
    words = [name.replace("_", " ") for name in _CAVEATS]
    shown["remarks"] = [", ".join(compress(words, flags)) for flags in points[list(_CAVEATS)].itertuples(index=False)]
    output.print_table(shown, list(shown.columns), "No finished run matches.")


@with_flags(
    PAGING
    | flag("run", "Runs, by number.", "IDS", "Filter")
    | LABEL_FILTERS
    | {"archived": Archived}
    | TRANSITION_FILTERS
    | flag("transition", "For networks: a transition's number, or 0 for the pure states.", "N", "Filter")
    | flag("stage", "For networks: before, early, late, after, all-cooperators or all-defectors.", "STAGE", "Filter")
    | filter_flags()
)
def export(
    what: Annotated[
        str,
        typer.Argument(
            help="runs, points, invasions, transitions, trajectories, events, experiments, networks; or experiment, "
            "for a file that can be submitted again."
        ),
    ],
    file: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Where to write. Default: standard output.")
    ] = None,
    format: Annotated[
        str | None,
        typer.Option(help="csv, json or parquet; zip or graphml for networks; toml or json. Default: by the suffix."),
    ] = None,
    as_json: Json = False,
    **values: object,
) -> None:
    """Write all that matches the filters."""
    format = "json" if as_json else format
    with output.open_lab() as lab:
        if what != "events":  # a pruned run still has those
            lab._listings.require_named(values)
        if file is None:
            output.print_bytes(lab._exports.stream(what, format, given(values)))
        else:
            lab.export(what, file, format=format, **given(values))
            output.tell(f"Wrote {file}.")
