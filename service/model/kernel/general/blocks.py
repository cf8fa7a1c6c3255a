"""What the compiler would not do in vectors by itself, or only slowly: sums of floats, and nodes as bits."""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from prosperity.service.model.kernel.chance import GOLDEN, MIXERS
from prosperity.service.model.kernel.general.arithmetic import BITS_OF_ONE
from prosperity.service.model.kernel.general.memory import BLOCK
from prosperity.service.model.kernel.intrinsics import I64, call, operation
from prosperity.service.model.kernel.vectors import load, spread, store, vector

_LANES = 8
_VALUES = types.CPointer(types.float64)
_A_BLOCK, _WORDS = ir.VectorType(ir.DoubleType(), BLOCK), vector(64, BLOCK)


@operation(types.UniTuple(types.float64, 3), _VALUES, types.int64)
def summary(builder: Any, values: Any, n: Any) -> Any:
    """The lowest, the highest and the sum of the nodes' values. A NaN shows in the sum.

    The sum goes lane by lane, in vectors of eight on any CPU. The compiler would not reorder a sum of floats so.
    """
    floats, numbers = ir.VectorType(ir.DoubleType(), _LANES), vector(64, _LANES)

    def pick(comparison: str) -> Any:
        return lambda old, new: builder.select(builder.fcmp_ordered(comparison, new, old), new, old)

    ways = [(math.inf, pick("<")), (-math.inf, pick(">")), (0.0, builder.fadd)]
    kept = [cgutils.alloca_once_value(builder, floats(neutral)) for neutral, _ in ways]
    with cgutils.for_range(builder, whole := builder.udiv(n, I64(_LANES))) as loop:
        block = load(builder, values, floats, loop.index, align=8)
        for place, (_, join) in zip(kept, ways, strict=True):
            builder.store(join(builder.load(place), block), place)
    last, rest = load(builder, values, floats, whole, align=8), builder.urem(n, I64(_LANES))
    real = builder.icmp_signed("<", numbers(list(range(_LANES))), spread(builder, rest, numbers))
    results = []
    for place, (neutral, join) in zip(kept, ways, strict=True):
        lanes = join(builder.load(place), builder.select(real, last, floats(neutral)))
        for distance in (4, 2, 1):
            partners = vector(32, _LANES)([lane ^ distance for lane in range(_LANES)])
            lanes = join(lanes, builder.shuffle_vector(lanes, lanes, partners))
        results.append(builder.extract_element(lanes, I64(0)))
    return cgutils.pack_array(builder, results)


@operation(types.uint64, _VALUES, types.int64)
def positive_in_block(builder: Any, values: Any, first: Any) -> Any:
    """A bit for each of `BLOCK` values that is over 0."""
    block = load(builder, builder.gep(values, [first]), _A_BLOCK, align=8)
    return _as_bits(builder, builder.fcmp_ordered(">", block, _A_BLOCK(0.0)))


@operation(types.uint64, _VALUES, types.int64, types.uint64)
def toss_block(builder: Any, chances: Any, first: Any, key: Any) -> Any:
    """A bit for each of `BLOCK` nodes whose `as_fraction(mixed(key + (node + 1) * GOLDEN))` is under its chance."""
    draws = builder.or_(_draws(builder, first, key), _WORDS(int(BITS_OF_ONE)))
    fractions = builder.fsub(builder.bitcast(draws, _A_BLOCK), _A_BLOCK(1.0))
    block = load(builder, builder.gep(chances, [first]), _A_BLOCK, align=8)
    return _as_bits(builder, builder.fcmp_ordered("<", fractions, block))


@operation(types.uint64, types.float64, types.int64, types.uint64)
def toss_block_alike(builder: Any, chance: Any, first: Any, key: Any) -> Any:
    """The same, with one chance for all."""
    scaled = builder.fmul(chance, chance.type(2.0**52))
    limit = builder.fptosi(call(builder, "llvm.ceil.f64", chance.type, scaled), I64)
    return _as_bits(builder, builder.icmp_signed("<", _draws(builder, first, key), spread(builder, limit, _WORDS)))


def _draws(builder: Any, first: Any, key: Any) -> Any:
    """Of 52 bits."""
    stride = int(GOLDEN)
    key = builder.add(key, builder.mul(first, I64(stride)))
    words = builder.add(spread(builder, key, _WORDS), _WORDS([(lane + 1) * stride % 2**64 for lane in range(BLOCK)]))
    for shift, factor in (30, MIXERS[0]), (27, MIXERS[1]), (31, 1):
        words = builder.mul(builder.xor(words, builder.lshr(words, _WORDS(shift))), _WORDS(int(factor)))
    return builder.lshr(words, _WORDS(12))


def _as_bits(builder: Any, truths: Any) -> Any:
    return builder.zext(builder.bitcast(truths, ir.IntType(BLOCK)), I64)


@operation(types.void, _VALUES, types.int64, types.uint64, types.float64)
def add_to_block(builder: Any, values: Any, first: Any, nodes: Any, amount: Any) -> None:
    """Add to those of `BLOCK` values whose bits are set. The others get 0: a masked store can be slow."""
    address = builder.gep(values, [first])
    own_bits = builder.and_(spread(builder, nodes, _WORDS), _WORDS([1 << lane for lane in range(BLOCK)]))
    amounts = builder.bitcast(spread(builder, builder.bitcast(amount, I64), _WORDS), _A_BLOCK)
    amounts = builder.select(builder.icmp_unsigned("!=", own_bits, _WORDS(0)), amounts, _A_BLOCK(0.0))
    store(builder, builder.fadd(load(builder, address, _A_BLOCK, align=8), amounts), address, align=8)
