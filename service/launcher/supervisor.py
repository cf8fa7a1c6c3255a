"""Starts processes, starts them again when they end, and leaves none behind."""

import json
import math
import os
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from prosperity.service.errors import ProsperityError

_POLL_SECONDS = 0.1
_STOP_SECONDS = 10
_LONGEST_PAUSE_SECONDS = 10
_SETTLED_SECONDS = 30

# The shell leaves a watcher in the part's process group, and then becomes the part. The watcher reads a pipe to which
# only the supervisor could write, so it wakes when the supervisor dies, however that happens, and ends the part.
# Linux has prctl for this, and macOS has nothing.
_TIED_TO_SUPERVISOR = 'exec 3<&0 </dev/null; (read -r _ <&3; kill -TERM $$; kill -CONT $$) 2>&- & exec "$@" 3<&-'


@dataclass
class _Part:
    name: str
    command: list[str]
    log: Path | None
    process: "psutil.Popen" = None
    started_at: float = 0
    pause: float = 0
    """The seconds to wait before the next restart. They grow while the part keeps ending soon after its start."""
    restart_at: float = math.inf


class Supervisor:
    """`record` is a file that lists the processes, so that a later supervisor can end those of one that was killed."""

    def __init__(self, record: Path, tell: Callable[[str], None]) -> None:
        self.stopping = False
        self._record, self._tell = record, tell
        self._parts: list[_Part] = []
        self._lifeline, _ = os.pipe()  # the end for writing stays open until this process ends
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                signal.signal(number, self._ask_to_stop)

    def _ask_to_stop(self, *_: object) -> None:
        self.stopping = True

    def end_leftovers(self) -> None:
        try:
            listed = json.loads(self._record.read_text())
        except (OSError, ValueError):
            return
        leftovers = []
        for process_id, created in listed:
            with suppress(psutil.Error):
                process = psutil.Process(process_id)
                if process.create_time() == created:  # else the number has gone to another program
                    leftovers.append(process)
        _end(leftovers)

    def start(self, name: str, command: list[str], log: Path | None = None) -> None:
        """Start a part. Its output goes to `log`, or else to standard error."""
        self._parts.append(_Part(name, command, log))
        self._spawn(self._parts[-1])

    def wait_until(self, ready: Callable[[], bool]) -> None:
        """Wait for the parts to come up. One that ends before then is not likely to do better a second time."""
        while not (self.stopping or ready()):
            for part in self._parts:
                if part.process.poll() is not None:
                    where = f"in {part.log}" if part.log else "above"
                    raise ProsperityError(f"The {part.name} {_fate(part)} while starting. Its messages are {where}.")
            time.sleep(_POLL_SECONDS)

    def watch(self) -> None:
        """Keep the parts running until a signal asks to stop."""
        while not self.stopping:
            for part in self._parts:
                if time.monotonic() >= part.restart_at:
                    self._spawn(part)
                elif part.restart_at == math.inf and part.process.poll() is not None:
                    self._plan_restart(part)
            time.sleep(_POLL_SECONDS)

    def stop(self) -> None:
        """End the parts. The first goes last, as the others may need it until they have ended."""
        for group in (self._parts[1:], self._parts[:1]):
            running = [part.process for part in group if part.restart_at == math.inf]
            _end(running)
            for process in running:
                process.poll()
        self._record.unlink(missing_ok=True)

    def _plan_restart(self, part: _Part) -> None:
        _kill_group(part.process)
        if time.monotonic() - part.started_at > _SETTLED_SECONDS:
            part.pause = 0
        self._tell(f"The {part.name} {_fate(part)}. Starting it again.")
        part.restart_at = time.monotonic() + part.pause
        part.pause = min(2 * part.pause + 1, _LONGEST_PAUSE_SECONDS)

    def _spawn(self, part: _Part) -> None:
        with part.log.open("wb") if part.log else open(2, "wb", closefd=False) as output:
            part.process = psutil.Popen(
                ["/bin/sh", "-c", _TIED_TO_SUPERVISOR, part.name, *part.command],
                stdin=self._lifeline,
                stdout=output,
                stderr=output,
                start_new_session=True,  # Ctrl-C reaches the supervisor alone, which ends the parts in order
            )
        part.started_at, part.restart_at = time.monotonic(), math.inf
        with suppress(OSError, psutil.Error):  # a full disk must not stop the service
            listed = [(each.process.pid, each.process.create_time()) for each in self._parts]
            self._record.write_text(json.dumps(listed))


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
