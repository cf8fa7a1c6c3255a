"""New experiment: a form, or a file."""

from functools import partial
from typing import Any

import streamlit as st

from prosperity.dashboard.parts import links, progress
from prosperity.dashboard.parts.fields import Fields, default_text
from prosperity.dashboard.parts.tables import table
from prosperity.dashboard.parts.text import notice, remark, strong
from prosperity.dashboard.shared import lab
from prosperity.service.experiments import files, listing, series
from prosperity.service.experiments.request import BASE_SEED, GRID_INPUTS, REPLICATES, Request
from prosperity.service.experiments.values import parse_values, values_text
from prosperity.service.model.parameters import PARAMETERS, PAYOFF_NAMES
from prosperity.service.model.spec import KINDS, RUN_INPUTS, STARTS

_PREVIEW_ROWS = 500
_DEFAULTS = {name: default_text(each) for name, each in GRID_INPUTS.items()} | {
    "b": "10",
    "ratio": "3",
    "start": ", ".join(STARTS),
    "replicates": "1",
    "seed": "0",
}


def copy_into_form(experiment: str) -> None:
    """Fill the fields from a stored experiment. Its parameter sets, if it has any, are shown in their place."""
    request = listing.request_of(lab().database, experiment)
    query = {"name": request.name, "tags": ", ".join(request.tags)}
    st.session_state["notes"] = request.notes
    if request.rows or len(request.grid.get("kind", [""])) > 1:
        st.session_state["copied"] = request
    else:
        st.session_state.pop("copied", None)
        typed = {name: values_text(values) for name, values in request.grid.items()}
        cleared = dict.fromkeys(("b", "ratio"), "") if "c" in typed else {}
        query |= cleared | typed | {"replicates": str(request.replicates), "seed": str(request.seed)}
    st.switch_page("views/new.py", query_params=query)


def from_fields(fields: Fields) -> Request | None:
    st.caption("Each field takes a value, a list like `0.3, 0.6`, or an inclusive range like `0.5:0.9:0.1`.")
    order = ["q", "ratio", "p", "b", "c", *PARAMETERS]
    fields.inputs([PARAMETERS[name] for name in dict.fromkeys(order)], _DEFAULTS, placeholder="derived", explained=True)
    kind = st.segmented_control(
        "Kind of run",
        KINDS,
        default=KINDS[0],
        required=True,
        key="kind",
        bind="query-params",
        help=RUN_INPUTS["kind"].meaning,
    )
    own = [each for each in RUN_INPUTS.values() if kind in each.kinds]
    fields.inputs([*own[:3], REPLICATES, BASE_SEED, *own[3:]], _DEFAULTS, placeholder="automatic", explained=True)
    values: dict[str, Any] = dict(fields.values)
    for name in values.keys() & GRID_INPUTS.keys():
        with fields.checked():  # each on its own, so that every wrong field shows its error at once
            parse_values(GRID_INPUTS[name], values[name])
    # Defaults are left out, so that the experiment records what was asked. With a cost, b and b/c both matter.
    for name in [name for name, value in values.items() if value == _DEFAULTS.get(name)]:
        if name not in PAYOFF_NAMES or "c" not in values:
            del values[name]
    if not fields.failed:
        with fields.checked():
            return Request().amended(**values, kind=None if kind == KINDS[0] else kind)
    return None


def from_file(fields: Fields) -> Request | None:
    upload = st.file_uploader(
        "A table of parameter sets (xlsx, CSV or other delimited text) or an experiment (TOML, JSON)",
        max_upload_size=10,
    )
    with st.container(horizontal=True):
        for format in ("csv", "xlsx", "toml"):
            label, name = f"Template ({format})", f"template.{format}"
            st.download_button(
                label,
                partial(files.template, format),
                name,
                type="tertiary",
                icon=":material/download:",
                on_click="ignore",
            )
    if upload is not None:
        with fields.checked():
            reading = files.read_bytes(upload.getvalue(), upload.name)
            notice("info", "\n".join(reading.notes))
            return reading.request
    return None


def from_copy(request: Request) -> Request:
    notice(
        "info",
        f"Copied: {request.title}. Its parameter sets are listed below. To change them, export it and upload the file.",
    )
    st.button("Start from the defaults instead", on_click=st.session_state.pop, args=("copied",))
    return request


def review(request: Request, fields: Fields, labels: dict[str, str]) -> None:
    with fields.checked():
        request = request.amended(**labels)
        with st.spinner("Counting the runs…"):
            plan = lab().submit(request, dry_run=True)
        with st.container(horizontal=True, vertical_alignment="center"):
            if st.button("Submit", type="primary", icon=":material/play_arrow:"):
                st.session_state.pop("copied", None)
                links.go("experiment", id=progress.submit(request).experiment)
            strong(str(plan.cost))
        with st.expander("The runs", expanded=bool(request.rows)):
            given = [name for name in RUN_INPUTS if plan.runs[name].notna().any()]
            table(plan.runs.head(_PREVIEW_ROWS), [*series.differing(plan.runs), *PARAMETERS, *given], "preview", rows=8)
            if len(plan.runs) > _PREVIEW_ROWS:
                remark(f"The first {_PREVIEW_ROWS} of {len(plan.runs):,}.")


st.title("New experiment", anchor=False)
if "copy" in st.query_params:
    copy_into_form(st.query_params["copy"])
form = Fields()
source = st.segmented_control(
    "Source",
    ["form", "file"],
    default="form",
    required=True,
    key="source",
    bind="query-params",
    label_visibility="collapsed",
)
asked: Request | None
if source == "file":
    asked = from_file(form)
else:
    asked = from_copy(st.session_state["copied"]) if "copied" in st.session_state else from_fields(form)
naming = Fields()
for column, (key, title) in zip(
    st.columns(2), {"name": "Name", "tags": "Tags, separated by commas"}.items(), strict=True
):
    with column:
        naming.text(key, title, placeholder="optional")
notes = st.text_area("Notes", key="notes", placeholder="optional", height=68)
if asked is not None:
    review(asked, form, naming.values | ({"notes": notes} if notes else {}))
if form.failed:
    st.button("Submit", key="blocked", disabled=True, icon=":material/play_arrow:", help="Correct the error first.")
