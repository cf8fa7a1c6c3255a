"""Operations on all 128 nodes of a small network at once. A set of nodes is a pair of words.

They use LLVM's portable integer vectors, which mean the same on every CPU: AVX-512 does one in a few
instructions, others in more.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from prosperity.service.model.kernel.intrinsics import ARRAY, I64, call, cpu_has, operation

LANES = 128

_NODES = types.UniTuple(types.uint64, 2)
_INDEX = ir.IntType(32)
_BYTES, _SCORES, _QUARTERS = (ir.VectorType(ir.IntType(bits), LANES) for bits in (8, 16, 32))


@operation(types.void, ARRAY, _NODES, _NODES, types.int64, types.int64)
def recount(builder: Any, counts: Any, gainers: Any, losers: Any, node: Any, count: Any) -> None:
    """Add one to the gainers' counts, take one from the losers', and set the count of `node`."""
    values = _load(builder, counts, _BYTES)
    values = builder.select(_lanes(builder, losers), builder.sub(values, _BYTES(1)), values)
    values = builder.select(_lanes(builder, gainers), builder.add(values, _BYTES(1)), values)
    values = builder.select(_only(builder, node), spread(builder, count, _BYTES), values)
    _store(builder, values, counts)


@operation(types.int64, ARRAY, types.int64)
def highest_count(builder: Any, counts: Any, barred: Any) -> Any:
    """The highest count of any node but the barred one."""
    values = builder.select(_only(builder, barred), _BYTES(0), _load(builder, counts, _BYTES))
    return builder.zext(call(builder, f"llvm.vector.reduce.umax.v{LANES}i8", _BYTES.element, values), I64)


@operation(_NODES, ARRAY, types.int64)
def counts_from(builder: Any, counts: Any, least: Any) -> Any:
    """The nodes whose count is at least so much, which is a signed byte."""
    return _nodes(builder, builder.icmp_signed(">=", _load(builder, counts, _BYTES), spread(builder, least, _BYTES)))


@operation(_NODES, ARRAY, ARRAY, ARRAY, _NODES, _NODES, types.UniTuple(types.int64, 3))
def grade(builder: Any, levels: Any, degree: Any, opposites: Any, cooperators: Any, eligible: Any, scale: Any) -> Any:
    """Score all nodes by their payoff at a small benefit and cost, and return the eligible ones with the best score.

    A node's level is 127 less its distance from the best in units of 2^shift, and at least 0.
    """
    benefit, cost, shift = (spread(builder, each, _SCORES) for each in cgutils.unpack_tuple(builder, scale))
    cooperates, opposed = _lanes(builder, cooperators), _load(builder, opposites, _BYTES)
    paid = builder.select(cooperates, _load(builder, degree, _BYTES), _BYTES(0))
    helpers = builder.select(cooperates, builder.sub(paid, opposed), opposed)
    gain, loss = builder.mul(builder.zext(helpers, _SCORES), benefit), builder.mul(builder.zext(paid, _SCORES), cost)
    scores = builder.select(_lanes(builder, eligible, _SCORES), builder.sub(gain, loss), _SCORES(-(1 << 15)))
    best = spread(builder, call(builder, f"llvm.vector.reduce.smax.v{LANES}i16", _SCORES.element, scores), _SCORES)
    distance = builder.lshr(builder.sub(best, scores), shift)
    level = call(builder, f"llvm.usub.sat.v{LANES}i16", _SCORES, _SCORES(LANES - 1), distance)
    _store(builder, builder.trunc(level, _BYTES), levels)
    return _nodes(builder, builder.icmp_signed("==", scores, best))


@operation(types.void, ARRAY, types.int64, _NODES)
def flip_column(builder: Any, quarters: Any, column: Any, nodes: Any) -> None:
    """Flip one bit in the rows of these nodes. `quarters` holds the first 32 bits of all rows, then the next 32."""
    address = builder.gep(builder.bitcast(quarters, _QUARTERS.as_pointer()), [builder.lshr(column, I64(5))])
    values = _load(builder, address, _QUARTERS)
    flipped = builder.xor(values, spread(builder, builder.shl(I64(1), builder.and_(column, I64(31))), _QUARTERS))
    _store(builder, builder.select(_lanes(builder, nodes, _QUARTERS), flipped, values), address)


@operation(types.uint64, ARRAY, types.int64)
def places_of(builder: Any, sixteen: Any, value: Any) -> Any:
    """A bit for each of the sixteen 16-bit numbers at this address that equals the value."""
    kind = ir.VectorType(ir.IntType(16), 16)
    values = builder.load(builder.bitcast(sixteen, kind.as_pointer()), align=2)
    equal = builder.icmp_unsigned("==", values, spread(builder, value, kind))
    return builder.zext(builder.bitcast(equal, kind.element), I64)


def _load(builder: Any, address: Any, kind: Any) -> Any:
    return builder.load(builder.bitcast(address, kind.as_pointer()), align=64)


def _store(builder: Any, values: Any, address: Any) -> None:
    builder.store(values, builder.bitcast(address, values.type.as_pointer()), align=64)


def spread(builder: Any, value: Any, kind: Any) -> Any:
    """The value in every lane."""
    first = builder.insert_element(kind(ir.Undefined), builder.trunc(value, kind.element), _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, kind.count)(None))


def _only(builder: Any, node: Any) -> Any:
    return builder.icmp_unsigned("==", _BYTES(list(range(LANES))), spread(builder, node, _BYTES))


def _lanes(builder: Any, nodes: Any, kind: Any = _BYTES) -> Any:
    """A set of nodes as one truth value a lane, to choose between vectors of this kind."""
    words = cgutils.unpack_tuple(builder, nodes)
    indices = ir.VectorType(_INDEX, LANES)
    if cpu_has("avx512bw"):
        low, high = (builder.bitcast(word, ir.VectorType(ir.IntType(1), 64)) for word in words)
        return builder.shuffle_vector(low, high, indices(list(range(LANES))))
    # Without mask registers LLVM would take that apart bit by bit. Here each lane tests its own bit instead.
    width = kind.element.width
    low, high = (builder.bitcast(word, ir.VectorType(kind.element, 64 // width)) for word in words)
    pieces = builder.shuffle_vector(low, high, indices([lane // width for lane in range(LANES)]))
    own_bit = kind([1 << lane % width for lane in range(LANES)])
    return builder.icmp_unsigned("==", builder.and_(pieces, own_bit), own_bit)


def _nodes(builder: Any, lanes: Any) -> Any:
    words = builder.bitcast(lanes, ir.VectorType(I64, 2))
    return cgutils.pack_array(builder, [builder.extract_element(words, _INDEX(half)) for half in range(2)])
