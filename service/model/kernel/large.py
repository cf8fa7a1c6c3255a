"""A network of more than 128 nodes. A step costs in proportion to the links that it touches, or to n in vectors."""

import numpy as np

from prosperity.service.model.kernel.chance import as_draw, copy_generator, next_tosses, next_word, stock_up, thinned
from prosperity.service.model.kernel.compiling import Pointer, Record, Word, inlined, outlined
from prosperity.service.model.kernel.intrinsics import (
    ALL,
    NONE,
    ONE,
    as_index,
    bit,
    count_bits,
    local_words,
    long_product,
    lowest_bit,
    prefetch,
    rarely,
    recast,
    signed,
    stay_a_call,
    without_lowest,
)
from prosperity.service.model.kernel.large_memory import (
    LIST_ROOM,
    LOWEST,
    Network,
    flip_link,
    flip_links,
    half_of,
    node_record,
    row_word,
    set_row_word,
    spilled_links,
    words_in_use,
)
from prosperity.service.model.kernel.large_vectors import (
    copy_sixteen,
    estimated_from,
    highest_estimate,
    places_of,
    recount_word,
    word_from,
)
from prosperity.service.model.kernel.rules import BENEFIT
from prosperity.service.model.kernel.selection import accepts
from prosperity.service.model.kernel.state import count_node

Links = tuple[Word, int, int]
"""A newcomer's links: which places of the scratch list, its length, and at most how many are in the spare row."""

_NODES_A_LINK = 20
"""Vectors update about so many nodes in the time that one link takes alone."""


@inlined
def strategy(network: Network, node: int) -> int:
    return signed(network.cooperates[node]) & 1


@inlined
def _link_payoff(network: Network, rules: Record) -> int:
    """What a link brings in a pure state."""
    return signed(BENEFIT - rules.cost) * strategy(network, 0)


@inlined
def _payoff(network: Network, rules: Record, node: int, pure: bool) -> int:
    if pure:
        return _link_payoff(network, rules) * signed(network.degree[node])
    gifts = network.degree[node] & network.cooperates[node]
    return signed(BENEFIT * network.balance[node] + (BENEFIT - rules.cost) * gifts)


@inlined
def draw_role_model(network: Network, state: Record, rules: Record, barred: int, pure: bool) -> int:
    """The ceiling rises with any payoff. It is lowered only after n / 2 rejections."""
    random, patience = local_words(4), (rules.n + 1) >> 1
    copy_generator(state.random, random)  # so that it stays in registers
    last = random[3] + np.uint64(patience - state.rejections)  # the generator counts its words
    while True:
        node, fraction = long_product(next_word(random), rules.n)
        shortfall = state.ceiling - _payoff(network, rules, node, pure)
        hopeful = rarely(shortfall <= rules.reach[fraction >> np.uint64(56)])
        if hopeful and node != barred and accepts(rules, shortfall, as_draw(fraction)):
            state.rejections = patience - signed(last - random[3]) - 1
            copy_generator(random, state.random)
            return signed(node)
        if rarely(random[3] == last):
            state.ceiling, last = _highest_payoff(network, rules, barred, pure), last + np.uint64(patience)


@inlined
def _highest_payoff(network: Network, rules: Record, barred: int, pure: bool) -> int:
    """Of any node but the barred one, which is hidden meanwhile. Node n stands for none, and has no count."""
    counts = network.degree if pure else network.balance
    hidden = min(barred, network.n - 1)
    own = counts[hidden]
    counts[hidden] = LOWEST if barred < network.n else own
    highest = _highest_when_pure(network, rules) if pure else _highest_among_both(network, rules)
    counts[hidden] = own
    return highest


@inlined
def _highest_when_pure(network: Network, rules: Record) -> int:
    most = np.int16(0)
    for node in range(64 * network.width):
        most = max(most, network.degree[node])
    return _link_payoff(network, rules) * signed(most)


@outlined
def _highest_among_both(network: Network, rules: Record) -> int:
    stay_a_call()
    estimate = LOWEST
    for word in range(network.width):
        estimate = max(estimate, highest_estimate(_counts(network), rules.margin, word))
    highest = BENEFIT * estimate
    for word in range(network.width):
        highest = _raised(network, rules, highest, word, ALL)
    return highest


@inlined
def _counts(network: Network) -> tuple[Pointer, Pointer, Pointer]:
    return network.balance, network.degree, network.cooperates


