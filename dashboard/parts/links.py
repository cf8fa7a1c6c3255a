"""Addresses of pages and downloads. People keep and share them, so their names stay."""

from typing import NoReturn
from urllib.parse import urlencode

import streamlit as st

from prosperity.dashboard.parts import history
from prosperity.service.lab import FORMATS


def address(path: str, **query: object) -> str:
    return f"{path}?{urlencode(_given(query))}"


def go(page: str, **query: object) -> NoReturn:
    """Only in answer to a click or a choice. Back could never get past a page that went on by itself."""
    history.leave_for(address("./" if page == "home" else page, **query).removesuffix("?"))


def link(page: str, label: str, icon: str | None = None, /, **query: object) -> None:
    st.page_link(f"views/{page}.py", label=label, icon=icon and f":material/{icon}:", query_params=_given(query))


def download(what: str, label: str = "Download", /, **filters: object) -> None:
    """A menu that exports all that matches, not only what is shown."""
    with st.popover(label, icon=":material/download:", type="tertiary"):
        formats(what, **filters)


def formats(what: str, /, **filters: object) -> None:
    """A row of buttons, one for each format."""
    with st.container(horizontal=True):
        for format in FORMATS[what][:1] if what == "networks" else FORMATS[what]:
            name = {"parquet": "Parquet", "zip": "GraphML, zipped"}.get(format, format.upper())
            st.link_button(name, address(f"download/{what}.{format}", **filters))


def _given(query: dict[str, object]) -> dict[str, str]:
    return {name: str(value) for name, value in query.items() if value is not None and value != ""}
