"""Holds every request to the dashboard's own address, whether it comes directly or through a proxy."""

import logging
import re
from urllib.parse import urlsplit

from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from prosperity.service.errors import quoted
from prosperity.service.launcher.exposure import PublicAddress

_THIS_MACHINE = re.compile(r"https?://(localhost|127\.0\.0\.1)(:[0-9]{1,5})?")


class Addressing:
    """Checks the host and the origin, puts the public path before each path, and marks cookies as Secure under TLS."""

    def __init__(self, app: ASGIApp, public: PublicAddress, hosts: list[str]) -> None:
        self._app, self._public, self._hosts = app, public, hosts

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return

        async def send_securely(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [
                    (name, value + b"; Secure" if name.lower() == b"set-cookie" else value)
                    for name, value in message["headers"]
                ]
            await send(message)

        connection, prefix = HTTPConnection(scope), self._public.path
        answer = self._refusal(connection) or self._app
        if answer is self._app and scope["type"] == "http" and scope["path"] == prefix:
            # The pages' relative links need the slash.
            answer = RedirectResponse(f"{prefix}/?{connection.url.query}".removesuffix("?"))
        elif not scope["path"].startswith(f"{prefix}/"):  # a proxy took it off, or there is no proxy
            scope = {**scope, "path": prefix + scope["path"]}
        await answer(scope, receive, send_securely if self._public.uses_tls or scope["scheme"] == "https" else send)

    def _refusal(self, connection: HTTPConnection) -> ASGIApp | None:
        if connection.scope["type"] == "http":
            if self._hosts and connection.url.hostname not in self._hosts:
                return PlainTextResponse("This dashboard does not go by that name. Set PROSPERITY_PUBLIC_URL.", 400)
            return None
        origin = connection.headers.get("origin")
        if origin is None or self._is_own(origin, connection.headers.get("host")):
            return None
        logging.getLogger(__name__).warning(
            "A page at %s was refused. If that is this dashboard, set PROSPERITY_PUBLIC_URL to it.", quoted(origin)
        )
        return WebSocketClose(1008)

    def _is_own(self, origin: str, host: str | None) -> bool:
        """Passes only origins that Streamlit accepts outright.

        For any other, it would look up this machine's addresses, one of them on the internet, to compare them.
        """
        if origin == self._public.origin or _THIS_MACHINE.fullmatch(origin):
            return True
        try:
            return urlsplit(origin).netloc == host
        except ValueError:
            return False
