"""A network of up to 128 nodes. A set of nodes is two words, and all nodes are updated at once, without a branch."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prosperity.service.model.kernel.chance import node_and_draw, stock_up, thinned
from prosperity.service.model.kernel.compiling import Pointer, Record, Word, inlined
from prosperity.service.model.kernel.intrinsics import (
    NONE,
    bit,
    count_bits,
    either,
    lowest_bit,
    pointer,
    without_lowest,
)
from prosperity.service.model.kernel.selection import accepts
from prosperity.service.model.kernel.state import NETWORK_OFFSET, count_node, payoff
from prosperity.service.model.kernel.vectors import LANES, counts_above, flip_in_words, highest_count, recount

Nodes = tuple[Word, Word]

_ROWS = NETWORK_OFFSET
_DEGREE = _ROWS + 16 * LANES
_OPPOSITES = _DEGREE + LANES
_COOPERATES = _OPPOSITES + LANES
_COOPERATORS = _COOPERATES + LANES
_END = _COOPERATORS + 16


class Network(NamedTuple):
    rows: Pointer
    """The low word of every node's neighbours, then the high words."""
    degree: Pointer
    opposites: Pointer
    """Neighbours with the other strategy. All are 0 in a pure state, whose steps can leave them alone."""
    cooperates: Pointer
    cooperators: Pointer
    """The same as a set."""
    memory: Any


def size(n: int) -> int:
    """The bytes of a population's memory."""
    return _END


def arrays(memory: NDArray[Any], n: int) -> dict[str, NDArray[Any]]:
    """Views of the memory with one entry a node."""
    as_bytes = memory.view(np.uint8)
    starts = {"degree": _DEGREE, "opposites": _OPPOSITES, "cooperates": _COOPERATES}
    rows = as_bytes[_ROWS:_DEGREE].view(np.uint64).reshape(2, LANES).T[:n, : -(-n // 64)]
    return {name: as_bytes[start : start + n] for name, start in starts.items()} | {"rows": rows}


def index(memory: NDArray[Any], n: int) -> None:
    """Derive the rest of the memory from the `arrays`."""
    as_bytes = memory.view(np.uint8)
    as_bytes[_COOPERATORS:_END] = np.packbits(as_bytes[_COOPERATES:_COOPERATORS], bitorder="little")


@inlined
def network_in(memory: Any, n: int) -> Network:
    return Network(
        pointer(memory, _ROWS, np.uint64),
        pointer(memory, _DEGREE, np.uint8),
        pointer(memory, _OPPOSITES, np.uint8),
        pointer(memory, _COOPERATES, np.uint8),
        pointer(memory, _COOPERATORS, np.uint64),
        memory,
    )


@inlined
def _neighbours(network: Network, node: int) -> Nodes:
    return network.rows[node], network.rows[LANES + node]


@inlined
def _only(node: int) -> Nodes:
    low = either(node < 64, bit(node), NONE)
    return low, low ^ bit(node)


@inlined
def _count(nodes: Nodes) -> int:
    count: int = count_bits(nodes[0]) + count_bits(nodes[1])
    return count


@inlined
def _opposed(network: Network, nodes: Nodes, cooperates: int) -> Nodes:
    """Those of the nodes that do not have this strategy."""
    flip = NONE - np.uint64(cooperates)
    return nodes[0] & (network.cooperators[0] ^ flip), nodes[1] & (network.cooperators[1] ^ flip)


@inlined
def _payoff(network: Network, rules: Record, node: int) -> int:
    return payoff(rules, int(network.cooperates[node]), int(network.degree[node]), int(network.opposites[node]))


@inlined
def strategy(network: Network, node: int) -> Any:
    return np.int64(network.cooperates[node])


@inlined
def draw_role_model(network: Network, state: Record, rules: Record, random: Pointer, barred: int, pure: bool) -> int:
    if pure:
        # Cooperators alone earn b − c a link, and defectors alone earn nothing.
        earning = -strategy(network, 0)
        highest = highest_count(network.degree, barred)
        while True:
            node, draw = node_and_draw(random, rules.n)
            if node != barred and draw < rules.fitness_by_degree[(highest - network.degree[node]) & earning]:
                return node
    ceiling = -(1 << 62)
    for node in range(LANES):
        own = _payoff(network, rules, node)
        ceiling = max(ceiling, own if (node < rules.n) & (node != barred) else -(1 << 62))
    while True:
        node, draw = node_and_draw(random, rules.n)
        if node != barred and accepts(rules, ceiling - _payoff(network, rules, node), draw):
            return node


@inlined
def no_links(network: Network) -> Nodes:
    return NONE, NONE


@inlined
def with_neighbours(network: Network, links: Nodes, node: int, coins: Record, chance: int, random: Pointer) -> Nodes:
    stock_up(coins, chance, random, 2)
    low, high = _neighbours(network, node)
    return links[0] | thinned(low, coins), links[1] | thinned(high, coins)


@inlined
def with_node(network: Network, links: Nodes, node: int, wanted: bool) -> Nodes:
    low, high = _only(node)
    return links[0] | either(wanted, low, NONE), links[1] | either(wanted, high, NONE)


@inlined
def replace(
    network: Network, state: Record, rules: Record, node: int, cooperates: int, links: Nodes, pure: bool
) -> None:
    own, old = _only(node), _neighbours(network, node)
    new = links[0] & ~own[0], links[1] & ~own[1]
    column = pointer(network.memory, _ROWS + 8 * LANES * (node >> 6), np.uint64)
    flip_in_words(column, (old[0] ^ new[0], old[1] ^ new[1]), bit(node))
    network.rows[node], network.rows[LANES + node] = new
    recount(network.degree, new, old, node, _count(new))
    if pure:
        state.links += _count(new) - _count(old)
        return
    cooperated = strategy(network, node)
    opposed_before, opposed = _opposed(network, old, cooperated), _opposed(network, new, cooperates)
    recount(network.opposites, opposed, opposed_before, node, _count(opposed))
    count_node(state, -1, cooperated, _count(old), _count(opposed_before))
    count_node(state, 1, cooperates, _count(new), _count(opposed))
    if cooperates != cooperated:
        network.cooperates[node] = cooperates
        network.cooperators[node >> 6] ^= bit(node)


@inlined
def _take_one(nodes: Nodes) -> tuple[int, Nodes]:
    """A member of a set that is not empty, and the others."""
    low, high = nodes
    node = np.int64(either(low != NONE, lowest_bit(low), 64 + lowest_bit(high)))
    return int(node), (without_lowest(low), either(low != NONE, high, without_lowest(high)))


@inlined
def largest_component(network: Network, n: int) -> int:
    """Only nodes with two links or more are searched from: the others lead nowhere new."""
    unreached, unsearched = counts_above(network.degree, 0), counts_above(network.degree, 1)
    largest = 2 if _count(unreached) else 1
    while _count(unsearched) and _count(unreached) > largest:
        reached, frontier = (NONE, NONE), unsearched
        while True:
            node, _ = _take_one(frontier)
            own, neighbours = _only(node), _neighbours(network, node)
            unsearched = unsearched[0] ^ own[0], unsearched[1] ^ own[1]
            reached = reached[0] | own[0] | neighbours[0], reached[1] | own[1] | neighbours[1]
            frontier = reached[0] & unsearched[0], reached[1] & unsearched[1]
            if not frontier[0] | frontier[1] or reached == unreached:
                break
        largest = max(largest, _count(reached))
        unreached = unreached[0] ^ reached[0], unreached[1] ^ reached[1]
    return largest
