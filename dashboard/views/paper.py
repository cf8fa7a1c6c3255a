"""Paper: each figure from stored runs, or the offer to compute it."""

import streamlit as st

from prosperity.dashboard.parts import links, points, progress
from prosperity.dashboard.parts.fields import Fields
from prosperity.dashboard.parts.text import live, notice, remark, strong
from prosperity.dashboard.shared import lab
from prosperity.service.charts import paper
from prosperity.service.experiments.presets import PRESETS, SIZE, preset_request
from prosperity.service.experiments.request import Request
from prosperity.service.model.parameters import PAPER_MODEL
from prosperity.service.model.registry import model_named
from prosperity.service.runs.kinds import ANY_INPUT, INPUTS
from prosperity.service.runs.readout import grid_text
from prosperity.service.wording import plural


def offer(request: Request) -> None:
    cost = lab()._queue.cost(request)
    with st.container(horizontal=True, vertical_alignment="center"):
        if cost.reused < cost.runs and st.button("Queue what is missing", type="primary", icon=":material/play_arrow:"):
            progress.submit(request)
            st.rerun()
        strong(str(cost))


def drawn(name: str, request: Request | None) -> bool:
    data = lab()._comparisons.figure(request)
    data.points = points.with_links(data.points)
    with st.container():
        if data.pending:
            notice("info", f"{plural(data.pending, 'run')} still to come. The figure fills in as results arrive.")
            progress.warn_if_no_worker()
    points.panels(panels := paper.figure(name, data))
    if panels and len(data.points):
        remark(f"Runs are stored at {len(data.points):,} of its {plural(len(data.settings), 'point')}.")
        links.download("points", "Download the points", **data.filters)
    return data.pending > 0


st.title("Paper", anchor=False)
st.caption(
    "The figures of Cavaliere, Sedwards, Tarnita, Nowak and Csikász-Nagy (2012), and three that test what later papers "
    "state. Redraw one, then change it."
)
with st.container(horizontal=True):
    chosen = st.segmented_control(
        "Figure", list(PRESETS), default="figure-2", required=True, key="preset", bind="query-params"
    )
    size = st.segmented_control("Size", SIZE.choices, default="quick", required=True, key="size", bind="query-params")
preset, fields = PRESETS[chosen], Fields()
model = model_named(preset.model)
strong(preset.title)
if model.name != PAPER_MODEL:
    remark(model.summary)
remark(preset.choices)
if (own := preset_request(chosen, size)) is not None:
    remark(grid_text(own.grid) + f"; replicates = {own.replicates}" * (own.replicates > 1))
    with st.expander("Change parameters", expanded=any(name in st.query_params for name in ANY_INPUT)):
        fields.inputs([*model.parameters.values(), INPUTS["steps"]], columns=6, placeholder="as preset")
asked = preset_request(chosen, size, **fields.values)
if asked is not None:
    offer(asked)
busy = asked is not None and lab()._comparisons.figure(asked).pending > 0
live(lambda: drawn(chosen, asked), busy, seconds=5)
