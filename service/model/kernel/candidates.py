"""Candidates for the role model of a small network, sifted 32 at a time.

A candidate is a uniform node and the first byte of its draw. Most fail on that byte alone, against a table that
rounds fitness up. They would have been rejected anyway, so sifting them out changes no probability.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from prosperity.service.model.kernel.chance import DRAW_BITS, GOLDEN, mixed, next_word
from prosperity.service.model.kernel.compiling import Pointer, Record, Word, inlined, outlined
from prosperity.service.model.kernel.intrinsics import (
    I64,
    as_index,
    lowest_bit,
    operation,
    pointer,
    signed,
    stay_a_call,
)
from prosperity.service.model.kernel.vectors import LANES, LOOK_UP_LANES, load, look_up, spread, vector

_STOCK, _SIEVE = 256, 32
CANDIDATES = np.dtype([("nodes", "u1", _STOCK), ("draws", "u1", _STOCK), ("used", "i8")], align=True)
REST_BITS = DRAW_BITS - 8


@inlined
def next_candidate(stock: Record, rules: Record, random: Pointer, levels: Any, top: int, sieve: Any) -> tuple[int, int]:
    """The next node whose first byte is at most `sieve[top - levels[node]]`, and that byte."""
    while True:
        if stock.used > _STOCK - _SIEVE:
            _restock(stock, rules.node_mask, next_word(random))
        nodes, draws = pointer(stock.nodes, stock.used, np.uint8), pointer(stock.draws, stock.used, np.uint8)
        place = _first_to_pass(nodes, draws, pointer(levels, 0, np.uint8), pointer(sieve, 0, np.uint8), top, rules.n)
        if place < _SIEVE:
            stock.used += place + 1
            return as_index(nodes[place]), as_index(draws[place])
        stock.used += _SIEVE


@inlined
def whole_draw(first_byte: int, random: Pointer) -> int:
    return first_byte << REST_BITS | signed(next_word(random) >> np.uint64(64 - REST_BITS))


@outlined
def _restock(stock: Record, node_mask: Word, key: Word) -> None:
    """Nodes are uniform below a power of two. Those from n up never pass."""
    stay_a_call()
    nodes, draws = pointer(stock.nodes, 0, np.uint64), pointer(stock.draws, 0, np.uint64)
    for index in range(_STOCK // 8):
        nodes[index] = mixed(key + GOLDEN * np.uint64(index)) & node_mask
        draws[index] = mixed(key + GOLDEN * np.uint64(index + _STOCK // 8))
    stock.used = 0


@inlined
def _first_by_loop(nodes: Pointer, draws: Pointer, levels: Pointer, sieve: Pointer, top: int, n: int) -> int:
    for place in range(_SIEVE):
        if (nodes[place] < n) & (draws[place] <= sieve[(top - levels[nodes[place]]) & (LANES - 1)]):
            return place
    return _SIEVE


@operation(types.int64, *[types.CPointer(types.uint8)] * 4, types.int64, types.int64, types.int64)
def _sift(builder: Any, nodes: Any, draws: Any, levels: Any, sieve: Any, top: Any, n: Any, first: Any) -> Any:
    """A bit for each candidate that passes, among one vector of them."""
    kind = vector(8, LOOK_UP_LANES)
    nodes, draws = (load(builder, builder.gep(each, [first]), kind, align=1) for each in (nodes, draws))
    limits = look_up(builder, sieve, builder.sub(spread(builder, top, kind), look_up(builder, levels, nodes)))
    exists = builder.icmp_unsigned("<", nodes, spread(builder, n, kind))
    passes = builder.and_(exists, builder.icmp_unsigned("<=", draws, limits))
    return builder.zext(builder.bitcast(passes, ir.IntType(kind.count)), I64)


@inlined
def _first_by_vectors(nodes: Pointer, draws: Pointer, levels: Pointer, sieve: Pointer, top: int, n: int) -> int:
    for first in range(0, _SIEVE, LOOK_UP_LANES):
        passed = _sift(nodes, draws, levels, sieve, top, n, first)
        if passed:
            return first + signed(lowest_bit(passed))
    return _SIEVE


_first_to_pass = _first_by_vectors if LOOK_UP_LANES else _first_by_loop
