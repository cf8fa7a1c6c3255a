"""One step of any model. A rule is called for every node in a plain loop, which the compiler turns into vectors.

The loops run on to the end of the last vector, and drop what the rules give for the places past the last node.
"""

from typing import NamedTuple

import numpy as np

from prosperity.service.model.kernel.chance import CERTAIN, node_and_draw
from prosperity.service.model.kernel.compiling import Pointer, Record, Word, inlined
from prosperity.service.model.kernel.general import views
from prosperity.service.model.kernel.general.arithmetic import as_random, exp
from prosperity.service.model.kernel.general.blocks import add_to_block, summary
from prosperity.service.model.kernel.general.links import choose_links
from prosperity.service.model.kernel.general.memory import (
    BEST,
    TOTAL,
    Network,
    are_few,
    blocks_in,
    real_nodes,
    stride_for,
)
from prosperity.service.model.kernel.general.views import Bound, View
from prosperity.service.model.kernel.intrinsics import NONE, bit, lowest_bit, pointer, without_lowest

_NOBODY = -1
"""In the place of a barred node."""
_GIFT_ROUNDER = 1.5 * 2**12
"""A sum with this rounds a gift to a multiple of 2^-40. Sums of gifts are then exact, in whatever order they came."""
_WELL_UNDER_CERTAIN, _WELL_OVER_CERTAIN = 0.999999 * CERTAIN, 1.000001 * CERTAIN


class Birth(NamedTuple):
    leaving: int
    role_model: int
    newcomer: View
    traits: tuple[float, ...]


@inlined
def step(model: Bound, network: Network, state: Record, setting: Record, numbers: Pointer, mutates: bool) -> None:
    """Every rule of the birth reads the state from before the removal."""
    world = views.world_of(model, network, state, numbers)
    birth = plan_birth(model, network, world, setting, state.random, mutates)
    choose_links(model, network, world, birth, state.random)
    _replace(model, network, state, birth)
    state.step += 1
    update_payoffs(model, network, views.world_of(model, network, state, numbers), model.gift_follows_totals())


@inlined
def plan_birth(model: Bound, network: Network, world: View, setting: Record, random: Pointer, mutates: bool) -> Birth:
    leaving = _draw_leaving(model, network, world, random)
    barred = leaving if setting.death_birth else _NOBODY
    role_model = _draw_role_model(model, network, world, setting, barred, random)
    parent = views.member(model, network, role_model)
    traits = model.inherit(world, parent, as_random(pointer(random, 0, np.uint64)))
    newcomer = model.Newcomer(*((parent.cooperates != mutates, parent) + traits))  # noqa: RUF005
    return Birth(leaving, role_model, newcomer, traits)


@inlined
def _draw_leaving(model: Bound, network: Network, world: View, random: Pointer) -> int:
    if not model.has_leaving:
        return node_and_draw(random, network.n)[0]
    weights = network.scratch
    for node in range(network.room):
        weights[node] = model.leaving(world, views.member(model, network, node))
    return _draw_by_weight(weights, network.n, model.check_leaving(weights, network.n)[0], _NOBODY, random)


@inlined
def _draw_role_model(model: Bound, network: Network, world: View, setting: Record, barred: int, random: Pointer) -> int:
    weights, log_base = network.scratch, setting.log_base
    best_payoff = _best_payoff(network, barred) if model.reads_fitness() else 0.0
    if model.has_papers_fitness:
        return _draw_by_payoff(network, log_base, best_payoff, barred, random)
    for node in range(network.room):
        weights[node] = model.fitness(world, views.rival(model, network, node, log_base, best_payoff))
    if barred != _NOBODY:
        weights[barred] = 0.0
    return _draw_by_weight(weights, network.n, model.check_fitness(weights, network.n)[0], barred, random)


@inlined
def _best_payoff(network: Network, barred: int) -> float:
    best: float = network.overall[BEST]
    if barred == _NOBODY or network.payoff[barred] != best:
        return best
    network.payoff[barred] = -np.inf
    next_best: float = summary(network.payoff, network.n)[1]
    network.payoff[barred] = best
    return next_best


