"""New experiment: a form, or a file."""

from functools import partial

import streamlit as st

from prosperity.dashboard.parts import history, links, progress
from prosperity.dashboard.parts.fields import Fields, default_text
from prosperity.dashboard.parts.tables import table
from prosperity.dashboard.parts.text import notice, remark, strong
from prosperity.dashboard.shared import lab
from prosperity.service.display import series
from prosperity.service.display.columns import filled
from prosperity.service.experiments.request import BASE_SEED, GRID_INPUTS, REPLICATES, Request
from prosperity.service.lab import read_bytes, template
from prosperity.service.model.inputs import Input
from prosperity.service.model.parameters import PARAMETERS, PAYOFF_NAMES
from prosperity.service.model.values import parse_values, values_text
from prosperity.service.runs.kinds import KIND, KINDS, RUN_INPUTS

_PREVIEW_ROWS = 500
_WAYS_TO_TYPE = (
    "Give a value, a list like `0.3, 0.6`, an inclusive range like `0.5:0.9:0.1`, "
    "or `log:1e-5:0.1:9` for nine values evenly spaced on a logarithmic scale."
)
_DEFAULTS = {each.name: default_text(each) for each in (*GRID_INPUTS.values(), REPLICATES, BASE_SEED)}
_DEFAULTS |= {name: ", ".join(GRID_INPUTS[name].choices) for kind in KINDS.values() for name in kind.crossed}


def first_values(copied: Request | None) -> dict[str, str]:
    """What the fields hold until the address says otherwise."""
    if copied is None:
        return _DEFAULTS
    typed = {name: values_text(values) for name, values in copied.grid.items()}
    # Any two of b, c and b/c fix the third, so beside a cost the usual b and b/c would make other runs.
    cleared = dict.fromkeys(("b", "ratio"), "") if "c" in typed else {}
    return _DEFAULTS | cleared | typed | {"replicates": str(copied.replicates), "seed": str(copied.seed)}


def ways_to_type(field: Input) -> str:
    if field in (REPLICATES, BASE_SEED):
        return ""
    return "Several make a list, with commas." if field.choices else _WAYS_TO_TYPE


def from_fields(fields: Fields, first: dict[str, str]) -> Request | None:
    st.caption(_WAYS_TO_TYPE)
    draw = partial(fields.inputs, defaults=first, explained=True, hint=ways_to_type)
    order = ["q", "ratio", "p", "b", "c", *PARAMETERS]
    draw([PARAMETERS[name] for name in dict.fromkeys(order)], placeholder="derived")
    kind = st.segmented_control(
        "Kind of run",
        KIND.choices,
        default=first["kind"],
        required=True,
        key="kind",
        bind="query-params",
        help=KIND.meaning,
    )
    own = list(KINDS[kind].inputs.values())
    # The replicates and the seed complete the first row of five.
    draw([*own[:3], REPLICATES, BASE_SEED, *own[3:]], placeholder="automatic")
    values = dict(fields.values)
    for name in values.keys() & GRID_INPUTS.keys():
        with fields.checked():  # each on its own, so that every wrong field shows its error at once
            parse_values(GRID_INPUTS[name], values[name])
    # Defaults are left out, so that the experiment records what was asked. With a cost, b and b/c both matter.
    for name in [name for name, value in values.items() if value == _DEFAULTS.get(name)]:
        if name not in PAYOFF_NAMES or "c" not in values:
            del values[name]
    if not fields.failed:
        with fields.checked():
            return Request().amended(**values, kind=None if kind == KIND.default else kind)
    return None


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
    if upload is not None:
        with fields.checked():
            reading = read_bytes(upload.getvalue(), upload.name)
            # The review says which runs repeat, whatever their source.
            notice("info", "\n".join(note for note in reading.notes if note not in reading.request.repeats))
            return reading.request
    return None


def from_copy(request: Request) -> Request:
    notice(
        "info",
        f"Copied: {request.title}. Its parameter sets are listed below. To change them, export it and upload the file.",
    )
    links.link("new", "Start from the defaults instead", "restart_alt")
    return request.amended(name="", tags=(), notes="")  # their fields hold them


def review(request: Request, fields: Fields, labels: dict[str, str]) -> None:
    with fields.checked():
        request = request.amended(**labels)
        with st.spinner("Counting the runs…"):
            plan = lab().submit(request, dry_run=True)
        if plan.notes:
            notice("info", "\n".join(plan.notes))
        with st.container(horizontal=True, vertical_alignment="center"):
            if st.button("Submit", type="primary", icon=":material/play_arrow:"):
                links.go("experiment", id=progress.submit(request).experiment)
            strong(str(plan.cost))
        with st.expander("The runs", expanded=bool(request.rows)):
            given = filled(plan.runs, RUN_INPUTS)
            table(plan.runs.head(_PREVIEW_ROWS), [*series.differing(plan.runs), *PARAMETERS, *given], "preview", rows=8)
            if len(plan.runs) > _PREVIEW_ROWS:
                remark(f"The first {_PREVIEW_ROWS} of {len(plan.runs):,}.")


st.title("New experiment", anchor=False)
original = history.given("copy")
copy = lab()._listings.request_of(original) if original else None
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
elif copy and (copy.rows or len(copy.grid.get("kind", ())) > 1):  # the fields cannot hold these
    asked = from_copy(copy)
else:
    asked = from_fields(form, first_values(copy))
naming, named = Fields(), copy or Request()
left, right = st.columns(2)
with left:
    naming.text("name", "Name", named.name, placeholder="optional")
with right:
    naming.text("tags", "Tags, separated by commas", ", ".join(named.tags), placeholder="optional")
notes = st.text_area("Notes", named.notes, key=f"notes-{original}", placeholder="optional", height=68)
if asked is not None:
    review(asked, form, naming.values | ({"notes": notes} if notes else {}))
if form.failed:
    st.button("Submit", key="blocked", disabled=True, icon=":material/play_arrow:", help="Correct the error first.")
