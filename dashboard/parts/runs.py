"""Tables of runs and of transitions."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from prosperity.dashboard.parts.tables import table
from prosperity.service.display import series
from prosperity.service.runs.kinds import KIND

_RESULTS = ("prosperity", "transitions", "transition_rate", "cooperators", "connectivity", "largest_component")


def run_table(runs: pd.DataFrame, key: str, extra: Sequence[str] = (), **options: Any) -> None:
    if runs.empty:
        return
    kind = ["kind"] if (runs["kind"] != KIND.default).any() else []
    progress = ["progress"] if (runs["status"] != "finished").any() else []
    filled = [
        name for name in ("start", "steps", "invader", *_RESULTS, "fixation_probability") if runs[name].notna().any()
    ]
    columns = [
        "id",
        "status",
        *progress,
        *kind,
        "q",
        "ratio",
        *series.differing(runs),
        *extra,
        *filled,
        "seed",
        "created_at",
    ]
    table(runs, columns, key, lambda row: ("run", {"id": row["id"]}), **options)


def transition_table(transitions: pd.DataFrame, key: str, *, across_runs: bool) -> None:
    if transitions.empty:
        return
    run = ["run", "q", "ratio", *series.differing(transitions)] if across_runs else []
    columns = [
        *run,
        "number",
        "direction",
        "began",
        "duration",
        "phase_steps",
        "prosperity_before",
        "counted",
        "close_up",
    ]
    table(transitions, columns, key, lambda row: ("transition", {"run": row["run"], "number": row["number"]}))
