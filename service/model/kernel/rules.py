"""The parameters in the form that the kernel reads: integers and tables.

The tables are computed in decimal arithmetic, because `exp` and `log` of doubles differ between machines in the
last digit.
"""

import functools
import math
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from itertools import accumulate, repeat
from operator import mul
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prosperity.service.model.kernel.candidates import REST_BITS
from prosperity.service.model.kernel.chance import CERTAIN
from prosperity.service.model.kernel.vectors import LANES
from prosperity.service.model.parameters import Parameters

BENEFIT = 1 << 48
"""Payoffs are integers in units of b / 2^48: finer than the 12 digits of b and c, and 10,000 benefits fit a word."""

BIN_BITS = 6
BINS = 1 << BIN_BITS
"""The logarithm of fitness is cut into bins, of which 64 make a factor of two."""

SERIES = tuple(1 / math.factorial(power) for power in range(6, -1, -1))
"""The coefficients of exp(x), from the highest power down."""

_STEEP = Decimal("0.3")  # the logarithm of the fitness that one link brings
_WAIT_DIGITS = 62
_COARSEST_SHIFT = 9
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
        ("bins_per_unit", "f8"),  # of payoff
        ("wait_digits", "i8"),
        ("wait_digit", "i8", _WAIT_DIGITS + 1),  # the chance that each binary digit of the wait is 1
        ("fitness_by_bin", "i8", BINS),  # relative to the fittest, for nodes so many bins behind it
        ("margin", "i8"),  # (b − c) / b in units of 2^-16, rounded down
        ("reach", "i8", 256),  # by a draw's first byte: a shortfall of payoff past which it cannot be accepted
        # The rest is for small networks.
        ("fitness_by_degree", "i8", LANES),  # among cooperators alone, for nodes so many links behind
        ("sieve_by_degree", "u1", LANES),  # its first byte
        ("sieve_by_level", "u1", LANES),  # the same, rounded up, for nodes so many levels behind in a mixed state
        ("steep", "i8"),  # whether a ceiling that is two links too high would waste most candidates
        ("score_benefit", "i8"),
        ("score_cost", "i8"),
        ("score_shift", "i8"),
        ("node_mask", "u8"),
        ("series", "f8", len(SERIES)),  # as constants they would be loaded in every step, and they are seldom needed
    ],
    align=True,
)


def threshold(chance: float | Decimal) -> int:
    return int(_ARITHMETIC.multiply(Decimal(chance), CERTAIN).to_integral_value(context=_ARITHMETIC))


@functools.lru_cache(maxsize=64)
def rules_for(parameters: Parameters) -> NDArray[Any]:
    """One record of type `RULES`, as words."""
    b, c = Decimal(repr(parameters.b)), Decimal(repr(parameters.c))
    array = np.zeros(1, RULES)
    rules = array[0]
    rules["n"], rules["death_birth"] = parameters.n, parameters.update == "death-birth"
    rules["p"], rules["q"], rules["memory"] = map(threshold, (parameters.p, parameters.q, parameters.memory))
    rules["series"] = SERIES
    with localcontext(_ARITHMETIC):
        log_base, log_bin = log_of_base(parameters.delta), Decimal(2).ln() / BINS
        rules["cost"] = round(c / b * BENEFIT)
        # At the cap one unit of payoff already leaves no chance, and no product overflows.
        rules["bins_per_unit"] = float(min(b * log_base / log_bin / BENEFIT, Decimal(2**20)))
        rules["fitness_by_bin"] = _powers((-log_bin).exp(), BINS)
        rules["wait_digit"] = wait_digit_thresholds(parameters.u)
        rules["wait_digits"] = np.count_nonzero(rules["wait_digit"])
        rules["margin"] = min((BENEFIT - rules["cost"]) >> 32, 0xFFFF)
        rules["reach"] = _reach(float(rules["bins_per_unit"]))
        if parameters.n <= LANES:
            _add_small_rules(rules, b * log_base, (b - c) * log_base)
    return array.view(np.uint64)


