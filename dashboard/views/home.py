"""Overview: the newest experiment's plot, or for an empty database a way to begin."""

import streamlit as st

from prosperity.dashboard.parts import links, points, progress, report
from prosperity.dashboard.parts.tables import OPEN_EXPERIMENT, table
from prosperity.dashboard.parts.text import live, strong
from prosperity.dashboard.shared import lab
from prosperity.service.runs.statuses import WAITING


def newest(number: int) -> bool:
    [experiment] = lab()._listings.experiments(experiment=number)
    strong(experiment.name)
    progress.above_plots(experiment)
    report.summary(experiment)
    with st.container(horizontal=True):
        links.link("experiment", "Open its report", "science", id=number)
        links.link("compare", "Open in Compare", "scatter_plot", experiment=number)
    return experiment.is_waiting


st.title("Prosperity", anchor=False)
st.write(
    "Newcomers copy the strategy and the links of successful nodes. :blue[**Cooperators**] build a dense, rich "
    "network, :red[**defectors**] collapse it, and it is rebuilt. How much instability does prosperity cost?"
)
recent = lab().experiments(sort="-id", limit=5)
if not lab()._listings.count("experiments", {}, 1):
    progress.offer_first_sweep()
if len(recent):
    st.subheader("The newest experiment", anchor=False)
    live(
        lambda: newest(int(recent["id"][0])),
        recent["status"][0] in WAITING,
        points.refresh_seconds(recent["run_count"][0]),
    )
    st.subheader("Recent experiments", anchor=False)
    columns = ["id", "name", "owner", "status", "run_count", "created_at"]
    table(recent, columns, "recent", OPEN_EXPERIMENT)
with st.container(horizontal=True):
    links.link("new", "Set up an experiment", "add_circle")
    links.link("paper", "Redraw a figure of the paper", "article")
