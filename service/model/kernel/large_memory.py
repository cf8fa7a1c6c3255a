"""How a network of more than 128 nodes lies in memory.

A link is kept in one of two ways, the same at both its ends. It is *listed* in the two nodes' records, which are so
compact that a sparse network of 10,000 nodes stays in the CPU's cache. Or it has *spilled* into their rows of bits,
where a dense network is handled 64 nodes at a time. A row's summary has a bit for each word that may not be 0.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prosperity.service.model.kernel.compiling import Pointer, Record, inlined
from prosperity.service.model.kernel.intrinsics import pointer, record
from prosperity.service.model.kernel.rows import Rows, count_neighbours, pack_rows, unpack_rows
from prosperity.service.model.kernel.rules import BENEFIT
from prosperity.service.model.kernel.state import NETWORK_OFFSET

LIST_ROOM = 10

# 32 bytes, of which the list comes first, so that one vector holds it.
_NODE = np.dtype(
    [("list", "u2", LIST_ROOM), ("listed", "u1"), ("cooperates", "u1"), ("spilled", "i2"), ("payoff", "i8")], align=True
)
_NODE_BYTES = _NODE.itemsize


class Network(NamedTuple):
    memory: Any
    n: int
    width: int
    """The words of a row."""
    parts: int
    """The words of a summary."""
    rows: Pointer
    """Row n is the newcomer's while its links are chosen, and is all 0 between steps."""
    summaries: Pointer
    visited: Pointer
    scratch: Pointer
    """Room for 2n nodes."""


@inlined
def _offsets(n: int) -> tuple[int, int, int, int, int, int, int]:
    width = (n + 63) >> 6
    parts = (width + 63) >> 6
    rows = NETWORK_OFFSET + n * _NODE_BYTES
    summaries = rows + 8 * (n + 1) * width
    visited = summaries + 8 * (n + 1) * parts
    scratch = visited + 8 * width
    return width, parts, rows, summaries, visited, scratch, scratch + 8 * (n // 2 + 2)


@inlined
def network_in(memory: Any, n: int) -> Network:
    width, parts, rows, summaries, visited, scratch, _ = _offsets(n)
    return Network(
        memory,
        n,
        width,
        parts,
        pointer(memory, rows, np.uint64),
        pointer(memory, summaries, np.uint64),
        pointer(memory, visited, np.uint64),
        pointer(memory, scratch, np.int16),
    )


@inlined
def node_record(network: Network, node: int) -> Record:
    return record(network.memory, NETWORK_OFFSET + node * _NODE_BYTES, _NODE)


class View:
    """The network in a population's memory, for Python."""

    def __init__(self, memory: NDArray[np.uint64], n: int) -> None:
        width, parts, *starts = _offsets(n)
        _, nodes, rows, summaries, _ = np.split(memory, np.array([NETWORK_OFFSET, *starts[:3]]) // 8)
        self._nodes = nodes.view(_NODE)
        self._spilled, self._summaries = rows.reshape(-1, width)[:n], summaries.reshape(-1, parts)[:n]
        self.cooperates = self._nodes["cooperates"]

    @staticmethod
    def size(n: int) -> int:
        return _offsets(n)[-1]

    def _in_use(self) -> NDArray[np.bool_]:
        in_use: NDArray[np.bool_] = np.arange(LIST_ROOM) < self._nodes["listed"][:, None]
        return in_use

    def rows(self) -> Rows:
        rows, in_use = self._spilled.copy(), self._in_use()
        neighbours = self._nodes["list"][in_use].astype(np.uint64)
        np.bitwise_or.at(rows, (np.nonzero(in_use)[0], neighbours >> 6), np.uint64(1) << (neighbours & 63))
        return rows

    def fill(self, rows: Rows, cooperates: NDArray[np.bool_], cost: int) -> None:
        """All links start as spilled. They give way to listed ones as the nodes are replaced."""
        self._spilled[:], self.cooperates[:] = rows, cooperates
        summaries = np.packbits(rows != 0, axis=1, bitorder="little")
        self._summaries.view(np.uint8)[:, : summaries.shape[1]] = summaries
        degrees, helpers = count_neighbours(self.rows(), cooperates)
        self._nodes["spilled"] = degrees - self._nodes["listed"]
        self._nodes["payoff"] = BENEFIT * helpers - cost * cooperates * degrees

    def ceiling(self) -> int:
        return int(self._nodes["payoff"].max())

    def packed(self) -> NDArray[np.uint8]:
        """The lists are kept as they are, because their order decides which toss a neighbour gets."""
        lists = self._nodes["list"][self._in_use()].view(np.uint8)
        return np.concatenate([self._nodes["listed"], lists, pack_rows(self._spilled)])

    def unpack(self, data: NDArray[np.uint8], cooperates: NDArray[np.bool_], cost: int) -> None:
        n = len(self._nodes)
        self._nodes["listed"] = data[:n]
        lists, spilled = np.split(data[n:], [2 * int(data[:n].sum())])
        self._nodes["list"][self._in_use()] = lists.copy().view(np.uint16)
        self.fill(unpack_rows(spilled, self._spilled), cooperates, cost)
