"""New experiment: a form, or a file."""

from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from prosperity.dashboard.parts import history, links, progress
from prosperity.dashboard.parts.fields import Fields
from prosperity.dashboard.parts.form import can_hold, fold, from_fields
from prosperity.dashboard.parts.tables import table
from prosperity.dashboard.parts.text import notice, remark, strong
from prosperity.dashboard.shared import lab
from prosperity.service.display import series
from prosperity.service.display.columns import filled
from prosperity.service.display.models import why_no_splitting
from prosperity.service.experiments.request import Request
from prosperity.service.lab import read_bytes, template
from prosperity.service.model.frames import parameters_of
from prosperity.service.model.registry import installed
from prosperity.service.runs.kinds import RUN_INPUTS
from prosperity.service.wording import percent

_PREVIEW_ROWS = 500


def from_file(fields: Fields) -> Request | None:
    upload = st.file_uploader(
        "A table of parameter sets (xlsx, CSV or other delimited text) or an experiment (TOML, JSON)",
    )
    with st.container(horizontal=True):
        for format in ("csv", "xlsx", "toml"):
            label, name = f"Template ({format})", f"template.{format}"
            st.download_button(
                label,
                partial(template, format),
                name,
                type="tertiary",
                icon=":material/download:",
                on_click="ignore",
            )
    with st.container(width=420, gap="xxsmall"):
        within = fields.precision(
            None, line="Makes a study of the file's parameter sets. Leave it empty to run them as given."
        )
    if upload is not None:
        with fields.checked():
            reading = read_bytes(upload.getvalue(), upload.name)
            # The review says which runs repeat, whatever their source.
            notice("info", "\n".join(note for note in reading.notes if note not in reading.request.repeats))
            return reading.request.amended(within=within) if within else reading.request
    return None


def from_copy(fields: Fields, request: Request) -> Request | None:
    notice(
        "info",
        f"Copied: {request.title}. Its parameter sets are listed below. To change them, export it and upload the file.",
    )
    links.link("new", "Start from the defaults instead", "restart_alt")
    with st.container(width=420):
        within = fields.precision(percent(request.within)) if request.within else None
    with fields.checked():
        return request.amended(within=within, name="", tags=(), notes="")  # the labels' fields hold them
    return None


def labels(named: Request, original: str) -> dict[str, str]:
    fields = Fields()
    with fold("Name, tags and notes", ["name", "tags"], is_open=bool(original)):
        left, right = st.columns(2)
        with left:
            fields.text("name", "Name", named.name, placeholder="optional")
        with right:
            fields.text("tags", "Tags, separated by commas", ", ".join(named.tags), placeholder="optional")
        notes = st.text_area("Notes", named.notes, key=f"notes-{original}", placeholder="optional", height=68)
    return fields.values | ({"notes": notes} if notes else {})


def review(request: Request, beside_button: DeltaGenerator) -> None:
    with beside_button:
        with st.spinner("Counting the runs…"):
            plan = lab().submit(request, dry_run=True)
        if st.button("Submit", type="primary", icon=":material/play_arrow:"):
            links.go("experiment", id=progress.submit(request).experiment)
        strong(str(plan.cost))
        if plan.notes:
            notice("info", "\n".join(plan.notes))
        if request.within and "model" in plan.runs and (reason := why_no_splitting(request.settings)):
            notice("info", f"{reason} The study counts there.")
    with st.expander("The runs that it begins with" if plan.cost.points else "The runs", expanded=bool(request.rows)):
        given = filled(plan.runs, RUN_INPUTS)
        table(
            plan.runs.head(_PREVIEW_ROWS),
            [*series.differing(plan.runs), *parameters_of(plan.runs), *given],
            "preview",
            rows=8,
        )
        if len(plan.runs) > _PREVIEW_ROWS:
            remark(f"The first {_PREVIEW_ROWS} of {len(plan.runs):,}.")


with st.container(horizontal=True, vertical_alignment="center"):
    st.title("New experiment", anchor=False)
    links.link("paper", "A figure of the paper", "article")
    source = st.segmented_control(
        "Source",
        ["form", "file"],
        default="form",
        required=True,
        key="source",
        bind="query-params",
        label_visibility="collapsed",
    )
original = history.given("copy")
if original or history.given("model"):
    lab()._listings.load_models()
copy = lab()._listings.request_of(original) if original else None
form = Fields()
in_sight, submitting = st.container(), st.container(horizontal=True, vertical_alignment="center")
asked: Request | None
if source == "file":
    with in_sight:
        asked = from_file(form)
elif copy and not can_hold(copy):
    with in_sight:
        asked = from_copy(form, copy)
else:
    asked = from_fields(form, copy, in_sight)
named = labels(copy or Request(), original)
if asked is not None:
    with form.checked():
        review(asked.amended(**named), submitting)
if form.failed:
    with submitting:
        st.button("Submit", key="blocked", disabled=True, icon=":material/play_arrow:")
        remark(f"Correct this first: {form.errors[0]}")  # its field may be folded away
if problems := installed().problems:
    notice("warning", "\n".join(f"A model was not loaded: {each}" for each in problems))
