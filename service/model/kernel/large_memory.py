"""How a network of more than 128 nodes lies in memory.

A link is kept in one of two ways, the same at both its ends. It is *listed* in the two nodes' records, which are so
compact that a sparse network of 10,000 nodes stays in the CPU's cache. Or it has *spilled* into their rows of bits,
where a dense network is handled 64 nodes at a time. Which way it is kept decides which toss it gets, so the rule for
that is part of what a seed means.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prosperity.service.model.kernel.compiling import Pointer, Record, Word, inlined
from prosperity.service.model.kernel.intrinsics import (
    ALL,
    bit,
    either,
    lowest_bit,
    pointer,
    record,
    signed,
    without_lowest,
)
from prosperity.service.model.kernel.large_vectors import flip_column_of_word
from prosperity.service.model.kernel.rows import Rows, as_words, count_neighbours, pack_rows, unpack_rows
from prosperity.service.model.kernel.rules import BENEFIT
from prosperity.service.model.kernel.state import NETWORK_OFFSET

_MOST_BY_COLUMNS = 2048
"""Past so many nodes a row is kept in one piece, since a cache line for each of its half words would cost more."""
_HALF = np.uint64(32)
LIST_ROOM = 10
LOWEST = -(1 << 15)
"""A count below that of any node."""

# The list comes first, so that one vector holds it.
_NODE = np.dtype({"names": ["list", "listed"], "formats": [("u2", LIST_ROOM), "u1"], "itemsize": 22})
_NODE_BYTES = _NODE.itemsize


class Network(NamedTuple):
    n: int
    width: int
    """The words of a row."""
    parts: int
    """The words of a summary."""
    node_step: int
    half_step: int
    degree: Pointer
    balance: Pointer
    """The gifts that a node gets, less those that it gives: all 0 in a pure state, and left alone there."""
    cooperates: Pointer
    """All bits are set for a cooperator."""
    rows: Pointer
    """In half words. By columns, the first half word of all rows comes first, so vectors can change one bit of all."""
    summaries: Pointer
    """For each row, a bit for each word that may not be 0."""
    unsummarised: Pointer
    """The nodes, as bits, whose summary may lack a word."""
    cooperators: Pointer
    spare: Pointer
    """The newcomer's row, or the nodes that a search has visited: all 0 between steps. Its summary is node n's."""
    nodes: Pointer
    scratch: Pointer
    """Room for n + 1 nodes."""


@inlined
def _shape(n: int) -> tuple[int, int, int, int]:
    """The words of a row and of a summary, and the steps between the half words of rows: by node, and by half."""
    width = (n + 63) >> 6
    parts, column = (width + 63) >> 6, (n + 15) & -16
    if n > _MOST_BY_COLUMNS:
        return width, parts, 2 * width, 1
    # Columns a multiple of 1 kB apart would put a whole row in a few sets of the cache.
    return width, parts, 1, column if column & 255 else column + 16


@inlined
def _offsets(n: int) -> tuple[int, int, int, int, int, int]:
    """Where the parts that follow the three counts begin, and where the last ends.

    A vector may reach past the end of a column or of a list into the next part, which it leaves as it is.
    """
    width, parts, node_step, half_step = _shape(n)
    rows = NETWORK_OFFSET + 3 * 128 * width
    summaries = rows + 4 * max(n * node_step, 2 * width * half_step)
    sets = summaries + 8 * (n + 1) * parts
    nodes = sets + 3 * 8 * width
    scratch = nodes + ((n * _NODE_BYTES + 7) & -8)
    return rows, summaries, sets, nodes, scratch, scratch + 8 * max(n // 4 + 1, 32)


@inlined
def network_in(memory: Any, n: int) -> Network:
    (width, parts, node_step, half_step), (rows, summaries, sets, nodes, scratch, _) = _shape(n), _offsets(n)
    return Network(
        n,
        width,
        parts,
        node_step,
        half_step,
        pointer(memory, NETWORK_OFFSET, np.int16),
        pointer(memory, NETWORK_OFFSET + 128 * width, np.int16),
        pointer(memory, NETWORK_OFFSET + 256 * width, np.int16),
        pointer(memory, rows, np.uint32),
        pointer(memory, summaries, np.uint64),
        pointer(memory, sets, np.uint64),
        pointer(memory, sets + 8 * width, np.uint64),
        pointer(memory, sets + 16 * width, np.uint64),
        pointer(memory, nodes, np.uint8),
        pointer(memory, scratch, np.int16),
    )


@inlined
def node_record(network: Network, node: int) -> Record:
    return record(network.nodes, node * _NODE_BYTES, _NODE)


@inlined
def row_word(network: Network, node: int, word: int) -> Word:
    low = node * network.node_step + 2 * word * network.half_step
    return network.rows[low] | np.uint64(network.rows[low + network.half_step]) << _HALF


@inlined
def set_row_word(network: Network, node: int, word: int, nodes: Word) -> None:
    low = node * network.node_step + 2 * word * network.half_step
    network.rows[low], network.rows[low + network.half_step] = nodes, nodes >> _HALF


@inlined
def half_of(network: Network, node: int, other: int) -> int:
    """Where the bit for the other lies in a node's row."""
    return node * network.node_step + (other >> 5) * network.half_step


