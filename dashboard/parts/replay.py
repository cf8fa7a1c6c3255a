"""A stretch of a run, played, with the wait for it."""

import secrets
from functools import partial

import pandas as pd
import streamlit as st

from prosperity.dashboard.parts import figure, history, links
from prosperity.dashboard.parts.text import live, notice, remark
from prosperity.dashboard.parts.zoom import zoomable
from prosperity.dashboard.shared import lab, studio
from prosperity.service.charts.trajectory import trajectory
from prosperity.service.experiments.cost import duration
from prosperity.service.lab import FILM_FORMATS, Film, Plan, StoredRun
from prosperity.service.wording import plural

_PATIENCE_SECONDS = 0.4
"""So long a page waits for a replay before it shows the progress instead."""
_UNASKED_SECONDS = 10
"""A replay that takes longer waits for a click, if the stored trajectory has enough of it to zoom on."""
_BRIEF_SECONDS = 2
_ENOUGH_BUCKETS, _FEWEST_BUCKETS = 20, 3
_ZOOM_OUT = 5
_LISTED = 8


def _tab() -> str:
    """Not the visitor's name, which several tabs may share."""
    token: str = st.session_state.setdefault("replay-tab", secrets.token_hex())
    return token


def replay(plan: Plan) -> None:
    order, stretch = studio().nearest(plan.order), plan.order.stretch
    stored = lab()._replays.stored_buckets(plan.run)
    stored = stored[(stored["last_step"] >= stretch.first) & (stored["first_step"] <= stretch.last)]
    cost = f"{order.steps:,} steps to compute again, in about {duration(plan.seconds(order.steps))}."
    usual = studio().has(order) or plan.seconds(order.steps) < _UNASKED_SECONDS or len(stored) < _ENOUGH_BUCKETS
    choice = f"replaying-{history.view_id()}"
    if not st.session_state.setdefault(choice, usual):
        studio().leave(_tab())
        with st.container(horizontal=True, vertical_alignment="center"):
            st.button("Replay it", on_click=st.session_state.update, args=({choice: True},), type="primary")
            remark(cost)
    elif (job := studio().watch(order, _tab())).ended.wait(_PATIENCE_SECONDS):
        if job.footage:
            _play(plan.run, lab()._replays.film(plan, job.footage))
            return
        studio().forget(job)  # so that opening it again tries again
        notice("error", job.error or "")
    else:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.button("Cancel", on_click=st.session_state.update, args=({choice: False},))
            with st.container():
                live(partial(_show_progress, plan, cost), True, _PATIENCE_SECONDS)
        if plan.seconds(order.steps) < _BRIEF_SECONDS:  # drawing a chart meanwhile would only hold it up
            return
    if len(stored) >= _FEWEST_BUCKETS:
        _stored_stretch(plan.run, stored, stretch.first, stretch.last)


def _show_progress(plan: Plan, cost: str) -> bool:
    job = studio().watch(plan.order, _tab())
    st.progress(job.progress, cost)
    return not job.ended.is_set()


def _stored_stretch(run: StoredRun, buckets: pd.DataFrame, first: int, last: int) -> None:
    first, last = min(first, int(buckets["first_step"].min())), max(last, int(buckets["last_step"].max()))
    with zoomable(run.id, first, last):
        chart = trajectory(buckets, pd.DataFrame(), last, run.burn_in, first=first)
        figure.show(chart, "trajectory", "The stored trajectory. Drag across it to zoom in.")


def _play(run: StoredRun, film: Film) -> None:
    first, last, width = film.first, film.last, max(1, film.last - film.first)
    with zoomable(run.id, first, last):
        st.html(film._fragment(), unsafe_allow_javascript=True)
    margin, frames = width * (_ZOOM_OUT - 1) // 2, len(film.states)
    with st.container(horizontal=True, vertical_alignment="center"):
        for label, icon, (earliest, latest) in (
            ("Earlier", "chevron_left", (first - width, first)),
            ("Zoom out", "zoom_out", (first - margin, last + margin)),
            ("Later", "chevron_right", (last, last + width)),
        ):
            earliest, latest = max(0, earliest), min(run.steps_done, latest)
            if earliest < latest and (earliest, latest) != (first, last):
                links.link("replay", label, icon, run=run.id, first=earliest, last=latest)
        with st.popover("Save", icon=":material/download:", type="tertiary"), st.container(horizontal=True):
            for format, mime in FILM_FORMATS.items():
                name, encode = f"run-{run.id}-steps-{first}-to-{last}.{format}", partial(film._encoded, format)
                if format != "gexf" or film._has_links:
                    st.download_button(format.upper(), encode, name, mime, on_click="ignore")
        apart = "one for each step" if frames > last - first else f"about {width / max(1, frames - 1):,.0f} steps apart"
        remark(f"{frames:,} frames, {apart}. Drag across the curves to zoom in, or click to move the cursor.")
    transitions = film._transitions
    if 0 < len(transitions) <= _LISTED:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption("Transitions here:", width="content")
            for number, direction, *_ in transitions:
                links.link("transition", f"{number}: {direction}", run=run.id, number=number)


def failed_invasions(run: StoredRun, buckets: pd.DataFrame) -> None:
    if found := lab()._replays.failed_invasions(run, buckets, _LISTED):
        st.subheader("The largest invasions that failed", anchor=False)
        with st.container(horizontal=True):
            for rank, each in enumerate(found, 1):
                label = f"{plural(each.most, each.invader)} after step {each.first:,}"
                links.link("replay", label, "play_circle", run=run.id, invasion=rank)
