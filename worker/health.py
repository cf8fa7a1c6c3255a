"""For a container's health check: `python -m prosperity.worker.health` exits 0 if a worker on this host is alive."""

import socket
import sys

from prosperity.service.errors import reported_errors
from prosperity.service.settings import load_settings
from prosperity.service.store import workers
from prosperity.service.store.database import Database

if __name__ == "__main__":
    with reported_errors(), Database(load_settings()).read() as connection:
        hosts = {worker.host for worker in workers.alive(connection)}
    sys.exit(0 if socket.gethostname() in hosts else "No worker on this host is alive.")
