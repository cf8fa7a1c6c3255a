"""Queue: what is being computed, by whom, and how long it will take."""

import streamlit as st

from prosperity.dashboard.parts import links, progress
from prosperity.dashboard.parts.tables import OPEN_RUN, table
from prosperity.dashboard.parts.text import live, notice, remark, strong
from prosperity.dashboard.shared import lab
from prosperity.service.display import series
from prosperity.service.display.columns import setting_columns
from prosperity.service.lab import StoredExperiment
from prosperity.service.runs.statuses import WAITING

_MOST_EXPERIMENTS = 20
_MOST_RUNS = 200


def card(experiment: StoredExperiment) -> None:
    with st.container(border=True, key=f"experiment-{experiment.id}"):
        with st.container(horizontal=True, vertical_alignment="center"):
            strong(f"{experiment.id}. {experiment.name}")
            progress.badge(experiment.status)
            links.link("experiment", "Open", id=experiment.id)
            progress.actions(experiment, has_lost_runs=experiment.counts["failed"] > 0)
        remark(f"By {experiment.owner}, {experiment.created_at:%Y-%m-%d %H:%M} UTC")
        progress.experiment_progress(experiment)


def running() -> None:
    runs = lab().runs(status="running", limit=_MOST_RUNS)
    if runs.empty:
        return
    st.subheader("Running now", anchor=False)
    paces = map(progress.run_pace, runs["steps_per_second"], runs["seconds"], runs["progress"])
    runs["pace"] = [" · ".join(pace) for pace in paces]
    differing = series.differing(runs)
    columns = ["id", "kind", *differing, *setting_columns(runs, differing), "start", "progress", "pace", "host"]
    table(runs, columns, "running", OPEN_RUN)


def queue() -> bool:
    progress.warn_if_no_worker()
    waiting = lab()._listings.experiments(status=WAITING, sort="-id", limit=_MOST_EXPERIMENTS)
    if waiting:
        progress.warn_of_missing_models()
    else:
        notice("info", "Nothing is waiting.")
    for experiment in waiting:
        card(experiment)
    if len(waiting) == _MOST_EXPERIMENTS:
        links.link("experiments", "All queued experiments", status="queued")
    running()
    if len(workers := lab().workers()):
        st.subheader("Workers", anchor=False)
        table(workers, ["host", "slots", "alive", "last_seen", "engine_version", "name"], "workers")
    latest = lab()._listings.experiments(archived=False, sort="-id", limit=3)
    if ended := [each for each in latest if not each.is_waiting]:
        st.subheader("Lately ended", anchor=False)
        for experiment in ended:
            card(experiment)
    return True


st.title("Queue", anchor=False)
live(queue, busy=True)
links.download("runs", "Download the waiting runs", status=",".join(WAITING))
