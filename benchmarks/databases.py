"""A new database of either kind."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tests.postgresql import running

BACKENDS = ("SQLite", "PostgreSQL")


@contextmanager
def database_url(backend: str, folder: Path) -> Iterator[str]:
    if backend == "SQLite":
        yield f"sqlite:///{folder / 'prosperity.sqlite'}"
        return
    with running("-c max_connections=300") as server:  # as in compose.yaml
        yield server.url()
