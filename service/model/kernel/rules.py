"""The parameters in the form that the kernel reads: integers and tables.

The tables are computed in decimal arithmetic, because `exp` and `log` of doubles differ between machines in the
last digit.
"""

import functools
from decimal import Context, Decimal, localcontext
from itertools import accumulate, repeat
from operator import mul
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prosperity.service.model.kernel.chance import CERTAIN
from prosperity.service.model.kernel.vectors import LANES
from prosperity.service.model.parameters import Parameters

BENEFIT = 1 << 48
"""Payoffs are integers in units of b / 2^48: finer than the 12 digits of b and c, and 10,000 benefits fit a word."""

NOTCH_BITS = 6
NOTCHES = 1 << NOTCH_BITS
"""A notch is the ratio of fitness of which 64 make a factor of two."""

_WAIT_DIGITS = 62
_ARITHMETIC = Context(prec=40, traps=[])
_EXACT_SUMS = Context(prec=700)  # enough for 1 plus any double of 12 digits

RULES = np.dtype(
    [
        ("n", "i8"),
        ("death_birth", "i8"),
        ("p", "i8"),
        ("q", "i8"),
        ("memory", "i8"),
        ("cost", "i8"),
        ("notches_per_unit", "f8"),  # of payoff
        ("wait_digits", "i8"),
        ("wait_digit", "i8", _WAIT_DIGITS + 1),  # the chance that each binary digit of the wait is 1
        ("fitness_by_notch", "i8", NOTCHES),  # relative to the fittest, for nodes so many notches behind it
        ("fitness_by_degree", "i8", LANES),  # the same among cooperators alone, for nodes so many links behind
    ],
    align=True,
)


def threshold(chance: float | Decimal) -> int:
    return int(_ARITHMETIC.multiply(Decimal(chance), CERTAIN).to_integral_value(context=_ARITHMETIC))


@functools.lru_cache(maxsize=64)
def rules_for(parameters: Parameters) -> NDArray[Any]:
    """One record of type `RULES`, as words."""
    b, c, u, delta = (Decimal(repr(each)) for each in (parameters.b, parameters.c, parameters.u, parameters.delta))
    rules = np.zeros(1, RULES)
    with localcontext(_ARITHMETIC):
        log_base, log_notch = _EXACT_SUMS.add(1, delta).ln(), Decimal(2).ln() / NOTCHES
        wait_digit = _wait_digit_thresholds(u)
        rules[0] = (
            parameters.n,
            parameters.update == "death-birth",
            threshold(parameters.p),
            threshold(parameters.q),
            threshold(parameters.memory),
            round(c / b * BENEFIT),
            # At the cap one unit of payoff already leaves no chance, and no product overflows.
            float(min(b * log_base / log_notch / BENEFIT, Decimal(2**20))),
            np.count_nonzero(wait_digit),
            wait_digit,
            _powers((-log_notch).exp(), NOTCHES),
            _powers(((c - b) * log_base).exp(), LANES),
        )
    return rules.view(np.uint64)


def _powers(ratio: Decimal, count: int) -> list[int]:
    return [threshold(power) for power in accumulate(repeat(ratio, count - 1), mul, initial=Decimal(1))]


def _wait_digit_thresholds(u: Decimal) -> list[int]:
    """P(wait = k) ∝ (1 − u)^k is a product over k's digits. The last digit stands for any wait that no run outlasts."""
    thresholds, odds = [], 1 - u
    for _ in range(_WAIT_DIGITS):
        thresholds.append(threshold(odds / (1 + odds)))
        odds *= odds
    return [*thresholds, threshold(odds)]
