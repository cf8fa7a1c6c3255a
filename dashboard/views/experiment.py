"""One experiment: its progress, its first plot, its labels and its runs."""

import streamlit as st

from prosperity.dashboard.parts import links, points, progress
from prosperity.dashboard.parts.runs import run_table
from prosperity.dashboard.parts.text import heading, live, notice, remark
from prosperity.dashboard.shared import lab
from prosperity.service.errors import InputError
from prosperity.service.lab import StoredExperiment, parse_id

_SHOWN_RUNS = 50


def read(number: int) -> StoredExperiment:
    if not (found := lab()._listings.experiments(experiment=number)):
        raise InputError(f"There is no experiment {number}. The Experiments page lists them.")
    return found[0]


def edit(experiment: StoredExperiment) -> None:
    with st.popover("Edit", icon=":material/edit:"), st.form("labels", border=False, width=420):
        name = st.text_input("Name", experiment.name)
        tags = st.text_input("Tags, separated by commas", ", ".join(experiment.tags))
        notes = st.text_area("Notes", experiment.notes)
        if st.form_submit_button("Save", type="primary"):
            try:
                lab().edit(experiment.id, name=name, tags=[tags], notes=notes)
                st.rerun()
            except InputError as error:
                notice("error", str(error))


def toolbar(experiment: StoredExperiment) -> None:
    number, archived = experiment.id, experiment.is_archived
    with st.container(horizontal=True, vertical_alignment="center"):
        edit(experiment)
        if st.button("Restore" if archived else "Archive", icon=":material/inventory_2:"):
            (lab().restore if archived else lab().archive)(number)
            st.rerun()
        links.link("compare", "Compare", "scatter_plot", experiment=number)
        links.link("new", "Copy into the form", "content_copy", copy=number)
        links.download("experiment", "Experiment file", experiment=number)
        # Last, so that nothing moves under the pointer when they come and go.
        progress.actions(experiment, has_lost_runs=experiment.counts["failed"] + experiment.pruned > 0)
    if archived:
        notice("info", "This experiment is archived. Its runs stay until someone prunes the database.")


def results(number: int) -> bool:
    experiment = read(number)
    busy = experiment.is_waiting
    progress.badge(experiment.status)
    progress.experiment_progress(experiment)
    if busy:
        progress.warn_if_no_worker()
    if experiment.pruned:
        notice("warning", f"{experiment.pruned:,} of its runs were pruned. Retry computes them again.")
    points.summary(experiment)
    run_table(lab().runs(experiment=number, limit=_SHOWN_RUNS), "runs")
    with st.container(horizontal=True, vertical_alignment="center"):
        links.link("runs", "Browse all its runs", "table_rows", experiment=number)
        links.download("runs", "Download its runs", experiment=number)
    return busy


shown = read(parse_id(st.query_params.get("id", ""), "id"))
heading(shown.name)
tagged = f" · {', '.join(shown.tags)}" if shown.tags else ""
remark(f"Experiment {shown.id} by {shown.owner}, {shown.created_at:%Y-%m-%d %H:%M} UTC{tagged}")
if shown.notes:
    st.text(shown.notes)
toolbar(shown)
live(lambda: results(shown.id), shown.is_waiting, points.refresh_seconds(shown.run_count))
