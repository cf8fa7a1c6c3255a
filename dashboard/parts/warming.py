"""Has the browser load and run its code for charts and tables while the server reads the runs.

A browser fetches that code when it meets its first chart or table, and then leaves that one for last, though it is the
one in sight.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

_ROWS = {"number": [1, 2]}
_CHART = {
    "mark": "point",
    "encoding": {channel: {"field": "number", "type": "quantitative"} for channel in ("x", "y", "color")},
}


@contextmanager
def warming_up() -> Iterator[None]:
    """Once in a session, a small chart and table are on the page, unseen, until the block ends."""
    place = st.container(key="warming-up").empty()
    if "warmed_up" not in st.session_state:
        st.session_state["warmed_up"] = True
        with place.container():
            st.vega_lite_chart(_ROWS, _CHART, width=300)
            st.dataframe(_ROWS, width=300)
    try:
        yield
    finally:
        place.empty()
