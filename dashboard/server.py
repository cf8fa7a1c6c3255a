"""The web server around the pages: Streamlit's options, the gate and the download route."""

import hashlib
from importlib import import_module
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import streamlit as st
from starlette.middleware import Middleware
from starlette.routing import Route

from prosperity.dashboard.downloads import download
from prosperity.dashboard.gate import Gate, uses_login
from prosperity.service.launcher.exposure import check_exposure
from prosperity.service.settings import Settings, load_settings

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
    "logger.hideWelcomeMessage": True,
    "runner.magicEnabled": False,
    "runner.postScriptGC": False,
    "theme.baseFontSize": 15,
    "theme.light.primaryColor": "#1f6fd1",
    "theme.dark.primaryColor": "#3d8bee",
}


def serve(address: str, port: int) -> None:
    settings = load_settings()
    check_exposure(settings, address)
    hosts = _host_names(settings, address)
    import_module("prosperity.dashboard.parts.points")  # loads the chart libraries before the first visitor waits
    app = st.App(
        Path(__file__).with_name("app.py"),
        secrets=_secrets(settings),
        routes=[Route("/download/{what}.{format}", download)],
        middleware=[Middleware(Gate, settings=settings, hosts=hosts)],
    )
    app.run(config=_OPTIONS | {"server.address": address, "server.port": port, "server.allowedHosts": hosts})


def _host_names(settings: Settings, address: str) -> list[str]:
    """The names that it answers to; empty for any.

    With no login, another site could otherwise point a name of its own at this machine and read from a browser.
    """
    if uses_login(settings) or settings.behind_proxy:
        return []
    public = [urlsplit(settings.public_url).hostname or ""] if settings.public_url else []
    return ["localhost", "127.0.0.1", "::1", address, *public]


def _secrets(settings: Settings) -> dict[str, Any]:
    if settings.oidc_client_secret is None:
        return {}
    secret = settings.oidc_client_secret.get_secret_value()
    auth = {
        "redirect_uri": f"{(settings.public_url or '').rstrip('/')}/oauth2callback",
        "cookie_secret": hashlib.sha256(f"cookies {secret}".encode()).hexdigest(),  # lasts over restarts
        "client_id": settings.oidc_client_id,
        "client_secret": secret,
        "server_metadata_url": settings.oidc_metadata_url,
    }
    return {"auth": auth}
