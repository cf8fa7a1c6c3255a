"""A network of up to 128 nodes. All nodes are updated at once, without a branch, however many links there are."""

import numpy as np
from numpy.typing import NDArray

from prosperity.service.model.kernel.candidates import REST_BITS, next_candidate, whole_draw
from prosperity.service.model.kernel.chance import node_and_draw, stock_up, thinned
from prosperity.service.model.kernel.compiling import Pointer, Record, inlined
from prosperity.service.model.kernel.intrinsics import NONE, as_index, bit, either, signed
from prosperity.service.model.kernel.node_sets import Nodes, common, first_of, only, size_of, union, without
from prosperity.service.model.kernel.rows import Rows, as_words, count_neighbours, no_rows, pack_rows, unpack_rows
from prosperity.service.model.kernel.selection import accepts
from prosperity.service.model.kernel.small_vectors import (
    counts_from,
    flip_column,
    grade,
    highest_count,
    recount,
)
from prosperity.service.model.kernel.state import NETWORK_OFFSET, count_node, other_kind, payoff
from prosperity.service.model.kernel.vectors import LANES

NETWORK = np.dtype(
    [
        # Each node's neighbours as bits, in quarters, so that one bit of all rows lies in 512 bytes.
        ("quarters", "u4", (4, LANES)),
        ("levels", "u1", LANES),  # scratch
        ("degree", "u1", LANES),
        ("opposites", "u1", LANES),  # neighbours with the other strategy: all 0 in a pure state, and left alone there
        ("cooperates", "u1", LANES),
        ("cooperators", "u8", 2),
        ("everyone", "u8", 2),
    ],
    align=True,
)

_HALF = np.uint64(32)


@inlined
def _neighbours(network: Record, node: int) -> Nodes:
    quarters = network.quarters
    return (
        quarters[0, node] | np.uint64(quarters[1, node]) << _HALF,
        quarters[2, node] | np.uint64(quarters[3, node]) << _HALF,
    )


@inlined
def _opposed(network: Record, nodes: Nodes, cooperates: int) -> Nodes:
    """Those of the nodes that do not have this strategy."""
    flip = NONE - np.uint64(cooperates)
    return common(nodes, (network.cooperators[0] ^ flip, network.cooperators[1] ^ flip))


@inlined
def strategy(network: Record, node: int) -> int:
    return signed(network.cooperates[node])


@inlined
def _payoff(network: Record, rules: Record, node: int) -> int:
    cooperates, degree = strategy(network, node), signed(network.degree[node])
    return payoff(rules, cooperates, degree, other_kind(cooperates, degree, signed(network.opposites[node])))


@inlined
def draw_role_model(network: Record, state: Record, rules: Record, barred: int, pure: bool) -> int:
    if rules.bins_per_unit and not pure:
        return _among_both(network, state, rules, barred)
    if rules.bins_per_unit and network.cooperates[0]:
        return _among_cooperators(network, state, rules, barred)
    while True:  # all are equally fit: at δ = 0, and among defectors alone
        node, _ = node_and_draw(state.random, rules.n)
        if node != barred:
            return node


@inlined
def _among_cooperators(network: Record, state: Record, rules: Record, barred: int) -> int:
    """They earn b − c a link. The ceiling is a degree, left by the last step and at most 2 above the highest."""
    ceiling = state.ceiling
    if rules.steep or (barred < rules.n and network.degree[as_index(barred)] + 2 >= ceiling):
        ceiling = highest_count(network.degree, barred)
    while True:
        node, byte = next_candidate(
            state.candidates, rules, state.random, network.degree, ceiling, rules.sieve_by_degree
        )
        if node != barred:
            fitness = rules.fitness_by_degree[as_index(ceiling - network.degree[node])]
            if byte < fitness >> REST_BITS or whole_draw(byte, state.random) < fitness:
                return node


@inlined
def _among_both(network: Record, state: Record, rules: Record, barred: int) -> int:
    cooperators, eligible = (network.cooperators[0], network.cooperators[1]), (network.everyone[0], network.everyone[1])
    if rules.death_birth:
        eligible = without(eligible, only(barred))
    scale = rules.score_benefit, rules.score_cost, rules.score_shift
    fittest = first_of(grade(network.levels, network.degree, network.opposites, cooperators, eligible, scale))
    ceiling = _payoff(network, rules, fittest)
    while True:
        node, byte = next_candidate(
            state.candidates, rules, state.random, network.levels, LANES - 1, rules.sieve_by_level
        )
        if node != barred and accepts(rules, ceiling - _payoff(network, rules, node), whole_draw(byte, state.random)):
            return node


