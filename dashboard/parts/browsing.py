"""The filters, sorting and paging that the three lists share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from prosperity.dashboard.parts import links
from prosperity.dashboard.parts.fields import Fields, choice
from prosperity.dashboard.parts.text import notice, remark
from prosperity.dashboard.shared import lab
from prosperity.service.errors import InputError
from prosperity.service.experiments import listing
from prosperity.service.experiments.filters import parse_filters
from prosperity.service.model.measures import AVERAGES, MEASURES
from prosperity.service.model.spec import INPUTS
from prosperity.service.store.tables import STATUSES

PAGE_ROWS = 50

_COUNTED_AHEAD = 10_000
_RANGES = "A value, a list like 0.3,0.6, or a range like 0.5:0.9, where either end may be left out."


def first_page() -> None:
    st.session_state["page"] = 1


def pick(name: str, label: str, options: Sequence[str], **more: Any) -> str | None:
    """A filter with a few values to choose from. One from a link is kept, so that it never widens the list unseen."""
    linked = [st.query_params[name]] if st.query_params.get(name) else []
    choices = list(dict.fromkeys([*options, *linked]))
    return st.selectbox(
        label, choices, None, key=name, bind="query-params", placeholder="Any", on_change=first_page, **more
    )


def filters(what: str, fields: Fields | None = None, **chosen: Any) -> dict[str, Any]:
    """Shows the common filters, and returns them with the page's own. Stops the page if one is wrong."""
    fields, known = fields or Fields(on_change=first_page), listing.known_labels(lab().database)
    search, *columns = st.columns([2, 1, 1, 1])
    with search:
        fields.text(
            "text", "Search", placeholder="Words in an experiment's name, notes or tags", icon=":material/search:"
        )
    for column, (name, options) in zip(columns, {"status": STATUSES, **known}.items(), strict=True):
        with column:
            chosen[name] = pick(name, name.capitalize(), options)
    with st.expander("Parameters, results and dates"):
        st.caption(_RANGES)
        fields.inputs(INPUTS.values(), columns=7, placeholder="Any")
        others = {name: MEASURES[name].label for name in (*AVERAGES, "transitions")}
        others |= {"experiment": "Experiment no.", "point": "Point"}
        for column, (name, label) in zip(st.columns(7), others.items(), strict=True):
            with column:
                fields.text(name, label, placeholder="Any")
        for column, (name, label) in zip(
            st.columns(4), {"since": "Submitted since", "until": "Until"}.items(), strict=False
        ):
            with column:
                fields.text(name, label, placeholder="2026-03-31 (UTC)")
    found = {name: value for name, value in (fields.values | chosen).items() if value is not None}
    try:
        parse_filters(found, transitions=what == "transitions")
    except InputError as error:  # here, because the field may be folded away
        notice("error", str(error))
        st.stop()
    return found


@dataclass(frozen=True)
class Listed:
    rows: pd.DataFrame
    pages: int


def listed(what: str, found: dict[str, Any], sorts: Sequence[str]) -> Listed:
    """Shows the count, the sorting and the download, and returns the present page of rows."""
    asked = st.session_state.get("page") or st.query_params.get("page", "")
    page = max(1, int(asked)) if str(asked).isdecimal() and len(str(asked)) < 10 else 1
    most = (page - 1) * PAGE_ROWS + _COUNTED_AHEAD
    count = listing.count(lab().database, what, found, most + 1)
    pages = max(1, -(-count // PAGE_ROWS))
    summary, by, order, save = st.columns([3, 1.3, 1.2, 0.9], vertical_alignment="bottom")
    with by:
        sort = choice("sort", "Sort by", list(sorts), on_change=first_page)
    with order:
        sort = (
            "-" * (choice("order", "Order", ["descending", "ascending"], on_change=first_page) == "descending") + sort
        )
    with summary:
        active = "; ".join(f"{name}: {value}" for name, value in found.items() if name != "archived")
        total = f"Over {most:,}" if count > most else f"{count:,}"
        remark(f"{total} {what[:-1] if count == 1 else what}" + (f" with {active}" if active else ""))
    with save:
        links.download(what, sort=sort, **found)
    paging = {"sort": sort, "limit": PAGE_ROWS, "offset": (min(page, pages) - 1) * PAGE_ROWS}
    return Listed(listing.read(lab().database, what, found | paging), pages)


def pager(page: Listed) -> None:
    if page.pages > 1:
        st.pagination(page.pages, key="page", bind="query-params")
