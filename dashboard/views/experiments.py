"""Experiments: find one."""

import streamlit as st

from prosperity.dashboard.parts import browsing
from prosperity.dashboard.parts.fields import switch
from prosperity.dashboard.parts.tables import OPEN_EXPERIMENT, table
from prosperity.service.lab import EXPERIMENT_SORTS

with st.container(horizontal=True, vertical_alignment="center"):
    st.title("Experiments", anchor=False)
    archived = switch("archived", "Archived", on_change=browsing.first_page)
page = browsing.listed("experiments", browsing.filters("experiments", archived=archived), EXPERIMENT_SORTS)
if len(page.rows):
    columns = ["id", "name", "owner", "status", "progress", "run_count", "tags", "created_at", "notes"]
    table(page.rows, columns, "experiments", OPEN_EXPERIMENT)
browsing.pager(page)
