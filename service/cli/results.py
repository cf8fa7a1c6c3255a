"""Commands that take results into a paper: `compare` and `export`."""

from pathlib import Path
from typing import Annotated

import typer

from prosperity.service.cli import output, points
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
from prosperity.service.cli.submit import GOAL_FLAGS, announce
from prosperity.service.display.measures import chosen_measures
from prosperity.service.experiments.request import BASE_SEED, REPLICATES
from prosperity.service.model.registry import ANY_PARAMETER
from prosperity.service.runs.kinds import RUN_INPUTS
from prosperity.service.wording import listed

_PANEL = "The new runs of --queue, whose owner is PROSPERITY_OWNER or you"
_NEW_RUNS = input_flags(
    [*(each for name, each in RUN_INPUTS.items() if name not in ("kind", "seed")), REPLICATES, BASE_SEED],
    panel=_PANEL,
)
_NEW_RUNS |= crossed_flags("VALUE", _PANEL)
_NEW_RUNS |= flag("burn_in", "Steps left out of the averages. Default: 1e6, which settles a point.", "VALUE", _PANEL)


@with_flags(
    filter_flags(ANY_PARAMETER)
    | {name: LABEL_FILTERS[name] for name in ("experiment", "owner", "tag", "text", "where")}
    | GOAL_FLAGS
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
    measure: Annotated[
        str | None,
        typer.Option(metavar="NAMES", help="Print these measures too, and plot them alone. `models` lists them."),
    ] = None,
    queue: Annotated[
        str | None,
        typer.Option(
            metavar="GAP",
            help="Queue the grid's `missing` points, `replicates` where intervals are widest, `rates` where "
            "transitions are too few, or `invasions`.",
        ),
    ] = None,
    save: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Keep the runs behind these points as an experiment. It computes nothing."),
    ] = None,
    as_json: Json = False,
    **values: object,
) -> None:
    """Pool everyone's runs into points, with 95% intervals. A parameter that is left out may have any value."""
    from prosperity.service.display.peaks import sentences_about
    from prosperity.service.lab import plain

    inputs = given({name: values.pop(name) for name in _NEW_RUNS})
    goal = given({name: values.pop(name) for name in GOAL_FLAGS})
    with output.open_lab() as lab:
        lab._listings.require_named(values)
        comparison = lab._comparisons.matching(given(values))
        layout = comparison.layout(along, colour)
        measures = chosen_measures(measure or "", comparison.settings)
        experiment = None
        if request := comparison.follow_up(save, queue, goal, inputs):
            announce(submission := lab.submit(request), quiet=True)
            if queue is None:
                experiment = submission.experiment
                output.tell(f"`prosperity report {experiment}` gives its answer, which no later run changes.")
        elif queue is not None:
            output.tell("There is nothing to queue.")
        if inputs and queue is None and not goal:
            output.tell(f"A point pools all its runs, so {', '.join(inputs)} would count only with --queue.")
    if comparison.warning:
        output.tell(comparison.warning)
    if comparison.other_models:
        output.tell(f"Runs of {listed(comparison.other_models)} match too, and are left out. --model asks for them.")
    drawing = {"--log": log, "--along": along, "--colour": colour}
    if plot is not None:
        log = layout.logarithmic_instability if log is None else log
        remarks = points.draw(comparison.points, comparison.invasions, layout, plot, log, measures)
    else:
        remarks = [] if as_json else sentences_about(comparison.points, layout)
        if given(drawing):
            output.tell(f"{', '.join(given(drawing))} would count only with --plot.")
    if as_json:
        found = plain(comparison.points)
        output.print_json(found if experiment is None else {"experiment": experiment, "points": found})
    elif len(comparison.invasions) and comparison.points.empty:
        output.tell("Only invasions match. `prosperity export invasions` lists them.")
    else:
        points.print_points(comparison.points, layout, "No finished run matches.", measures)
        if experiment is None and len(comparison.points):
            remarks.append("These points pool everyone's runs, so later ones move them. --save NAME keeps them.")
    for remark in remarks:
        output.tell(remark)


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
            help="runs, points, invasions, transitions, trajectories, events, experiments, networks; design, for "
            "an experiment's runs as it asked for them; or experiment, for a file that can be submitted again."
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
