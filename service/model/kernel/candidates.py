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
    call,
    cpu_has,
    operation,
    pointer,
    signed,
    stay_a_call,
)
from prosperity.service.model.kernel.vectors import LANES, spread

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


@operation(types.int64, *[types.CPointer(types.uint8)] * 4, types.int64, types.int64)
def _first_by_vector(builder: Any, nodes: Any, draws: Any, levels: Any, sieve: Any, top: Any, n: Any) -> Any:
    """The same without a branch. A byte permutation looks up 7 bits of each index in a table of 128."""
    full, half = (ir.VectorType(ir.IntType(8), lanes) for lanes in (64, _SIEVE))

    def load(address: Any, kind: Any, index: int = 0) -> Any:
        return builder.load(builder.gep(builder.bitcast(address, kind.as_pointer()), [I64(index)]), align=1)

    def resize(values: Any, lanes: int) -> Any:
        order = ir.VectorType(ir.IntType(32), lanes)(list(range(lanes)))
        return builder.shuffle_vector(values, values.type(None), order)

    def look_up(table: Any, indices: Any) -> Any:
        low, high = load(table, full), load(table, full, 1)
        return resize(call(builder, "llvm.x86.avx512.vpermi2var.qi.512", full, low, resize(indices, 64), high), _SIEVE)

    nodes = load(nodes, half)
    limits = look_up(sieve, builder.sub(spread(builder, top, half), look_up(levels, nodes)))
    exists = builder.icmp_unsigned("<", nodes, spread(builder, n, half))
    passes = builder.and_(exists, builder.icmp_unsigned("<=", load(draws, half), limits))
    return builder.zext(builder.cttz(builder.bitcast(passes, ir.IntType(_SIEVE)), ir.IntType(1)(0)), I64)


_first_to_pass = _first_by_vector if cpu_has("avx512vbmi") else _first_by_loop
