"""Transitions, across all runs."""

import streamlit as st

from prosperity.dashboard.parts import browsing, figure
from prosperity.dashboard.parts.fields import Fields
from prosperity.dashboard.parts.runs import transition_table
from prosperity.dashboard.shared import lab
from prosperity.service.charts.durations import SAMPLE, caption, durations, phases
from prosperity.service.model.records import DIRECTIONS

_RANGES = {
    "duration": ("Duration (steps)", "500:2000"),
    "phase_steps": ("Time in old phase (steps)", "1e6:"),
    "prosperity_before": ("Prosperity before (%)", "30:50"),
    "run": ("Run no.", "Any"),
}

st.title("Transitions", anchor=False)
fields = Fields(on_change=browsing.first_page)
first, *others = st.columns(5)
with first:
    direction = browsing.pick("direction", "Direction", DIRECTIONS)
for column, (name, (label, example)) in zip(others, _RANGES.items(), strict=True):
    with column:
        fields.text(name, label, placeholder=example if example == "Any" else f"like {example}")
found = browsing.filters("transitions", fields, direction=direction)
page = browsing.listed("transitions", found, ["run", "duration", "phase_steps", "prosperity_before"])
transition_table(page.rows, "transitions", across_runs=True)
browsing.pager(page)

if len(sample := lab()._listings.sample_transitions(found, SAMPLE)):
    st.subheader("How long they take", anchor=False)
    left, right = st.columns(2)
    with left:
        figure.show(durations(sample), "durations")
    with right:
        figure.show(phases(sample), "time-in-each-phase")
    st.caption(caption(sample))
