"""The filters, sorting and paging that the three lists share."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import pandas as pd
import streamlit as st

from prosperity.dashboard.parts import history, links, models
from prosperity.dashboard.parts.fields import Fields, choice
from prosperity.dashboard.parts.text import notice, remark
from prosperity.dashboard.shared import lab
from prosperity.service.errors import InputError, quoted
from prosperity.service.lab import parse_filters
from prosperity.service.model.description import Description
from prosperity.service.model.inputs import Input
from prosperity.service.model.measures import AVERAGES
from prosperity.service.model.parameters import PAPER_MODEL
from prosperity.service.runs.kinds import ANY_INPUT, ANY_MEASURE, INPUTS, MEASURES, RUN_INPUTS
from prosperity.service.runs.statuses import STATUSES

PAGE_ROWS = 50

_COUNTED_AHEAD = 10_000
_RANGES = "A value, a list like 0.3,0.6, or a range like 0.5:0.9, where either end may be left out."
_OTHERS = {name: MEASURES[name].label for name in (*AVERAGES, "transitions")}
_OTHERS |= {"experiment": "Experiment no.", "point": "Point"}
_DATES = {"since": "Submitted since", "until": "Until"}


def first_page() -> None:
    """Turns the pager back when a field changes. `history.js` takes the page out of the address."""
    st.session_state["page"] = 1


def pick(name: str, label: str, options: Sequence[str]) -> str | None:
    """A filter with a few values to choose from. One from a link is kept, so that it never widens the list unseen."""
    linked = [history.given(name)] if history.given(name) else []
    choices = list(dict.fromkeys([*options, *linked]))
    return st.selectbox(label, choices, None, key=name, bind="query-params", placeholder="Any", on_change=first_page)


def filters(what: str, fields: Fields | None = None, **chosen: object) -> dict[str, object]:
    """Shows the common filters, and returns them with the page's own. Stops the page if one is wrong."""
    fields, known = fields or Fields(on_change=first_page), lab()._listings.labels_in_use()
    if (stored := lab()._listings.load_models()) or history.given("model"):
        known = {"model": models.names_of(stored), **known}
    search, *columns = st.columns([2, 1, *[1] * len(known)])
    with search:
        fields.text(
            "text", "Search", placeholder="Words in an experiment's name, notes or tags", icon=":material/search:"
        )
    for column, (name, options) in zip(columns, {"status": STATUSES, **known}.items(), strict=True):
        with column:
            chosen[name] = pick(name, name.capitalize(), options)
    shown = models.matching(str(chosen["model"]), stored) if chosen.get("model") else []
    inputs = models.parameters_of(shown) | RUN_INPUTS if shown else INPUTS
    own = [name for name in own_names(shown) if name not in inputs]
    folded = [name for name in (*inputs, *own, *_OTHERS, *_DATES, "archived") if name not in chosen]
    if fold := history.fold("Parameters, results and dates", "folded-filters", folded):
        with fold:
            chosen |= _folded_filters(fields, inputs.values(), own, with_archived="archived" in folded)
    else:
        fields.values |= history.take(dict.fromkeys(folded, ""))
    _linked_filters(fields, {*fields.names, *folded, *chosen})
    found = {name: value for name, value in (fields.values | chosen).items() if value is not None}
    try:
        parsed = parse_filters(found, transitions=what == "transitions")
    except InputError as error:  # here, because the field may be folded away
        notice("error", str(error))
        st.stop()
    if stored and "model" in parsed.columns and "model" not in found:
        remark(f"With a parameter and no model, this lists the paper's model, {PAPER_MODEL}.")
    return found


def own_names(shown: Sequence[Description] | None = None) -> list[str]:
    """The parameters and measures that these models add to the paper's. By default, those of the Model filter."""
    if shown is None:
        shown = models.matching(text, lab()._listings.load_models()) if (text := history.given("model")) else []
    names = (name for model in shown for name in (*model.parameters, *model.measures))
    return [name for name in dict.fromkeys(names) if name not in INPUTS]


def _folded_filters(
    fields: Fields, inputs: Iterable[Input], measures: Sequence[str], *, with_archived: bool
) -> dict[str, str | None]:
    """Returns the one choice among them. `fields` collects the texts."""
    st.caption(_RANGES)
    fields.inputs(inputs, columns=7, placeholder="Any")
    for column, (name, label) in zip(st.columns(len(_OTHERS)), _OTHERS.items(), strict=True):
        with column:
            fields.text(name, label, placeholder="Any")
    _by_name(fields, measures, 7)
    since, until, archived, _ = st.columns(4)
    for column, (name, label) in zip((since, until), _DATES.items(), strict=True):
        with column:
            fields.text(name, label, placeholder="2026-03-31 (UTC)")
    with archived:
        return {"archived": pick("archived", "Archived", ["true", "false"])} if with_archived else {}


def _linked_filters(fields: Fields, placed: Collection[str]) -> None:
    """There are too many results to give each a field, so the rest get one when the address names them."""
    named = [name for name in history.query() if history.given(name) and name not in placed]
    _by_name(fields, [name for name in named if name == "run" or name in ANY_MEASURE or name in ANY_INPUT], 4)


def _by_name(fields: Fields, names: Sequence[str], columns: int) -> None:
    for first in range(0, len(names), columns):
        for name, column in zip(names[first : first + columns], st.columns(columns), strict=False):
            with column:
                label = (
                    MEASURES[name].title if name in MEASURES else "Run no." if name == "run" else name.replace("_", " ")
                )
                fields.text(name, label, placeholder="Any", help=_RANGES)


@dataclass(frozen=True)
class Listed:
    rows: pd.DataFrame
    pages: int


def listed(what: str, found: dict[str, object], sorts: Sequence[str]) -> Listed:
    """Shows the count, the sorting and the download, and returns the present page of rows."""
    asked = history.given("page") or "1"
    page = int(asked) if asked.isdecimal() and len(asked) < 10 else 0
    most = max(0, page - 1) * PAGE_ROWS + _COUNTED_AHEAD
    count = lab()._listings.count(what, found, most + 1)
    pages = max(1, math.ceil(count / PAGE_ROWS))
    if not 1 <= page <= pages:
        page = 1
        if pages == 1:  # with a pager, the notice about the address says so
            notice("warning", f"page: there is no page {quoted(asked)}. This list has only one.")
    summary, by, order, save = st.columns([3, 1.3, 1.2, 0.9], vertical_alignment="bottom")
    with by:
        sort = choice("sort", "Sort by", list(sorts), on_change=first_page)
    with order:
        if choice("order", "Order", ["descending", "ascending"], on_change=first_page) == "descending":
            sort = f"-{sort}"
    with summary:
        has_switch = "archived" if what == "experiments" else None
        active = "; ".join(f"{name}: {value}" for name, value in found.items() if name != has_switch)
        total = f"Over {most:,}" if count > most else f"{count:,}"
        remark(f"{total} {what.removesuffix('s') if count == 1 else what}" + (f" with {active}" if active else ""))
    with save:
        links.download(what, sort=sort, **found)
    paging = {"sort": sort, "limit": PAGE_ROWS, "offset": (page - 1) * PAGE_ROWS}
    return Listed(lab()._listings.read(what, found | paging), pages)


def pager(page: Listed) -> None:
    if page.pages > 1:
        st.pagination(page.pages, key="page", bind="query-params")
