"""A network of more than 128 nodes. A step costs in proportion to the links that it touches, not to n.

Each node has a row of bits, one for each neighbour, and a summary with a bit for each word of the row that is not 0.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prosperity.service.model.kernel.chance import node_and_draw, stock_up, thinned
from prosperity.service.model.kernel.compiling import Pointer, Record, inlined, outlined
from prosperity.service.model.kernel.intrinsics import NONE, bit, either, lowest_bit, pointer, record, without_lowest
from prosperity.service.model.kernel.selection import accepts
from prosperity.service.model.kernel.state import NETWORK_OFFSET, count_node, payoff
from prosperity.service.model.parameters import MAX_NODES

_SUMMARY_WORDS = -(-MAX_NODES // 64**2)
_NODE = np.dtype(
    [("summary", "u8", _SUMMARY_WORDS), ("degree", "i2"), ("opposites", "i2"), ("cooperates", "i2")], align=True
)
_NODE_BYTES = _NODE.itemsize


class Network(NamedTuple):
    memory: Any
    width: int
    """The words in a row."""
    parts: int
    """The words of a summary that are in use."""
    rows: Pointer
    links: Pointer
    """The newcomer's row while it is chosen; all 0 between steps."""
    touched: Pointer
    """Its summary."""
    visited: Pointer
    queue: Pointer


