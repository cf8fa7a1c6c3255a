"""Lets a reader drag across a plot of a run's steps to replay that stretch."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from pathlib import Path

import streamlit as st

from prosperity.dashboard.parts import links

_SCRIPT = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
_STYLES = "<style>[class*=st-key-zoom] svg.marks { cursor: crosshair; }</style>"


@contextmanager
def zoomable(run: int, first: int, last: int, done: int | None = None) -> Iterator[None]:
    """For a trajectory's chart or a player, whose plots span just these steps. Those after `done` are still to come."""
    steps = {"first": first, "last": last, "done": last if done is None else done}
    data = escape(json.dumps({"address": links.address("replay", run=run), **steps}))
    with st.container(key="zoom", gap=None):
        st.html(f'<div data-zoom="{data}">{_STYLES}</div><script>{_SCRIPT}</script>', unsafe_allow_javascript=True)
        yield
