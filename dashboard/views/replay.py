"""Any stretch of a run, computed again and played."""

import streamlit as st

from prosperity.dashboard.parts import links
from prosperity.dashboard.parts.replay import replay
from prosperity.dashboard.parts.text import remark
from prosperity.dashboard.shared import lab
from prosperity.service.lab import parse_id
from prosperity.service.runs.readout import inputs_text

run = lab()._listings.run(parse_id(st.query_params.get("run", ""), "run")).id
with st.container(horizontal=True, vertical_alignment="center"):
    st.title(f"Replay of run {run}", anchor=False)
    links.link("run", f"Run {run}", "arrow_back", id=run)
asked = {name: st.query_params.get(name) or None for name in ("first", "last", "transition", "invasion")}
plan = lab()._replays.plan(run, **asked if any(asked.values()) else {"first": 0})
stretch = plan.order.stretch
subject = plan.subject or f"steps {stretch.first:,} to {stretch.last:,}"
remark(f"{subject.capitalize()}. {inputs_text(plan.run.spec.parameters.as_dict())}")
replay(plan)
