"""The exponential function and random real numbers, made so that they round alike on every machine."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import models, overload_method, register_model

from prosperity.service.model.kernel.chance import next_word
from prosperity.service.model.kernel.compiling import OPTIONS, Pointer, Word, inlined, intrinsic
from prosperity.service.model.kernel.intrinsics import I64, operation

_LOWEST_EXPONENT = -700.0
_LOG2_E = 1.4426950408889634
# ln 2 in two parts, of which the first has so few digits that its product with a power is exact.
_LN2_HEAD, _LN2_TAIL = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2**52
"""A sum with this is rounded to a whole number, which then stands in its low bits."""
_SERIES = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
BITS_OF_ONE = np.uint64(0x3FF << 52)
_WIDTH_OF_RATIOS = 1.7156
"""Just over twice √(2/e)."""


@operation(types.int64, types.float64)
def bits_of(builder: Any, number: Any) -> Any:
    return builder.bitcast(number, I64)


@operation(types.float64, types.int64)
def from_bits(builder: Any, bits: Any) -> Any:
    return builder.bitcast(bits, ir.DoubleType())


@inlined
def exp(x: float) -> float:
    """For x ≤ 0, to about two units in the last place. It is 0 under 10^-304."""
    bounded = max(min(x, 0.0), _LOWEST_EXPONENT)
    shifted = bounded * _LOG2_E + _ROUNDER
    power = shifted - _ROUNDER
    rest, result = bounded - power * _LN2_HEAD - power * _LN2_TAIL, 0.0
    for coefficient in _SERIES:
        result = result * rest + coefficient
    scale: float = from_bits((bits_of(shifted) + 1023) << 52)
    return result * scale if x > _LOWEST_EXPONENT else 0.0


@inlined
def as_fraction(word: Word) -> float:
    """A random word as one of the 2^52 evenly spaced numbers from 0 to under 1."""
    fraction: float = from_bits(word >> np.uint64(12) | BITS_OF_ONE) - 1.0
    return fraction


class _Random(types.Type):
    """The `random` that a rule gets: a generator's words, with the methods `uniform` and `normal`."""


RANDOM = _Random("Random")
register_model(_Random)(models.OpaqueModel)


def _recast(target: Any) -> Any:
    def declare(typing_context: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.bitcast(values[0], context.get_value_type(target))

        return target(address), generate

    return intrinsic(declare)


as_random, _words = _recast(RANDOM), _recast(types.CPointer(types.uint64))


def _uniform(random: Pointer) -> float:
    return as_fraction(next_word(_words(random)))


def _normal(random: Pointer) -> float:
    """Kinderman and Monahan's ratio of uniforms."""
    while True:
        height = 1.0 - random.uniform()
        ratio: float = (random.uniform() - 0.5) * _WIDTH_OF_RATIOS / height
        if height <= exp(-0.25 * ratio * ratio):
            return ratio


_HOW: dict[str, Any] = {"jit_options": OPTIONS, "strict": False}
overload_method(_Random, "uniform", **_HOW)(lambda random: _uniform)
overload_method(_Random, "normal", **_HOW)(lambda random: _normal)
