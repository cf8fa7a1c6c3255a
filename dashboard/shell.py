"""Serves the empty page into which Streamlit draws, with the dashboard's styles in it.

Styles that a page's script sends may apply only after its charts are drawn, and each chart is then drawn again.
"""

from pathlib import Path

import streamlit as st
from starlette.responses import HTMLResponse
from starlette.types import ASGIApp, Receive, Scope, Send

_STATIC = Path(st.__file__).with_name("static")


class Shell:
    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self._app, self._prefix = app, prefix
        page = (_STATIC / "index.html").read_text(encoding="utf-8")
        styles = Path(__file__).with_name("styles.css").read_text(encoding="utf-8")
        # In the body, so that they come after Streamlit's own.
        self._page = page.replace("</body>", f"<style>{styles}</style></body>")
        self._no_pages = {"oauth2callback", *(each.name for each in _STATIC.iterdir())} - {"index.html"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self._app
        if scope["type"] == "http" and scope["method"] == "GET":
            name = scope["path"].removeprefix(f"{self._prefix}/")
            if "/" not in name and name not in self._no_pages:
                answer = HTMLResponse(self._page, headers={"Cache-Control": "no-cache"})
        await answer(scope, receive, send)
