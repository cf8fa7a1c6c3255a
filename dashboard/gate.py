"""Keeps downloads and uploads behind the login.

Streamlit serves them outside any page, where a page's check does not reach. So each browser gets a random cookie,
the login admits that cookie, and those addresses answer only to an admitted one.
"""

import secrets
import time

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from prosperity.service.settings import Settings

COOKIE = "prosperity_browser"

_GUARDED = ("/download/", "/media/", "/_stcore/upload_file")
_ADMITTED_SECONDS = 7 * 86_400
_admitted_until: dict[str, float] = {}


def uses_login(settings: Settings) -> bool:
    return settings.dashboard_password is not None or settings.oidc_client_secret is not None


def admit(browser: str | None) -> None:
    if browser:
        _admitted_until[browser] = time.time() + _ADMITTED_SECONDS


def dismiss(browser: str | None) -> None:
    _admitted_until.pop(browser or "", None)


def is_admitted(browser: str | None) -> bool:
    return _admitted_until.get(browser or "", 0) > time.time()


class Gate:
    def __init__(self, app: ASGIApp, settings: Settings, hosts: list[str]) -> None:
        self._app, self._hosts, self._login = app, hosts, uses_login(settings)
        self._secure = "; Secure" if (settings.public_url or "").startswith("https:") else ""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        request = Request(scope)
        browser = request.cookies.get(COOKIE)

        async def send_with_cookie(message: Message) -> None:
            if message["type"] == "http.response.start" and self._login and not browser:
                cookie = f"{COOKIE}={secrets.token_urlsafe()}; Path=/; HttpOnly; SameSite=Lax{self._secure}"
                headers = MutableHeaders(scope=message)
                if headers.get("content-type", "").startswith("text/html"):
                    headers.append("set-cookie", cookie)
            await send(message)

        answer = self._app
        if self._hosts and request.url.hostname not in self._hosts:
            answer = PlainTextResponse("This dashboard does not go by that name. Set PROSPERITY_PUBLIC_URL.", 400)
        elif self._login and any(part in scope["path"] for part in _GUARDED) and not is_admitted(browser):
            answer = PlainTextResponse("Log in to the dashboard first.", 401)
        await answer(scope, receive, send_with_cookie)
