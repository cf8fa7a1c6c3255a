"""Starts processes, starts them again when they end, and leaves none behind."""

import json
import math
import os
import signal
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Self

import psutil

from prosperity.service.errors import ProsperityError

_POLL_SECONDS = 0.1
_STOP_SECONDS = 10
_LONGEST_PAUSE_SECONDS = 10
_SETTLED_SECONDS = 30
_MOST_EARLY_ENDS = 3
_LAST_LINES = 20

# The shell leaves a watcher in the part's process group, and then becomes the part. The watcher reads a pipe to which
# only the supervisor could write, so it wakes when the supervisor dies, however that happens, and ends the part.
# Linux has prctl for this, and macOS has nothing.
_TIED_TO_SUPERVISOR = 'exec 3<&0 </dev/null; (read -r _ <&3; kill -TERM $$; kill -CONT $$) 2>&- & exec "$@" 3<&-'


@dataclass
class _Part:
    name: str
    command: list[str]
    log: Path | IO[bytes] | None
    environment: Mapping[str, str] | None
    process: "psutil.Popen" = None
    started_at: float = 0
    early_ends: int = 0
    """How often in a row it has ended soon after its start. The pause before a restart grows with this."""
    restart_at: float = math.inf


class Supervisor:
    """The end of its block stops the parts.

    `record` is a file that lists the processes, so that a later supervisor can end those of one that was killed.
    """

    def __init__(self, tell: Callable[[str], None], record: Path | None = None) -> None:
        self.stopping = False
        self._record, self._tell = record, tell
        self._parts: list[_Part] = []
        self._files = ExitStack()
        self._lifeline, held = os.pipe()
        for end in (self._lifeline, held):
            self._files.callback(os.close, end)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._files:  # if a second Ctrl-C cuts this short, closing the lifeline ends the rest
            self._stop()

    def stop_on_signals(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                signal.signal(number, self._ask_to_stop)

    def _ask_to_stop(self, *_: object) -> None:
        self.stopping = True

    def end_leftovers(self) -> None:
        try:
            listed = json.loads(self._record.read_text()) if self._record else []
        except (OSError, ValueError):
            return
        leftovers = []
        for process_id, created in listed:
            with suppress(psutil.Error):
                process = psutil.Process(process_id)
                if process.create_time() == created:  # else the number has gone to another program
                    leftovers.append(process)
        _end(leftovers)

    def start(
        self,
        name: str,
        command: list[str],
        log: Path | None = None,
        *,
        quiet: bool = False,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        """Start a part. Its output goes to `log` or to standard error, or with `quiet` only into an error about it."""
        output = self._files.enter_context(tempfile.TemporaryFile()) if quiet else log  # noqa: SIM115
        self._parts.append(_Part(name, command, output, environment))
        self._spawn(self._parts[-1])

    def wait_until(self, ready: Callable[[], bool]) -> None:
        """Wait for the parts to come up. One that ends before then is not likely to do better a second time."""
        while not (self.stopping or ready()):
            for part in self._parts:
                if part.process.poll() is not None:
                    raise ProsperityError(f"The {part.name} {_fate(part)} while starting. {_messages(part)}")
            time.sleep(_POLL_SECONDS)

    def watch(self, until: Callable[[], bool] = lambda: False, *, give_up: bool = False) -> None:
        """Keep the parts running, at most until a signal asks to stop. `give_up` raises if one keeps ending."""
        while not (self.stopping or until()):
            for part in self._parts:
                if time.monotonic() >= part.restart_at:
                    self._spawn(part)
                elif part.restart_at == math.inf and part.process.poll() is not None:
                    self._plan_restart(part, give_up)
            time.sleep(_POLL_SECONDS)

    def _stop(self) -> None:
        """End the parts. The first goes last, as the others may need it until they have ended."""
        for group in (self._parts[1:], self._parts[:1]):
            running = [part.process for part in group if part.process and part.restart_at == math.inf]
            _end(running)
            for process in running:
                with suppress(psutil.TimeoutExpired):
                    process.wait(1)  # it shows as ended a moment before its last thread has
        if self._record:
            self._record.unlink(missing_ok=True)

    def _plan_restart(self, part: _Part, give_up: bool) -> None:
        _kill_group(part.process)
        if time.monotonic() - part.started_at > _SETTLED_SECONDS:
            part.early_ends = 0
        pause = min(2**part.early_ends - 1, _LONGEST_PAUSE_SECONDS)
        part.restart_at, part.early_ends = time.monotonic() + pause, part.early_ends + 1
        if give_up and part.early_ends >= _MOST_EARLY_ENDS:
            raise ProsperityError(
                f"The {part.name} {_fate(part)}, and has ended {part.early_ends} times in a row. {_messages(part)}"
            )
        self._tell(f"The {part.name} {_fate(part)}. Starting it again.")

    def _spawn(self, part: _Part) -> None:
        with ExitStack() as files:
            output = files.enter_context(part.log.open("wb")) if isinstance(part.log, Path) else part.log or 2
            part.process = psutil.Popen(
                ["/bin/sh", "-c", _TIED_TO_SUPERVISOR, part.name, *part.command],
                stdin=self._lifeline,
                stdout=output,
                stderr=output,
                env=part.environment,
                start_new_session=True,  # Ctrl-C reaches the supervisor alone, which ends the parts in order
            )
        part.started_at, part.restart_at = time.monotonic(), math.inf
        if self._record:
            with suppress(OSError, psutil.Error):  # a full disk must not stop the service
                listed = [(each.process.pid, each.process.create_time()) for each in self._parts]
                self._record.write_text(json.dumps(listed))


def _messages(part: _Part) -> str:
    if part.log is None or isinstance(part.log, Path):
        return f"Its messages are {f'in {part.log}' if part.log else 'above'}."
    part.log.seek(0)
    return "\n".join(["Its last messages:", *part.log.read().decode(errors="replace").splitlines()[-_LAST_LINES:]])


def _fate(part: _Part) -> str:
    code = part.process.returncode
    return f"was ended by signal {-code}" if code < 0 else f"exited with code {code}"


def _end(processes: list["psutil.Process"]) -> None:
    """Ask these leaders of process groups to end, and then kill whatever is left of their groups."""
    for process in processes:
        with suppress(psutil.Error):
            process.terminate()
            process.resume()  # a stopped process would not hear it
    _wait(processes)
    for process in processes:
        _kill_group(process)
    _wait(processes)


def _wait(processes: list["psutil.Process"]) -> None:
    deadline = time.monotonic() + _STOP_SECONDS
    while any(map(_lives, processes)) and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS / 2)


def _lives(process: "psutil.Process") -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def _kill_group(leader: "psutil.Process") -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader.pid, signal.SIGKILL)
