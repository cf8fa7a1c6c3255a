"""The options after the `?` in the broker's address. Each one is read here, or refused by name."""

import math
import pkgutil
import re
import ssl
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from urllib.parse import unquote_plus

from prosperity.service.errors import InputError, quoted, suggestion
from prosperity.service.paths import expanded

Options = dict[str, str | float | bool]

VARIABLE = "PROSPERITY_BROKER_URL"


def refusal(reason: str) -> InputError:
    return InputError(f"{VARIABLE}: {reason}", VARIABLE)


def _one_of(choices: Options, text: str) -> str | float | bool:
    if text.lower() not in choices:
        raise ValueError(f"one of {', '.join(choices)}")
    return choices[text.lower()]


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds <= 86_400:
        raise ValueError("a number of seconds, above 0 and up to 86400")
    return seconds


def _whole(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text):
        raise ValueError("a whole number")
    return int(text)


def _existing(text: str) -> str:
    with suppress(OSError):
        if (path := expanded(text)).exists():
            return str(path.absolute())  # a link stays a link, since renewing a certificate may move it
    raise ValueError(f"a path that exists on this machine, which {quoted(text)} is not")


def _importable(text: str) -> str:
    try:
        pkgutil.resolve_name(text)
    except (ImportError, AttributeError, ValueError):
        raise ValueError("the name of a class that can be imported, like package.module.Class") from None
    return text


def _verification(text: str) -> str | float | bool:
    return _one_of({name: name for name in ("required", "optional", "none")}, text.lower().removeprefix("cert_"))


_switch = partial(_one_of, {"true": True, "false": False, "yes": True, "no": False, "1": True, "0": False})

_READERS: dict[str, Callable[[str], str | float | bool]] = {
    "username": str,
    "password": str,
    "credential_provider": _importable,
    "db": _whole,
    "client_name": str,
    "socket_timeout": _seconds,
    "socket_connect_timeout": _seconds,
    "socket_keepalive": _switch,
    "retry_on_timeout": _switch,
    "health_check_interval": _whole,
    "protocol": partial(_one_of, {"2": 2, "3": 3}),
    "ssl_ca_certs": _existing,
    "ssl_ca_path": _existing,
    "ssl_ca_data": str,
    "ssl_cert_reqs": _verification,
    "ssl_check_hostname": _switch,
    "ssl_certfile": _existing,
    "ssl_keyfile": _existing,
    "ssl_password": str,
    "ssl_ciphers": str,
}
_CELERYS_NAMES = {"virtual_host": "db", "connect_timeout": "socket_connect_timeout"}
_ONLY_FOR_OTHER_BROKERS = ("heartbeat", "insist", "login_method")  # Celery allows them in any address


def read_options(query: str) -> Options:
    """The options by the Redis client's names. One with an empty value counts as not given."""
    options: Options = {}
    after_password = False
    for pair in filter(None, query.split("&")):
        written, _, text = map(unquote_plus, pair.partition("="))
        name = _CELERYS_NAMES.get(written, written)
        if name in _ONLY_FOR_OTHER_BROKERS or (name, text.lower()) == ("encoding", "utf-8"):
            continue
        if name not in _READERS:
            if after_password and not (text and re.fullmatch(r"[a-z_]+", name)):  # it may be the password's tail
                raise refusal("what follows the password is not an option. Write an & in a password as %26.")
            raise refusal(f"the option {quoted(name)} is not supported. {suggestion(name, _READERS)}")
        after_password |= name.endswith("password")
        if text:
            try:
                value = _READERS[name](text)
            except ValueError as error:
                raise refusal(f"the option {written} must be {error}.") from None
            if options.setdefault(name, value) != value:
                raise refusal(f"the option {name} is given twice. Keep one.")
    return options


def check_tls_files(options: Options) -> None:
    """Load the certificates and the key, since a connection's error would not say which of them is wrong."""
    given = {name: str(value) for name, value in options.items()}
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if "ssl_keyfile" in given and "ssl_certfile" not in given:
        raise refusal("the option ssl_keyfile needs ssl_certfile too.")
    loaders: dict[str, Callable[[str], None]] = {
        "ssl_ca_certs": context.load_verify_locations,
        "ssl_ca_data": lambda text: context.load_verify_locations(cadata=text),
        # Without a password OpenSSL would ask for one on the terminal.
        "ssl_certfile": lambda file: context.load_cert_chain(
            file, given.get("ssl_keyfile"), given.get("ssl_password", "")
        ),
        "ssl_ciphers": context.set_ciphers,
    }
    for name, load in loaders.items():
        try:
            if name in given:
                load(given[name])
        except (OSError, TypeError, ValueError) as error:
            others = " Check ssl_keyfile and ssl_password too." if name == "ssl_certfile" else ""
            raise refusal(f"the option {name} cannot be used: {str(error).rstrip('.')}.{others}") from None