def log_of_base(delta: float) -> Decimal:
    """ln(1 + δ)"""
    return _EXACT_SUMS.add(1, Decimal(repr(delta))).ln(_ARITHMETIC)


def _reach(bins_per_unit: float) -> list[int]:
    """It only spares work, and its slack is far more than any machine's rounding, so doubles will do."""
    bins = [math.inf, *(BINS * math.log2(256 / byte) + 0.01 for byte in range(1, 256))]
    return [math.ceil(each / bins_per_unit) if each < bins_per_unit * CERTAIN else 2**63 - 1 for each in bins]


def _add_small_rules(rules: Any, log_benefit: Decimal, log_link: Decimal) -> None:
    """The logarithms are of the fitness that a helper brings, and a link between cooperators."""
    rules["fitness_by_degree"] = _powers((-log_link).exp(), LANES)
    rules["sieve_by_degree"] = np.minimum(rules["fitness_by_degree"] >> REST_BITS, 255)
    rules["steep"] = log_link > _STEEP
    rules["node_mask"] = int.from_bytes(bytes([(1 << int(rules["n"] - 1).bit_length()) - 1]) * 8)

    ratio = Fraction(int(rules["cost"]), BENEFIT)
    rules["score_cost"], rules["score_benefit"] = cost, benefit = _same_order(ratio).as_integer_ratio()
    error = math.ceil(abs(cost - ratio * benefit) * LANES)  # of a difference of two scores
    log_score = log_benefit / benefit
    shift = _level_shift(log_score, error)
    scores_a_level = 1 << shift
    unsure_levels = math.ceil(error / scores_a_level)
    limits = [CERTAIN] * unsure_levels + _powers((-log_score * scores_a_level).exp(), LANES)
    # The slack is for the rounding in `accepts`.
    rules["sieve_by_level"] = [min((limit + (limit >> 30)) >> REST_BITS, 255) for limit in limits[:LANES]]
    rules["score_shift"] = shift


def _level_shift(log_score: Decimal, error: int) -> int:
    """A level is 2^shift scores. This gives the finest levels that reach down to 1/256 of the highest fitness."""
    depth_wanted = Decimal(256).ln()
    for shift in range(_COARSEST_SHIFT):
        scores_spanned = (LANES - 1) * 2**shift - error
        if scores_spanned * log_score > depth_wanted:
            return shift
    return _COARSEST_SHIFT


def _powers(ratio: Decimal, count: int) -> list[int]:
    return [threshold(power) for power in accumulate(repeat(ratio, count - 1), mul, initial=Decimal(1))]


def _same_order(ratio: Fraction) -> Fraction:
    """A c/b in small numbers under which the payoffs of a small network keep their order, and fit 16 bits.

    Two nodes change places only where c/b crosses a fraction whose denominator is a difference of degrees. The
    descent through mediants ends on the ratio itself, or between the same two such fractions as the ratio.
    """
    below, above, mediant = Fraction(0), Fraction(1), Fraction(1, 2)
    if ratio in (below, above):
        return ratio
    while mediant != ratio and mediant.denominator < LANES:
        below, above = (mediant, above) if mediant < ratio else (below, mediant)
        mediant = Fraction(below.numerator + above.numerator, below.denominator + above.denominator)
    return mediant


def wait_digit_thresholds(u: float) -> list[int]:
    """P(wait = k) ∝ (1 − u)^k is a product over k's digits. The last digit stands for any wait that no run outlasts."""
    with localcontext(_ARITHMETIC):
        thresholds, odds = [], 1 - Decimal(repr(u))
        for _ in range(_WAIT_DIGITS):
            thresholds.append(threshold(odds / (1 + odds)))
            odds *= odds
    return [*thresholds, threshold(odds)]
