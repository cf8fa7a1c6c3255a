"""Reads the address of the database from the settings."""

import os
from pathlib import Path

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from prosperity.service.errors import InputError
from prosperity.service.paths import expanded, real
from prosperity.service.settings import Settings

_FILE_OPTIONS = ("sslrootcert", "sslcert", "sslkey", "sslcrl", "passfile")


def database_url(settings: Settings) -> URL:
    if settings.database_url is None:
        return URL.create("sqlite", database=str(settings.home / "prosperity.sqlite"))
    try:
        url = make_url(settings.database_url.get_secret_value())
    except (ArgumentError, ValueError):
        url = URL.create("unreadable")
    # An unescaped @ in a password puts the rest of it into the host or the path, from where messages would show it.
    if url.get_backend_name() in ("postgresql", "postgres") and "@" not in f"{url.host}{url.database}":
        files = {name: str(expanded(url.normalized_query[name][-1])) for name in _FILE_OPTIONS if name in url.query}
        return url.set(drivername="postgresql+psycopg").update_query_dict(files)
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        path = str(url.database)
        # Release 1.0.0 took ~ for the name of a folder, and a database that it made there must still open.
        file = Path(path) if os.path.isfile(path) else expanded(path)  # noqa: PTH113
        return URL.create("sqlite", database=str(real(file)))
    raise InputError(
        "PROSPERITY_DATABASE_URL is not an address that can be used. Write postgresql://user:password@host/name, "
        "with special characters percent-encoded (%40 for @), or sqlite:///path/to/file.",
        "PROSPERITY_DATABASE_URL",
    )
