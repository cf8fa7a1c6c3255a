"""A network of more than 128 nodes. A step costs in proportion to the links that it touches, not to n."""

import numpy as np

from prosperity.service.model.kernel.chance import node_and_draw, stock_up, thinned
from prosperity.service.model.kernel.compiling import Pointer, Record, Word, inlined, outlined
from prosperity.service.model.kernel.intrinsics import (
    NONE,
    ONE,
    as_index,
    bit,
    count_bits,
    lowest_bit,
    signed,
    stay_a_call,
    without_lowest,
)
from prosperity.service.model.kernel.large_memory import LIST_ROOM, Network, node_record
from prosperity.service.model.kernel.rules import BENEFIT
from prosperity.service.model.kernel.selection import accepts
from prosperity.service.model.kernel.state import count_node, other_kind, payoff
from prosperity.service.model.kernel.vectors import places_of

Links = tuple[int, bool]
"""A newcomer's links: how many are in the scratch list, and whether there may be others in the newcomer's row."""


@inlined
def strategy(network: Network, node: int) -> int:
    return signed(node_record(network, node).cooperates)


@inlined
def draw_role_model(network: Network, state: Record, rules: Record, barred: int, pure: bool) -> int:
    """The ceiling rises with any payoff. It is lowered only when rejections have cost more than a search would."""
    while True:
        node, draw = node_and_draw(state.random, rules.n)
        if node != barred and accepts(rules, state.ceiling - node_record(network, node).payoff, draw):
            return node
        state.rejections += 1
        if 2 * state.rejections >= rules.n:
            state.ceiling, state.rejections = _highest_payoff(network, barred), 0


@outlined
def _highest_payoff(network: Network, barred: int) -> int:
    stay_a_call()
    highest = -(1 << 62)
    for node in range(network.n):
        if node != barred:
            highest = max(highest, node_record(network, node).payoff)
    return highest


@inlined
def first_link(network: Network, node: int, wanted: bool) -> Links:
    network.scratch[0] = node
    return int(wanted), False


@inlined
def with_neighbours(network: Network, links: Links, node: int, coins: Record, chance: int, random: Pointer) -> Links:
    (count, spilled), own = links, node_record(network, node)
    stock_up(coins, chance, random, 1)
    kept = thinned(bit(own.listed) - ONE, coins)
    while kept:
        network.scratch[count] = own.list[lowest_bit(kept)]
        count, kept = count + 1, without_lowest(kept)
    if not own.spilled:
        return count, spilled
    newcomer = network.n
    for part in range(network.parts):
        words = network.summaries[node * network.parts + part]
        network.summaries[newcomer * network.parts + part] |= words
        while words:
            word, words = 64 * part + lowest_bit(words), without_lowest(words)
            neighbours = network.rows[node * network.width + word]
            if neighbours:
                stock_up(coins, chance, random, 1)
                network.rows[newcomer * network.width + word] |= thinned(neighbours, coins)
    return count, True


@inlined
def _place_in_list(own: Record, node: int) -> Word:
    """The place as a bit, or 0."""
    return places_of(own.list, node) & (bit(own.listed) - ONE)


@inlined
def _in_row(network: Network, node: int, other: int) -> bool:
    return bool(network.rows[node * network.width + (other >> 6)] & bit(other))


@inlined
def _spill(network: Network, node: int, other: int) -> None:
    network.rows[node * network.width + (other >> 6)] |= bit(other)
    network.summaries[node * network.parts + (other >> 12)] |= bit(other >> 6)


@inlined
def _pay(neighbour: Record, state: Record, rules: Record, sign: int, cooperates: int) -> int:
    """A neighbour gains (+1) or loses (−1) a link to a node of this strategy. Returns that node's gain in helpers."""
    helps = signed(neighbour.cooperates)
    neighbour.payoff += sign * (BENEFIT * cooperates - (rules.cost & -helps))
    state.ceiling = max(state.ceiling, neighbour.payoff)
    return sign * helps