@inlined
def flip_link(network: Network, node: int, other: int, flip: int) -> None:
    """In the node's row alone."""
    network.rows[half_of(network, node, other)] ^= flip << (other & 31)


@inlined
def flip_links(network: Network, word: int, nodes: Word, other: int) -> None:
    """The same in the rows of these nodes of one word."""
    if network.node_step == 1:
        flip_column_of_word(network.rows, half_of(network, 64 * word, other), other, nodes)
        return
    while nodes:
        flip_link(network, 64 * word + lowest_bit(nodes), other, 1)
        nodes = without_lowest(nodes)


@inlined
def spilled_links(network: Network, node: int) -> int:
    return signed(network.degree[node]) - signed(node_record(network, node).listed)


@inlined
def words_in_use(network: Network, node: int, part: int) -> Word:
    """A bit for each of 64 words of a node's row that may not be 0."""
    every_word = ALL >> np.uint64(max(64 * (part + 1) - network.width, 0))
    unsummarised = network.unsummarised[node >> 6] & bit(node)
    return either(unsummarised, every_word, network.summaries[node * network.parts + part])


class View:
    """The network in a population's memory, for Python."""

    def __init__(self, memory: NDArray[np.uint64], n: int) -> None:
        width, parts, *steps = _shape(n)
        _, counts, rows, summaries, sets, nodes, _ = np.split(
            memory, np.array([NETWORK_OFFSET, *_offsets(n)[:-1]]) // 8
        )
        self._nodes = np.ndarray(n, _NODE, nodes)
        self._degree, self._balance, cooperates = counts.view(np.int16).reshape(3, -1)
        self._halves = np.ndarray((n, 2 * width), np.uint32, rows, strides=[4 * step for step in steps])
        self._summaries = summaries.reshape(-1, parts)[:n]
        self._cooperators = sets.reshape(-1, width)[1]
        self.cooperates = cooperates[:n]

    @staticmethod
    def size(n: int) -> int:
        """A run spaces its keyframes by this size, and they decide which close-ups it keeps. So it never changes."""
        width, parts, _, _ = _shape(n)
        return max(NETWORK_OFFSET + 8 * ((n + 1) * (width + parts) + width + 4 * n + n // 2 + 2), _offsets(n)[-1])

    def _in_use(self) -> NDArray[np.bool_]:
        in_use: NDArray[np.bool_] = np.arange(LIST_ROOM) < self._nodes["listed"][:, None]
        return in_use

    def _spilled(self) -> Rows:
        """It may be a copy."""
        return np.ascontiguousarray(self._halves).view(np.uint64)

    def rows(self) -> Rows:
        rows, in_use = self._halves.copy().view(np.uint64), self._in_use()
        neighbours = self._nodes["list"][in_use].astype(np.uint64)
        np.bitwise_or.at(rows, (np.nonzero(in_use)[0], neighbours >> 6), np.uint64(1) << (neighbours & 63))
        return rows

    def fill(self, rows: Rows, cooperates: NDArray[np.bool_]) -> None:
        """All links start as spilled. They give way to listed ones as the nodes are replaced."""
        n = len(rows)
        self._halves[:], self.cooperates[:], self._cooperators[:] = (
            rows.view(np.uint32),
            -1 * cooperates,
            as_words(cooperates),
        )
        summaries = np.packbits(rows != 0, axis=1, bitorder="little")
        self._summaries.view(np.uint8)[:, : summaries.shape[1]] = summaries
        degrees, helpers = count_neighbours(self.rows(), cooperates)
        self._degree[:n], self._balance[:n], self._balance[n:] = degrees, helpers - cooperates * degrees, LOWEST

    def ceiling(self, cost: int) -> int:
        n = len(self._nodes)
        balance, paid = self._balance[:n].astype(np.int64), (self._degree[:n] & self.cooperates).astype(np.int64)
        return int((BENEFIT * balance + (BENEFIT - cost) * paid).max())

    def packed(self) -> NDArray[np.uint8]:
        """The lists are kept as they are, because their order decides which toss a neighbour gets."""
        lists = self._nodes["list"][self._in_use()].view(np.uint8)
        return np.concatenate([self._nodes["listed"], lists, pack_rows(self._spilled())])

    def unpack(self, data: NDArray[np.uint8], cooperates: NDArray[np.bool_]) -> None:
        n = len(self._nodes)
        self._nodes["listed"] = data[:n]
        lists, spilled = np.split(data[n:], [2 * int(data[:n].sum())])
        self._nodes["list"][self._in_use()] = lists.copy().view(np.uint16)
        self.fill(unpack_rows(spilled, self._spilled()), cooperates)
