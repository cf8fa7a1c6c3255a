"""The role model, drawn in proportion to fitness by rejection.

A uniform candidate is accepted with chance fitness / ceiling's fitness. That ratio depends only on a difference of
payoffs, so no fitness is ever formed and none can overflow.
"""

import math

from prosperity.service.model.kernel.compiling import Record, inlined
from prosperity.service.model.kernel.rules import NOTCH_BITS, NOTCHES

_LAST_NOTCH = 63.0 * NOTCHES
_LOG_NOTCH = 0.6931471805599453 / NOTCHES
_SERIES = tuple(1 / math.factorial(power) for power in range(6, -1, -1))


@inlined
def accepts(rules: Record, shortfall: int, draw: int) -> bool:
    """Whether a draw lies under the relative fitness of a node whose payoff is `shortfall` below the ceiling."""
    notches = min(shortfall * rules.notches_per_unit, _LAST_NOTCH)
    whole = int(notches)
    at_most = rules.fitness_by_notch[whole & (NOTCHES - 1)] >> (whole >> NOTCH_BITS)
    if draw >= at_most:
        return False
    if draw < at_most - (at_most >> NOTCH_BITS):  # a whole notch takes off less than 1/64
        return True
    # exp(x) for |x| < 0.011, where the next term is under 10^-17. Sums and products round alike on every machine.
    x, rest = (whole - notches) * _LOG_NOTCH, 0.0
    for coefficient in _SERIES:
        rest = rest * x + coefficient
    return bool(draw < at_most * rest)
