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
    for place, (name, chart) in enumerate(estimates.charts_of(section).items()):
        with right if place else left:
            figure.show(chart, name)
