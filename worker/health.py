"""For a container's health check: `python -m prosperity.worker.health` exits 0 if a worker on this host is sound."""

import socket
import sys

from prosperity.service.errors import reported_errors
from prosperity.service.settings import load_settings
from prosperity.service.store import workers
from prosperity.service.store.database import Database

if __name__ == "__main__":
    with reported_errors(), Database(load_settings()).read() as connection:
        here = {worker.name for worker in workers.alive(connection) if worker.host == socket.gethostname()}
        working = here - set(workers.stalled(connection))
    if not working:
        sys.exit("The worker on this host takes no work." if here else "No worker on this host is alive.")
