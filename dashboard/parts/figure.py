"""A chart, with its downloads."""

from functools import partial

import streamlit as st

from prosperity.dashboard.parts.text import remark
from prosperity.service.charts.images import IMAGE_FORMATS, to_image, to_spec
from prosperity.service.charts.style import Chart


def show(chart: Chart, name: str, caption: str = "", *, stretch: bool = True) -> None:
    """`name` is ours, never a user's: it names the file, and is unique on its page."""
    spec = to_spec(chart)
    with st.container(gap=None, key=f"chart-{name}"):
        # Left to itself, Streamlit lets stacked charts spill over the right edge.
        fit = {"autosize": {"type": "fit-x", "contains": "padding"}} if stretch else {}
        st.vega_lite_chart(spec=spec | fit, width="stretch" if stretch else "content", alt=name.replace("-", " "))
        below = st.container(horizontal=True, horizontal_alignment="right", wrap=False)
        if caption:
            with below:
                remark(caption)
        with below.popover("Image", icon=":material/download:", type="tertiary"), st.container(horizontal=True):
            for format, mime in IMAGE_FORMATS.items():
                draw = partial(to_image, spec, format)
                st.download_button(
                    format.upper(), draw, f"{name}.{format}", mime, key=f"{name}.{format}", on_click="ignore"
                )
