"""One experiment: its progress, its report, its labels and its runs."""

import streamlit as st

from prosperity.dashboard.parts import links, points, progress, report
from prosperity.dashboard.parts.runs import run_table
from prosperity.dashboard.parts.text import heading, live, notice, remark
from prosperity.dashboard.shared import lab
from prosperity.service.errors import InputError
from prosperity.service.lab import StoredExperiment, parse_id
from prosperity.service.wording import plural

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


def downloads(number: int) -> None:
    with st.popover("Download", icon=":material/download:", type="tertiary"):
        remark("To attach to a paper: a page, figures, tables and methods")
        st.link_button("Report (zip)", links.address("download/report.zip", experiment=number), type="primary")
        for what, meaning in (
            ("experiment", "Experiment file, to submit again"),
            ("design", "Design: each run as asked for, with its results"),
        ):
            remark(meaning)
            links.formats(what, experiment=number)


def toolbar(experiment: StoredExperiment) -> None:
    number, archived = experiment.id, experiment.is_archived
    with st.container(horizontal=True, vertical_alignment="center"):
        edit(experiment)
        if st.button("Restore" if archived else "Archive", icon=":material/inventory_2:"):
            (lab().restore if archived else lab().archive)(number)
            st.rerun()
        links.link("compare", "Compare", "scatter_plot", experiment=number)
        links.link("new", "Copy into the form", "content_copy", copy=number)
        downloads(number)
        # Last, so that nothing moves under the pointer when they come and go.
        progress.actions(experiment, has_lost_runs=experiment.counts["failed"] + experiment.pruned > 0)
    if archived:
        notice("info", "This experiment is archived. Its runs stay until someone prunes the database.")


def results(number: int) -> bool:
    experiment = read(number)
    with st.container(horizontal=True, vertical_alignment="center"):
        progress.badge(experiment.status)
        remark("From this experiment's own runs alone. Compare pools them with everyone's.")
    progress.above_plots(experiment)
    if (found := report.summary(experiment)) and len(found.points):
        st.subheader(plural(len(found.points), "point"), anchor=False)
        points.point_table(found.points, found.layout, number)
    st.subheader("Runs", anchor=False)
    run_table(lab().runs(experiment=number, limit=_SHOWN_RUNS), "runs")
    with st.container(horizontal=True, vertical_alignment="center"):
        links.link("runs", "Browse all its runs", "table_rows", experiment=number)
        links.download("runs", "Download its runs", experiment=number)
    return experiment.is_waiting


shown = read(parse_id(st.query_params.get("id", ""), "id"))
heading(shown.name)
tagged = f" · {', '.join(shown.tags)}" if shown.tags else ""
remark(f"Experiment {shown.id} by {shown.owner}, {shown.created_at:%Y-%m-%d %H:%M} UTC{tagged}")
if shown.notes:
    st.text(shown.notes)
toolbar(shown)
live(lambda: results(shown.id), shown.is_waiting, points.refresh_seconds(shown.run_count))
