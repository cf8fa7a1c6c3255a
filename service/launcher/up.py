"""The whole service on one machine."""

import socket
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import NamedTuple

from filelock import FileLock, Timeout

from prosperity.service.broker.address import find_broker
from prosperity.service.errors import InputError, ProsperityError, UnavailableError
from prosperity.service.launcher import parts
from prosperity.service.launcher.exposure import check_exposure
from prosperity.service.launcher.following import Worked
from prosperity.service.launcher.supervisor import Supervisor
from prosperity.service.launcher.working import Shift, check_platform, work_as_job
from prosperity.service.progress import progress_bar, tell
from prosperity.service.settings import Settings
from prosperity.service.store.database import Database
from prosperity.service.store.schema import open_database


class Dashboard(NamedTuple):
    address: str
    port: int
    open_browser: bool

    @property
    def url(self) -> str:
        return parts.dashboard_url(self.address, self.port)


class _AlreadyRunningError(ProsperityError):
    def __init__(self, message: str, host: str) -> None:
        super().__init__(message)
        self.host = host


def run_service(settings: Settings, dashboard: Dashboard | None, slots: int | None, until_done: bool) -> Worked | None:
    """Run broker, worker and dashboard until Ctrl-C or SIGTERM, or `until_done`. With no slots there is no worker."""
    check_platform()
    if until_done and slots == 0:
        raise InputError("workers: with none, the queue would never be done. Give 1 or more.", "workers")
    if dashboard:
        check_exposure(settings, dashboard.address)
    find_broker(settings)
    try:
        with _only_one(settings, dashboard), Supervisor(tell, settings.home / "up.processes") as supervisor:
            supervisor.stop_on_signals()
            supervisor.end_leftovers()
            if dashboard:
                parts.check_port(dashboard.address, dashboard.port)
            with closing(open_database(settings, upgrade=True)) as database:
                tell(f"Starting, with the database at {database.name}.")
                _start(supervisor, settings, dashboard, 0 if until_done else slots)
                if until_done:
                    with progress_bar() as report:
                        return Shift(database, supervisor, slots).work(report, own_broker=False)
            if not (dashboard or supervisor.stopping):
                print("Prosperity is running, with no dashboard (Ctrl-C stops it)", flush=True)
            supervisor.watch()
            tell("Saving and stopping.")
            return None
    except _AlreadyRunningError as running:
        # SQLite's readers and writers share memory, so two machines must never open one file.
        shares_a_file = running.host != socket.gethostname() and Database(settings).file
        if dashboard or not until_done or shares_a_file:
            raise
    tell(f"Prosperity is already running for {settings.home}, so this works beside it.")
    return work_as_job(settings, slots)


def _start(supervisor: Supervisor, settings: Settings, dashboard: Dashboard | None, slots: int | None) -> None:
    home = settings.home
    if settings.broker_url is None:
        supervisor.start("broker", parts.broker_command(home), home / "broker.log")
        supervisor.wait_until(lambda: parts.broker_answers(home))
    if slots != 0:
        supervisor.start("worker", parts.worker_command(slots))
    if dashboard:
        supervisor.start("dashboard", parts.dashboard_command(dashboard.address, dashboard.port))
        supervisor.wait_until(lambda: parts.dashboard_answers(dashboard.address, dashboard.port))
        if not supervisor.stopping:
            print(f"Prosperity is at {dashboard.url} (Ctrl-C stops it)", flush=True)
            if dashboard.open_browser:
                threading.Thread(target=_open_browser, args=[dashboard.url], daemon=True).start()


def _open_browser(url: str) -> None:
    with suppress(webbrowser.Error):
        browser = webbrowser.get()
        if browser.name not in ("www-browser", "links", "elinks", "lynx", "w3m"):  # these would take the terminal
            browser.open(url)


@contextmanager
def _only_one(settings: Settings, dashboard: Dashboard | None) -> Iterator[None]:
    home = settings.home
    lock, note = FileLock(home / "up.lock", blocking=False), home / "up.url"
    here = socket.gethostname()
    try:
        home.mkdir(parents=True, exist_ok=True)
        lock.acquire()
        note.write_text(f"{dashboard.url if dashboard else ''}\n{here}")
    except Timeout:
        url, _, host = (note.read_text() if note.exists() else "").partition("\n")
        where = (f", at {url}" if url else "") + (f", on {host}" if host not in ("", here) else "")
        raise _AlreadyRunningError(
            f"Prosperity is already running for {home}{where}. Use that one, stop it, or set another PROSPERITY_HOME.",
            host or here,
        ) from None
    except OSError as error:
        raise UnavailableError(
            f"{home} cannot be written: {error.strerror}. Set PROSPERITY_HOME to a folder that you can write to."
        ) from None
    try:
        yield
    finally:
        lock.release()
