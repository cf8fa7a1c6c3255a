"""The web server around the pages: Streamlit's options, the gate and the download route."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

import streamlit as st
from starlette.middleware import Middleware
from starlette.routing import Route

from prosperity.dashboard.addressing import Addressing
from prosperity.dashboard.downloads import download
from prosperity.dashboard.gate import Gate
from prosperity.dashboard.shared import admissions
from prosperity.dashboard.shell import Shell
from prosperity.service.launcher.exposure import check_exposure, public_address
from prosperity.service.settings import Settings, load_settings

if TYPE_CHECKING:
    from streamlit.runtime.secrets import SecretsValue

_OPTIONS = {
    "server.headless": True,
    "server.fileWatcherType": "none",
    "server.maxUploadSize": 11,  # just over the readers' limit, so that theirs is the message
    "server.enableAgentApi": False,
    "browser.gatherUsageStats": False,
    "client.showErrorDetails": "none",
    "client.showErrorLinks": False,
    "client.toolbarMode": "minimal",
    "client.disableDataExport": True,  # it would save only the visible page, and formulas unescaped
    "global.disableWidgetStateDuplicationWarning": True,
    "logger.hideWelcomeMessage": True,  # to print it, Streamlit would look up this machine's addresses
    "runner.magicEnabled": False,
    "runner.postScriptGC": False,
    "theme.baseFontSize": 15,
    "theme.light.primaryColor": "#1f6fd1",
    "theme.dark.primaryColor": "#3d8bee",
}


def serve(address: str, port: int) -> None:
    settings = load_settings()
    check_exposure(settings, address)
    public, hosts, logins = public_address(settings), _host_names(settings, address), admissions()
    middleware = [Middleware(Addressing, public=public, hosts=hosts)]
    if logins:
        middleware.append(Middleware(Gate, admissions=logins, prefix=public.path))
    middleware.append(Middleware(Shell, prefix=public.path))
    import_module("prosperity.dashboard.parts.points")  # loads the chart libraries before the first visitor waits
    app = st.App(
        Path(__file__).with_name("app.py"),
        secrets=_secrets(settings),
        routes=[Route(public.path + "/download/{what}.{format}", download)],
        middleware=middleware,
    )
    place = {
        "server.address": address,
        "server.port": port,
        "server.baseUrlPath": public.path,
        "server.allowedHosts": hosts,
        "server.corsAllowedOrigins": [public.origin] if public.origin else [],
    }
    app.run(config=_OPTIONS | place)


def _host_names(settings: Settings, address: str) -> list[str]:
    """The names that it answers to; empty for any.

    With no login, another site could otherwise point a name of its own at this machine and read from a browser.
    """
    if admissions() or settings.behind_proxy:
        return []
    public = public_address(settings).host
    return ["localhost", "127.0.0.1", "::1", address, *([public] if public else [])]


def _secrets(settings: Settings) -> dict[str, "SecretsValue"]:
    logins = admissions()
    if settings.oidc_client_secret is None or logins is None:
        return {}
    auth: dict[str, SecretsValue] = {
        "redirect_uri": f"{public_address(settings).url}/oauth2callback",
        "cookie_secret": logins.key,
        "client_id": settings.oidc_client_id or "",
        "client_secret": settings.oidc_client_secret.get_secret_value(),
        "server_metadata_url": settings.oidc_metadata_url or "",
    }
    return {"auth": auth}
