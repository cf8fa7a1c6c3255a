"""Sets of the nodes of a small network, each a pair of words."""

from prosperity.service.model.kernel.compiling import Word, inlined
from prosperity.service.model.kernel.intrinsics import NONE, bit, count_bits, either, lowest_bit, signed

Nodes = tuple[Word, Word]


@inlined
def only(node: int) -> Nodes:
    low = either(node < 64, bit(node), NONE)
    return low, low ^ bit(node)


@inlined
def union(first: Nodes, second: Nodes) -> Nodes:
    return first[0] | second[0], first[1] | second[1]


@inlined
def common(first: Nodes, second: Nodes) -> Nodes:
    return first[0] & second[0], first[1] & second[1]


@inlined
def without(first: Nodes, second: Nodes) -> Nodes:
    return first[0] & ~second[0], first[1] & ~second[1]


@inlined
def size_of(nodes: Nodes) -> int:
    count: int = count_bits(nodes[0]) + count_bits(nodes[1])
    return count


@inlined
def first_of(nodes: Nodes) -> int:
    return signed(either(nodes[0] != NONE, lowest_bit(nodes[0]), 64 + lowest_bit(nodes[1]))) & 127
