"""Where a population of the general kernel lies in its block of memory, and the constants that it is run with."""

from typing import Any, NamedTuple

import numpy as np

from prosperity.service.model.kernel.compiling import Pointer, Record, Word, inlined
from prosperity.service.model.kernel.intrinsics import ALL, ONE, bit, count_bits, cpu_has, pointer
from prosperity.service.model.kernel.rules import RULES
from prosperity.service.model.kernel.state import CACHE_LINE, NETWORK_OFFSET

SETTING = np.dtype(
    [
        ("n", "i8"),
        ("death_birth", "i8"),
        ("log_base", "f8"),  # ln(1 + δ)
        ("percent", "f8"),  # of prosperity, for each unit of payoff
        ("wait_digits", "i8"),
        ("wait_digit", RULES["wait_digit"]),
    ],
    align=True,
)
"""The numbers of the model's `world` follow it."""

BLOCK = 32 if cpu_has("avx512f") else 16
"""The most nodes that a compiled loop takes at once."""

# The arrays that follow the state, each with a word for every node. After them come the traits, and then the rows.
COOPERATES, DEGREE, GIFT, RECEIVED, PAYOFF, SCRATCH, NEW_ROW, TRAITS = range(8)
BEST, TOTAL = range(2)


class Network(NamedTuple):
    n: int
    room: int
    """How far the loops over nodes go: to the end of a block."""
    width: int
    """The words in a row of links."""
    cooperates: Pointer
    degree: Pointer
    gift: Pointer
    received: Pointer
    """The sum of the neighbours' gifts."""
    payoff: Pointer
    overall: Pointer
    """The `BEST` and the `TOTAL` payoff."""
    scratch: Pointer
    new_row: Pointer
    """The links that a newcomer has chosen, and once it has its place, the nodes that this changed."""
    traits: Pointer
    rows: Pointer


@inlined
def stride_for(n: int) -> int:
    """The words from one array to the next, on any CPU. The gap keeps them out of each other's places in the cache."""
    return ((n + 31) & -32) + CACHE_LINE // 8


@inlined
def offset(array: int, n: int) -> int:
    """In bytes."""
    return NETWORK_OFFSET + CACHE_LINE + 8 * array * stride_for(n)


@inlined
def network_in(memory: Any, setting: Record, traits: int) -> Network:
    n = setting.n
    return Network(
        n,
        (n + BLOCK - 1) & -BLOCK,
        (n + 63) >> 6,
        pointer(memory, offset(COOPERATES, n), np.float64),
        pointer(memory, offset(DEGREE, n), np.float64),
        pointer(memory, offset(GIFT, n), np.float64),
        pointer(memory, offset(RECEIVED, n), np.float64),
        pointer(memory, offset(PAYOFF, n), np.float64),
        pointer(memory, NETWORK_OFFSET, np.float64),
        pointer(memory, offset(SCRATCH, n), np.float64),
        pointer(memory, offset(NEW_ROW, n), np.uint64),
        pointer(memory, offset(TRAITS, n), np.float64),
        pointer(memory, offset(TRAITS + traits, n), np.uint64),
    )


@inlined
def places_in(word: int, network: Network) -> int:
    """How far the loops go within one word of a row."""
    return min(64, network.room - 64 * word)


@inlined
def blocks_in(word: int, network: Network) -> range:
    return range(0, places_in(word, network), BLOCK)


@inlined
def real_nodes(word: int, network: Network) -> Word:
    return ALL if 64 * word + 64 <= network.n else bit(network.n) - ONE


@inlined
def are_few(nodes: Word, word: int, network: Network) -> bool:
    """Up to a fifth of a word's nodes are quicker taken one by one than all in vectors."""
    count: int = count_bits(nodes)
    return 5 * count <= places_in(word, network)
