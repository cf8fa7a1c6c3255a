"""The newcomer's links. Each node has a SplitMix64 draw of its own, so draws may be reordered or left out."""

import numpy as np

from prosperity.service.model.kernel.chance import GOLDEN, mixed, next_word
from prosperity.service.model.kernel.compiling import Pointer, Word, inlined
from prosperity.service.model.kernel.general import views
from prosperity.service.model.kernel.general.arithmetic import as_fraction
from prosperity.service.model.kernel.general.blocks import positive_in_block, toss_block, toss_block_alike
from prosperity.service.model.kernel.general.memory import Network, are_few, blocks_in, places_in, real_nodes
from prosperity.service.model.kernel.general.views import Bound, View
from prosperity.service.model.kernel.intrinsics import NONE, bit, lowest_bit, without_lowest

_FEW, _NODES_A_NEIGHBOUR = 8, 5
"""Vectors take as long as asking about a few nodes one by one, and about one more for every so many."""


@inlined
def choose_links(model: Bound, network: Network, world: View, birth: View, random: Pointer) -> None:
    """They go into `new_row`."""
    if model.tells_strangers_apart() or network.degree[birth.role_model] > _FEW + network.n // _NODES_A_NEIGHBOUR:
        _ask_about_each(model, network, world, birth, next_word(random))
    else:
        _ask_about_acquaintances(model, network, world, birth, next_word(random))


@inlined
def _ask_about_each(model: Bound, network: Network, world: View, birth: View, key: Word) -> None:
    chances = network.scratch
    for word in range(network.width):
        near = views.near(network, birth, word)
        for node in range(64 * word, 64 * word + places_in(word, network)):
            chances[node] = model.link(world, birth.newcomer, views.candidate(model, network, node, birth, near))
    chances[birth.leaving] = 0.0
    model.check_link(chances, network.n)
    for word in range(network.width):
        network.new_row[word] = _toss(network, word, key)


@inlined
def _toss(network: Network, word: int, key: Word) -> Word:
    chances, possible, chosen = network.scratch, NONE, NONE
    for first in blocks_in(word, network):
        possible |= positive_in_block(chances, 64 * word + first) << np.uint64(first)
    possible &= real_nodes(word, network)
    if are_few(possible, word, network):
        while possible:
            node, possible = 64 * word + lowest_bit(possible), without_lowest(possible)
            chosen |= _toss_one(node, chances[node], key)
        return chosen
    for first in blocks_in(word, network):
        chosen |= toss_block(chances, 64 * word + first, key) << np.uint64(first)
    return chosen & possible


@inlined
def _ask_about_acquaintances(model: Bound, network: Network, world: View, birth: View, key: Word) -> None:
    """Those are the role model and its neighbours. All strangers have one chance, for which the rule is asked once."""
    common = model.link(world, birth.newcomer, views.candidate(model, network, network.n, birth, (NONE, NONE)))
    for word in range(network.width):
        near, chosen = views.near(network, birth, word), NONE
        staying = real_nodes(word, network) & ~_if_in(word, birth.leaving)
        known = (near[0] | _if_in(word, birth.role_model)) & staying
        if common != 0 and known != staying:
            model.refuse_link(common)
            for first in blocks_in(word, network):
                chosen |= toss_block_alike(common, 64 * word + first, key) << np.uint64(first)
            chosen &= staying & ~known
        while known:
            node, known = 64 * word + lowest_bit(known), without_lowest(known)
            chance = model.link(world, birth.newcomer, views.candidate(model, network, node, birth, near))
            if not 0 <= chance <= 1:
                model.refuse_link(chance)
            chosen |= _toss_one(node, chance, key)
        network.new_row[word] = chosen


@inlined
def _if_in(word: int, node: int) -> Word:
    return bit(node) if node >> 6 == word else NONE


@inlined
def _toss_one(node: int, chance: float, key: Word) -> Word:
    return bit(node) if as_fraction(mixed(key + np.uint64(node + 1) * GOLDEN)) < chance else NONE
