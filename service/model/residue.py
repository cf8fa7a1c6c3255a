"""Telling what is left by rounding in a user's own arithmetic from a value that is meant.

Keeping 12 digits mends most of it. These are the cases that it cannot: `0.3 - 3 * 0.1` has no correct digit.
"""

import itertools
import math
import sys
from collections.abc import Sequence

_EPSILON = sys.float_info.epsilon
_LARGEST_RESIDUE = 1e-11
_RESIDUE_BITS = 16


def is_residue_of_zero(number: float) -> bool:
    """Whether two nearly equal numbers were subtracted. That leaves a few bits, where a typed 1e-18 has all 53."""
    if not 0 < abs(number) < _LARGEST_RESIDUE or _looks_typed(number):
        return False
    bits = math.frexp(number)[0] * 2**_RESIDUE_BITS
    return math.isclose(bits, round(bits), rel_tol=1e-14)  # not exactly, since a spreadsheet keeps 15 digits


def is_nearly_whole(number: float) -> bool:
    """As 19.999999999999996 is, which `np.geomspace` gives for 20."""
    return abs(number - round(number)) <= min(1e-13 * abs(number), 0.01)


def corrections(numbers: Sequence[float], epsilon: float = _EPSILON) -> dict[float, float]:
    """For evenly spaced numbers, as from `np.arange`, the value meant by each that adding up steps has spoilt.

    `epsilon` is that of the type in which they were computed.
    """
    ordered = sorted(set(numbers))
    if len(ordered) < 3 or not all(map(math.isfinite, ordered)):
        return {}
    error = len(ordered) * epsilon * max(abs(ordered[0]), abs(ordered[-1]))
    steps = [after - before for before, after in itertools.pairwise(ordered)]
    if max(steps) - min(steps) > 4 * error or not 0 < 100 * error < min(steps) < math.inf:
        return {}
    # Numbers with so few decimals lie too far apart for a whole range to be near them by chance.
    decimals = math.floor(-math.log10(100 * error))
    meant = {number: round(number, decimals) + 0.0 for number in ordered}
    if any(abs(number - short) > error for number, short in meant.items()):
        meant = {number: 0.0 for number in ordered if abs(number) <= error}
    return {number: short for number, short in meant.items() if epsilon > _EPSILON or not _looks_typed(number)}


def _looks_typed(number: float) -> bool:
    """Whether it is stored in full already, or is a short number but for its last bit or two."""
    return float(f"{number:.12g}") == number or math.isclose(float(f"{number:.6g}"), number, rel_tol=4 * _EPSILON)
