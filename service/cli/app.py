"""Gathers the commands, and turns errors into a message and an exit code."""

import os
import sys
from importlib.metadata import version
from typing import TYPE_CHECKING, Annotated

import typer
from typer.core import TyperCommand, TyperGroup, TyperOption

from prosperity.service.cli import (
    browse,
    compute,
    manage,
    operate,
    output,
    paper,
    replay,
    report,
    results,
    submit,
    verify,
)
from prosperity.service.cli.options import Command
from prosperity.service.errors import reported_errors
from prosperity.service.model.registry import installed
from prosperity.service.model.versions import ENGINE_VERSION
from prosperity.service.runs.kinds import KINDS
from prosperity.service.startup import collect_less_often

if TYPE_CHECKING:
    from typer._click import Context, Parameter


class _BareSwitches:
    """Typer's help would show `<bool>` beside each switch, as if it took a value."""

    def get_params(self, context: "Context") -> list["Parameter"]:
        parameters: list[Parameter] = super().get_params(context)  # type: ignore[misc]
        for each in parameters:
            if isinstance(each, TyperOption) and each.is_flag:
                each.metavar = ""
        return parameters


class _Command(_BareSwitches, TyperCommand):
    pass


class _Group(_BareSwitches, TyperGroup):
    pass


def _add(group: typer.Typer, panel: str | None, *commands: Command) -> None:
    for command in commands:
        group.command(cls=_Command, rich_help_panel=panel)(command)


app = typer.Typer(cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
_add(app, "Run the service", operate.up, operate.worker, operate.dashboard, operate.doctor)
_add(app, "Compute here and now", *map(compute.command_for, KINDS.values()), compute.theory, compute.models)
_add(app, "Experiments", submit.submit, submit.template)
_add(app, "Experiments", manage.cancel, manage.retry, manage.edit, manage.archive, manage.restore)
_add(app, "Results", browse.experiments, browse.runs, browse.show, browse.transitions, browse.events)
_add(app, "Results", replay.replay, report.report, verify.verify, results.compare, paper.figure, results.export)

_db = typer.Typer(cls=_Group, no_args_is_help=True, help="Upgrade, back up, restore or prune the database.")
_add(_db, None, operate.upgrade, operate.backup, operate.restore, manage.prune)
app.add_typer(_db, name="db", rich_help_panel="Run the service")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"prosperity {version('prosperity')} (engine {ENGINE_VERSION})")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Experiments on prosperity and instability in dynamical networks. Start with `prosperity up`."""


def main() -> None:
    collect_less_often()
    output.print_in_any_encoding()
    for problem in installed().problems:  # or a missing flag would be the only sign of it
        output.tell(f"Warning: a model was not loaded. {problem}")
    try:
        with reported_errors():
            app(prog_name="prosperity")
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
