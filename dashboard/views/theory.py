"""Theory: the appendix's results for weak selection."""

import pandas as pd
import streamlit as st

from prosperity.dashboard.parts import figure, history, links, points
from prosperity.dashboard.parts.fields import Fields, default_text
from prosperity.dashboard.parts.tables import table
from prosperity.dashboard.parts.text import notice
from prosperity.dashboard.shared import lab
from prosperity.service.charts import paper
from prosperity.service.charts.theory import critical_ratio
from prosperity.service.display import theory_curves
from prosperity.service.display.models import NO_THEORY
from prosperity.service.model.parameters import PAPER_MODEL, PARAMETERS, Parameters
from prosperity.service.model.theory import theory

_TAKEN = ("n", "p", "q", "u")
_MEANINGS = {
    "critical_ratio": "Critical b/c, above which cooperators are favoured",
    "sigma": "σ, the structure coefficient",
    "z": "z, the chance that two nodes are linked",
    "g": "g, that they are linked and share a strategy",
    "h": "h, that they are linked and one shares its strategy with a third",
}


def show(parameters: Parameters) -> None:
    rules = {rule: parameters.replace(update=rule) for rule in PARAMETERS["update"].choices}
    results = {rule: theory(each).as_dict() for rule, each in rules.items()}
    columns = {rule: [result[name] for name in _MEANINGS] for rule, result in results.items()}
    columns["large N"] = [results["birth-death"].get(f"{name}_large_n") for name in _MEANINGS]
    texts = {
        title: ["none" if value is None else f"{value:.8g}" for value in values] for title, values in columns.items()
    }
    rows = pd.DataFrame({"quantity": list(_MEANINGS.values()), **texts})
    table(rows, list(rows.columns), "theory")
    for note in dict.fromkeys(note for result in results.values() for note in result["notes"]):
        notice("info", note)

    settings = theory_curves.neutral_settings(parameters)
    st.subheader("The critical b/c along q", anchor=False)
    figure.show(critical_ratio(theory_curves.along_q(settings)), "critical-ratio")
    neutral = lab().compare(n=parameters.n, p=parameters.p, u=parameters.u, delta=0, memory=0)
    points.panels([paper.sigma_panel(points.with_links(neutral), settings)])
    links.link(
        "new",
        "Queue neutral runs for these values",
        "add_circle",
        n=parameters.n,
        p=parameters.p,
        u=parameters.u,
        delta=0,
        q="0:1:0.1",
    )


st.title("Theory", anchor=False)
st.caption("Exact in the limit of weak selection, δ → 0. At the paper's δ = 0.01 and b = 10, selection is not weak.")
if history.take({"model": ""}).get("model", PAPER_MODEL) != PAPER_MODEL:
    notice("info", NO_THEORY)
    links.link("theory", "The theory of the paper's model", "function")
    st.stop()
if lab()._listings.load_models():
    st.caption(NO_THEORY)
fields = Fields()
fields.inputs(
    [PARAMETERS[name] for name in _TAKEN], {name: default_text(PARAMETERS[name]) for name in _TAKEN}, columns=4
)
with fields.checked():
    show(Parameters().replace(**fields.values))
points.panels([paper.large_n_panel()])
