"""Which points belong on one line, what is known of their instability, and where each line peaks."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from prosperity.service.experiments.values import value_text
from prosperity.service.model.measures import INSTABILITY_STEPS
from prosperity.service.model.parameters import PARAMETERS, PAYOFF_NAMES

EVIDENCE = ("counted", "upper bound", "estimated", "estimated bound")
CAVEATS = {
    "not_converged": "not converged",
    "provisional": "provisional",
    "phase_undersampled": "one phase barely seen",
}


def differing(frame: pd.DataFrame, beside: Collection[str] = ()) -> list[str]:
    """The parameters, other than those `beside`, in which the rows differ and which tell them apart."""
    varied = [name for name in PARAMETERS if name not in beside and frame[name].nunique() > 1]
    # b, c and their ratio have two degrees of freedom: one that is constant or on an axis uses up one.
    free = max(0, 2 - sum(name not in varied for name in PAYOFF_NAMES))
    telling = [name for name in ("ratio", "b", "c") if name in varied][:free]
    return [name for name in varied if name not in PAYOFF_NAMES or name in telling]


def labels(frame: pd.DataFrame, names: Collection[str]) -> list[str]:
    """Each row's values of these parameters, like `p = 0.6, q = 0.85`."""
    rows = frame[list(names)].to_dict("records") if names else [{}] * len(frame)
    return [", ".join(f"{PARAMETERS[name].label} = {value_text(row[name])}" for name in names) for row in rows]


def with_instability(points: pd.DataFrame) -> pd.DataFrame:
    """Adds `instability` per 10^8 steps with its interval, its `evidence`, and the point's `caveat`, if any.

    An estimate by `rate` stands in only where too few transitions were counted. A bound stands at its upper end.
    """
    estimated = points["rate_run"].notna() & (points["few_transitions"] | (points["runs"] == 0))
    estimated &= points["estimated_rate"].notna() | ~(points["transition_rate_high"] < points["estimated_rate_high"])
    value, low, high = (
        points[f"estimated_rate{end}"].where(estimated, points[f"transition_rate{end}"]) * INSTABILITY_STEPS
        for end in ("", "_low", "_high")
    )
    bound = ~(value > 0)
    return points.assign(
        instability=value.mask(bound, high),
        instability_low=low.mask(bound),
        instability_high=high.mask(bound),
        evidence=np.array(EVIDENCE)[2 * estimated.to_numpy(int) + bound.to_numpy(int)],
        caveat=np.select([points[flag].to_numpy(bool) for flag in CAVEATS], list(CAVEATS.values()), ""),
    )


def peaks(points: pd.DataFrame, along: str) -> pd.DataFrame:
    """For each line along a parameter: where prosperity and instability are highest. A bound is never a peak."""
    points = with_instability(points)
    points = points.assign(line=labels(points, differing(points, [along])))
    measured = points.assign(instability=points["instability"].mask(points["evidence"].str.contains("bound")))
    rows = [
        {"line": line, "measure": name, "point": top["point"], "at": top[along], "value": top[name]}
        for line, members in measured.groupby("line", sort=False)
        for name in ("prosperity", "instability")
        if len(members) > 1 and members[name].max() > 0
        for top in [members.iloc[members[name].argmax()]]
    ]
    return pd.DataFrame(rows, columns=["line", "measure", "point", "at", "value"])
