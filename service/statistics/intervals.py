"""95% intervals for averages, counts of transitions and proportions."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from prosperity.service.model.inputs import rounded

BATCHES = 32
"""The counted steps of a run are cut into this many stretches, whose scatter gives its standard errors."""

MANY_TRANSITIONS = 200
"""From here on a batch holds several pairs, so the batches' scatter is a safer guide than a Poisson count."""

ENDS = ("", "_low", "_high")
TAIL = 0.025
NORMAL_QUANTILE = float(special.ndtri(1 - TAIL))

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]


def with_ends(name: str, values: Iterable[Floats]) -> dict[str, Floats]:
    """Names the columns of a value, its low end and its high end."""
    return {name + end: each for end, each in zip(ENDS, values, strict=True)}


def portable(number: float) -> float:
    """Drops the last digits of what came through exp, log or their like, which may differ between machines."""
    return rounded(number, 8)


def _once_for_each(function: Callable[[Floats], Floats], values: ArrayLike) -> Floats:
    """Quantile functions are slow, and thousands of points have few distinct counts."""
    distinct, places = np.unique(np.asarray(values, float), return_inverse=True)
    return np.asarray(function(distinct)[places], float)


def student_quantile(degrees_of_freedom: ArrayLike) -> Floats:
    """The half-width of an interval, in standard errors that were themselves estimated."""
    return _once_for_each(lambda each: special.stdtrit(each, 1 - TAIL), degrees_of_freedom)


def batch_error(sums: ArrayLike, weights: ArrayLike) -> float | None:
    """The standard error of sum(sums) / sum(weights), from each batch's totals. None without two batches of weight."""
    totals, sizes = np.asarray(sums, float).tolist(), np.asarray(weights, float).tolist()
    batches = [(total, size) for total, size in zip(totals, sizes, strict=True) if total or size]
    # fsum, because NumPy's order of summation depends on the CPU.
    weight = math.fsum(sizes)
    if len(batches) < 2 or weight == 0:
        return None
    mean = math.fsum(totals) / weight
    residuals = [(total - mean * size) / weight for total, size in batches]
    return math.sqrt(math.fsum(each * each for each in residuals) * len(batches) / (len(batches) - 1))


def poisson_interval(count: ArrayLike) -> tuple[Floats, Floats]:
    """Garwood's exact interval for a Poisson mean. It also takes counts that are not whole."""
    low = _once_for_each(
        lambda each: np.where(each > 0, special.gammaincinv(np.where(each > 0, each, 1), TAIL), 0), count
    )
    return low, _once_for_each(lambda each: special.gammaincinv(each + 1, 1 - TAIL), count)


def transition_intervals(
    transitions: ArrayLike, counted_steps: ArrayLike, errors: ArrayLike, degrees_of_freedom: ArrayLike = BATCHES - 1
) -> tuple[Floats, Floats]:
    """`transition_interval` for arrays, with NaN for an unknown error."""
    counts, steps, spread = (np.asarray(each, float) for each in (transitions, counted_steps, errors))
    # A collapse brings a recovery with it, so it is the pairs that come at random.
    low, high = (2 * pairs / steps for pairs in poisson_interval(counts / 2))
    many = (counts >= MANY_TRANSITIONS) & (spread > 0)
    half_width = student_quantile(degrees_of_freedom) * spread
    low, high = np.where(many, counts / steps - half_width, low), np.where(many, counts / steps + half_width, high)
    return np.maximum(low, 0), np.minimum(high, 1)


def transition_interval(transitions: int, counted_steps: int, error: float | None) -> tuple[float, float]:
    """The interval of a counted rate per step, whose standard error from batch means is `error`.

    Few transitions get a Poisson interval on their pairs instead, and none an upper bound.
    """
    low, high = transition_intervals(transitions, counted_steps, math.nan if error is None else error)
    return portable(float(low)), portable(float(high))


def phase_share_interval(share: Floats, transitions: Floats) -> tuple[Floats, Floats]:
    """The long-run share of the time in a phase, from its share between so many transitions. NaN without any.

    Lifetimes are close to exponential, so the ratio of the times in the two phases follows an F distribution.
    """
    freedom = np.where(transitions > 0, transitions, np.nan)
    factor = _once_for_each(lambda each: special.fdtri(each, each, 1 - TAIL), freedom)
    return share / (share + (1 - share) * factor), share / (share + (1 - share) / factor)


def wilson_interval(successes: ArrayLike, trials: ArrayLike) -> tuple[Floats, Floats]:
    """Wilson's score interval for a chance, for numbers or arrays."""
    hits, tries = np.asarray(successes, float), np.asarray(trials, float)
    square = NORMAL_QUANTILE * NORMAL_QUANTILE
    centre = (hits + square / 2) / (tries + square)
    half_width = NORMAL_QUANTILE * np.sqrt(hits * (tries - hits) / tries + square / 4) / (tries + square)
    return np.where(hits > 0, centre - half_width, 0.0), np.where(hits < tries, centre + half_width, 1.0)
