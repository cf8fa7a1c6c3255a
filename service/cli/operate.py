"""Commands that run the service and look after its database."""

import os
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from prosperity.service.cli.options import Json
from prosperity.service.cli.output import open_lab, print_json, print_rows, tell
from prosperity.service.cores import MOST_SLOTS

if TYPE_CHECKING:
    from prosperity.service.launcher.following import Worked

_LOOPBACK, _PORT = "127.0.0.1", 8501
_STOPPED_EARLY = 3

Port = Annotated[int, typer.Option(min=1, max=65_535, help="The dashboard's port.")]
Address = Annotated[str, typer.Option(help="The address to listen on. Any but loopback needs a login.")]
UntilDone = Annotated[
    bool,
    typer.Option(
        "--until-done",
        help="Work off the queue, then exit: with 1 if a run failed or cannot be computed here, and with "
        f"{_STOPPED_EARLY} if a signal came first.",
    ),
]


def up(
    port: Port = _PORT,
    workers: Annotated[
        int | None, typer.Option(min=0, max=MOST_SLOTS, help="Runs to compute at once. By default one for each core.")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open the dashboard.")] = False,
    address: Address = _LOOPBACK,
    no_dashboard: Annotated[
        bool, typer.Option("--no-dashboard", help="Start only the broker and the workers.")
    ] = False,
    until_done: UntilDone = False,
) -> None:
    """Start the database, the broker, the workers and the dashboard, and keep them running."""
    from prosperity.service.launcher.up import Dashboard, run_service
    from prosperity.service.settings import load_settings

    if no_dashboard and (address, port) != (_LOOPBACK, _PORT):
        tell("--address and --port would count only with a dashboard.")
    served = None if no_dashboard else Dashboard(address, port, not no_browser)
    if (worked := run_service(load_settings(), served, workers, until_done)) is not None:
        _conclude(worked)


def worker(
    slots: Annotated[
        int | None, typer.Option(min=1, max=MOST_SLOTS, help="Runs to compute at once. By default one for each core.")
    ] = None,
    until_done: UntilDone = False,
) -> None:
    """Compute queued runs on this machine."""
    from prosperity.service.launcher.parts import worker_command

    if until_done:
        from prosperity.service.launcher.working import work_as_job
        from prosperity.service.settings import load_settings

        _conclude(work_as_job(load_settings(), slots))
    _become(worker_command(slots))


def _conclude(worked: "Worked") -> NoReturn:
    tell(str(worked))
    raise typer.Exit(_STOPPED_EARLY if worked.stopped else 0 if worked else 1)


def dashboard(port: Port = _PORT, address: Address = _LOOPBACK) -> None:
    """Serve the dashboard alone."""
    from prosperity.service.launcher import parts
    from prosperity.service.launcher.exposure import check_exposure
    from prosperity.service.settings import load_settings

    settings = load_settings()
    check_exposure(settings, address)
    parts.check_port(address, port)
    open_lab().close()  # a database that cannot be opened is reported here, and not on a page
    tell(f"Starting the dashboard at {parts.dashboard_url(address, port)}")
    _become(parts.dashboard_command(address, port))


def _become(command: list[str]) -> None:
    os.execv(command[0], command)  # the same process, so that signals reach it


def doctor(json: Json = False) -> None:
    """Check the database, its schema, the broker and the workers. Exits 1 if something needs mending."""
    from prosperity.service.launcher.doctor import examine
    from prosperity.service.settings import load_settings

    checks = examine(load_settings())
    if json:
        print_json([asdict(check) for check in checks])
    else:
        print_rows([[each.name, "ok" if each.ok else "PROBLEM", each.message] for each in checks])
    if not all(check.ok for check in checks):
        raise typer.Exit(1)


def upgrade() -> None:
    """Bring the database's schema to this release's. Stop the workers and make a backup first."""
    from prosperity.service.lab import maintenance
    from prosperity.service.settings import load_settings

    place, revision = maintenance.upgrade(load_settings())
    tell(f"The database at {place} has schema {revision}.")


def backup(
    file: Annotated[Path, typer.Argument(help="The file to write.")],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
) -> None:
    """Copy the whole database to one file, consistently, also while workers write."""
    from prosperity.service.lab import maintenance
    from prosperity.service.settings import load_settings

    maintenance.write_backup(load_settings(), file, overwrite)
    tell(f"Wrote {file}.")


def restore(file: Annotated[Path, typer.Argument(help="A file that `db backup` wrote.")]) -> None:
    """Fill an empty database, SQLite or PostgreSQL, from a backup of either."""
    from prosperity.service.lab import maintenance
    from prosperity.service.settings import load_settings

    is_older = maintenance.restore(load_settings(), file)
    advice = " Its schema is older: run `prosperity db upgrade`." if is_older else ""
    tell(f"Restored {file}.{advice}")
