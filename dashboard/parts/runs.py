"""Tables of runs and of transitions."""

from collections.abc import Sequence

import pandas as pd

from prosperity.dashboard.parts.tables import OPEN_RUN, Target, Ticks, table
from prosperity.service.display import series
from prosperity.service.display.columns import MAIN_RESULTS, VARIANTS, filled, own_measures, setting_columns
from prosperity.service.model.measures import AVERAGES
from prosperity.service.runs.kinds import KIND

_INPUTS = ("start", "steps", *VARIANTS)
_RESULTS = ("prosperity", "transitions", "transition_rate", *AVERAGES, *MAIN_RESULTS)


def run_table(runs: pd.DataFrame, key: str, extra: Sequence[str] = (), ticks: Ticks | None = None) -> None:
    if runs.empty:
        return
    kind = ["kind"] if (runs["kind"] != KIND.default).any() else []
    progress = ["progress"] if (runs["status"] != "finished").any() else []
    setting = [*setting_columns(runs, series.differing(runs)), *(name for name in extra if name in runs)]
    results = [*filled(runs, _INPUTS + _RESULTS), *own_measures(runs)]
    columns = ["id", "status", *progress, *kind, *setting, *results, "seed", "created_at"]
    table(runs, columns, key, OPEN_RUN, ticks=ticks)


def transition_table(transitions: pd.DataFrame, key: str, *, across_runs: bool) -> None:
    if transitions.empty:
        return
    run = ["run", *setting_columns(transitions, series.differing(transitions))] if across_runs else []
    own = ["number", "direction", "began", "duration", "phase_steps", "prosperity_before", "counted", "close_up"]
    table(transitions, [*run, *own], key, Target("transition", {"run": "run", "number": "number"}))
