"""Queue: what is being computed, by whom, and how long it will take."""

from typing import Any

import streamlit as st

from prosperity.dashboard.parts import links, progress
from prosperity.dashboard.parts.tables import table
from prosperity.dashboard.parts.text import live, notice, remark, strong
from prosperity.dashboard.shared import lab
from prosperity.service.display import series
from prosperity.service.runs.statuses import WAITING

_MOST_EXPERIMENTS = 20
_MOST_RUNS = 200


def card(experiment: dict[Any, Any]) -> None:
    with st.container(border=True, key=f"experiment-{experiment['id']}"):
        with st.container(horizontal=True, vertical_alignment="center"):
            strong(f"{experiment['id']}. {experiment['name']}")
            progress.badge(experiment["status"])
            links.link("experiment", "Open", id=experiment["id"])
            progress.actions(experiment["status"], experiment["failed"] > 0, experiment=experiment["id"])
        remark(f"By {experiment['owner']}, {experiment['created_at']:%Y-%m-%d %H:%M} UTC")
        progress.experiment_progress(experiment)


def running() -> None:
    runs = lab().runs(status="running", limit=_MOST_RUNS)
    if runs.empty:
        return
    st.subheader("Running now", anchor=False)
    runs["pace"] = [" · ".join(progress.run_pace(run)) for run in runs.to_dict("records")]
    columns = ["id", "kind", *series.differing(runs), "q", "ratio", "start", "progress", "pace", "host"]
    table(runs, columns, "running", lambda row: ("run", {"id": row["id"]}))


def queue() -> bool:
    progress.warn_if_no_worker()
    waiting = lab().experiments(status=WAITING, archived=None, sort="-id", limit=_MOST_EXPERIMENTS)
    if waiting.empty:
        notice("info", "Nothing is waiting.")
    for experiment in waiting.to_dict("records"):
        card(experiment)
    if len(waiting) == _MOST_EXPERIMENTS:
        links.link("experiments", "All queued experiments", status="queued")
    running()
    st.subheader("Workers", anchor=False)
    if len(workers := lab().workers()):
        table(workers, ["host", "slots", "alive", "last_seen", "engine_version", "name"], "workers")
    latest = lab().experiments(sort="-id", limit=3)
    if len(ended := latest[~latest["status"].isin(WAITING)]):
        st.subheader("Lately ended", anchor=False)
        for experiment in ended.to_dict("records"):
            card(experiment)
    return True


st.title("Queue", anchor=False)
live(queue, busy=True)
links.download("runs", "Download the waiting runs", status=",".join(WAITING))
