"""Paper: each figure from stored runs, or the offer to compute it."""

import streamlit as st

from prosperity.dashboard.parts import links, points, progress
from prosperity.dashboard.parts.fields import Fields
from prosperity.dashboard.parts.text import live, notice, plural, remark, strong
from prosperity.dashboard.shared import lab
from prosperity.service.analysis.comparison import spans
from prosperity.service.analysis.figures import FigureData
from prosperity.service.analysis.question import spell
from prosperity.service.charts import paper
from prosperity.service.experiments import submitting
from prosperity.service.experiments.presets import PRESETS, SIZE, preset_request
from prosperity.service.experiments.request import Request
from prosperity.service.model.parameters import PARAMETERS
from prosperity.service.runs.kinds import INPUTS
from prosperity.service.runs.readout import grid_text

_MOST_LINKED_POINTS = 200


def offer(request: Request) -> None:
    cost = submitting.estimate(lab().database, request)
    with st.container(horizontal=True, vertical_alignment="center"):
        if cost.reused < cost.runs and st.button("Queue what is missing", type="primary", icon=":material/play_arrow:"):
            progress.submit(request)
            st.rerun()
        strong(str(cost))


def filters_for(data: FigureData) -> dict[str, str]:
    """The figure's grid if it has one, or else its points one by one, as far as an address has room for them."""
    values, rows = spell(data.settings)
    if not rows.columns.empty and len(data.points) <= _MOST_LINKED_POINTS:
        return {"point": ",".join(data.points["point"])}
    return values | spans(rows)


def drawn(name: str, request: Request | None) -> bool:
    data = FigureData(lab().database, request)
    data.points = points.with_links(data.points)
    with st.container():
        if data.pending:
            notice("info", f"{plural(data.pending, 'run')} still to come. The figure fills in as they finish.")
            progress.warn_if_no_worker()
    points.panels(panels := paper.figure(name, data))
    if panels and len(data.points):
        remark(f"Runs are stored at {len(data.points):,} of its {plural(len(data.settings), 'point')}.")
        links.download("points", "Download the points", **filters_for(data))
    return data.pending > 0


st.title("Paper", anchor=False)
st.caption("Cavaliere, Sedwards, Tarnita, Nowak and Csikász-Nagy (2012). Redraw a figure, then change it.")
with st.container(horizontal=True, gap="large"):
    chosen = st.segmented_control(
        "Figure", list(PRESETS), default="figure-2", required=True, key="preset", bind="query-params"
    )
    size = st.segmented_control("Size", SIZE.choices, default="quick", required=True, key="size", bind="query-params")
preset, fields = PRESETS[chosen], Fields()
strong(preset.title)
remark(preset.choices)
if (own := preset_request(chosen, size)) is not None:
    remark(grid_text(own.grid))
    with st.expander("Change parameters", expanded=any(name in st.query_params for name in INPUTS)):
        fields.inputs([*PARAMETERS.values(), INPUTS["steps"]], columns=6, placeholder="as preset")
asked = preset_request(chosen, size, **fields.values)
if asked is not None:
    offer(asked)
busy = asked is not None and FigureData(lab().database, asked).pending > 0
live(lambda: drawn(chosen, asked), busy, seconds=5)