@inlined
def first_link(network: Record, node: int, wanted: bool) -> Nodes:
    link = np.uint64(wanted) << np.uint64(node & 63)
    low = either(node < 64, link, NONE)
    return low, low ^ link


@inlined
def with_neighbours(network: Record, links: Nodes, node: int, coins: Record, chance: int, random: Pointer) -> Nodes:
    stock_up(coins, chance, random, 2)
    low, high = _neighbours(network, node)
    return union(links, (thinned(low, coins), thinned(high, coins)))


@inlined
def replace(
    network: Record, state: Record, rules: Record, node: int, cooperates: int, links: Nodes, pure: bool
) -> None:
    old, new, degree = _neighbours(network, node), without(links, only(node)), signed(network.degree[node])
    quarters = network.quarters
    if pure and cooperates:  # from the old degrees, so that the next step need not wait for the new ones
        state.ceiling = min(max(highest_count(network.degree, node) + 1, size_of(new)), LANES - 1)
    flip_column(quarters, node, (old[0] ^ new[0], old[1] ^ new[1]))
    quarters[0, node], quarters[1, node] = new[0], new[0] >> _HALF
    quarters[2, node], quarters[3, node] = new[1], new[1] >> _HALF
    recount(network.degree, new, old, node, size_of(new))
    if pure:
        state.links += size_of(new) - degree
        return
    cooperated = strategy(network, node)
    opposed_before, opposed = _opposed(network, old, cooperated), _opposed(network, new, cooperates)
    recount(network.opposites, opposed, opposed_before, node, size_of(opposed))
    count_node(state, -1, cooperated, degree, size_of(opposed_before))
    count_node(state, 1, cooperates, size_of(new), size_of(opposed))
    network.cooperates[node] = cooperates
    network.cooperators[node >> 6] ^= either(cooperates != cooperated, bit(node), NONE)
    if state.cooperators == rules.n:
        state.ceiling = highest_count(network.degree, LANES)


@inlined
def largest_component(network: Record) -> int:
    """Only nodes with two links or more are searched from: the others lead nowhere new."""
    unreached, unsearched = counts_from(network.degree, 1), counts_from(network.degree, 2)
    largest = 2 if size_of(unreached) else 1
    while size_of(unsearched) and size_of(unreached) > largest:
        reached, frontier = (NONE, NONE), unsearched
        while True:
            node = first_of(frontier)
            unsearched = without(unsearched, only(node))
            reached = union(reached, union(only(node), _neighbours(network, node)))
            frontier = common(reached, unsearched)
            if not frontier[0] | frontier[1] or reached == unreached:
                break
        largest = max(largest, size_of(reached))
        unreached = without(unreached, reached)
    return largest


class View:
    """The network in a population's memory, for Python."""

    def __init__(self, memory: NDArray[np.uint64], n: int) -> None:
        self._network, self._n = memory[NETWORK_OFFSET // 8 :].view(NETWORK)[0], n
        self._quarters = self._network["quarters"].T[:n, : 2 * -(-n // 64)]
        self.cooperates = self._network["cooperates"][:n]

    @staticmethod
    def size(n: int) -> int:
        return NETWORK_OFFSET + NETWORK.itemsize

    def rows(self) -> Rows:
        rows: Rows = self._quarters.copy().view(np.uint64)
        return rows

    def fill(self, rows: Rows, cooperates: NDArray[np.bool_]) -> None:
        network, n = self._network, self._n
        degrees, helpers = count_neighbours(rows, cooperates)
        self._quarters[:], self.cooperates[:] = rows.view(np.uint32), cooperates
        network["degree"][:n], network["opposites"][:n] = degrees, np.where(cooperates, degrees - helpers, helpers)
        network["cooperators"], network["everyone"] = as_words(network["cooperates"]), as_words(np.arange(LANES) < n)

    def ceiling(self, cost: int) -> int:
        return int(self._network["degree"].max())

    def packed(self) -> NDArray[np.uint8]:
        return pack_rows(self.rows())

    def unpack(self, data: NDArray[np.uint8], cooperates: NDArray[np.bool_]) -> None:
        self.fill(unpack_rows(data, no_rows(self._n)), cooperates)
