"""The script that Streamlit runs for every page: the frame, the login and the menu."""

from pathlib import Path

import streamlit as st

from prosperity.dashboard import login
from prosperity.dashboard.parts import history
from prosperity.dashboard.parts.progress import announce
from prosperity.dashboard.parts.text import explained_errors
from prosperity.service.settings import load_settings

_LOGO = Path(__file__).with_name("logo.svg").read_text(encoding="utf-8")


def _page(name: str, title: str, icon: str = "") -> st.Page:
    """A page's address is its script's name. One without an icon is reached only through links."""
    return st.Page(
        f"views/{name}.py",
        # In the title, because the browser would fetch a page's `icon` from a font service, for its tab.
        title=f":material/{icon}: &nbsp;{title}" if icon else title,
        default=name == "home",
        visibility="visible" if icon else "hidden",
    )


_MENU = {
    "": [
        _page("home", "Overview", "home"),
        _page("new", "New experiment", "add_circle"),
        _page("queue", "Queue", "hourglass_top"),
    ],
    "Analyse": [
        _page("compare", "Compare", "scatter_plot"),
        _page("paper", "Paper", "article"),
        _page("theory", "Theory", "function"),
    ],
    "Browse": [
        _page("experiments", "Experiments", "science"),
        _page("runs", "Runs", "table_rows"),
        _page("transitions", "Transitions", "swap_vert"),
        _page("experiment", "Experiment"),
        _page("run", "Run"),
        _page("transition", "Transition"),
        _page("replay", "Replay"),
    ],
}
# What a page reads from its address without having a field for it.
_READS = {
    "compare": ["experiment"],
    "experiment": ["id"],
    "experiments": ["page"],
    "new": ["copy"],
    "replay": ["run", "first", "last", "transition", "invasion"],
    "run": ["id"],
    "runs": ["page", "selected"],
    "transition": ["run", "number"],
    "transitions": ["page"],
}

settings = load_settings()
logged_in = login.is_logged_in(settings)
# Before the menu, which a browser would otherwise draw at another width first, and sometimes leave so.
st.set_page_config(layout="wide", initial_sidebar_state=220)
page = st.navigation(_MENU, position="sidebar" if logged_in else "hidden", expanded=True)
st.set_page_config(f"{page.title.rpartition(';')[2]} · Prosperity", page_icon=_LOGO)
with explained_errors():
    if logged_in:
        st.logo(_LOGO, size="large")
        with st.sidebar:
            login.identify(settings)
        history.follow([each.url_path for section in _MENU.values() for each in section])
        announce()
        above_page = st.container()
        page.run()
        with above_page:
            history.name_ignored(_READS.get(page.url_path, []))
    else:
        login.ask_to_log_in(settings)
