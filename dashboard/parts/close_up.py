"""A transition up close, with its networks."""

import pandas as pd
import streamlit as st

from prosperity.dashboard.parts import figure, links
from prosperity.dashboard.parts.points import panels
from prosperity.dashboard.parts.replay import replay
from prosperity.dashboard.parts.text import remark
from prosperity.dashboard.shared import lab
from prosperity.service.charts import paper, trajectory


def close_up(run: int, number: int) -> None:
    kept = lab()._listings.read("close_ups", {"run": run})
    shown = lab()._recordings.close_up(run, number)
    if shown is None:
        plan = lab()._replays.plan(run, transition=number)
        remark(f"{plan.subject.capitalize()}, which is shaded. The run kept no close-up of it, so it is replayed.")
        _neighbours(run, number, kept)
        replay(plan)
        return
    burn_in = "" if shown.counted else " It ended during the burn-in, so it is not counted."
    remark(f"A {shown.direction} that took {shown.ended - shown.began:,} steps, which are shaded.{burn_in}")
    _neighbours(run, number, kept, playable=True)
    figure.show(trajectory.close_up(shown), "close-up")
    if lab()._recordings.snapshots(run, number):
        networks(run, number, "The network")
    else:
        remark("No network is stored for this transition. Play it to see them all.")


def networks(run: int, transition: int, title: str) -> None:
    snapshots = lab()._recordings.snapshots(run, transition)
    panels(paper.stage_panels(snapshots, title))
    if snapshots:
        links.download("networks", "Download these networks", run=run, transition=transition)


def _neighbours(run: int, number: int, kept: pd.DataFrame, *, playable: bool = False) -> None:
    numbers = kept["transition"]
    with st.container(horizontal=True):
        if playable:
            links.link("replay", "**Play it**", "play_circle", run=run, transition=number)
        for label, icon, near in (
            ("Previous close-up", "chevron_left", numbers[numbers < number].tail(1)),
            ("Next close-up", "chevron_right", numbers[numbers > number].head(1)),
        ):
            for other in near:
                links.link("transition", label, icon, run=run, number=other)
