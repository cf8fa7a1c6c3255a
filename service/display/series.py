"""How points differ and are named, and what is known of their instability."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from prosperity.service.model.description import PAPER
from prosperity.service.model.frames import model_keys, models_of, parameters_of
from prosperity.service.model.inputs import SIGNIFICANT_DIGITS, Value, rounded
from prosperity.service.model.measures import INSTABILITY_STEPS
from prosperity.service.model.parameters import FULL_BURN_IN, PAYOFF_NAMES
from prosperity.service.model.registry import ANY_PARAMETER
from prosperity.service.model.values import value_text
from prosperity.service.statistics.evidence import with_best_rate
from prosperity.service.statistics.intervals import ENDS
from prosperity.service.wording import listed

CAVEATS = {
    "not_converged": "not converged",
    "provisional": "provisional",
    "phase_undersampled": "one phase barely seen",
}
CAVEAT_MEANINGS = {
    "provisional": f"a burn-in under {FULL_BURN_IN:,} steps, so the start may remain in the averages",
    "not_converged": "intervals from the two starts that do not overlap",
    "phase_undersampled": "a phase that was barely seen, for which the intervals cannot allow",
}

# A number with more digits than this was computed rather than typed, and a label shows fewer of them.
_LONG_DIGITS = 6
_SHORT_DIGITS = 3


def differing(frame: pd.DataFrame, beside: Collection[str] = (), named: Collection[str] = ()) -> list[str]:
    """The parameters, other than those `beside`, in which the rows differ and which tell them apart.

    Where some of b, c and b/c follow from the others, those that were `named` in the request are preferred. What
    differs only between models follows from the model.
    """
    counts = {name: _count_values(frame, name) for name in parameters_of(frame) if name not in beside}
    varied = [name for name, count in counts.items() if count > 1]
    # b, c and their ratio have two degrees of freedom: one that is constant or on an axis uses up one.
    free = max(0, 2 - sum(name not in varied for name in PAYOFF_NAMES))
    payoffs: list[str] = [name for name in ("ratio", "b", "c") if name in varied]
    # One that follows from the others tends to have more values, and to have longer ones.
    merits = {name: (name not in named, counts[name], _has_long_values(frame[name])) for name in payoffs}
    payoffs.sort(key=merits.__getitem__)
    return [name for name in varied if name not in PAYOFF_NAMES or name in payoffs[:free]]


def naming(frame: pd.DataFrame, usual: Sequence[str]) -> list[str]:
    """What names each row: the parameters that differ, or else another model's name or the paper's `usual` ones."""
    return differing(frame) or (list(usual) if models_of(frame) == [PAPER] else ["model"])


def _count_values(frame: pd.DataFrame, name: str) -> int:
    """The most that any one model has."""
    if name == "model" or "model" not in frame or frame.empty:
        return frame[name].nunique()
    within = frame["model"] if name == "model_code" else pd.Series(model_keys(frame), frame.index)
    return int(frame[name].groupby(within).nunique().max())


def _has_long_values(column: pd.Series) -> bool:
    return any(rounded(value, _LONG_DIGITS) != value for value in column.unique())


def short_texts(values: pd.Series) -> dict[Value, str]:
    """A text for each distinct value. Long numbers are cut to as few digits as still tell them apart."""
    distinct = values.dropna().unique().tolist()
    if values.dtype.kind != "f":
        return {value: str(value) for value in distinct}
    whole = {value: value_text(value) for value in distinct if rounded(value, _LONG_DIGITS) == value}
    for digits in range(_SHORT_DIGITS, SIGNIFICANT_DIGITS + 1):
        texts = {value: whole.get(value) or f"{value:.{digits}g}" for value in distinct}
        if len(set(texts.values())) == len(texts):
            break
    return texts


def labels(frame: pd.DataFrame, names: Collection[str]) -> list[str]:
    """Each row's values of these parameters, like `p = 0.6, q = 0.85`."""
    columns = []
    for name in names:
        label = ANY_PARAMETER[name].label
        texts = {value: f"{label} = {text}" for value, text in short_texts(frame[name]).items()}
        columns.append([texts.get(value) for value in frame[name].tolist()])  # none where a row's model lacks it
    return [", ".join(filter(None, row)) for row in zip(*columns, strict=True)] if columns else [""] * len(frame)


def symbols(names: Collection[str]) -> str:
    """Parameters as a sentence lists them, like `p, q and b/c`."""
    return listed(ANY_PARAMETER[name].label for name in names)


def with_averages(points: pd.DataFrame) -> pd.DataFrame:
    """Those that have long-term averages, by counting or by splitting, and not just an estimated rate."""
    return points[(points["runs"] > 0) | (points["splitting_runs"] > 0)]


def with_instability(points: pd.DataFrame) -> pd.DataFrame:
    """Adds `instability` per 10^8 steps with its interval, its `evidence`, and the point's `caveat`, if any.

    It is the counted or the estimated rate, whichever says more. A bound stands at its upper end.
    Points that have all this already are returned as they are, so several charts can share the work.
    """
    if "caveat" in points:
        return points
    best = with_best_rate(points)
    value, low, high = (best[f"transition_rate{end}"] * INSTABILITY_STEPS for end in ENDS)
    bound = ~(value > 0)
    return best.assign(
        instability=value.mask(bound, high),
        instability_low=low.mask(bound),
        instability_high=high.mask(bound),
        caveat=np.select([points[flag].to_numpy(bool) for flag in CAVEATS], list(CAVEATS.values()), ""),
    )
