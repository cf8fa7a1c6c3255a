"""Where the broker is. Its address may hold a password, so only `broker_name` is fit to show."""

import hashlib
import os
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import SplitResult, quote, unquote, urlencode, urlsplit

from prosperity.service.broker.options import VARIABLE, Options, check_tls_files, read_options, refusal
from prosperity.service.errors import InputError
from prosperity.service.settings import Settings

_LONGEST_SOCKET_PATH = 100  # in bytes: Linux allows 107 and macOS 103
_VERIFIED: Options = {"ssl_cert_reqs": "required", "ssl_check_hostname": True}  # by itself kombu would verify nothing


def embedded_socket(home: Path) -> Path:
    """The socket of the broker that `prosperity up` starts for this home."""
    beside = home / "broker.sock"
    if len(bytes(beside)) <= _LONGEST_SOCKET_PATH:
        return beside
    return socket_folder() / f"{hashlib.sha256(bytes(home)).hexdigest()[:16]}.sock"


def socket_folder() -> Path:
    """Not TMPDIR, which may be too long, or differ between two shells that must find the same socket."""
    return Path(f"/tmp/prosperity-{os.getuid()}")


@dataclass(frozen=True, repr=False)
class Broker:
    """The broker's address, in the parts that Celery and kombu take."""

    url: str
    tls: Options = field(default_factory=dict)
    """It is empty for a connection without TLS."""
    transport_options: Options = field(default_factory=dict)


def find_broker(settings: Settings) -> Broker:
    if settings.broker_url is None:
        return Broker(f"redis+socket://{quote(str(embedded_socket(settings.home)))}")
    parts = _split(settings.broker_url.get_secret_value())
    options = read_options(parts.query)
    on_socket = parts.scheme == "redis+socket"

    def once(name: str, in_address: str | None) -> str:
        """A part that may stand in the address itself or among the options."""
        values = {unquote(in_address or ""), str(options.pop(name, ""))} - {""}
        if len(values) > 1:
            raise refusal(f"the option {name} differs from the {name} before the ?. Keep one.")
        return quote(values.pop(), safe="") if values else ""

    login = f"{once('username', parts.username)}:{once('password', parts.password)}@".removeprefix(":@")
    database = once("db", None if on_socket else parts.path.strip("/")) or "0"
    tls = {name: options.pop(name) for name in list(options) if name.startswith("ssl_")}
    in_url: Options = {name: options.pop(name) for name in ("credential_provider", "protocol") if name in options}
    if on_socket:
        if tls:
            raise refusal(f"the option {min(tls)} needs rediss://, because a socket has no TLS.")
        query = urlencode({"virtual_host": database} | in_url)
        return Broker(f"redis+socket://{login}{parts.path}?{query}", {}, options)
    if "protocol" in in_url:
        raise refusal("the option protocol is supported only for redis+socket://. Remove it.")
    if tls or parts.scheme == "rediss":
        check_tls_files(tls)
        tls = _VERIFIED | tls
    url = f"{parts.scheme}://{login}{parts.netloc.rpartition('@')[2]}/{database}?{urlencode(in_url)}"
    return Broker(url.removesuffix("?"), tls, options)


def broker_name(settings: Settings) -> str:
    if settings.broker_url is None:
        return str(embedded_socket(settings.home))
    parts = _split(settings.broker_url.get_secret_value())
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def _split(url: str) -> SplitResult:
    if not _is_usable(url):
        raise InputError(
            f"{VARIABLE} is not an address that can be used. Write redis://:password@host:6379/0, "
            "with special characters percent-encoded (%40 for @), or rediss://... or redis+socket:///path/to/socket.",
            VARIABLE,
        )
    return urlsplit(url)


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
