"""Compare: a question about some settings, answered from whatever is stored."""

import streamlit as st

from prosperity.dashboard.parts import history, links, points, progress
from prosperity.dashboard.parts.fields import switch
from prosperity.dashboard.parts.question import ask
from prosperity.dashboard.parts.text import explained_errors, live, notice, remark, strong
from prosperity.dashboard.shared import lab
from prosperity.service.charts.views import VIEWS, View
from prosperity.service.errors import InputError
from prosperity.service.experiments.request import Request
from prosperity.service.lab import Comparison
from prosperity.service.wording import plural

_BUTTONS = {
    "missing": ("Queue missing points", "Points with no run, or only with provisional ones."),
    "replicates": ("Add replicates", "One more run from each start where the intervals are widest."),
    "rates": ("Resolve rare transitions", "A rare-event estimate wherever too few transitions were counted."),
    "invasions": ("Measure invasions", "A single defector's chance of taking over, at each point."),
}
# Working out the cost of more would hold up the plots, so it waits until their button is pressed.
_MOST_PRICED_POINTS = 300


def queue(request: Request) -> None:
    progress.submit(request)
    st.rerun()


@st.dialog("Queue these runs?")
def confirm(request: Request, cost: str) -> None:
    strong(cost)
    if st.button("Queue them", type="primary"):
        with explained_errors():
            queue(request)


def gap_button(comparison: Comparison, gap: str, steps: str) -> None:
    label, meaning = _BUTTONS[gap]
    inputs = {"steps": steps if gap in ("missing", "replicates") else None}
    request = None
    try:
        size = comparison.gap_size(gap, **inputs)
        if size > _MOST_PRICED_POINTS:
            cost = f"{plural(size, 'point')}. You will see the cost first."
        else:
            request = comparison.request(gap, **inputs) if size else None
            cost = str(lab()._queue.cost(request)) if request else "Nothing to add."
    except InputError as error:
        size, cost = 0, str(error)
    primary = gap == "missing" and size > 0
    if st.button(label, type="primary" if primary else "secondary", disabled=size == 0, help=meaning):
        if request:
            queue(request)
        elif request := comparison.request(gap, **inputs):
            confirm(request, str(lab()._queue.cost(request)))
    remark(cost)


def answer(comparison: Comparison, view: View, steps: str) -> bool:
    gaps = ["missing", "replicates", "invasions" if view.name == "fragility" else "rates"]
    for gap, column in zip(gaps, st.columns(3), strict=True):
        with column, st.container(gap="xxsmall"):
            gap_button(comparison, gap, steps)
    with st.container():  # always there, so that what follows keeps its place when the last run ends
        if pending := len(comparison.pending):
            notice(
                "info", f"{plural(pending, 'run')} for these points still to come. The plots fill in as they finish."
            )
            progress.warn_if_no_worker()
        if comparison.warning:
            notice("warning", comparison.warning)
    if len(comparison.points) or len(comparison.invasions):
        points.panels(view.panels(lab()._recordings, comparison, points.with_links))
    elif not pending:
        notice("info", "No finished run matches these values.")
    if len(comparison.invasions) and (view.name == "fragility" or comparison.points.empty):
        links.download("invasions", "Download the invasions", **comparison.filters)
    if len(comparison.points):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.subheader(plural(len(comparison.points), "point"), anchor=False)
            label = "Download" if comparison.rows is None else "Download all points within these ranges"
            links.download("points", label, **comparison.filters)
        points.point_table(comparison.points, comparison.layout(view.along, view.colour))
    return pending > 0


st.title("Compare", anchor=False)
if not lab()._listings.count("experiments", {}, 1):
    progress.offer_first_sweep()
asked = ask()
first = asked.comparison()
with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
    shown = st.segmented_control(
        "View", VIEWS, default=VIEWS[0], required=True, key="view", bind="query-params", label_visibility="collapsed"
    )
    usually = first.layout().logarithmic_instability
    if not history.given("log") and st.session_state.get("log", usually) != usually:
        st.session_state["log"] = usually  # other values were typed, and nobody has set the switch
    logarithmic = switch("log", "Logarithmic instability", value=usually, disabled=shown != "trade-off")
    marked = switch("threshold", "Weak-selection threshold", disabled=shown != "trade-off")

chosen = View(shown, asked.along, asked.colour, logarithmic, marked)
# The first answer uses the runs that were just read, and each refresh reads them again.
unused = [first]
live(
    lambda: answer(unused.pop() if unused else asked.comparison(), chosen, asked.steps),
    len(first.pending) > 0,
    max(points.refresh_seconds(2 * len(first.settings)), 2 if shown == "trade-off" else 5),
)
