"""The address decides what is shown, and each view is one entry in the browser's history.

Left to itself, Streamlit writes a new query and a new path as two entries, writes none for a link within a page or for
a changed field, and deletes from an address whatever a field refuses or the page before had a field for. Only its
answer to Back and Forward takes path and query together. So `history.js` makes every move that way: it writes the
entry, and then tells Streamlit that the history moved. The server is kept from correcting the address.
"""

import json
import secrets
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn

import streamlit as st
from streamlit.delta_generator import DeltaGenerator
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.state.query_params import QueryParams

from prosperity.dashboard.parts.text import notice
from prosperity.service.errors import quoted

_SCRIPT = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")


@dataclass
class _View:
    """What a session knows of the view that it shows."""

    id: str = field(default_factory=secrets.token_hex)
    query: dict[str, list[str]] = field(default_factory=dict)
    """The address at the start of this run. Streamlit's own copy loses each value that a field does not keep."""
    fields: set[str] = field(default_factory=set)
    """The fields that this run has drawn."""
    taken: set[str] = field(default_factory=set)
    """The names that this run has read in place of fields that it did not draw."""
    earlier_fields: set[str] = field(default_factory=set)
    destination: str | None = None


def follow(pages: Collection[str]) -> None:
    """Begins every run. `pages` are the paths of all pages."""
    context, view = get_script_run_ctx(), _view()
    destination, view.destination = view.destination, None
    view.earlier_fields |= view.fields
    view.fields, view.taken = set(), set()
    if context is not None and context.is_history_navigation:
        for name in view.earlier_fields:  # or a field that is hidden for now would come back with its old value
            st.session_state.pop(name, None)
        view = st.session_state["history"] = _View()
    view.query = {name: st.query_params.get_all(name) for name in st.query_params}
    run = json.dumps({"id": secrets.token_hex(8), "pages": list(pages), "destination": destination})
    with st.container(key="history"):
        st.html(f"<script>{_SCRIPT}followHistory({run})</script>", unsafe_allow_javascript=True)
    if destination is not None:
        st.stop()


def leave_for(address: str) -> NoReturn:
    """Has the browser open an address, which must be URL-encoded."""
    _view().destination = address
    st.rerun()  # the whole script, because a live part's next refresh could replace the order before it is read


def view_id() -> str:
    """Changes with each link, Back or Forward. In a widget's key, it makes the widget start afresh from the address."""
    return _view().id


def given(name: str) -> str:
    """What the address has for a name."""
    return _view().query.get(name, [""])[-1]


def fold(label: str, key: str, names: Collection[str]) -> DeltaGenerator | None:
    """An expander for the fields of these names, or None while they can be left undrawn and read with `take`.

    A browser takes as long over a hidden field as over a visible one. A field that was drawn stays for the rest of the
    view, so that the browser keeps what it holds.
    """
    expander = st.expander(label, key=key, on_change="rerun")
    return expander if expander.open or _view().earlier_fields.intersection(names) else None


def take(defaults: Mapping[str, str]) -> dict[str, str]:
    """What text fields with these names and first values would hold, if they were drawn. Empty ones are left out."""
    view = _view()
    view.taken.update(defaults)
    texts = {name: (given(name) if name in view.query else default).strip() for name, default in defaults.items()}
    return {name: text for name, text in texts.items() if text}


def query() -> dict[str, str]:
    """The whole address. The values of a name that is there several times make a list."""
    return {name: ", ".join(values) or " " for name, values in _view().query.items()}  # a link drops an empty one


def name_ignored(read: Collection[str]) -> None:
    """After a page has run, says what in its address had no effect. `read` is what the page takes without a field."""
    view, lines = _view(), []
    for name, values in view.query.items():
        if name in view.fields and isinstance(st.session_state.get(name), list):
            continue  # such a field takes every value
        value = values[-1]
        if len(set(values)) > 1:
            lines.append(f"{quoted(name)} is in the address {len(values)} times. Only {quoted(value)} counts.")
        if name in view.fields:
            shown = st.session_state.get(name)
            if value and not _same(value, shown):
                lines.append(f"{name}: {quoted(value)} in the address is not a choice here, so it is {_text(shown)}.")
        elif value and name not in read and name not in view.taken:
            lines.append(f"{quoted(f'{name}={value}')} in the address has no effect on this view.")
    if lines:
        notice("warning", "\n".join(lines))


def _same(value: str, shown: object) -> bool:
    return _text(shown) == (value.lower() if isinstance(shown, bool) else value)


def _text(shown: object) -> str:
    if shown is None:
        return "not set"
    return str(shown).lower() if isinstance(shown, bool) else str(shown)


def _view() -> _View:
    view: _View = st.session_state.setdefault("history", _View())
    return view


def _note_field(_: QueryParams, param_key: str, **__: str) -> None:
    _view().fields.add(param_key)


def _leave_address_alone(*_: object) -> bool:
    return False


# Streamlit has no option for this. A field with `bind="query-params"` still reads the address, and still writes to it
# in the browser. These three methods are how the server deletes and corrects parameters on a field's behalf.
QueryParams.bind_widget = _note_field  # type: ignore[method-assign, assignment]
QueryParams.remove_param = _leave_address_alone  # type: ignore[method-assign, assignment]
QueryParams.set_corrected_value = _leave_address_alone  # type: ignore[method-assign, assignment]
