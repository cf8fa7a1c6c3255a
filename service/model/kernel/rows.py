"""A network as rows of bits, outside compiled code: node j is bit j mod 64 of word j // 64 in a neighbour's row."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from prosperity.service.model.kernel.chance import DRAW_BITS
from prosperity.service.model.kernel.rules import threshold

Rows = NDArray[np.uint64]


def as_words(members: NDArray[np.bool_]) -> Rows:
    """Truth values along the last axis as the bits of words."""
    padded = np.zeros((*members.shape[:-1], -(-members.shape[-1] // 64) * 64), bool)
    padded[..., : members.shape[-1]] = members
    return np.packbits(padded, axis=-1, bitorder="little").view(np.uint64)


def count_neighbours(rows: Rows, cooperates: NDArray[np.bool_]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each node's neighbours, and those of them that cooperate."""
    cooperators, degrees, helpers = as_words(cooperates), *np.zeros((2, len(rows)), np.int64)
    for _, first, end in _blocks(rows):
        degrees[first:end] = np.bitwise_count(rows[first:end]).sum(axis=1)
        helpers[first:end] = np.bitwise_count(rows[first:end] & cooperators).sum(axis=1)
    return degrees, helpers


def _as_members(words: Rows) -> NDArray[np.bool_]:
    return np.unpackbits(np.ascontiguousarray(words).view(np.uint8), axis=-1, bitorder="little").view(bool)


def _blocks(rows: Rows) -> Iterator[tuple[int, int, int]]:
    """The nodes, 64 at a time so that little memory is needed: their word, the first, and one past the last."""
    for word, first in enumerate(range(0, len(rows), 64)):
        yield word, first, min(first + 64, len(rows))


def no_rows(n: int) -> Rows:
    return np.zeros((n, -(-n // 64)), np.uint64)


def random_rows(n: int, chance: float, seed: int) -> Rows:
    """Link each pair with this chance. NumPy promises that a seed's raw words never change."""
    rows, generator = no_rows(n), np.random.SFC64(seed)
    for word, first, end in _blocks(rows):
        draws = generator.random_raw((end - first, end)) >> (64 - DRAW_BITS)
        rows[first:end, : word + 1] = as_words(np.tril(draws < threshold(chance), first - 1))
    return _mirrored(rows)


def _mirrored(rows: Rows) -> Rows:
    """Complete rows that hold only their earlier neighbours."""
    for word, first, end in _blocks(rows):
        block = _as_members(rows[first:end, : word + 1])
        used = np.flatnonzero(block.any(axis=0))
        rows[used, word] |= as_words(block[:, used].T)[:, 0]
    return rows


def _earlier_words(rows: Rows) -> NDArray[np.bool_]:
    """Where the words are that can hold a node's earlier neighbours."""
    return np.tri(rows.shape[1], dtype=bool).repeat(64, axis=0)[: len(rows)]


def pack_rows(rows: Rows) -> NDArray[np.uint8]:
    """The lower triangle without its empty words: which bytes of their map are not 0, those bytes, the words."""
    present = (rows != 0) & _earlier_words(rows)
    word_map = np.packbits(present)
    return np.concatenate([np.packbits(word_map != 0), word_map[word_map != 0], rows[present].view(np.uint8)])


def unpack_rows(data: NDArray[np.uint8], rows: Rows) -> Rows:
    """The inverse of `pack_rows`, into rows without links."""
    word_map = np.zeros(-(-rows.size // 8), np.uint8)
    byte_map, data = np.split(data, [-(-len(word_map) // 8)])
    filled = np.unpackbits(byte_map, count=len(word_map)).view(bool)
    word_map[filled], words = np.split(data, [np.count_nonzero(filled)])
    present = np.unpackbits(word_map, count=rows.size).view(bool).reshape(rows.shape)
    rows[present] = words.copy().view(np.uint64)
    return _mirrored(rows)


def links_of(rows: Rows) -> NDArray[np.uint16]:
    """Each link once, as a pair of nodes with the smaller first."""
    nodes, words = np.nonzero(rows)
    places = np.flatnonzero(_as_members(rows[nodes, words, None]))
    first, second = nodes[places >> 6], 64 * words[places >> 6] + (places & 63)
    return np.stack([first[first < second], second[first < second]], axis=1).astype(np.uint16)


def component_sizes(rows: Rows) -> NDArray[np.uint16]:
    """The sizes of all components, largest first."""
    data, size = rows.data.cast("B"), rows.strides[0]
    sizes, unreached = [], (1 << len(rows)) - 1
    while unreached:
        before = unreached.bit_count()
        frontier = 1 << (unreached.bit_length() - 1)
        while frontier:
            node = frontier.bit_length() - 1
            unreached ^= 1 << node
            frontier = (frontier | int.from_bytes(data[node * size : (node + 1) * size], "little")) & unreached
        sizes.append(before - unreached.bit_count())
    return np.array(sorted(sizes, reverse=True), np.uint16)
