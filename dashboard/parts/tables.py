"""Tables whose rows lead somewhere. A row is known by its id, never by its position, which a refresh may change."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd
import streamlit as st

from prosperity.dashboard.parts.links import go
from prosperity.service.model.measures import INSTABILITY_STEPS, MEASURES
from prosperity.service.model.spec import INPUTS

Target = Callable[[Mapping[str, Any]], tuple[str, dict[str, Any]]]

_ROW_HEIGHT = 33
_MOST_ROWS = 12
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
    "instability": "Instability (per 10⁸ steps)",
    **{
        f"{name}_{end}": word
        for name in ("prosperity", "instability")
        for end, word in (("low", "from"), ("high", "to"))
    },
}


def table(frame: pd.DataFrame, columns: Sequence[str], key: str, target: Target | None = None, **options: Any) -> None:
    """With `target`, each row has a button that goes to the page and query which it returns."""
    shown = frame[list(dict.fromkeys(columns))].reset_index(drop=True)
    if "transition_rate" in shown:
        rate = shown["transition_rate"]  # none seen is a bound, which the run's page gives, and not a rate of zero
        shown = shown.assign(transition_rate=rate.where(rate > 0) * INSTABILITY_STEPS)
    config = {name: _column(name, shown[name]) for name in shown.columns}
    if target is not None:

        def remember() -> None:
            st.session_state["leaving"] = target(frame.iloc[st.session_state[f"{key}-open"]["row"]].to_dict())

        shown.insert(0, "open", "Open")
        config["open"] = st.column_config.ButtonColumn(
            "", width=60, pinned=True, type="tertiary", on_click=remember, key=f"{key}-open"
        )
    if leaving := st.session_state.pop("leaving", None):
        go(leaving[0], **leaving[1])
    height = (min(len(shown), options.pop("rows", _MOST_ROWS)) + 1) * _ROW_HEIGHT + 3
    st.dataframe(shown, hide_index=True, column_config=config, placeholder="", height=height, key=key, **options)


def _column(name: str, cells: pd.Series) -> Any:
    declared = (
        INPUTS[name].label
        if name in INPUTS
        else MEASURES[name].label
        if name in MEASURES
        else name[0].upper() + name[1:]
    )
    title = _TITLES.get(name, declared.replace("_", " "))
    if name == "progress":
        return st.column_config.ProgressColumn(title, min_value=0, max_value=1, format="percent")
    if cells.dtype.kind == "M":
        return st.column_config.DatetimeColumn(title, format="YYYY-MM-DD HH:mm:ss")
    if cells.dtype.kind == "f":
        return st.column_config.NumberColumn(title, format="plain" if name in INPUTS else "%.4g")
    if cells.dtype.kind == "i" and name not in ("id", "run", "number"):
        return st.column_config.NumberColumn(title, format="%,d")
    return st.column_config.Column(title)
