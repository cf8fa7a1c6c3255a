"""What the processes of one worker have in common."""

import ctypes
import multiprocessing
import os
import secrets
import socket

from prosperity.service.settings import Settings
from prosperity.service.store.claims import Claims
from prosperity.service.store.database import Database


class Worker:
    """Made before the slots' processes are forked."""

    def __init__(self, settings: Settings, slots: int) -> None:
        self.settings, self.slots = settings, slots
        self.host, self.process = socket.gethostname(), os.getpid()
        self.name = f"{self.host}-{secrets.token_hex(3)}"  # containers can share both host name and process id
        self.database = Database(settings, worker=True)
        self.claims = Claims(self.database, settings, self.name, self.host)
        # In shared memory, and without a lock that a killed process could leave taken.
        self._stop = multiprocessing.RawValue(ctypes.c_bool)

    def stop(self) -> None:
        """Ask every process of this worker to save its work and end."""
        self._stop.value = True

    def stopping(self) -> bool:
        orphaned = self.process not in (os.getpid(), os.getppid())
        return bool(self._stop.value) or orphaned
