"""One run: its results, how they came about, its events and its provenance."""

from typing import Any

import pandas as pd
import streamlit as st

from prosperity.dashboard.parts import close_up, estimates, figure, history, links, progress
from prosperity.dashboard.parts.runs import transition_table
from prosperity.dashboard.parts.tables import table
from prosperity.dashboard.parts.text import live, notice, remark
from prosperity.dashboard.shared import lab
from prosperity.service.analysis import close_ups, listing
from prosperity.service.analysis.filters import parse_id
from prosperity.service.charts.trajectory import trajectory
from prosperity.service.runs import readout
from prosperity.service.runs.kinds import INPUTS, kind_named
from prosperity.service.runs.spec import read_spec
from prosperity.service.runs.statuses import WAITING

_SHOWN_ROWS = 200


def state(number: int) -> bool:
    run = lab().run(number)
    kind, busy = kind_named(run["kind"]), run["status"] in WAITING
    if busy:
        st.progress(min(1.0, run["progress"]))
        remark(" · ".join([run["status"], f"{run['steps_done']:,} steps", *progress.run_pace(run)]))
        progress.warn_if_no_worker()
    if run["error"]:
        notice("error" if run["status"] == "failed" else "warning", run["error"])
    if run["status"] == "finished":
        results(run)
    if kind.keeps_records:
        course(run)
    if run["status"] == "finished":
        spec = read_spec({name: run[name] for name in INPUTS})
        estimates.explain(kind.explain(spec.inputs, run["details"]))
    return busy


def results(run: dict[str, Any]) -> None:
    readings = readout.readings(run)
    headlines = [readings[name] for name in kind_named(run["kind"]).headline if name in readings]
    for reading, column in zip(headlines, st.columns(max(5, len(headlines))), strict=False):
        with column.container(border=True, gap=None, height="stretch"):
            st.metric(reading.label, reading.value)
            remark("\n".join(filter(None, [reading.unit, reading.uncertainty])))
    for note in run["notes"]:
        notice("info", note)
    with st.expander("All results"):
        rows = pd.DataFrame(list(readings.values()))
        table(rows, list(rows.columns), "results", rows=len(rows))


def course(run: dict[str, Any]) -> None:
    if (buckets := lab().trajectory(run["id"])).empty:
        return
    marks = close_ups.marks(lab().database, run["id"])
    marks["link"] = [links.address("transition", run=run["id"], number=number) for number in marks["number"]]
    caption = (
        "Lines are means, in a band from minimum to maximum. A triangle opens its transition; "
        f"where there are over {close_ups.MOST_MARKS:,}, none is marked."
    )
    figure.show(trajectory(buckets, marks, run["steps"], run["burn_in"]), "trajectory", caption)
    links.download("trajectories", "Download the trajectory", run=run["id"])


def transitions(number: int) -> None:
    kept = listing.read(lab().database, "close_ups", {"run": number})
    pictured = set(close_ups.pictured_transitions(lab().database, [number])["transition"])
    names = {
        row["transition"]: f"{row['transition']}: {row['direction']} at step {row['began']:,}"
        + (", with networks" if row["transition"] in pictured else "")
        for row in kept.to_dict("records")
    }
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


def provenance(run: dict[str, Any]) -> None:
    st.write("This command gives the same numbers, bit for bit, with the same engine version:")
    st.code(run["command"], "bash", wrap_lines=True)
    times = {name.removesuffix("_at"): run[name] for name in ("created_at", "started_at", "finished_at")}
    facts = {"engine version": run["engine_version"], "host": run["host"], **run["versions"]}
    facts |= {name: f"{time:%Y-%m-%d %H:%M:%S} UTC" for name, time in times.items() if time}
    facts |= {"computing time": f"{run['seconds']:,.1f} s"}
    st.text("\n".join(f"{name}: {value}" for name, value in facts.items() if value is not None))
    st.subheader("Events", anchor=False)
    events = lab().events(run["id"], sort="-id", limit=_SHOWN_ROWS)
    table(events, ["at", "event", "step", "actor", "host", "detail"], "events")
    links.download("events", run=run["id"])


shown = lab().run(parse_id(st.query_params.get("id", ""), "id"))
with st.container(horizontal=True, vertical_alignment="center"):
    st.title(f"Run {shown['id']}", anchor=False)
    if shown["status"] not in WAITING:
        progress.badge(shown["status"])
    progress.actions(shown["status"], run=shown["id"])
    for experiment in shown["experiments"][-3:]:
        links.link("experiment", f"Experiment {experiment}", "science", id=experiment)
    links.download("runs", run=shown["id"])
remark(readout.inputs_text(shown))
live(lambda: state(shown["id"]), shown["status"] in WAITING)
if kind_named(shown["kind"]).keeps_records:
    st.subheader("Transitions", anchor=False)
    transitions(shown["id"])
    close_up.networks(shown["id"], 0, "The pure states")
st.subheader("Provenance", anchor=False)
provenance(shown)
