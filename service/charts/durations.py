"""How long transitions and phases last."""

import altair as alt
import numpy as np
import pandas as pd

from prosperity.service.charts import style
from prosperity.service.charts.style import Chart

SAMPLE = 2_000
"""The most transitions to draw."""

_BINS_PER_DECADE = 8


def caption(sample: pd.DataFrame) -> str:
    drawn = f"A random sample of {SAMPLE:,} of the matching transitions. " if len(sample) == SAMPLE else ""
    return f"{drawn}A run's first phase is left out, since no transition began it."


def durations(transitions: pd.DataFrame) -> Chart:
    return _histogram(
        transitions["duration"], transitions["direction"], "Duration of a transition (steps)", style.DIRECTIONS
    )


def phases(transitions: pd.DataFrame) -> Chart:
    """Each run's first phase is left out: it began with the run, not with a transition."""
    whole = transitions[transitions["number"] > 1]
    phase = whole["direction"].map({"collapse": "cooperator", "recovery": "defector"})
    return _histogram(whole["phase_steps"], phase, "Time in a phase (steps)", style.STRATEGIES)


def _histogram(steps: pd.Series, group: pd.Series, title: str, scale: alt.Scale) -> Chart:
    bins = np.floor(np.log10(steps.to_numpy(float)) * _BINS_PER_DECADE)
    frame = pd.DataFrame({"bin": bins, "group": group.to_numpy()}).value_counts().reset_index()
    frame = frame.assign(
        start=10 ** (frame["bin"] / _BINS_PER_DECADE), end=10 ** ((frame["bin"] + 1) / _BINS_PER_DECADE)
    )
    chart: Chart = (
        alt.Chart(frame, height=200)
        .mark_rect(opacity=0.55)
        .encode(
            x=alt.X("start:Q", title=title, **style.powers_of_ten(style.SHORT)),
            x2="end:Q",
            y=alt.Y("count:Q", title="Transitions", axis=alt.Axis(tickMinStep=1)),
            y2=alt.datum(0),
            color=alt.Color("group:N", title=None, scale=scale, legend=alt.Legend(orient="top")),
        )
    )
    return chart
