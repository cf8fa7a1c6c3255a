"""A transition up close, with its networks."""

import pandas as pd
import streamlit as st

from prosperity.dashboard.parts import figure, links
from prosperity.dashboard.parts.points import panels
from prosperity.dashboard.parts.text import notice, remark
from prosperity.dashboard.shared import lab
from prosperity.service.charts import paper, trajectory


def close_up(run: int, number: int) -> None:
    kept = lab()._listings.read("close_ups", {"run": run})
    shown = lab()._recordings.close_up(run, number)
    if shown is None:
        notice(
            "info", "No close-up of this transition is stored. To bound its size, a run keeps a fair sample of them."
        )
        _neighbours(run, number, kept)
        return
    burn_in = "" if shown.counted else " It ended during the burn-in, so it is not counted."
    remark(f"A {shown.direction} that took {shown.ended - shown.began:,} steps, which are shaded.{burn_in}")
    _neighbours(run, number, kept)
    figure.show(trajectory.close_up(shown), "close-up")
    if lab()._recordings.snapshots(run, number):
        networks(run, number, "The network")
    else:
        remark("Networks are kept for fewer transitions than close-ups are, and not for this one.")


def networks(run: int, transition: int, title: str) -> None:
    snapshots = lab()._recordings.snapshots(run, transition)
    panels(paper.stage_panels(snapshots, title))
    if snapshots:
        links.download("networks", "Download these networks", run=run, transition=transition)


def _neighbours(run: int, number: int, kept: pd.DataFrame) -> None:
    numbers = kept["transition"]
    with st.container(horizontal=True):
        for label, icon, near in (
            ("Previous close-up", "chevron_left", numbers[numbers < number].tail(1)),
            ("Next close-up", "chevron_right", numbers[numbers > number].head(1)),
        ):
            for other in near:
                links.link("transition", label, icon, run=run, number=other)
