"""What all visitors share."""

from functools import cache

from prosperity.dashboard.admissions import Admissions
from prosperity.service.lab import Lab, Studio
from prosperity.service.settings import load_settings

_DAY = 86_400


@cache
def lab() -> Lab:
    return Lab()


@cache
def studio() -> Studio:
    return Studio()


@cache
def admissions() -> Admissions | None:
    """The logins, or None if this dashboard asks for none."""
    settings = load_settings()
    folder = settings.home / "logins"
    if settings.oidc_client_secret is not None:
        # Streamlit's own cookie, which holds the visitor's name, lasts 30 days.
        client = f"{settings.oidc_metadata_url} {settings.oidc_client_id}"
        return Admissions(folder, f"{client} {settings.oidc_client_secret.get_secret_value()}", 30 * _DAY)
    if settings.dashboard_password is not None:
        return Admissions(folder, settings.dashboard_password.get_secret_value(), 7 * _DAY)
    return None
