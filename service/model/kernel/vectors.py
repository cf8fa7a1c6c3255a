"""Operations on all 128 nodes of a small network at once. A set of nodes is a pair of words.

They use LLVM's portable integer vectors, which mean the same on every CPU: AVX-512 does one in a few
instructions, others in more.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from prosperity.service.model.kernel.intrinsics import I64, call, operation

LANES = 128

_NODES = types.UniTuple(types.uint64, 2)
_COUNTS = types.CPointer(types.uint8)
_BYTE = ir.IntType(8)
_BYTES = ir.VectorType(_BYTE, LANES)
_INDEX = ir.IntType(32)


@operation(types.void, _COUNTS, _NODES, _NODES, types.int64, types.int64)
def recount(builder: Any, counts: Any, gainers: Any, losers: Any, node: Any, count: Any) -> None:
    """Add one to the gainers' counts, take one from the losers', and set the count of `node`."""
    values = _load(builder, counts, _BYTES)
    values = builder.select(_lanes(builder, losers), builder.sub(values, _BYTES(1)), values)
    values = builder.select(_lanes(builder, gainers), builder.add(values, _BYTES(1)), values)
    values = builder.select(_only(builder, node), _spread(builder, count, _BYTES), values)
    _store(builder, values, counts)


@operation(types.int64, _COUNTS, types.int64)
def highest_count(builder: Any, counts: Any, excluded: Any) -> Any:
    """The highest count of any node but `excluded`, which may be 128 for none."""
    values = builder.select(_only(builder, excluded), _BYTES(0), _load(builder, counts, _BYTES))
    return builder.zext(call(builder, f"llvm.vector.reduce.umax.v{LANES}i8", _BYTE, values), I64)


@operation(_NODES, _COUNTS, types.int64)
def counts_above(builder: Any, counts: Any, limit: Any) -> Any:
    above = builder.icmp_unsigned(">", _load(builder, counts, _BYTES), _spread(builder, limit, _BYTES))
    words = builder.bitcast(above, ir.VectorType(I64, 2))
    return cgutils.pack_array(builder, [builder.extract_element(words, _INDEX(half)) for half in range(2)])


@operation(types.void, types.CPointer(types.uint64), _NODES, types.uint64)
def flip_in_words(builder: Any, words: Any, nodes: Any, bits: Any) -> None:
    """Flip `bits` in the word of each of these nodes."""
    kind = ir.VectorType(I64, LANES)
    values = _load(builder, words, kind)
    flipped = builder.xor(values, _spread(builder, bits, kind))
    _store(builder, builder.select(_lanes(builder, nodes), flipped, values), words)


def _load(builder: Any, address: Any, kind: Any) -> Any:
    return builder.load(builder.bitcast(address, kind.as_pointer()), align=64)


def _store(builder: Any, values: Any, address: Any) -> None:
    builder.store(values, builder.bitcast(address, values.type.as_pointer()), align=64)


def _spread(builder: Any, value: Any, kind: Any) -> Any:
    """The value in every lane."""
    first = builder.insert_element(kind(ir.Undefined), builder.trunc(value, kind.element), _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, kind.count)(None))


def _only(builder: Any, node: Any) -> Any:
    return builder.icmp_unsigned("==", _BYTES(list(range(LANES))), _spread(builder, node, _BYTES))


def _lanes(builder: Any, nodes: Any) -> Any:
    """A set of nodes as one truth value a lane."""
    half = ir.VectorType(ir.IntType(1), 64)
    low, high = (builder.bitcast(word, half) for word in cgutils.unpack_tuple(builder, nodes))
    return builder.shuffle_vector(low, high, ir.VectorType(_INDEX, LANES)(list(range(LANES))))
