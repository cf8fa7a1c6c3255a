"""Where the dashboard is reached from. One without a login is kept off the network."""

import re
from dataclasses import dataclass
from ipaddress import ip_address
from urllib.parse import urlsplit

from pydantic import AnyHttpUrl, ValidationError

from prosperity.service.errors import InputError, quoted
from prosperity.service.settings import Settings

_OIDC = ("oidc_metadata_url", "oidc_client_id", "oidc_client_secret")
_PLAIN_HOST = re.compile(r"[a-z0-9._-]+|\[[0-9a-f:]+\]")
_PLAIN_PATH = re.compile(r"(/[A-Za-z0-9._~-]+)*")


@dataclass(frozen=True)
class PublicAddress:
    """`PROSPERITY_PUBLIC_URL` as a browser writes it, with no slash at the end. Both parts are empty if it is unset."""

    origin: str = ""
    path: str = ""

    @property
    def url(self) -> str:
        return self.origin + self.path

    @property
    def host(self) -> str:
        return urlsplit(self.origin).hostname or ""

    @property
    def uses_tls(self) -> bool:
        return self.origin.startswith("https:")


def public_address(settings: Settings) -> PublicAddress:
    if not settings.public_url:
        return PublicAddress()
    try:
        url = AnyHttpUrl(settings.public_url)  # it follows the browsers' rules for case, default ports and accents
    except ValidationError as error:
        raise _malformed(f"is not an http or https address ({error.errors()[0]['msg']})") from None
    path = (url.path or "").rstrip("/")
    if url.username or url.password or url.query or url.fragment:
        raise _malformed("may hold no user name, password, ? or #")
    if not _PLAIN_HOST.fullmatch(url.host or ""):
        raise _malformed(f"has {quoted(url.host)} for a host, which is not one name")
    if not _PLAIN_PATH.fullmatch(path):
        raise _malformed("may have only letters, digits and . _ ~ - between the slashes of its path")
    return PublicAddress(f"{url.scheme}://{urlsplit(str(url)).netloc}", path)


def _malformed(problem: str) -> InputError:
    return InputError(
        f"PROSPERITY_PUBLIC_URL {problem}. Write the address that people type, like https://prosperity.example.org.",
        "PROSPERITY_PUBLIC_URL",
    )


def check_exposure(settings: Settings, address: str) -> None:
    """Refuse a malformed public address, half an OIDC login, and any address but loopback that nothing guards."""
    public_address(settings)
    oidc = any(getattr(settings, name) for name in _OIDC)
    missing = [f"PROSPERITY_{name.upper()}" for name in (*_OIDC, "public_url") if not getattr(settings, name)]
    if oidc and missing:
        raise InputError(f"The OIDC login also needs {' and '.join(missing)}.", missing[0])
    if not (_is_loopback(address) or oidc or settings.dashboard_password or settings.behind_proxy):
        raise InputError(
            f"address: on {quoted(address)} anyone on the network could use the dashboard. "
            "Set PROSPERITY_DASHBOARD_PASSWORD, or the PROSPERITY_OIDC_ settings, "
            "or PROSPERITY_BEHIND_PROXY=true if a proxy does the login.",
            "address",
        )


def _is_loopback(address: str) -> bool:
    try:
        return address == "localhost" or ip_address(address).is_loopback
    except ValueError:  # any other name could resolve to anything
        return False
