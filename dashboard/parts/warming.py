"""Has the browser load its code for charts and tables while the server reads the runs.

A browser fetches that code when it meets its first chart or table, and then leaves that one for last, though it is the
one in sight.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st


@contextmanager
def warming_up() -> Iterator[None]:
    """Once in a session, an empty chart and an empty table are on the page, unseen, until the block ends."""
    place = st.container(key="warming-up").empty()
    if "warmed_up" not in st.session_state:
        st.session_state["warmed_up"] = True
        with place.container():
            st.vega_lite_chart(spec={"mark": "point"})
            st.dataframe([])
    try:
        yield
    finally:
        place.empty()
