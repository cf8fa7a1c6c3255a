"""Operations on all 128 nodes of a small network at once. A set of nodes is a pair of words.

They use integer vectors, which mean the same on every CPU: AVX-512 does one in a few instructions, others in more.
"""

from typing import Any

from numba import types
from numba.core import cgutils

from prosperity.service.model.kernel.intrinsics import ARRAY, I64, call, operation
from prosperity.service.model.kernel.vectors import LANES, as_lanes, flip_bit, load, only_lane, spread, store, vector

_NODES = types.UniTuple(types.uint64, 2)
_BYTES, _SCORES = vector(8, LANES), vector(16, LANES)


@operation(types.void, ARRAY, _NODES, _NODES, types.int64, types.int64)
def recount(builder: Any, counts: Any, gainers: Any, losers: Any, node: Any, count: Any) -> None:
    """Add one to the gainers' counts, take one from the losers', and set the count of `node`."""
    values = load(builder, counts, _BYTES)
    values = builder.select(_lanes(builder, losers), builder.sub(values, _BYTES(1)), values)
    values = builder.select(_lanes(builder, gainers), builder.add(values, _BYTES(1)), values)
    values = builder.select(only_lane(builder, node, _BYTES), spread(builder, count, _BYTES), values)
    store(builder, values, counts)


@operation(types.int64, ARRAY, types.int64)
def highest_count(builder: Any, counts: Any, barred: Any) -> Any:
    """The highest count of any node but the barred one."""
    values = builder.select(only_lane(builder, barred, _BYTES), _BYTES(0), load(builder, counts, _BYTES))
    return builder.zext(call(builder, f"llvm.vector.reduce.umax.v{LANES}i8", _BYTES.element, values), I64)


@operation(_NODES, ARRAY, types.int64)
def counts_from(builder: Any, counts: Any, least: Any) -> Any:
    """The nodes whose count is at least so much, which is a signed byte."""
    return _nodes(builder, builder.icmp_signed(">=", load(builder, counts, _BYTES), spread(builder, least, _BYTES)))


@operation(_NODES, ARRAY, ARRAY, ARRAY, _NODES, _NODES, types.UniTuple(types.int64, 3))
def grade(builder: Any, levels: Any, degree: Any, opposites: Any, cooperators: Any, eligible: Any, scale: Any) -> Any:
    """Score all nodes by their payoff at a small benefit and cost, and return the eligible ones with the best score.

    A node's level is 127 less its distance from the best in units of 2^shift, and at least 0.
    """
    benefit, cost, shift = (spread(builder, each, _SCORES) for each in cgutils.unpack_tuple(builder, scale))
    cooperates, opposed = _lanes(builder, cooperators), load(builder, opposites, _BYTES)
    paid = builder.select(cooperates, load(builder, degree, _BYTES), _BYTES(0))
    helpers = builder.select(cooperates, builder.sub(paid, opposed), opposed)
    gain, loss = builder.mul(builder.zext(helpers, _SCORES), benefit), builder.mul(builder.zext(paid, _SCORES), cost)
    scores = builder.select(_lanes(builder, eligible, _SCORES), builder.sub(gain, loss), _SCORES(-(1 << 15)))
    best = spread(builder, call(builder, f"llvm.vector.reduce.smax.v{LANES}i16", _SCORES.element, scores), _SCORES)
    distance = builder.lshr(builder.sub(best, scores), shift)
    level = call(builder, f"llvm.usub.sat.v{LANES}i16", _SCORES, _SCORES(LANES - 1), distance)
    store(builder, builder.trunc(level, _BYTES), levels)
    return _nodes(builder, builder.icmp_signed("==", scores, best))


@operation(types.void, ARRAY, types.int64, _NODES)
def flip_column(builder: Any, quarters: Any, column: Any, nodes: Any) -> None:
    """Flip one bit in the rows of these nodes. `quarters` holds the first 32 bits of all rows, then the next 32."""
    address = builder.gep(builder.bitcast(quarters, vector(32, LANES).as_pointer()), [builder.lshr(column, I64(5))])
    flip_bit(builder, address, column, cgutils.unpack_tuple(builder, nodes))


def _lanes(builder: Any, nodes: Any, kind: Any = _BYTES) -> Any:
    return as_lanes(builder, cgutils.unpack_tuple(builder, nodes), kind)


def _nodes(builder: Any, lanes: Any) -> Any:
    words = builder.bitcast(lanes, vector(64, 2))
    return cgutils.pack_array(builder, [builder.extract_element(words, I64(half)) for half in range(2)])
