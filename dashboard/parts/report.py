"""What one experiment found, from its own runs alone."""

import streamlit as st

from prosperity.dashboard.parts import points, progress
from prosperity.dashboard.parts.text import notice, remark, strong
from prosperity.dashboard.parts.warming import warming_up
from prosperity.dashboard.shared import lab
from prosperity.service.charts import sweeps
from prosperity.service.display.columns import shared_parameters
from prosperity.service.display.measures import leading_measures
from prosperity.service.lab import Report, StoredExperiment
from prosperity.service.runs.readout import inputs_text
from prosperity.service.wording import plural, precision_text

# Reading more runs than this would hold up a page that is opened for other things too.
_MOST_RUNS = 40_000


def summary(experiment: StoredExperiment) -> Report | None:
    """Shows how far it has got, its fixed parameters, its notes and its first plots. None if it is too large."""
    if experiment.run_count > _MOST_RUNS:
        if experiment.pruned:
            notice("warning", f"{experiment.pruned:,} of its runs were pruned. Retry computes them again.")
        remark(f"An experiment of over {_MOST_RUNS:,} runs is plotted only on Compare.")
        return None
    with warming_up():
        report = lab().report(experiment.id)
    if experiment.is_waiting and "model" in report.runs:
        progress.warn_of_missing_models()
    with st.container(horizontal=True, vertical_alignment="center"):
        if report.request.within:
            strong(_precision(report, report.request.within))
        remark(inputs_text(shared_parameters(report.runs)))
    if report.notes:
        notice("warning", "\n".join(report.notes))
    found = points.with_links(report.points, experiment.id), points.with_links(report.invasions, experiment.id)
    layout, measures = report.layout, leading_measures(report.points)
    points.panels(sweeps.summary(*found, layout, layout.logarithmic_instability, measures), titled=False)
    return report


def _precision(report: Report, within: float) -> str:
    total = max(len(report.request.settings), report.runs["point"].nunique())
    reached = report.points["reached"].sum()
    text = f"Within {precision_text(within, digits=12)}: {reached:,} of {plural(total, 'point')}"
    methods = [
        f"{count:,} by {method}" for method, count in report.points["method"].value_counts().sort_index().items()
    ]
    return f"{text}. Estimated: {', '.join(methods)}." if methods else f"{text}."