@inlined
def _layout(n: int) -> tuple[int, int, int, int, int, int, int]:
    width = (n + 63) >> 6
    rows = NETWORK_OFFSET + n * _NODE_BYTES
    links = rows + 8 * n * width
    touched = links + 8 * width
    visited = touched + 8 * _SUMMARY_WORDS
    queue = visited + 8 * width
    return width, rows, links, touched, visited, queue, queue + 8 * (n // 2 + 2)


def size(n: int) -> int:
    """The bytes of a population's memory."""
    return _layout(n)[-1]


def arrays(memory: NDArray[Any], n: int) -> dict[str, NDArray[Any]]:
    """Views of the memory with one entry a node."""
    width, rows, links, *_ = _layout(n)
    nodes = memory[NETWORK_OFFSET // 8 : rows // 8].view(_NODE)
    views = {name: nodes[name] for name in ("summary", "degree", "opposites", "cooperates")}
    return views | {"rows": memory[rows // 8 : links // 8].reshape(n, width)}


def index(memory: NDArray[Any], n: int) -> None:
    """Derive the rest of the memory from the `arrays`."""
    views = arrays(memory, n)
    summary = np.packbits(views["rows"] != 0, axis=1, bitorder="little")
    views["summary"].view(np.uint8)[:, : summary.shape[1]] = summary


@inlined
def network_in(memory: Any, n: int) -> Network:
    width, rows, links, touched, visited, queue, _ = _layout(n)
    return Network(
        memory,
        width,
        (width + 63) >> 6,
        pointer(memory, rows, np.uint64),
        pointer(memory, links, np.uint64),
        pointer(memory, touched, np.uint64),
        pointer(memory, visited, np.uint64),
        pointer(memory, queue, np.int16),
    )


@inlined
def _node(network: Network, node: int) -> Record:
    return record(network.memory, NETWORK_OFFSET + node * _NODE_BYTES, _NODE)


@inlined
def _summary(network: Network, node: int) -> Pointer:
    return pointer(network.memory, NETWORK_OFFSET + node * _NODE_BYTES, np.uint64)


@inlined
def _payoff(network: Network, rules: Record, node: int) -> int:
    own = _node(network, node)
    return payoff(rules, int(own.cooperates), int(own.degree), int(own.opposites))


@inlined
def strategy(network: Network, node: int) -> Any:
    return np.int64(_node(network, node).cooperates)


@inlined
def draw_role_model(network: Network, state: Record, rules: Record, random: Pointer, barred: int, pure: bool) -> int:
    """The ceiling rises with any payoff. It is lowered only when rejections have cost about as much as a search."""
    while True:
        node, draw = node_and_draw(random, rules.n)
        if node != barred and accepts(rules, state.ceiling - _payoff(network, rules, node), draw):
            return node
        state.rejections += 1
        if state.rejections >= rules.n:
            state.ceiling, state.rejections = _highest_payoff(network, rules, barred), 0


@outlined
def _highest_payoff(network: Network, rules: Record, barred: int) -> int:
    highest = -(1 << 62)
    for node in range(rules.n):
        if node != barred:
            highest = max(highest, _payoff(network, rules, node))
    return highest


@inlined
def no_links(network: Network) -> Pointer:
    return network.links


@inlined
def with_neighbours(
    network: Network, links: Pointer, node: int, coins: Record, chance: int, random: Pointer
) -> Pointer:
    for part in range(network.parts):
        words, touched = _summary(network, node)[part], NONE
        while words:
            word = 64 * part + lowest_bit(words)
            words = without_lowest(words)
            stock_up(coins, chance, random, 1)
            kept = thinned(network.rows[node * network.width + word], coins)
            links[word] |= kept
            touched |= either(kept != NONE, bit(word), NONE)
        network.touched[part] |= touched
    return links


@inlined
def with_node(network: Network, links: Pointer, node: int, wanted: bool) -> Pointer:
    links[node >> 6] |= either(wanted, bit(node), NONE)
    network.touched[node >> 12] |= either(wanted, bit(node >> 6), NONE)
    return links


@inlined
def _set_word(network: Network, node: int, word: int, neighbours: Any) -> None:
    network.rows[node * network.width + word] = neighbours
    summary = _summary(network, node)
    summary[word >> 6] = summary[word >> 6] & ~bit(word) | either(neighbours != NONE, bit(word), NONE)


@inlined
def replace(
    network: Network, state: Record, rules: Record, node: int, cooperates: int, links: Pointer, pure: bool
) -> None:
    own = _node(network, node)
    cooperated, degree, opposites = int(own.cooperates), int(own.degree), int(own.opposites)
    count_node(state, -1, cooperated, degree, opposites)
    links[node >> 6] &= ~bit(node)
    # A neighbour that stays notices only a change of strategy.
    switched = NONE - np.uint64(cooperates ^ cooperated)
    ceiling = state.ceiling
    for part in range(network.parts):
        words = _summary(network, node)[part] | network.touched[part]
        network.touched[part] = NONE
        while words:
            word = 64 * part + lowest_bit(words)
            words = without_lowest(words)
            old, new = network.rows[node * network.width + word], links[word]
            links[word] = NONE
            _set_word(network, node, word, new)
            affected = old ^ new | old & switched
            while affected:
                other = 64 * word + lowest_bit(affected)
                affected = without_lowest(affected)
                lost, gained = int(old & bit(other) != NONE), int(new & bit(other) != NONE)
                row = network.rows[other * network.width + (node >> 6)]
                _set_word(network, other, node >> 6, row & ~bit(node) | either(gained, bit(node), NONE))
                neighbour = _node(network, other)
                change = gained * (neighbour.cooperates ^ cooperates) - lost * (neighbour.cooperates ^ cooperated)
                neighbour.degree += gained - lost
                neighbour.opposites += change
                degree += gained - lost
                opposites += change
                ceiling = max(ceiling, _payoff(network, rules, other))
    own.cooperates, own.degree, own.opposites = cooperates, degree, opposites
    count_node(state, 1, cooperates, degree, opposites)
    state.ceiling = max(ceiling, payoff(rules, cooperates, degree, opposites))


@inlined
def largest_component(network: Network, n: int) -> int:
    """Only nodes with two links or more are searched from: the others lead nowhere new."""
    queue, visited = network.queue, network.visited
    for word in range(network.width):
        visited[word] = NONE
    roots = linked = 0
    for node in range(n):
        degree = _node(network, node).degree
        queue[roots] = node
        roots += degree > 1
        linked += degree > 0
    largest = 2 if linked else 1
    for index in range(roots):
        root = int(queue[index])
        if visited[root >> 6] & bit(root):
            continue
        if linked <= largest:
            break
        visited[root >> 6] |= bit(root)
        queue[roots], end, reached = root, roots + 1, 1
        while end > roots and reached < linked:
            end -= 1
            node = int(queue[end])
            for part in range(network.parts):
                words = _summary(network, node)[part]
                while words:
                    word = 64 * part + lowest_bit(words)
                    words = without_lowest(words)
                    fresh = network.rows[node * network.width + word] & ~visited[word]
                    visited[word] |= fresh
                    while fresh:
                        queue[end] = other = 64 * word + lowest_bit(fresh)
                        fresh = without_lowest(fresh)
                        end += _node(network, other).degree > 1
                        reached += 1
        largest = max(largest, reached)
        linked -= reached
    return largest
