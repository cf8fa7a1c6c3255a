"""Finds the invasions that failed, in a stored or a replayed trajectory."""

from typing import NamedTuple

import numpy as np

from prosperity.service.model.records import Array


class FailedInvasion(NamedTuple):
    invader: str
    most: int
    """The invaders at their height."""
    first: int
    last: int
    """It lies within these steps."""


def failed_invasions(buckets: Array, n: int, limit: int) -> list[FailedInvasion]:
    """The largest first. One that shares a bucket with a transition, or the next to it, cannot be told from that."""
    fewest, most, count = buckets["cooperators_min"], buckets["cooperators_max"], len(buckets)
    pure = (most == n).astype(int) - (fewest == 0)  # 1 if all cooperated at some step, and −1 if all defected
    touching = np.flatnonzero((most == n) | (fewest == 0))
    if not len(touching):
        return []
    # The nearest other buckets with a pure state, on each side. Without one, the bucket itself must have it.
    own = np.arange(count)
    earlier, later = np.searchsorted(touching, own) - 1, np.searchsorted(touching, own, "right")
    before = np.where(earlier >= 0, touching[earlier], own)
    after = np.where(later < len(touching), touching[later.clip(max=len(touching) - 1)], own)
    resident = pure[before]
    returns = (resident != 0) & (pure[after] == resident) & ((pure == resident) | ~np.isin(own, touching))
    heights = np.where(returns, np.where(resident > 0, n - fewest, most), 0)
    found: list[FailedInvasion] = []
    free = heights > 0
    for bucket in np.argsort(-heights, kind="stable"):
        if len(found) < limit and free[bucket]:
            free[before[bucket] : after[bucket] + 1] = False
            ends = int(buckets["first_step"][before[bucket]]), int(buckets["last_step"][after[bucket]])
            found.append(
                FailedInvasion("defector" if resident[bucket] > 0 else "cooperator", int(heights[bucket]), *ends)
            )
    return found