@inlined
def _raised(network: Network, rules: Record, ceiling: int, word: int, nodes: Word) -> int:
    """The ceiling, or the highest payoff among these nodes of a word. Estimates rule out most of them."""
    nodes &= estimated_from(_counts(network), rules.margin, word, ceiling // BENEFIT - 1)
    while nodes:
        ceiling = max(ceiling, _payoff(network, rules, 64 * word + lowest_bit(nodes), False))
        nodes = without_lowest(nodes)
    return ceiling


@inlined
def first_link(network: Network, node: int, wanted: bool) -> Links:
    network.scratch[0] = node
    return np.uint64(wanted), 1, 0


@inlined
def with_neighbours(network: Network, links: Links, node: int, coins: Record, chance: int, random: Pointer) -> Links:
    (chosen, length, spilled), own = links, node_record(network, node)
    stock_up(coins, chance, random, 1)
    chosen |= (next_tosses(coins, signed(own.listed)) & (bit(own.listed) - ONE)) << np.uint64(length)
    copy_sixteen(own.list, network.scratch, length)
    if not spilled_links(network, node):
        return chosen, length + LIST_ROOM, spilled
    for part in range(network.parts):
        words = words_in_use(network, node, part)
        network.summaries[network.n * network.parts + part] |= words
        while words:
            word, words = 64 * part + lowest_bit(words), without_lowest(words)
            neighbours = row_word(network, node, word)
            stock_up(coins, chance, random, neighbours != NONE)
            network.spare[word] |= thinned(neighbours, coins)
    return chosen, length + LIST_ROOM, spilled + spilled_links(network, node)


@inlined
def _is_chosen(network: Network, own: Record, other: int) -> bool:
    return bool(places_of(own.list, other) & (bit(own.listed) - ONE) or network.spare[other >> 6] & bit(other))


@inlined
def _relink(network: Network, state: Record, rules: Record, other: int, change: int, gifts: int, pure: bool) -> int:
    """Change a node's links and the gifts that it gets. Returns the change of the balance at the link's other end."""
    network.degree[other] += change
    surplus = 0
    if not pure:
        surplus = gifts - (change & network.cooperates[other])
        network.balance[other] += surplus
    if not (pure and change < 0):  # which can only lower the payoff
        state.ceiling = max(state.ceiling, _payoff(network, rules, other, pure))
    return -surplus


@inlined
def replace(
    network: Network, state: Record, rules: Record, node: int, cooperates: int, links: Links, pure: bool
) -> None:
    (chosen, _, spilled), own = links, node_record(network, node)
    cooperated, degree_before = strategy(network, node), signed(network.degree[node])
    balance = balance_before = 0 if pure else signed(network.balance[node])
    spilled += spilled_links(network, node)
    network.degree[node] = 0
    places = bit(own.listed) - ONE  # a loop over a count would be unrolled, and then mispredicted more often
    while places:
        other, places = signed(own.list[as_index(lowest_bit(places))]), without_lowest(places)
        neighbour = node_record(network, other)
        found = lowest_bit(places_of(neighbour.list, node))
        neighbour.listed -= 1
        neighbour.list[found] = neighbour.list[neighbour.listed]
        balance += _relink(network, state, rules, other, -1, -cooperated, pure)
    own.listed = degree = 0
    while chosen:
        other, chosen = as_index(network.scratch[lowest_bit(chosen)]), without_lowest(chosen)
        # Only with memory can a node be chosen twice.
        if other == node or (rules.memory and _is_chosen(network, own, other)):
            continue
        neighbour = node_record(network, other)
        # Whether the link fits both lists cannot be predicted, so there is no branch. If not, it is written past
        # their ends, at worst over their lengths, and it spills.
        listed = signed(neighbour.listed)
        fits = signed((degree < LIST_ROOM) & (listed < LIST_ROOM))
        own.list[as_index(degree)], neighbour.list[listed] = other, node
        degree += fits
        own.listed, neighbour.listed = degree, listed + fits
        balance += _relink(network, state, rules, other, fits, fits & cooperates, pure)
        spills = np.uint64(1 - fits)
        network.spare[other >> 6] |= spills << np.uint64(other & 63)
        network.summaries[network.n * network.parts + (other >> 12)] |= spills << np.uint64(other >> 6 & 63)
        spilled += 1 - fits
    if spilled:
        network.spare[node >> 6] &= ~bit(node)
        if spilled * _NODES_A_LINK > network.n:
            in_row, change = _replace_by_words(network, state, rules, node, cooperated, cooperates, pure)
        else:
            in_row, change = _replace_by_links(network, state, rules, node, cooperated, cooperates, pure)
        degree, balance = degree + in_row, balance + change
    network.degree[node] = degree
    if pure:
        state.links += degree - degree_before
    else:
        network.cooperates[node], network.balance[node] = -cooperates, balance
        network.cooperators[node >> 6] ^= bit(node) * np.uint64(cooperates ^ cooperated)
        count_node(state, -1, cooperated, degree_before, abs(balance_before))
        count_node(state, 1, cooperates, degree, abs(balance))
    state.ceiling = max(state.ceiling, _payoff(network, rules, node, pure))


@inlined
def _take_spare(network: Network, node: int, word: int) -> tuple[Word, Word]:
    """Move a word of the newcomer's row into the node's. Returns the old word and the new."""
    old, new = row_word(network, node, word), network.spare[word]
    set_row_word(network, node, word, new)
    network.spare[word] = NONE
    return old, new


@inlined
def _replace_by_words(
    network: Network, state: Record, rules: Record, node: int, cooperated: int, cooperates: int, pure: bool
) -> tuple[int, int]:
    """As `_replace_by_links`, for 64 nodes at a time."""
    spilled = change = 0
    for word in range(network.width):
        old, new = _take_spare(network, node, word)
        spilled += count_bits(new)
        network.unsummarised[word] |= new
        flip_links(network, word, old ^ new, node)
        recount_word(network.degree, word, new, old)
        if not pure:
            givers = network.cooperators[word]
            # Neighbours with the other strategy. Such a link lowers a giver's balance, and raises another's.
            before = old & (givers ^ (NONE - np.uint64(cooperated)))
            after = new & (givers ^ (NONE - np.uint64(cooperates)))
            up, down = after & ~givers | before & givers, after & givers | before & ~givers
            recount_word(network.balance, word, up, down)
            change += count_bits(down) - count_bits(up)
            state.ceiling = _raised(network, rules, state.ceiling, word, old ^ new | up ^ down)
    network.unsummarised[node >> 6] |= bit(node)
    for part in range(network.parts):
        network.summaries[network.n * network.parts + part] = NONE
    if pure:
        state.ceiling = max(state.ceiling, _highest_when_pure(network, rules))
    return spilled, change


@inlined
def _replace_by_links(
    network: Network, state: Record, rules: Record, node: int, cooperated: int, cooperates: int, pure: bool
) -> tuple[int, int]:
    """Move the newcomer's row into the place of the node's. Returns its links, and the change of the node's balance."""
    summaries, parts = network.summaries, network.parts
    # A neighbour that stays notices only a change of strategy.
    unchanged = np.uint64(cooperates ^ cooperated) - ONE
    # The changes are listed first, as node, old link and new link, so that their rows are fetched side by side.
    changes, count = recast(network.scratch, np.uint16), 0
    spilled = change = 0
    for part in range(parts):
        words = words_in_use(network, node, part) | summaries[network.n * parts + part]
        summary = summaries[network.n * parts + part] = NONE
        while words:
            word, words = 64 * part + lowest_bit(words), without_lowest(words)
            old, new = _take_spare(network, node, word)
            summary |= bit(word) if new else NONE
            spilled += count_bits(new)
            others = (old | new) & ~(old & new & unchanged)
            while others:
                place, others = lowest_bit(others), without_lowest(others)
                changes[count] = (64 * word + place) << 2 | (signed(old) >> place & 1) << 1 | signed(new) >> place & 1
                prefetch(network.rows, half_of(network, 64 * word + place, node))
                count += 1
        summaries[node * parts + part] = summary
    for index in range(count):
        other, was, stays = signed(changes[index]) >> 2, signed(changes[index]) >> 1 & 1, signed(changes[index]) & 1
        flip_link(network, other, node, was ^ stays)
        summaries[other * parts + (node >> 12)] |= bit(node >> 6)
        change += _relink(network, state, rules, other, stays - was, stays * cooperates - was * cooperated, pure)
    network.unsummarised[node >> 6] &= ~bit(node)
    return spilled, change


@inlined
def _branches(network: Network, node: int) -> bool:
    return bool(network.degree[node] > 1)


@inlined
def largest_component(network: Network) -> int:
    """Only nodes with two links or more are searched from: the others lead nowhere new."""
    visited, unreached = network.spare, 0
    for word in range(network.width):
        unreached += count_bits(word_from(network.degree, word, 1))
    largest = 2 if unreached else 1
    for word in range(network.width):
        roots = word_from(network.degree, word, 2) & ~visited[word]
        while roots and unreached > largest:
            size = _search(network, 64 * word + lowest_bit(roots), unreached)
            largest, unreached, roots = max(largest, size), unreached - size, roots & ~visited[word]
    for word in range(network.width):
        visited[word] = NONE
    return largest


@inlined
def _search(network: Network, root: int, most: int) -> int:
    """Visit a component, which has at most so many nodes, and return its size."""
    stack, visited = network.scratch, network.spare
    visited[root >> 6] |= bit(root)
    stack[0], top, size = root, 1, 1
    while top and size < most:
        top -= 1
        node = signed(stack[top])
        own = node_record(network, node)
        for place in range(own.listed):
            stack[top] = other = signed(own.list[place])
            fresh = not visited[other >> 6] & bit(other)
            visited[other >> 6] |= bit(other)
            top, size = top + (fresh & _branches(network, other)), size + fresh
        for part in range(network.parts if spilled_links(network, node) else 0):
            words = words_in_use(network, node, part)
            while words:
                word, words = 64 * part + lowest_bit(words), without_lowest(words)
                others = row_word(network, node, word) & ~visited[word]
                visited[word] |= others
                while others:
                    stack[top] = other = 64 * word + lowest_bit(others)
                    top, size, others = top + _branches(network, other), size + 1, without_lowest(others)
    return size
