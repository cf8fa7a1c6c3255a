"""One transition up close."""

import streamlit as st

from prosperity.dashboard.parts import links
from prosperity.dashboard.parts.close_up import close_up
from prosperity.dashboard.parts.text import remark
from prosperity.dashboard.shared import lab
from prosperity.service.lab import parse_id
from prosperity.service.runs.readout import inputs_text

run = lab()._listings.run(parse_id(st.query_params.get("run", ""), "run"))
number = parse_id(st.query_params.get("number", ""), "number")
st.title(f"Transition {number} of run {run.id}", anchor=False)
remark(inputs_text(run.inputs))
links.link("run", f"Run {run.id}", "arrow_back", id=run.id)
close_up(run.id, number)
