"""How a run's results came about, as its kind explains it."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from prosperity.dashboard.parts import figure
from prosperity.dashboard.parts.tables import table
from prosperity.dashboard.parts.text import remark
from prosperity.service.charts import estimates
from prosperity.service.runs.kind import Explanation
from prosperity.service.wording import plural


def explain(sections: Sequence[Explanation]) -> None:
    for each in sections:
        st.subheader(each.title, anchor=False)
        remark(each.text)
        if each.table:
            rows = pd.DataFrame(each.table)
            table(rows, list(rows.columns), f"{each.name}-table")
        if each.reach:
            _charts(each)
        if each.stages:
            stages = pd.DataFrame(each.stages)
            with st.expander(f"The {plural(len(stages), 'stage')}"):
                table(stages, list(stages.columns), f"{each.name}-stages")


def _charts(section: Explanation) -> None:
    left, right = st.columns(2)
    with left:
        figure.show(estimates.reach(section.reach, section.invader), f"{section.name}-reach")
    with right:
        if section.repeats:
            figure.show(estimates.repeats(section.repeats, section.invader), f"{section.name}-repeats")
        if section.takeover_times:
            figure.show(estimates.takeover_times(section.takeover_times, section.invader), "takeover-times")
