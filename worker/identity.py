"""What the processes of one worker have in common."""

import os
import socket

import billiard

from prosperity.service.settings import Settings
from prosperity.service.store.claims import Claims
from prosperity.service.store.database import Database
from prosperity.service.store.workers import new_name


class _Flag:
    """Any process of a worker can set it for all. It is a pipe, so it has no lock that a killed process could keep."""

    def __init__(self) -> None:
        self._reader, self._writer = billiard.Pipe(duplex=False)

    def set(self) -> None:
        if not self.is_set():
            self._writer.send_bytes(b"set")

    def is_set(self) -> bool:
        return bool(self._reader.poll())


class Worker:
    """The main process makes it. A forked slot inherits it, and a spawned slot is sent it in a pickle."""

    def __init__(self, settings: Settings, slots: int, name: str | None = None) -> None:
        self.settings, self.slots = settings, slots
        self.host, self.process = socket.gethostname(), os.getpid()
        self.name = name or new_name()
        self.ready = _Flag()
        """It is set once the kernel is compiled and a slot has started."""
        self._stop = _Flag()
        self._open_database()

    def _open_database(self) -> None:
        self.database = Database(self.settings, worker=True)
        self.claims = Claims(self.database, self.settings, self.name, self.host)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in ("database", "claims")}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._open_database()

    def stop(self) -> None:
        """Ask every process of this worker to save its work and end."""
        self._stop.set()

    def stopping(self) -> bool:
        return self._stop.is_set() or self.orphaned()

    def orphaned(self) -> bool:
        """Whether this is a slot whose main process has died. Only Linux kills such a slot by itself."""
        return self.process not in (os.getpid(), os.getppid())
