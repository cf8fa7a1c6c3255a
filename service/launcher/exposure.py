"""Keeps a dashboard without a login off the network."""

from ipaddress import ip_address

from prosperity.service.errors import InputError, quoted
from prosperity.service.settings import Settings

_OIDC = ("oidc_metadata_url", "oidc_client_id", "oidc_client_secret")


def check_exposure(settings: Settings, address: str) -> None:
    """Refuse a login that is half set up, and any address but loopback unless something guards the dashboard."""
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
