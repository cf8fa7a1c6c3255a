"""An experiment's progress, and the buttons that act on the queue."""

from collections.abc import Callable
from typing import Literal

import pandas as pd
import streamlit as st

from prosperity.dashboard.login import visitor
from prosperity.dashboard.parts import links
from prosperity.dashboard.parts.text import notice, remark, strong
from prosperity.dashboard.shared import lab
from prosperity.service.experiments.cost import duration
from prosperity.service.experiments.presets import PRESETS
from prosperity.service.experiments.request import Request
from prosperity.service.lab import StoredExperiment, StoredRun, Submission
from prosperity.service.runs.statuses import STOPPED
from prosperity.service.wording import plural

_COLOURS: dict[str, Literal["gray", "violet", "green", "red", "orange"]] = {
    "queued": "gray",
    "running": "violet",
    "finished": "green",
    "failed": "red",
    "cancelled": "orange",
}


def badge(status: str) -> None:
    st.badge(status, color=_COLOURS[status])


def pace(steps_per_second: float | None, seconds_left: float | None) -> list[str]:
    speed = [] if pd.isna(steps_per_second) else [f"{steps_per_second / 1e6:.3g} million steps a second"]
    return speed + ([] if pd.isna(seconds_left) else [f"about {duration(seconds_left)} left"])


def run_pace(steps_per_second: float | None, seconds: float, progress: float) -> list[str]:
    return pace(steps_per_second, seconds * (1 / progress - 1) if progress else None)


def experiment_progress(experiment: StoredExperiment) -> None:
    counts = [f"{count:,} {status}" for status, count in experiment.counts.items() if count]
    speed = pace(experiment.steps_per_second, experiment.seconds_left)
    if experiment.is_waiting and experiment.counts["finished"] == experiment.run_count:
        speed.insert(0, "its next round is being planned")
    if experiment.is_waiting:
        st.progress(min(1.0, float(experiment.progress)))
    remark(" · ".join([f"{plural(experiment.run_count, 'run')}: {', '.join(counts) or 'none stored'}", *speed]))


def above_plots(experiment: StoredExperiment) -> None:
    """Its progress, in a box that is always there, so that the plots keep their place when the last run ends."""
    with st.container(gap="xsmall"):
        experiment_progress(experiment)
        if experiment.is_waiting:
            warn_if_no_worker()


def actions(target: StoredRun | StoredExperiment, *, has_lost_runs: bool = False) -> None:
    """Cancel and Retry, whichever apply. `has_lost_runs` offers Retry whatever the status."""
    what = "run" if isinstance(target, StoredRun) else "experiment"

    def button(label: str, icon: str, act: Callable[..., int]) -> None:
        if st.button(label, key=f"{label}-{what}-{target.id}", icon=f":material/{icon}:"):
            act(**{what: target.id}, owner=visitor())
            st.rerun()

    if target.is_waiting:
        button("Cancel", "cancel", lab().cancel)
    if has_lost_runs or target.status in STOPPED:
        button("Retry", "replay", lab().retry)


def warn_if_no_worker() -> None:
    if not lab().workers()["alive"].any():
        notice("warning", "No worker is alive, so nothing is being computed. Start one with: prosperity worker")


def warn_of_missing_models() -> None:
    if shortages := lab()._queue.shortages():
        notice("warning", "\n".join(shortages))


def submit(request: Request) -> Submission:
    """Queue it in the visitor's name. The next page that calls `announce` says how it went."""
    submission = lab().submit(request, owner=visitor())
    st.session_state["announcement"] = f"Submitted experiment {submission.experiment}. {submission.cost}"
    return submission


def announce() -> None:
    if message := st.session_state.pop("announcement", None):
        st.toast(message, icon=":material/check_circle:", duration="long")


def offer_first_sweep() -> None:
    """What an empty database shows."""
    with st.container(border=True):
        st.subheader("Nothing has been run yet")
        st.write(
            "Start with the paper's Fig. 5, prosperity against instability along q, to ±10%. "
            "A rough curve comes first, and then sharpens."
        )
        request = Request(
            grid={"q": (PRESETS["figure-5"].paper or {})["q"]}, within=0.1, name="First sweep: Fig. 5 to ±10%"
        )
        with st.container(horizontal=True, vertical_alignment="center"):
            if st.button("Run a first sweep", type="primary", icon=":material/play_arrow:"):
                links.go("experiment", id=submit(request).experiment)
            strong(str(lab()._queue.cost(request)))
