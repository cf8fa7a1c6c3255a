"""Runs a worker until the queue is done, for a script, a notebook or a batch job.

The worker is a program of its own, so the caller needs no main guard and is never forked. Unless `up` lends it the
home's broker, it gets one to itself. Its keeper fills that with wake-up calls, so any number of these can come and go
beside each other and beside a running service, with no lock and no common socket.
"""

import math
import sys
import time
from collections.abc import Callable
from contextlib import closing

from pydantic import SecretStr

from prosperity.service.broker.wakeup import top_up
from prosperity.service.errors import ProsperityError, UnavailableError
from prosperity.service.launcher import parts
from prosperity.service.launcher.following import Follower, Worked
from prosperity.service.launcher.supervisor import Supervisor
from prosperity.service.model import registry
from prosperity.service.progress import Reporter, progress_bar, tell
from prosperity.service.settings import Settings, as_environment
from prosperity.service.store.database import Database
from prosperity.service.store.schema import open_database
from prosperity.service.store.workers import new_name
from prosperity.service.wording import plural

_LOOK_SECONDS = 0.25
_REST_PER_LOOK = 10  # so that following a long queue takes no more than a tenth of a core
_DATABASE_AWAY_SECONDS = 300


class Shift:
    """One spell of work. Its parts go to a supervisor, which the caller must stop."""

    def __init__(self, database: Database, supervisor: Supervisor, slots: int | None, *, quiet: bool = False) -> None:
        """With `quiet`, the worker's log shows only in the error, if it cannot be kept running."""
        self._settings, self._database, self._supervisor = database.settings, database, supervisor
        self._slots, self._quiet = slots, quiet
        self._worker: str | None = None
        """The name of its own, once that is started."""

    def work(
        self,
        report: Reporter,
        experiment: int | None = None,
        *,
        seconds: float = math.inf,
        own_broker: bool = True,
        defer: bool = False,
    ) -> Worked:
        """Until nothing is left that can be computed here, the `seconds` are up, or the supervisor is asked to stop.

        With `defer` it starts no worker for as long as this machine has others that can do all the work.
        """
        follower, deadline = Follower(self._database, experiment), time.monotonic() + seconds
        pause = 0.0
        while True:
            others = follower.models_on_this_host() if defer else set()
            # The worker may lack a model that this process has, such as one that imports from the script's folder.
            own = follower.workers[self._worker].models if self._worker in follower.workers else registry.computable()
            models = {*own, *others}
            if follower.runs:
                report(follower.share, f"{follower.finished:,} of {plural(follower.runs, 'run')}")
            if self._supervisor.stopping or time.monotonic() >= deadline or not follower.has_work_for(models):
                return follower.outcome(models)
            if self._worker is None and (not others or follower.has_work_for(models - others)):
                self._start(own_broker)
            if self._worker in follower.stalled:
                top_up(self._settings, 0)  # it raises if the broker is the cause, and says why
            self._rest(min(max(_LOOK_SECONDS, pause), deadline - time.monotonic()))
            pause = _REST_PER_LOOK * self._look(follower)

    def _start(self, own_broker: bool) -> None:
        supervisor = self._supervisor
        if own_broker:
            path = parts.private_socket()
            supervisor.start("broker", parts.broker_on(path), quiet=True)
            supervisor.wait_until(lambda: parts.answers_on(path))
            self._settings = self._settings.model_copy(update={"broker_url": SecretStr(f"redis+socket://{path}")})
        if not supervisor.stopping:
            top_up(self._settings, 0)
            self._worker = new_name()
            command = [*parts.worker_command(self._slots), f"--name={self._worker}"]
            supervisor.start("worker", command, quiet=self._quiet, environment=as_environment(self._settings))

    def _rest(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        self._supervisor.watch(until=lambda: time.monotonic() >= until, give_up=True)

    def _look(self, follower: Follower) -> float:
        """Returns the seconds that it took. The slots outlast a database that is away for a while, and so does this."""
        patience = time.monotonic() + _DATABASE_AWAY_SECONDS
        while True:
            began = time.monotonic()
            try:
                follower.look()
                return min(time.monotonic() - began, 1)
            except UnavailableError:
                if self._supervisor.stopping or time.monotonic() > patience:
                    raise
                self._rest(1)


def check_platform() -> None:
    if sys.platform == "win32":
        raise ProsperityError(
            "The embedded broker and the workers need Linux, macOS or WSL. To use a team's service from Windows, "
            "set PROSPERITY_DATABASE_URL and PROSPERITY_BROKER_URL to its addresses, and run `prosperity dashboard`."
        )


def work_in_caller(
    database: Database,
    experiment: int | None,
    slots: int | None,
    seconds: float,
    progress: bool | Callable[[float], None],
) -> Worked:
    """For a program that is not ours: it sets no signal's handler, and prints nothing but its progress."""
    check_platform()
    with progress_bar(progress) as report, Supervisor(lambda _: None) as supervisor:
        shift = Shift(database, supervisor, slots, quiet=True)
        return shift.work(report, experiment, seconds=seconds, defer=slots is None)


def work_as_job(settings: Settings, slots: int | None) -> Worked:
    """For a command: a signal saves the runs and stops it."""
    check_platform()
    with Supervisor(tell) as supervisor:
        supervisor.stop_on_signals()
        with closing(open_database(settings)) as database, progress_bar() as report:
            return Shift(database, supervisor, slots).work(report)
