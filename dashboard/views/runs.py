"""Runs: find some, and lay their trajectories over each other."""

import pandas as pd
import streamlit as st

from prosperity.dashboard.parts import browsing, figure, history, links
from prosperity.dashboard.parts.runs import run_table
from prosperity.dashboard.parts.tables import OPEN_RUN, Ticks, table
from prosperity.dashboard.parts.text import notice
from prosperity.dashboard.shared import lab
from prosperity.service.charts.trajectory import MOST_OVERLAID, overlay
from prosperity.service.display import series
from prosperity.service.display.columns import setting_columns, varying_inputs
from prosperity.service.lab import parse_id
from prosperity.service.runs.kinds import ANY_INPUT, ANY_MEASURE, INPUTS, MEASURES

_SORTS = ["id", *MEASURES, *(name for name in INPUTS if name != "seed"), "status", "created_at", "steps_per_second"]


def selected() -> list[int]:
    """The selection lives in the address, by id, so it outlasts paging, filtering and new runs."""
    return [parse_id(item, "selected") for item in st.query_params.get("selected", "").split(",") if item]


def select(ids: list[int]) -> None:
    if ids:
        st.query_params["selected"] = ",".join(map(str, ids))
    else:
        st.query_params.pop("selected", None)


def selectable(runs: pd.DataFrame) -> None:
    ids = runs["id"].tolist()
    key = f"runs-{hash((*ids, history.view_id(), st.session_state.get('cleared', 0)))}"

    def changed() -> None:
        ticked = [ids[row] for row in st.session_state[key]["selection"]["rows"]]
        select([run for run in selected() if run not in ids] + ticked)

    ticks = Ticks([row for row, run in enumerate(ids) if run in selected()], changed)
    sort = st.session_state["sort"]
    run_table(runs, key, [sort] if sort in ANY_INPUT or sort in ANY_MEASURE else [], ticks)


def clear() -> None:
    select([])
    st.session_state["cleared"] = st.session_state.get("cleared", 0) + 1


def overlaid(ids: list[int]) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader("Selected runs", anchor=False)
        st.button("Clear the selection", type="tertiary", on_click=clear)
        links.download("trajectories", "Trajectories", run=",".join(map(str, ids)))
    if len(ids) > MOST_OVERLAID:
        notice("info", f"The first {MOST_OVERLAID} of the {len(ids)} selected runs are shown.")
    runs = lab().runs(run=ids[:MOST_OVERLAID])
    differing = series.differing(runs)
    if "model" in differing:  # which alone would not say how each model was set
        differing = setting_columns(runs, differing)
    differing += varying_inputs(runs, every_difference=True)
    table(runs, ["id", *differing, "prosperity", "transitions"], "differences", OPEN_RUN)
    if len(buckets := lab()._listings.read("trajectories", {"run": ids[:MOST_OVERLAID]})):
        figure.show(overlay(buckets), "overlaid-trajectories")
    else:
        notice("info", "None of these runs has a trajectory yet.")


st.title("Runs", anchor=False)
page = browsing.listed("runs", browsing.filters("runs"), [*_SORTS, *browsing.own_names()])
selectable(page.rows)
browsing.pager(page)
if selected():
    overlaid(selected())
elif len(page.rows):
    st.caption("Tick rows to lay their trajectories over each other.")
