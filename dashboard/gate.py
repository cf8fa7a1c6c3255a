"""Gives out the login cookie, and guards what a page's own check does not reach.

Streamlit serves downloads and uploads outside any page, and runs a page's callbacks and live parts without that check.
"""

from urllib.parse import quote, unquote, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from prosperity.dashboard.admissions import Admissions

LOGIN_PATH = "/auth/admission"
"""A POST with a ticket starts a login. Any other request only learns whether its browser is logged in."""
TICKET_HEADER = "x-prosperity-ticket"

_GUARDED = ("/download/", "/media/", "/_stcore/upload_file", LOGIN_PATH)
_IDENTITY_COOKIE = "_streamlit_user"
_LINK_COOKIE = "prosperity_link"
_LINK_SECONDS = 3_600
_LONGEST_LINK = 3_000  # a cookie holds 4,096 bytes
_NOT_CACHED = {"Cache-Control": "no-store"}


class Gate:
    def __init__(self, app: ASGIApp, admissions: Admissions, prefix: str) -> None:
        self._app, self._admissions, self._prefix = app, admissions, prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            await self._request(HTTPConnection(scope), receive, send)
        elif scope["type"] == "websocket":
            await self._socket(HTTPConnection(scope), receive, send)
        else:
            await self._app(scope, receive, send)

    async def _request(self, request: HTTPConnection, receive: Receive, send: Send) -> None:
        path, answer = request.scope["path"].removeprefix(self._prefix), self._app
        posted = path == LOGIN_PATH and request.scope["method"] == "POST"

        async def send_amended(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if path == "/auth/login":
                    self._remember_link(request, headers)
                elif path == "/oauth2callback" and _sets_identity(headers):
                    self._admit(request, headers)
                    self._return_to_link(request, headers)
                elif path.startswith(_GUARDED):
                    headers.update(_NOT_CACHED)
            await send(message)

        if posted and self._admissions.redeem(request.headers.get(TICKET_HEADER, "")):
            answer = admission = Response(status_code=204)
            self._admit(request, admission.headers)
        elif path.startswith(_GUARDED) and not self._is_admitted(request):
            answer = PlainTextResponse("Log in to the dashboard first.", 401)
        elif path == LOGIN_PATH:
            answer = Response(status_code=204)
        await answer(request.scope, receive, send_amended)

    async def _socket(self, socket: HTTPConnection, receive: Receive, send: Send) -> None:
        """A tab's connection ends with its login, and without a login a tab cannot resume its session."""

        async def receive_while_admitted() -> Message:
            message = await receive()
            if message["type"] == "websocket.receive" and not self._is_admitted(socket):
                await send({"type": "websocket.close", "code": 1008})
                return {"type": "websocket.disconnect", "code": 1008}
            return message

        if self._is_admitted(socket):
            await self._app(socket.scope, receive_while_admitted, send)
            return
        headers = MutableHeaders(scope=socket.scope)
        if protocols := headers.get("sec-websocket-protocol"):  # Streamlit's third one names the session to resume
            headers["sec-websocket-protocol"] = ",".join(protocols.split(",")[:2])
        await self._app(socket.scope, receive, send)

    def _is_admitted(self, connection: HTTPConnection) -> bool:
        return self._admissions.is_admitted(connection.cookies.get(self._admissions.cookie))

    def _admit(self, request: HTTPConnection, headers: MutableHeaders) -> None:
        """A browser has one login at a time, so that logging out leaves none behind."""
        admissions = self._admissions
        admissions.dismiss(request.cookies.get(admissions.cookie))
        _set_cookie(headers, admissions.cookie, admissions.admit(), admissions.seconds)

    def _remember_link(self, request: HTTPConnection, headers: MutableHeaders) -> None:
        """Notes the page that an OIDC login starts from, since Streamlit ends each one on the overview."""
        try:
            link = urlsplit(request.headers.get("referer", ""))
        except ValueError:
            return
        page = quote(f"{link.path.rpartition('/')[2]}?{link.query}", safe="")
        _set_cookie(headers, _LINK_COOKIE, page if len(page) <= _LONGEST_LINK else "", _LINK_SECONDS)

    def _return_to_link(self, request: HTTPConnection, headers: MutableHeaders) -> None:
        page, _, query = unquote(request.cookies.get(_LINK_COOKIE, "")).partition("?")
        # Quoted, so that no cookie can lead to another site.
        link = f"{self._prefix}/{quote(page, safe='')}?{quote(query, safe='%&=+,:;/@')}"
        headers["location"] = link.removesuffix("?")
        _set_cookie(headers, _LINK_COOKIE, "", 0)


def _sets_identity(headers: MutableHeaders) -> bool:
    """Whether Streamlit accepted the provider's answer. If it did not, it leaves its cookie alone or deletes it."""
    values = [cookie.partition(";")[0].partition("=") for cookie in headers.getlist("set-cookie")]
    return any(name == _IDENTITY_COOKIE and value.strip('"') for name, _, value in values)


def _set_cookie(headers: MutableHeaders, name: str, value: str, seconds: int) -> None:
    headers.append("set-cookie", f"{name}={value}; Max-Age={seconds}; Path=/; HttpOnly; SameSite=Lax")
