"""An experiment's progress, and the buttons that act on the queue."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
import streamlit as st

from prosperity.dashboard.login import visitor
from prosperity.dashboard.parts import links
from prosperity.dashboard.parts.text import notice, plural, remark
from prosperity.dashboard.shared import lab
from prosperity.service.experiments.cost import duration
from prosperity.service.experiments.request import Request
from prosperity.service.experiments.submitting import Submission
from prosperity.service.runs.statuses import STATUSES, STOPPED, WAITING

_COLOURS: dict[str, Any] = dict(zip(STATUSES, ("gray", "violet", "green", "red", "orange"), strict=True))


def badge(status: str) -> None:
    st.badge(status, color=_COLOURS[status])


def pace(steps_per_second: float | None, seconds_left: float | None) -> list[str]:
    speed = [] if pd.isna(steps_per_second) else [f"{steps_per_second / 1e6:.3g} million steps a second"]
    return speed + ([] if pd.isna(seconds_left) else [f"about {duration(seconds_left)} left"])


def run_pace(run: Mapping[Any, Any]) -> list[str]:
    left = run["seconds"] * (1 / run["progress"] - 1) if run["progress"] else None
    return pace(run["steps_per_second"], left)


def experiment_progress(experiment: Mapping[Any, Any]) -> None:
    counts = [f"{experiment[status]:,} {status}" for status in STATUSES if experiment[status]]
    speed = pace(experiment["steps_per_second"], experiment["seconds_left"])
    if experiment["status"] in WAITING:
        st.progress(min(1.0, float(experiment["progress"])))
    remark(" · ".join([f"{plural(experiment['run_count'], 'run')}: {', '.join(counts) or 'none stored'}", *speed]))


def actions(status: str, stopped: bool = False, **target: Any) -> None:
    """Cancel and retry for a `run` or an `experiment`, whichever apply."""
    [(what, number)] = target.items()

    def button(label: str, icon: str, act: Callable[..., int]) -> None:
        if st.button(label, key=f"{label}-{what}-{number}", icon=f":material/{icon}:"):
            act(**{what: int(number)}, owner=visitor())
            st.rerun()

    if status in WAITING:
        button("Cancel", "cancel", lab().cancel)
    if stopped or status in STOPPED:
        button("Retry", "replay", lab().retry)


def warn_if_no_worker() -> None:
    if not lab().workers()["alive"].any():
        notice("warning", "No worker is alive, so nothing is being computed. Start one with: prosperity worker")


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
        st.write("Start with a small sweep over q and b/c at the paper's other settings. It takes under a minute.")
        if st.button("Run a first sweep", type="primary", icon=":material/play_arrow:"):
            grid = {"q": "0.85,0.9,0.8,0.95,0.75,1,0.7", "ratio": "3,2,5"}
            links.go("compare", experiment=submit(Request(grid=grid, name="First sweep")).experiment)
