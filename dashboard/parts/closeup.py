"""A transition's window and networks."""

import pandas as pd
import streamlit as st

from prosperity.dashboard.parts import figure, links
from prosperity.dashboard.parts.points import panels
from prosperity.dashboard.parts.text import notice, remark
from prosperity.dashboard.shared import lab
from prosperity.service.charts import paper, trajectory
from prosperity.service.experiments import closeups, listing


def close_up(run: int, number: int) -> None:
    kept = listing.read(lab().database, "windows", {"run": run})
    if not (windows := closeups.read_windows(lab().database, run, number)):
        notice(
            "info", "No close-up of this transition is stored. To bound its size, a run keeps a fair sample of them."
        )
        _neighbours(run, number, kept)
        return
    window = windows[0]
    burn_in = "" if window.counted else " It ended during the burn-in, so it is not counted."
    remark(f"A {window.direction} that took {window.ended - window.began:,} steps, which are shaded.{burn_in}")
    _neighbours(run, number, kept)
    figure.show(trajectory.close_up(window), "close-up")
    if closeups.read_snapshots(lab().database, run, number):
        networks(run, number, "The network")
    else:
        remark("Networks are kept for fewer transitions than close-ups are, and not for this one.")


def networks(run: int, transition: int, title: str) -> None:
    snapshots = closeups.read_snapshots(lab().database, run, transition)
    named = {f"{each.stage.replace('-', ' ').capitalize()}, step {each.step:,}": each for each in snapshots}
    panels(paper.network_panels(named, "networks", title))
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