@inlined
def _draw_by_weight(weights: Pointer, n: int, highest: float, barred: int, random: Pointer) -> int:
    """By rejection. If all weights are 0, every node but the barred one is as likely."""
    while True:
        node, draw = node_and_draw(random, n)
        if node != barred and (highest == 0 or draw < weights[node] / highest * CERTAIN):
            return node


@inlined
def _draw_by_payoff(network: Network, log_base: float, best_payoff: float, barred: int, random: Pointer) -> int:
    """As `_draw_by_weight`, for the paper's fitness. Its highest is 1, so only the candidates' are needed."""
    while True:
        node, draw = node_and_draw(random, network.n)
        lag = log_base * (best_payoff - network.payoff[node])
        # The first terms of the exponential's series bound it, which decides most draws.
        hopeless = draw * (1 + lag * (1 + lag / 2)) > _WELL_OVER_CERTAIN
        sure = draw < _WELL_UNDER_CERTAIN - lag * CERTAIN
        if not hopeless and node != barred and (sure or draw < exp(-lag) * CERTAIN):
            return node


@inlined
def _replace(model: Bound, network: Network, state: Record, birth: Birth) -> None:
    """The newcomer takes the place of the node that leaves, so only the links in which they differ change."""
    own, width, rows = birth.leaving, network.width, network.rows
    own_gift, links, received = network.gift[own], 0, 0.0
    for word in range(width):
        new = network.new_row[word]
        changed, rows[own * width + word] = rows[own * width + word] ^ new, new
        network.new_row[word] = changed
        while changed:
            other, changed = 64 * word + lowest_bit(changed), without_lowest(changed)
            sign = 2 * (new & bit(other) != NONE) - 1
            rows[other * width + (own >> 6)] ^= bit(own)
            network.degree[other] += sign
            network.received[other] += sign * own_gift
            links, received = links + sign, received + sign * network.gift[other]
    network.new_row[own >> 6] |= bit(own)
    network.degree[own] += links
    network.received[own] += received
    state.links += links
    state.cooperators += birth.newcomer.cooperates - (network.cooperates[own] != 0)
    network.cooperates[own] = birth.newcomer.cooperates
    model.store_traits(birth.traits, network.traits, own, stride_for(network.n))


@inlined
def update_payoffs(model: Bound, network: Network, world: View, all_gifts: bool) -> None:
    """Unless `all_gifts`, only the nodes that the last step changed can have another gift."""
    for word in range(network.width):
        _update_gifts(model, network, world, word, real_nodes(word, network) if all_gifts else network.new_row[word])
    for node in range(network.room):
        network.payoff[node] = model.payoff(world, views.player(model, network, node))
    network.overall[BEST], network.overall[TOTAL] = model.check_payoff(network.payoff, network.n)


@inlined
def _update_gifts(model: Bound, network: Network, world: View, word: int, nodes: Word) -> None:
    gifts, changed = network.scratch, NONE
    while nodes:
        node, nodes = 64 * word + lowest_bit(nodes), without_lowest(nodes)
        gifts[node] = gift = model.gift(world, views.giver(model, network, node)) + _GIFT_ROUNDER - _GIFT_ROUNDER
        changed |= bit(node) if gift != network.gift[node] else NONE
    while changed:
        node, changed = 64 * word + lowest_bit(changed), without_lowest(changed)
        if not -1 <= gifts[node] <= 1:
            model.refuse_gift(gifts[node])
        _give_neighbours(network, node, gifts[node] - network.gift[node])
        network.gift[node] = gifts[node]


@inlined
def _give_neighbours(network: Network, node: int, amount: float) -> None:
    for word in range(network.width):
        neighbours = network.rows[node * network.width + word]
        if are_few(neighbours, word, network):
            while neighbours:
                network.received[64 * word + lowest_bit(neighbours)] += amount
                neighbours = without_lowest(neighbours)
        else:
            for first in blocks_in(word, network):
                add_to_block(network.received, 64 * word + first, neighbours >> np.uint64(first), amount)
