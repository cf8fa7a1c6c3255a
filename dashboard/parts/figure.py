"""A chart, with its downloads."""

from functools import partial

import streamlit as st

from prosperity.service.charts.images import IMAGE_FORMATS, to_image, to_spec
from prosperity.service.charts.style import Chart


def show(chart: Chart, name: str, *, stretch: bool = True) -> None:
    """`name` is ours, never a user's: it names the file, and is unique on its page."""
    spec = to_spec(chart)
    with st.container(gap=None, key=f"chart-{name}"):
        st.vega_lite_chart(spec=spec, width="stretch" if stretch else "content", alt=name.replace("-", " "))
        menu = st.container(horizontal_alignment="right").popover("Image", icon=":material/download:", type="tertiary")
        with menu, st.container(horizontal=True):
            for format, mime in IMAGE_FORMATS.items():
                draw = partial(to_image, spec, format)
                st.download_button(
                    format.upper(), draw, f"{name}.{format}", mime, key=f"{name}.{format}", on_click="ignore"
                )
