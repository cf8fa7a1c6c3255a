"""The role model, drawn in proportion to fitness by rejection.

A uniform candidate is accepted with chance fitness / ceiling's fitness. That ratio depends only on a difference of
payoffs, so no fitness is ever formed and none can overflow.
"""

from prosperity.service.model.kernel.compiling import Record, inlined
from prosperity.service.model.kernel.rules import BIN_BITS, BINS, SERIES

_LAST_BIN = 63.0 * BINS
_LOG_BIN = 0.6931471805599453 / BINS


@inlined
def accepts(rules: Record, shortfall: int, draw: int) -> bool:
    """Whether a draw lies under the relative fitness of a node whose payoff is `shortfall` below the ceiling."""
    bins = min(shortfall * rules.bins_per_unit, _LAST_BIN)
    whole = int(bins)
    at_most = rules.fitness_by_bin[whole & (BINS - 1)] >> (whole >> BIN_BITS)
    if draw >= at_most:
        return False
    if draw < at_most - (at_most >> BIN_BITS):  # a whole bin takes off less than 1/64
        return True
    # exp(x) for |x| < 0.011, where the next term is under 10^-17. Sums and products round alike on every machine.
    x, rest = (whole - bins) * _LOG_BIN, 0.0
    for term in range(len(SERIES)):
        rest = rest * x + rules.series[term]
    return bool(draw < at_most * rest)
