"""Sums, the exponential function and random real numbers, made so that they round alike on every machine."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, overload_method, register_model

from prosperity.service.model.kernel.chance import next_word
from prosperity.service.model.kernel.compiling import OPTIONS, Pointer, Word, inlined, intrinsic
from prosperity.service.model.kernel.general.memory import BLOCK
from prosperity.service.model.kernel.intrinsics import I64, operation
from prosperity.service.model.kernel.vectors import spread

NOBODY = -1
"""In the place of a barred node."""

_LANES = 8
_LOWEST_EXPONENT = -700.0
_LOG2_E = 1.4426950408889634
# ln 2 in two parts, of which the first has so few digits that its product with a power is exact.
_LN2_HEAD, _LN2_TAIL = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2**52
"""A sum with this is rounded to a whole number, which then stands in its low bits."""
_SERIES = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
_BITS_OF_ONE = np.uint64(0x3FF << 52)
_WIDTH_OF_RATIOS = 1.7156
"""Just over twice √(2/e)."""


@operation(types.int64, types.float64)
def bits_of(builder: Any, number: Any) -> Any:
    return builder.bitcast(number, I64)


@operation(types.float64, types.int64)
def from_bits(builder: Any, bits: Any) -> Any:
    return builder.bitcast(bits, ir.DoubleType())


@operation(types.UniTuple(types.float64, 3), types.CPointer(types.float64), types.int64, types.int64)
def summary(builder: Any, values: Any, n: Any, barred: Any) -> Any:
    """The lowest, the highest and the sum of the values of all nodes but the barred one. A NaN shows in the sum.

    The sum goes lane by lane, in vectors of eight on any CPU. The compiler would not reorder a sum of floats so.
    """
    floats, numbers = ir.VectorType(ir.DoubleType(), _LANES), ir.VectorType(I64, _LANES)

    def pick(comparison: str) -> Any:
        return lambda old, new: builder.select(builder.fcmp_ordered(comparison, new, old), new, old)

    ways = [(math.inf, pick("<")), (-math.inf, pick(">")), (0.0, builder.fadd)]
    kept = [cgutils.alloca_once_value(builder, floats(neutral)) for neutral, _ in ways]
    with cgutils.for_range_slice(builder, I64(0), n, I64(_LANES)) as (first, _):
        nodes = builder.add(spread(builder, first, numbers), numbers(list(range(_LANES))))
        real = builder.icmp_signed("<", nodes, spread(builder, n, numbers))
        counts = builder.and_(real, builder.icmp_signed("!=", nodes, spread(builder, barred, numbers)))
        block = builder.load(builder.bitcast(builder.gep(values, [first]), floats.as_pointer()), align=8)
        for place, (neutral, join) in zip(kept, ways, strict=True):
            builder.store(join(builder.load(place), builder.select(counts, block, floats(neutral))), place)
    results = []
    for place, (_, join) in zip(kept, ways, strict=True):
        lanes = builder.load(place)
        for distance in (4, 2, 1):
            partners = ir.VectorType(ir.IntType(32), _LANES)([lane ^ distance for lane in range(_LANES)])
            lanes = join(lanes, builder.shuffle_vector(lanes, lanes, partners))
        results.append(builder.extract_element(lanes, I64(0)))
    return cgutils.pack_array(builder, results)


@operation(types.void, types.CPointer(types.float64), types.int64, types.uint64, types.float64)
def add_to_block(builder: Any, values: Any, first: Any, nodes: Any, amount: Any) -> None:
    """Add to those of `BLOCK` values whose bits are set. The others get 0: a masked store can be slow."""
    floats, numbers = ir.VectorType(ir.DoubleType(), BLOCK), ir.VectorType(I64, BLOCK)
    own_bits = builder.and_(spread(builder, nodes, numbers), numbers([1 << lane for lane in range(BLOCK)]))
    amounts = builder.bitcast(spread(builder, builder.bitcast(amount, I64), numbers), floats)
    amounts = builder.select(builder.icmp_unsigned("!=", own_bits, numbers(0)), amounts, floats(0.0))
    address = builder.bitcast(builder.gep(values, [first]), floats.as_pointer())
    builder.store(builder.fadd(builder.load(address, align=8), amounts), address, align=8)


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
    fraction: float = from_bits(word >> np.uint64(12) | _BITS_OF_ONE) - 1.0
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
