"""Where the broker is. Its address may hold a password, so only `broker_name` is fit to show."""

import hashlib
import os
from pathlib import Path
from urllib.parse import quote, urlsplit

from prosperity.service.errors import InputError
from prosperity.service.settings import Settings

_LONGEST_SOCKET_PATH = 100  # in bytes: Linux allows 107 and macOS 103


def embedded_socket(home: Path) -> Path:
    """The socket of the broker that `prosperity up` starts for this home."""
    beside = home / "broker.sock"
    if len(bytes(beside)) <= _LONGEST_SOCKET_PATH:
        return beside
    # Not TMPDIR, which may differ between two shells that must find the same socket.
    return Path(f"/tmp/prosperity-{os.getuid()}") / f"{hashlib.sha256(bytes(home)).hexdigest()[:16]}.sock"


def broker_url(settings: Settings) -> str:
    """The address as Celery takes it."""
    if settings.broker_url is None:
        return f"redis+socket://{quote(str(embedded_socket(settings.home)))}"
    url = settings.broker_url.get_secret_value()
    if not _is_usable(url):
        raise InputError(
            "PROSPERITY_BROKER_URL is not an address that can be used. Write redis://:password@host:6379/0, "
            "with special characters percent-encoded (%40 for @), or rediss://... or redis+socket:///path/to/socket.",
            "PROSPERITY_BROKER_URL",
        )
    return url


def broker_name(settings: Settings) -> str:
    if settings.broker_url is None:
        return str(embedded_socket(settings.home))
    parts = urlsplit(broker_url(settings))
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def _is_usable(url: str) -> bool:
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError:
        return False
    # An unescaped / ? or # in a password moves the rest of it out of its place, to where messages would show it.
    # Celery takes what follows a semicolon for a second broker.
    if "@" in parts.path + parts.query or parts.fragment or ";" in url or port == 0:
        return False
    if parts.scheme == "redis+socket":
        return bool(parts.path) and not parts.hostname
    database = parts.path.strip("/") or "0"
    return parts.scheme in ("redis", "rediss") and bool(parts.hostname) and database.isdecimal()
