"""Tables whose rows lead somewhere. A row is known by its id, never by its position, which a refresh may change."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import streamlit as st

from prosperity.dashboard.parts.links import go
from prosperity.service.model.inputs import SIGNIFICANT_DIGITS
from prosperity.service.model.measures import INSTABILITY_STEPS
from prosperity.service.runs.kinds import ANY_INPUT, ANY_MEASURE

if TYPE_CHECKING:
    from streamlit.elements.lib.column_types import ButtonColumnResult, ColumnConfig


class Target(NamedTuple):
    """Where the button of each row leads."""

    page: str
    columns: Mapping[str, str]
    """For each name in the page's address, the column that holds its value."""


class Ticks(NamedTuple):
    """Gives each row a box to tick."""

    rows: list[int]
    """The positions that are ticked at first."""
    on_change: Callable[[], None]


OPEN_RUN = Target("run", {"id": "id"})
OPEN_EXPERIMENT = Target("experiment", {"id": "id"})

_ROW_HEIGHT = 33
_MOST_ROWS = 12
_LARGEST_NUMBER = 2**53 - 1  # Streamlit shows an error in place of a larger one
_DIGIT_WIDTH, _CELL_PADDING = 7, 22
_TITLES = {
    "id": "No.",
    "created_at": "Submitted (UTC)",
    "at": "Time (UTC)",
    "last_seen": "Last seen (UTC)",
    "run_count": "Runs",
    "duration": "Duration (steps)",
    "phase_steps": "Time in old phase (steps)",
    "prosperity": "Prosperity (%)",
    "prosperity_before": "Prosperity before (%)",
    "transition_rate": "Transitions per 10⁸ steps",
    "close_up": "Close-up",
    "imprecision": "Within (±%)",
    "instability": "Instability (per 10⁸ steps)",
    "prosperity_low": "from",
    "prosperity_high": "to",
}
_ENDS = {"low": "from", "high": "to"}


def table(
    frame: pd.DataFrame,
    columns: Sequence[str],
    key: str,
    target: Target | None = None,
    *,
    rows: int = _MOST_ROWS,
    ticks: Ticks | None = None,
) -> None:
    """With more than `rows` rows, it scrolls."""
    shown = frame[list(dict.fromkeys(columns))].reset_index(drop=True)
    if "transition_rate" in shown:
        rate = shown["transition_rate"]  # none seen is a bound, which the run's page gives, and not a rate of zero
        shown = shown.assign(transition_rate=rate.where(rate > 0) * INSTABILITY_STEPS)
    config: dict[str, ColumnConfig | ButtonColumnResult] = {name: _column(name, shown[name]) for name in shown.columns}
    shown = shown.assign(**{name: _texts(name, shown[name]) for name in shown.columns if _too_large(shown[name])})
    if target is not None:

        def remember() -> None:
            row = st.session_state[f"{key}-open"]["row"]
            query = {name: frame[column].iloc[row] for name, column in target.columns.items()}
            st.session_state["leaving"] = target.page, query

        shown.insert(0, "open", "Open")
        config["open"] = st.column_config.ButtonColumn(
            "", width=60, pinned=True, type="tertiary", on_click=remember, key=f"{key}-open"
        )
    if leaving := st.session_state.pop("leaving", None):
        page, query = leaving
        go(page, **query)
    height = (min(len(shown), rows) + 1) * _ROW_HEIGHT + 3
    draw = partial(st.dataframe, shown, hide_index=True, column_config=config, placeholder="", height=height, key=key)
    if ticks:
        draw(on_select=ticks.on_change, selection_default={"selection": {"rows": ticks.rows}})
    else:
        draw()


def _title(name: str) -> str:
    if name in _TITLES:
        return _TITLES[name]
    if name in ANY_MEASURE and name not in ANY_INPUT:
        return ANY_MEASURE[name].label
    if (end := name.rpartition("_")[2]) in _ENDS and end != name:  # beside the measure of that interval
        return _ENDS[end]
    label = ANY_INPUT[name].label if name in ANY_INPUT else name[0].upper() + name[1:]
    return label.replace("_", " ")


def _column(name: str, cells: pd.Series) -> "ColumnConfig":
    title = _title(name)
    if name == "progress":
        return st.column_config.ProgressColumn(title, min_value=0, max_value=1, format="percent")
    if cells.dtype.kind == "M":
        return st.column_config.DatetimeColumn(title, format="YYYY-MM-DD HH:mm:ss")
    width = None
    if name in ANY_INPUT:
        width = _width(title, _texts(name, _of_each_length(cells)))
    elif cells.dtype.kind in "fi" and cells.notna().any():
        width = _width(title, _texts(name, cells.iloc[[int(cells.argmin()), int(cells.argmax())]]))
    if name == "seed" or _too_large(cells):
        return st.column_config.TextColumn(title, width=width, alignment="right")
    if cells.dtype.kind in "fi" and name not in ("id", "run", "number"):
        return st.column_config.NumberColumn(title, width=width, format=_format(name, cells))
    return st.column_config.Column(title, width=width)


def _too_large(cells: pd.Series) -> bool:
    """Whether the column has to be shown as text, which does not sort by size."""
    if cells.dtype.kind not in "fi":
        return False
    sizes = np.abs(cells.to_numpy(float, na_value=np.nan))
    return bool((sizes[np.isfinite(sizes)] > _LARGEST_NUMBER).any())


def _of_each_length(cells: pd.Series) -> pd.Series:
    """At least one cell for each length of text. Writing out thousands would hold up the page."""
    distinct = cells.dropna().drop_duplicates()
    if cells.dtype.kind != "f":
        return distinct
    # Numbers of one sign and one power of ten differ in length only by their significant digits.
    numbers = distinct.to_numpy(float)
    sizes = np.abs(numbers).clip(1e-300, 1e300)
    powers = np.floor(np.log10(sizes))
    digits = np.rint(sizes / 10**powers * 10 ** (SIGNIFICANT_DIGITS - 1)).astype(np.int64)
    zeros = sum(digits % 10**count == 0 for count in range(1, SIGNIFICANT_DIGITS))
    shapes = pd.DataFrame({"negative": numbers < 0, "power": powers, "trailing_zeros": zeros})
    return distinct.iloc[shapes.drop_duplicates().index.to_numpy()]


def _format(name: str, cells: pd.Series) -> str:
    """An input has all the digits that are stored, and a result has four."""
    if name in ANY_INPUT:
        return "%,d" if ANY_INPUT[name].type is int else f"%.{SIGNIFICANT_DIGITS}g"
    return "%,d" if cells.dtype.kind == "i" else "%.4g"


def _texts(name: str, cells: pd.Series) -> pd.Series:
    """The cells as a table writes them."""
    if cells.dtype.kind not in "fi":
        return cells.astype("string")
    format = _format(name, cells)

    def text(number: float) -> str:
        return f"{int(number):,}" if format == "%,d" else _as_in_browser(format % number)

    return cells.astype(object).map(text, na_action="ignore").astype("string")


def _as_in_browser(text: str) -> str:
    """JavaScript writes a number in full from 1e-6 up to 1e21, where Python would use an exponent."""
    return f"{Decimal(text):f}" if 1e-6 <= abs(float(text)) <= _LARGEST_NUMBER else text


def _width(title: str, texts: pd.Series) -> int | None:
    """Room for the longest cell. Streamlit measures only some rows, and cuts a longer number off at its front."""
    longest = max(map(len, texts.dropna()), default=0)
    return longest * _DIGIT_WIDTH + _CELL_PADDING if longest > max(4, len(title)) else None
