"""How the result of a `rate` or an `invade` run came about."""

from typing import Any

import pandas as pd
import streamlit as st

from prosperity.dashboard.parts import figure
from prosperity.dashboard.parts.tables import table
from prosperity.dashboard.parts.text import plural, remark
from prosperity.service.charts import estimates


def explain(run: dict[str, Any]) -> None:
    details = run["details"]
    if run["kind"] == "invade":
        _invasions(details, run["invader"])
        return
    for direction, invader in (("collapse", "defector"), ("recovery", "cooperator")):
        _rate(details[direction], direction, invader)
    if details["counting_steps"]:
        remark(
            f"This took {run['steps_done']:,} steps. "
            f"Plain counting needs about {details['counting_steps']:.2g} for the precision asked."
        )


def _rate(estimate: dict[str, Any], direction: str, invader: str) -> None:
    st.subheader(f"How the {direction} rate came about", anchor=False)
    if not estimate["stages"] or not estimate["flux"]:
        remark(f"No invasion of {invader}s could be followed, so there is only a bound.")
        return
    remark(
        f"{invader.capitalize()}s start an invasion {estimate['flux']:.3g} times a step. Those that reach an "
        "interface are copied and tried again toward the next, and the rate is that flux times the chance of "
        "reaching the last. "
        f"The 95% interval (shaded) comes from {plural(len(estimate['repeats']), 'independent repeat')}."
    )
    stages = pd.DataFrame(estimate["stages"])
    left, right = st.columns(2)
    with left:
        figure.show(
            estimates.reach(stages["to"].tolist(), stages["reach"].tolist(), invader), f"{direction}-interfaces"
        )
    with right:
        figure.show(estimates.repeats(estimate, invader), f"{direction}-repeats")
    with st.expander(f"The {plural(len(stages), 'stage')}"):
        table(stages, list(stages.columns), f"{direction}-stages")


def _invasions(details: dict[str, Any], invader: str) -> None:
    st.subheader("How the chance came about", anchor=False)
    remark(
        f"The network settled for {details['settling_steps']:,} steps with mutation off. One {invader} then entered a "
        f"copy of it, {details['trials']:,} times. Between trials it ran on for {details['spacing']:,} steps."
    )
    left, right = st.columns(2)
    with left:
        reached = details["reach"]
        chances = [each["trials"] / max(details["trials"], 1) for each in reached]
        figure.show(estimates.reach([each["invaders"] for each in reached], chances, invader), "invasion-reach")
    with right:
        if details["takeover_times"]:
            figure.show(estimates.takeover_times(details["takeover_times"], invader), "takeover-times")