@inlined
def replace(
    network: Network, state: Record, rules: Record, node: int, cooperates: int, links: Links, pure: bool
) -> None:
    (count, spilled), own, newcomer = links, node_record(network, node), network.n
    cooperated, degree = strategy(network, node), signed(own.listed) + own.spilled
    helpers = (own.payoff + rules.cost * cooperated * degree) // BENEFIT
    count_node(state, -1, cooperated, degree, other_kind(cooperated, degree, helpers))
    for place in range(own.listed):
        neighbour = node_record(network, own.list[place])
        found = lowest_bit(places_of(neighbour.list, node))
        neighbour.listed -= 1
        neighbour.list[found] = neighbour.list[neighbour.listed]
        helpers += _pay(neighbour, state, rules, -1, cooperated)
    own.listed = 0
    for index in range(count):
        other = as_index(network.scratch[index])
        # Only with memory can a node be chosen twice.
        if other == node or (rules.memory and (_place_in_list(own, other) or _in_row(network, newcomer, other))):
            continue
        neighbour = node_record(network, other)
        if own.listed < LIST_ROOM and neighbour.listed < LIST_ROOM:
            own.list[own.listed], neighbour.list[neighbour.listed] = other, node
            own.listed += 1
            neighbour.listed += 1
            helpers += _pay(neighbour, state, rules, 1, cooperates)
        else:
            _spill(network, newcomer, other)
            spilled = True
    if spilled or own.spilled:
        helpers += _replace_row(network, state, rules, node, cooperated, cooperates)
    degree = signed(own.listed) + own.spilled
    own.cooperates, own.payoff = cooperates, payoff(rules, cooperates, degree, helpers)
    state.ceiling = max(state.ceiling, own.payoff)
    count_node(state, 1, cooperates, degree, other_kind(cooperates, degree, helpers))


@outlined
def _replace_row(network: Network, state: Record, rules: Record, node: int, cooperated: int, cooperates: int) -> int:
    """Move the newcomer's row into the place of the node's, and return the change of its helpers."""
    stay_a_call()
    rows, summaries, width, parts, newcomer = network.rows, network.summaries, network.width, network.parts, network.n
    rows[newcomer * width + (node >> 6)] &= ~bit(node)
    # A neighbour that stays notices only a change of strategy.
    unchanged = np.uint64(cooperates ^ cooperated) - ONE
    helpers = spilled = 0
    for part in range(parts):
        words = summaries[node * parts + part] | summaries[newcomer * parts + part]
        summaries[node * parts + part] = summaries[newcomer * parts + part] = NONE
        while words:
            word, words = 64 * part + lowest_bit(words), without_lowest(words)
            old, new = rows[node * width + word], rows[newcomer * width + word]
            rows[node * width + word], rows[newcomer * width + word] = new, NONE
            summaries[node * parts + part] |= bit(word) if new else NONE
            spilled += count_bits(new)
            lost, gained = old & ~(new & unchanged), new & ~(old & unchanged)
            while lost:
                other, lost = 64 * word + lowest_bit(lost), without_lowest(lost)
                rows[other * width + (node >> 6)] ^= bit(node)
                node_record(network, other).spilled -= 1
                helpers += _pay(node_record(network, other), state, rules, -1, cooperated)
            while gained:
                other, gained = 64 * word + lowest_bit(gained), without_lowest(gained)
                _spill(network, other, node)
                node_record(network, other).spilled += 1
                helpers += _pay(node_record(network, other), state, rules, 1, cooperates)
    node_record(network, node).spilled = spilled
    return helpers


@inlined
def _branches(network: Network, node: int) -> bool:
    own = node_record(network, node)
    return bool(signed(own.listed) + own.spilled > 1)


@inlined
def largest_component(network: Network) -> int:
    """Only nodes with two links or more are searched from: the others lead nowhere new."""
    stack, visited = network.scratch, network.visited
    for word in range(network.width):
        visited[word] = NONE
    roots = unreached = 0
    for node in range(network.n):
        stack[roots] = node
        roots += _branches(network, node)
        unreached += (node_record(network, node).listed | node_record(network, node).spilled) != 0
    largest = 2 if unreached else 1
    for index in range(roots):
        root = signed(stack[index])
        if unreached <= largest:
            break
        if not visited[root >> 6] & bit(root):
            size = _search(network, root, roots, unreached)
            largest, unreached = max(largest, size), unreached - size
    return largest


@inlined
def _search(network: Network, root: int, bottom: int, most: int) -> int:
    """Visit a component, which has at most so many nodes, and return its size."""
    stack, visited = network.scratch, network.visited
    visited[root >> 6] |= bit(root)
    stack[bottom], top, size = root, bottom + 1, 1
    while top > bottom and size < most:
        top -= 1
        node = signed(stack[top])
        own = node_record(network, node)
        for place in range(own.listed):
            stack[top] = other = signed(own.list[place])
            fresh = not visited[other >> 6] & bit(other)
            visited[other >> 6] |= bit(other)
            top, size = top + (fresh & _branches(network, other)), size + fresh
        for part in range(network.parts if own.spilled else 0):
            words = network.summaries[node * network.parts + part]
            while words:
                word, words = 64 * part + lowest_bit(words), without_lowest(words)
                others = network.rows[node * network.width + word] & ~visited[word]
                visited[word] |= others
                while others:
                    stack[top] = other = 64 * word + lowest_bit(others)
                    top, size, others = top + _branches(network, other), size + 1, without_lowest(others)
    return size
