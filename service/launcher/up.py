"""The whole service on one machine."""

import sys
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from filelock import FileLock, Timeout

from prosperity.service.broker.address import find_broker
from prosperity.service.errors import ProsperityError, UnavailableError
from prosperity.service.launcher import parts
from prosperity.service.launcher.exposure import check_exposure
from prosperity.service.launcher.supervisor import Supervisor
from prosperity.service.settings import Settings
from prosperity.service.store.schema import open_database


def run_service(settings: Settings, address: str, port: int, slots: int | None, open_browser: bool) -> None:
    """Run broker, worker and dashboard until Ctrl-C or SIGTERM. With no slots there is no worker."""
    if sys.platform == "win32":
        raise ProsperityError(
            "The embedded broker and the workers need Linux, macOS or WSL. To use a team's service from Windows, "
            "set PROSPERITY_DATABASE_URL and PROSPERITY_BROKER_URL to its addresses, and run `prosperity dashboard`."
        )
    check_exposure(settings, address)
    find_broker(settings)
    home, url = settings.home, parts.dashboard_url(address, port)
    with _only_one(settings, url):
        supervisor = Supervisor(home / "up.processes", _tell)
        supervisor.end_leftovers()
        parts.check_port(address, port)
        database = open_database(settings, upgrade=True)
        database.close()
        _tell(f"Starting, with the database at {database.name}.")
        try:
            if settings.broker_url is None:
                supervisor.start("broker", parts.broker_command(home), home / "broker.log")
                supervisor.wait_until(lambda: parts.broker_answers(home))
            if slots != 0:
                supervisor.start("worker", parts.worker_command(slots))
            supervisor.start("dashboard", parts.dashboard_command(address, port))
            supervisor.wait_until(lambda: parts.dashboard_answers(address, port))
            if not supervisor.stopping:
                print(f"Prosperity is at {url} (Ctrl-C stops it)", flush=True)
                if open_browser:
                    threading.Thread(target=_open_browser, args=[url], daemon=True).start()
            supervisor.watch()
            _tell("Saving and stopping.")
        finally:
            supervisor.stop()


def _tell(message: str) -> None:
    with suppress(OSError):  # the terminal may be gone
        print(message, file=sys.stderr, flush=True)


def _open_browser(url: str) -> None:
    with suppress(webbrowser.Error):
        browser = webbrowser.get()
        if browser.name not in ("www-browser", "links", "elinks", "lynx", "w3m"):  # these would take the terminal
            browser.open(url)


@contextmanager
def _only_one(settings: Settings, url: str) -> Iterator[None]:
    home = settings.home
    lock, note = FileLock(home / "up.lock", blocking=False), home / "up.url"
    try:
        home.mkdir(parents=True, exist_ok=True)
        lock.acquire()
        note.write_text(url)
    except Timeout:
        where = f", at {note.read_text()}" if note.exists() else ""
        raise ProsperityError(
            f"Prosperity is already running for {home}{where}. Use that one, stop it, or set another PROSPERITY_HOME."
        ) from None
    except OSError as error:
        raise UnavailableError(
            f"{home} cannot be written: {error.strerror}. Set PROSPERITY_HOME to a folder that you can write to."
        ) from None
    try:
        yield
    finally:
        lock.release()
