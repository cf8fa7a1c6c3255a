"""Weighted means of groups of runs, with intervals. Every function works on all groups at once."""

import numpy as np
from scipy import special

from prosperity.service.statistics.intervals import BATCHES, Flags, Floats, Indices, student_quantile

# Runs that scatter more than their own errors allow at this level were too short for batch means.
_SCATTER_LEVEL = 0.01
# A scatter that is used for being large is seldom an underestimate, so two runs need not get Student's factor of 13.
_LEAST_FREEDOM = 4


class Groups:
    """Assigns each row of some arrays to one of `size` groups, which may be empty.

    `streams` tells, by numbers from 0, which rows of a group used the same random numbers. Those may be as good as
    copies of each other, so they count as one run, and their errors do not cancel.
    """

    def __init__(self, codes: Indices, size: int, streams: Indices | None = None) -> None:
        self._codes = codes
        self._size = size
        self._shared: tuple[Groups, Groups] | None = None
        """The rows by stream, and the streams by group."""
        if streams is not None and (count := streams.max(initial=-1) + 1) < len(streams):
            group_of_stream = np.zeros(count, np.int64)
            group_of_stream[streams] = codes
            self._shared = Groups(streams, count), Groups(group_of_stream, size)

    def total(self, values: Floats | Flags) -> Floats:
        """Sums that leave out NaN. A comparison needs hundreds, and each would take 80 times as long in pandas."""
        return np.bincount(self._codes, np.where(np.isnan(values), 0.0, values), self._size).astype(float)

    def mean(self, values: Floats, weights: Floats) -> Floats:
        """Weighted means that leave out NaN, and are NaN where that leaves nothing."""
        return quotient(self.total(values * weights), self.total(np.where(np.isnan(values), 0.0, weights)))

    def shares(self, weights: Floats) -> Floats:
        """Each row's part of its group's weight."""
        return quotient(weights, self.total(weights)[self._codes])

    def independent_part(self, weights: Floats) -> Floats:
        """What part of a group's weight can be relied on to be independent: a third, for three rows of one stream."""
        if self._shared is None:
            return np.ones(self._size)
        rows, streams = self._shared
        of_streams = rows.total(weights)
        variances = of_streams * rows.total(np.sqrt(rows.shares(weights))) ** 2
        return np.nan_to_num(quotient(streams.total(of_streams), streams.total(variances)), nan=1.0)

    def estimate(self, values: Floats, errors: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Weighted means, their standard errors and the degrees of freedom of those.

        The errors come from the runs' own, unless one is missing or the runs' scatter contradicts them.
        """
        present = ~np.isnan(values) & (weights > 0)
        weights = np.where(present, weights, 0.0)
        if self._shared is not None:
            rows, streams = self._shared
            shares = rows.shares(weights)
            common_errors = np.where(rows.total(present & np.isnan(errors)) > 0, np.nan, rows.total(shares * errors))
            return streams.estimate(rows.total(shares * values), common_errors, rows.total(weights))
        mean, shares = self.mean(values, weights), self.shares(weights)
        concentration = self.total(shares**2)
        effective_runs = quotient(np.ones(self._size), concentration)

        parts = (shares * errors) ** 2
        within = self.total(parts)
        # Satterthwaite's formula: unequal parts are worth fewer batches than their sum.
        within_freedom = (BATCHES - 1) * np.fmax(quotient(within**2, self.total(parts**2)), 1)

        between = quotient(self.total((shares * (values - mean[self._codes])) ** 2), 1 - concentration)
        between_freedom = np.fmax(effective_runs - 1, 1)
        suspect, critical = between > within, np.ones(self._size)  # the quantile is slow, and is above 1
        critical[suspect] = special.fdtri(between_freedom[suspect], within_freedom[suspect], 1 - _SCATTER_LEVEL)
        incomplete = self.total(present & np.isnan(errors)) > 0
        use_scatter = incomplete | (between > critical * within)
        between_freedom = np.where(incomplete, between_freedom, np.maximum(between_freedom, _LEAST_FREEDOM))

        error = np.sqrt(np.where(use_scatter, between, within))
        return mean, np.where(np.isnan(mean), np.nan, error), np.where(use_scatter, between_freedom, within_freedom)

    def interval(self, values: Floats, errors: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Weighted means with their low and high ends."""
        mean, error, freedom = self.estimate(values, errors, weights)
        half_width = student_quantile(freedom) * error
        return mean, mean - half_width, mean + half_width


def quotient(numerators: Floats, denominators: Floats) -> Floats:
    """NaN where the denominator is not positive."""
    return numerators / np.where(denominators > 0, denominators, np.nan)
