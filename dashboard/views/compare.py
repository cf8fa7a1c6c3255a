"""Compare: a question across two parameters, answered from whatever is stored."""

import contextlib
from typing import Any

import streamlit as st

from prosperity.dashboard.parts import figure, links, points, progress
from prosperity.dashboard.parts.fields import Fields, choice, default_text, switch
from prosperity.dashboard.parts.text import live, notice, plural, remark
from prosperity.dashboard.shared import lab
from prosperity.service.charts import paper, tradeoff
from prosperity.service.errors import InputError
from prosperity.service.experiments import closeups, listing, submitting, theory_curves
from prosperity.service.experiments.comparison import Comparison
from prosperity.service.experiments.filters import parse_filters
from prosperity.service.model.parameters import PARAMETERS
from prosperity.service.model.spec import RUN_INPUTS

_VIEWS = ["trade-off", "heat maps", "transitions", "networks", "fragility"]
_BUTTONS = {
    "missing": ("Queue missing points", "Points with no run, or only with provisional ones."),
    "replicates": ("Add replicates", "One more run from each start where the intervals are widest."),
    "rates": ("Resolve rare transitions", "A rare-event estimate wherever too few transitions were counted."),
    "invasions": ("Measure invasions", "A single defector's chance of taking over, at each point."),
}
_MOST_CLOSE_POINTS = {"transitions": 12, "networks": 5}


def open_question() -> None:
    """Spell out the linked experiment's values in the address, or on a first visit the newest one's."""
    query: dict[str, Any] = st.query_params.to_dict()
    experiment = query.pop("experiment", None)
    if experiment is None:
        if any(name in query or name in st.session_state for name in PARAMETERS):
            return
        experiment = next(iter(lab().experiments(sort="-id", limit=1)["id"]), None)
    usual = {name: default_text(each) for name, each in PARAMETERS.items()} | {"q": "0.7:1:0.05", "b": 10, "ratio": 3}
    links.go("compare", **(usual if experiment is None else listing.question_of(lab().database, experiment)) | query)


def gap_button(comparison: Comparison, gap: str, steps: str) -> None:
    label, meaning = _BUTTONS[gap]
    try:
        request = comparison.request(gap, steps=steps if gap in ("missing", "replicates") else None)
        cost = str(submitting.estimate(lab().database, request)) if request else "Nothing to add."
    except InputError as error:
        request, cost = None, str(error)
    primary = gap == "missing" and request is not None
    if st.button(label, type="primary" if primary else "secondary", disabled=request is None, help=meaning) and request:
        progress.submit(request)
        st.rerun()
    remark(cost)


def draw(comparison: Comparison, view: str, along: str, colour: str) -> None:
    found = points.with_links(comparison.points)
    if view == "trade-off":
        marked = theory_curves.thresholds(found, along) if st.session_state.get("threshold") else None
        points.trade_off(found, along, colour, bool(st.session_state.get("log")), marked)
    elif view == "heat maps":
        wanted = None
        with contextlib.suppress(InputError):  # an open range has no grid, and shows just what is stored
            wanted = comparison.grid if {along, "p"} <= set(comparison.filters) else None
        across = "p" if along != "p" and (colour == "ratio" and found["p"].nunique() > 1) else colour
        points.panels([paper.heat_map_panel(found, wanted if across == "p" else None, along, across)])
    elif view == "fragility":
        fragility(comparison, along, colour)
    else:
        most = _MOST_CLOSE_POINTS[view]
        plain = found[found["runs"] > 0]
        if len(plain) > most:
            notice(
                "info",
                f"This shows {most} of the {len(plain):,} points, evenly spread. Give fewer values to choose them.",
            )
            plain = plain.iloc[[round(index * (len(plain) - 1) / (most - 1)) for index in range(most)]]
        if view == "transitions":
            points.panels(paper.typical_panels(closeups.typical_transitions(lab().database, plain)))
        elif len(plain):
            points.panels(paper.gallery_panels(closeups.gallery(lab().database, plain)))


def fragility(comparison: Comparison, along: str, colour: str) -> None:
    invasions = points.with_links(comparison.invasions)
    if not (invasions["invader"] == "defector").any():
        notice("info", "No invasion has been measured at these points yet.")
        return
    st.subheader("Why prosperity is fragile", anchor=False)
    for column, against in zip(st.columns(2), ("resident_prosperity", "resident_connectivity"), strict=True):
        with column:
            figure.show(
                tradeoff.fragility(invasions, against, along, colour), against.replace("resident_", "invasion-and-")
            )
    remark("One defector, with mutation off, in a settled network of cooperators. Without selection its chance is 1/N.")
    links.download("invasions", "Download the invasions", **comparison.filters)


def answer(question: dict[str, str], steps: str, view: str, along: str, colour: str) -> bool:
    comparison = Comparison(lab().database, question)
    gaps = ["missing", "replicates", "invasions" if view == "fragility" else "rates"]
    for gap, column in zip(gaps, st.columns(3), strict=True):
        with column, st.container(gap="xxsmall"):
            gap_button(comparison, gap, steps)
    with st.container():  # always there, so that what follows keeps its place when the last run ends
        if pending := len(comparison.pending):
            notice(
                "info", f"{plural(pending, 'run')} for these points still to come. The plots fill in as they finish."
            )
            progress.warn_if_no_worker()
    if len(comparison.points) or view == "fragility":
        draw(comparison, view, along, colour)
        with st.container(horizontal=True, vertical_alignment="center"):
            st.subheader(plural(len(comparison.points), "point"), anchor=False)
            links.download("points", **question)
        points.point_table(comparison.points)
    elif not pending:
        notice("info", "No finished run matches these values.")
    return pending > 0


st.title("Compare", anchor=False)
if not listing.count(lab().database, "experiments", {}, 1):
    progress.offer_first_sweep()
open_question()
fields, extra = Fields(), Fields()
first, first_values, second, second_values = st.columns([1, 3, 1, 2])
with first:
    x = choice("along", "Along", list(PARAMETERS), "q")
with second:
    hue = choice(
        "colour", "A colour for each", [name for name in PARAMETERS if name != x], "ratio" if x != "ratio" else "q"
    )
for place, name in ((first_values, x), (second_values, hue)):
    with place:
        fields.text(name, f"Values of {PARAMETERS[name].label}", placeholder="Any; or 0.3, 0.6; or 0.5:0.9:0.1")
rest = [each for name, each in PARAMETERS.items() if name not in (x, hue)]
with st.expander("The other parameters, and the length of new runs"):
    fields.inputs(rest, columns=4, placeholder="Any")
    extra.inputs([RUN_INPUTS["steps"]], {"steps": default_text(RUN_INPUTS["steps"])}, columns=4)
remark("; ".join(f"{each.label} = {fields.values[each.name]}" for each in rest if each.name in fields.values))
with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
    shown = st.segmented_control(
        "View", _VIEWS, default=_VIEWS[0], required=True, key="view", bind="query-params", label_visibility="collapsed"
    )
    switch("log", "Logarithmic instability", disabled=shown != "trade-off")
    switch("threshold", "Weak-selection threshold", disabled=shown != "trade-off")

parse_filters(fields.values)
busy = listing.count(lab().database, "runs", fields.values | {"status": progress.WAITING}, 1) > 0
live(
    lambda: answer(fields.values, extra.values.get("steps", "1e7"), shown, x, hue),
    busy,
    2 if shown == "trade-off" else 5,
)
