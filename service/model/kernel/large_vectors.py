"""Operations on a large network's nodes, the 64 of one word at a time, and on its lists. All numbers have 16 bits."""

from typing import Any

from numba import types
from numba.core import cgutils

from prosperity.service.model.kernel.intrinsics import ARRAY, I64, call, operation
from prosperity.service.model.kernel.vectors import as_lanes, flip_bit, load, spread, store, vector

_COUNTS, _WORD_COUNTS, _LIST = types.CPointer(types.int16), vector(16, 64), vector(16, 16)


@operation(types.void, _COUNTS, types.int64, types.uint64, types.uint64)
def recount_word(builder: Any, counts: Any, word: Any, gainers: Any, losers: Any) -> None:
    """Add one to the gainers' counts and take one from the losers'."""
    narrow = vector(8, 64)
    up, down = (builder.zext(as_lanes(builder, [nodes], narrow), narrow) for nodes in (gainers, losers))
    values = builder.add(load(builder, counts, _WORD_COUNTS, word), builder.sext(builder.sub(up, down), _WORD_COUNTS))
    store(builder, values, counts, word)


@operation(types.uint64, _COUNTS, types.int64, types.int64)
def word_from(builder: Any, counts: Any, word: Any, least: Any) -> Any:
    """Those nodes of a word whose count is at least so much."""
    return _at_least(builder, load(builder, counts, _WORD_COUNTS, word), least)


def _estimates(builder: Any, counts: Any, margin: Any, word: Any) -> Any:
    """Payoffs in whole benefits, under 2 too low, from the counts of balance, degree and cooperation."""
    balance, degree, cooperates = (
        load(builder, each, _WORD_COUNTS, word) for each in cgutils.unpack_tuple(builder, counts)
    )
    wide, factors = vector(32, 64), (degree, builder.and_(cooperates, spread(builder, margin, _WORD_COUNTS)))
    earned = builder.lshr(builder.mul(*(builder.zext(each, wide) for each in factors)), wide(16))
    return builder.add(balance, builder.trunc(earned, _WORD_COUNTS))


@operation(types.int64, types.UniTuple(_COUNTS, 3), types.int64, types.int64)
def highest_estimate(builder: Any, counts: Any, margin: Any, word: Any) -> Any:
    estimates = _estimates(builder, counts, margin, word)
    return builder.sext(call(builder, "llvm.vector.reduce.smax.v64i16", _WORD_COUNTS.element, estimates), I64)


@operation(types.uint64, types.UniTuple(_COUNTS, 3), types.int64, types.int64, types.int64)
def estimated_from(builder: Any, counts: Any, margin: Any, word: Any, least: Any) -> Any:
    """Those nodes of a word whose estimate is at least so much."""
    return _at_least(builder, _estimates(builder, counts, margin, word), least)


def _at_least(builder: Any, values: Any, least: Any) -> Any:
    return builder.bitcast(builder.icmp_signed(">=", values, spread(builder, least, _WORD_COUNTS)), I64)


@operation(types.void, types.CPointer(types.uint32), types.int64, types.int64, types.uint64)
def flip_column_of_word(builder: Any, halves: Any, first: Any, column: Any, nodes: Any) -> None:
    """Flip one bit in the rows of these nodes of a word, whose halves with that bit follow each other from `first`."""
    flip_bit(builder, builder.gep(halves, [first]), column, [nodes])


@operation(types.uint64, ARRAY, types.int64)
def places_of(builder: Any, sixteen: Any, value: Any) -> Any:
    """A bit for each of the sixteen numbers at this address that equals the value."""
    equal = builder.icmp_unsigned("==", load(builder, sixteen, _LIST, align=2), spread(builder, value, _LIST))
    return builder.zext(builder.bitcast(equal, _LIST.element), I64)


@operation(types.void, ARRAY, _COUNTS, types.int64)
def copy_sixteen(builder: Any, source: Any, target: Any, place: Any) -> None:
    store(builder, load(builder, source, _LIST, align=2), builder.gep(target, [place]), align=2)
