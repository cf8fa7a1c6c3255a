"""One run: its results, how they came about, its events and its provenance."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from prosperity.dashboard.parts import close_up, estimates, figure, history, links, progress
from prosperity.dashboard.parts.replay import failed_invasions
from prosperity.dashboard.parts.runs import transition_table
from prosperity.dashboard.parts.tables import table
from prosperity.dashboard.parts.text import command, literal, live, notice, remark
from prosperity.dashboard.parts.zoom import zoomable
from prosperity.dashboard.shared import lab
from prosperity.service.charts.trajectory import trajectory
from prosperity.service.lab import MOST_MARKS, StoredRun, parse_id
from prosperity.service.model.description import Description
from prosperity.service.model.registry import declaration_of, model_named
from prosperity.service.runs import readout

_SHOWN_ROWS = 200
_CARDS = 5


def state(number: int) -> bool:
    run = lab()._listings.run(number)
    if run.is_waiting:
        st.progress(min(1.0, run.progress))
        pace = progress.run_pace(run.steps_per_second, run.seconds, run.progress)
        remark(" · ".join([run.status, f"{run.steps_done:,} steps", *pace]))
        progress.warn_if_no_worker()
        if "model" in run.inputs:
            progress.warn_of_missing_models()
    if run.error:
        notice("error" if run.status == "failed" else "warning", run.error)
    if run.status == "finished":
        results(run)
    if run.kind.keeps_records:
        course(run)
    estimates.explain(run.explanation)
    return run.is_waiting


def other_model(run: StoredRun) -> Description | None:
    return model_named(run.inputs["model"], run.inputs.get("model_code")) if "model" in run.inputs else None


def cards(readings: list[readout.Reading], columns: int) -> None:
    for reading, column in zip(readings, st.columns(columns), strict=False):
        with column.container(border=True, gap=None, height="stretch"):
            st.metric(reading.label, reading.value)
            remark("\n".join(filter(None, [reading.unit, reading.uncertainty])))


def results(run: StoredRun) -> None:
    readings = readout.readings(run.measures)
    headlines = [readings[name] for name in run.kind.headline if name in readings]
    cards(headlines, max(_CARDS, len(headlines)))
    if model := other_model(run):
        own = [
            replace(readings[name], label=literal(each.label), unit=each.unit)
            for name, each in model.measures.items()
            if name in readings
        ]
        for first in range(0, len(own), _CARDS):
            cards(own[first : first + _CARDS], _CARDS)
    for note in run.notes:
        notice("info", note)
    with st.expander("All results"):
        rows = pd.DataFrame(list(readings.values()))
        table(rows, list(rows.columns), "results", rows=len(rows))


def course(run: StoredRun) -> None:
    if (buckets := lab().trajectory(run.id)).empty:
        return
    marks = lab()._recordings.marks(run.id)
    marks["link"] = [links.address("transition", run=run.id, number=number) for number in marks["number"]]
    caption = (
        "Drag across it to zoom in and play. Lines are means, in a band from minimum to maximum. A triangle opens its "
        f"transition; where there are over {MOST_MARKS:,}, none is marked."
    )
    with zoomable(run.id, 0, run.steps, run.steps_done):
        figure.show(trajectory(buckets, marks, run.steps, run.burn_in), "trajectory", caption)
    links.download("trajectories", "Download the trajectory", run=run.id)
    if not run.is_waiting:  # until then their order may change
        failed_invasions(run, buckets)


def transitions(number: int) -> None:
    kept = lab()._listings.read("close_ups", {"run": number})
    with_networks = set(lab()._recordings.transitions_with_networks([number])["transition"])
    names = {}
    for transition, direction, began in kept[["transition", "direction", "began"]].itertuples(index=False):
        extra = ", with networks" if transition in with_networks else ""
        names[int(transition)] = f"{transition}: {direction} at step {began:,}{extra}"
    label = f"Open one of the {len(names):,} kept close-ups"
    key = f"close-up-{history.view_id()}"
    if names and (chosen := st.selectbox(label, list(names), None, names.__getitem__, key=key, width=420)):
        links.go("transition", run=number, number=chosen)
    found = lab().transitions(number, limit=_SHOWN_ROWS)
    transition_table(found, "transitions", across_runs=False)
    if found.empty:
        remark("None so far.")
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        links.link("transitions", "Browse and filter all of them", "swap_vert", run=number)
        links.download("transitions", run=number)


def provenance(run: StoredRun) -> None:
    st.write("This command gives the same numbers, bit for bit, with the same engine version:")
    command(run.command)
    origin = run.provenance
    times = {"created": origin.created_at, "started": origin.started_at, "finished": origin.finished_at}
    facts = {"engine version": origin.engine_version, "host": origin.host, **origin.versions}
    facts |= {name: f"{time:%Y-%m-%d %H:%M:%S} UTC" for name, time in times.items() if time}
    facts |= {"computing time": f"{run.seconds:,.1f} s"}
    st.text("\n".join(f"{name}: {value}" for name, value in facts.items() if value is not None))
    st.subheader("Events", anchor=False)
    events = lab().events(run.id, sort="-id", limit=_SHOWN_ROWS)
    table(events, ["at", "event", "step", "actor", "host", "detail"], "events")
    links.download("events", run=run.id)


shown = lab()._listings.run(parse_id(st.query_params.get("id", ""), "id"))
with st.container(horizontal=True, vertical_alignment="center"):
    st.title(f"Run {shown.id}", anchor=False)
    if not shown.is_waiting:
        progress.badge(shown.status)
    progress.actions(shown)
    for experiment in shown.experiments[-3:]:
        links.link("experiment", f"Experiment {experiment}", "science", id=experiment)
    links.download("runs", run=shown.id)
remark(readout.inputs_text(shown.inputs))
if model := other_model(shown):
    absent = (
        "" if declaration_of(model) else " This code of it is not installed here, and its stored results still show."
    )
    remark(f"{model.name}, version {model.version}. {model.summary}{absent}")
live(lambda: state(shown.id), shown.is_waiting)
if shown.kind.keeps_records:
    st.subheader("Transitions", anchor=False)
    transitions(shown.id)
    close_up.networks(shown.id, 0, "The pure states")
st.subheader("Provenance", anchor=False)
provenance(shown)
