"""Compare: a question about some settings, answered from whatever is stored."""

import streamlit as st

from prosperity.dashboard.parts import history, links, points, progress
from prosperity.dashboard.parts.fields import Fields, switch
from prosperity.dashboard.parts.question import Asked, ask
from prosperity.dashboard.parts.text import explained_errors, live, notice, remark, strong
from prosperity.dashboard.parts.warming import warming_up
from prosperity.dashboard.shared import lab
from prosperity.service.charts.views import VIEWS, View
from prosperity.service.display.measures import chosen_measures
from prosperity.service.display.models import why_no_splitting
from prosperity.service.errors import InputError
from prosperity.service.experiments.request import Request
from prosperity.service.experiments.studies.goal import WITHIN
from prosperity.service.lab import Comparison
from prosperity.service.model.frames import settings_in
from prosperity.service.wording import listed, plural

_BUTTONS = {
    "missing": ("Queue missing points", "Points with no run, or only with provisional ones."),
    "replicates": ("Add replicates", "One more run from each start where the intervals are widest."),
    "rates": ("Resolve rare transitions", "A rare-event estimate wherever too few transitions were counted."),
    "invasions": ("Measure invasions", "A single defector's chance of taking over, at each point."),
}
# Working out the cost of more would hold up the plots, so it waits until their button is pressed.
_MOST_PRICED_POINTS = 300


def queue(request: Request) -> None:
    number = progress.submit(request).experiment
    if request.within:  # its own page shows how far it has got
        links.go("experiment", id=number)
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
        size = comparison.gaps.size(gap, **inputs)
        if size > _MOST_PRICED_POINTS:
            cost = f"{plural(size, 'point')}. You will see the cost first."
        else:
            request = comparison.gaps.request(gap, **inputs) if size else None
            cost = str(lab()._queue.cost(request)) if request else "Nothing to add."
        if gap in ("rates", "invasions") and "model" in comparison.settings:
            cost = " ".join(filter(None, [cost, why_no_splitting(settings_in(comparison.settings))]))
    except InputError as error:
        size, cost = 0, str(error)
    if st.button(label, disabled=size == 0, help=meaning):
        if request:
            queue(request)
        elif request := comparison.gaps.request(gap, **inputs):
            confirm(request, str(lab()._queue.cost(request)))
    remark(cost)


def offer_study(comparison: Comparison, within: str) -> None:
    request, size = None, len(comparison.settings_to_study)
    try:
        precision = WITHIN.parse(within)
        if size > _MOST_PRICED_POINTS:
            cost = f"{plural(size, 'point')}. You will see the cost first."
        else:
            request = comparison.study(precision)
            cost = str(lab()._queue.cost(request))
    except InputError as error:
        size, cost = 0, str(error)
    meaning = "A study: it chooses the runs, until each point's averages and instability have this precision."
    if st.button("Reach this precision", type="primary", disabled=size == 0, help=meaning):
        with explained_errors():
            if request:
                queue(request)
            else:
                request = comparison.study(precision)
                confirm(request, str(lab()._queue.cost(request)))
    remark(cost)


def offer_to_keep(asked: Asked) -> None:
    with st.popover("Keep this comparison", icon=":material/bookmark:"), st.form("keep", border=False, width=420):
        remark("Makes an experiment of the finished runs behind it, which later runs leave alone. Nothing is computed.")
        name = st.text_input("Name", "Kept comparison")
        if st.form_submit_button("Keep", type="primary"):
            with explained_errors():
                links.go("experiment", id=progress.submit(asked.comparison().kept(name)).experiment)


def is_growing(asked: Asked, comparison: Comparison) -> bool:
    """Whether more results will come. Between its rounds, a study has no run pending."""
    if len(comparison.pending) or asked.question is None:
        return len(comparison.pending) > 0
    return lab()._listings.is_waiting(asked.question.experiment)


def answer(asked: Asked, comparison: Comparison, view: View) -> None:
    with st.container():  # always there, so that what follows keeps its place when the last run ends
        if pending := len(comparison.pending):
            runs = plural(pending, "run")
            notice("info", f"{runs} for these points still to come. The plots fill in as results arrive.")
            progress.warn_if_no_worker()
            if "model" in comparison.pending:
                progress.warn_of_missing_models()
        if comparison.warning:
            notice("warning", comparison.warning)
        if comparison.other_models:
            remark(f"Runs of {listed(comparison.other_models)} match too, and are left out. Models adds them.")
    with st.container():
        if len(comparison.points) or len(comparison.invasions):
            points.panels(view.panels(lab()._recordings, comparison, points.with_links))
        elif not pending:
            notice("info", "No finished run matches these values.")
    gaps = ["missing", "replicates", "invasions" if view.name == "fragility" else "rates"]
    for gap, column in zip(gaps, st.columns(3), strict=True):
        with column, st.container(gap="xxsmall"):
            gap_button(comparison, gap, asked.steps)
    if len(comparison.invasions) and (view.name == "fragility" or comparison.points.empty):
        links.download("invasions", "Download the invasions", **comparison.filters)
    if len(comparison.points):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.subheader(plural(len(comparison.points), "point"), anchor=False)
            label = "Download" if comparison.rows is None else "Download all points within these ranges"
            links.download("points", label, **comparison.filters)
        points.point_table(comparison.points, comparison.layout(view.along, view.colour), measures=view.measures)


top = st.container(horizontal=True, vertical_alignment="center")
with top:
    st.title("Compare", anchor=False, width="content")
    remark("This pools everyone's runs at these points, so it moves as runs are added.")
if not lab()._listings.count("experiments", {}, 1):
    progress.offer_first_sweep()
with warming_up():
    asked = ask()
    first = asked.comparison()
with top:
    offer_to_keep(asked)
studying = st.container(horizontal=True, vertical_alignment="center")
with studying:
    st.markdown("Precision (±)", width="content")
    precision = Fields().precision(labelled=False)
with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
    shown = st.segmented_control(
        "View", VIEWS, default=VIEWS[0], required=True, key="view", bind="query-params", label_visibility="collapsed"
    )
    usually = first.layout().logarithmic_instability
    if not history.given("log") and st.session_state.get("log", usually) != usually:
        st.session_state["log"] = usually  # other values were typed, and nobody has set the switch
    logarithmic = switch("log", "Logarithmic instability", value=usually, disabled=shown != "trade-off")
    marked = False
    if not any("threshold" in each.parameters for each in asked.models):  # whose field has that name in the address
        marked = switch("threshold", "Weak-selection threshold", disabled=shown != "trade-off")

chosen = View(shown, asked.along, asked.colour, logarithmic, marked, chosen_measures(asked.measures, first.settings))
# The first answer uses the runs that were just read, and each refresh reads them again.
unused, growing = [first], is_growing(asked, first)


def refresh() -> bool:
    comparison = unused.pop() if unused else asked.comparison()
    answer(asked, comparison, chosen)
    return growing and is_growing(asked, comparison)


live(
    refresh,
    growing,
    max(points.refresh_seconds(2 * len(first.settings)), 2 if shown == "trade-off" else 5),
)
with studying:  # last, so that working out its cost does not hold up the plots
    offer_study(first, precision)
