"""What the general kernel measures on a state. Sums of floats go in one fixed order, whatever the CPU's vectors."""

import numpy as np

from prosperity.service.model.kernel.chance import next_word
from prosperity.service.model.kernel.compiling import Pointer, Record, inlined
from prosperity.service.model.kernel.general import views
from prosperity.service.model.kernel.general.arithmetic import as_fraction
from prosperity.service.model.kernel.general.memory import Network
from prosperity.service.model.kernel.general.step import plan_birth
from prosperity.service.model.kernel.general.views import Bound, View
from prosperity.service.model.kernel.intrinsics import ALL, NONE, bit, count_bits, lowest_bit, recast, without_lowest


@inlined
def largest_component(network: Network) -> int:
    """A node's whole row joins the reached nodes at once, so the work has no branch for each link."""
    reached, searched, width = network.new_row, recast(network.scratch, np.uint64), network.width
    for word in range(width):
        reached[word] = searched[word] = NONE
    largest, left, first = 0, network.n, 0
    while left > largest:
        while searched[first] == ALL:
            first += 1
        reached[first] |= bit(lowest_bit(~searched[first]))
        size, before = 0, -1
        while size > before:
            before = size
            for word in range(first, width):
                fresh, searched[word] = reached[word] & ~searched[word], reached[word]
                size += count_bits(fresh)
                while fresh:
                    node, fresh = 64 * word + lowest_bit(fresh), without_lowest(fresh)
                    for part in range(width):
                        reached[part] |= network.rows[node * width + part]
        largest, left = max(largest, size), left - size
    return largest


@inlined
def clustering(network: Network) -> float:
    """The mean over all nodes of the share of their neighbours' pairs that are linked, which is 0 under two links."""
    rows, width, closed = network.rows, network.width, network.scratch
    total = 0.0
    for node in range(network.n):
        own = 0
        for word in range((node >> 6) + 1):
            earlier = rows[node * width + word] & (bit(node) - np.uint64(1) if word == node >> 6 else ~NONE)
            while earlier:
                other, earlier = 64 * word + lowest_bit(earlier), without_lowest(earlier)
                common = 0
                for part in range(width):
                    common += count_bits(rows[node * width + part] & rows[other * width + part])
                own += common
                closed[other] += common
        closed[node] = own
    for node in range(network.n):
        degree = network.degree[node]
        total += closed[node] / (degree * (degree - 1)) if degree > 1 else 0.0
    return total / network.n


@inlined
def own_measures(model: Bound, network: Network, world: View, state: Record, setting: Record, sums: Pointer) -> None:
    """They see this state, and a birth drawn from it. The random numbers are put back, so the run is not touched."""
    random = state.random
    kept = random[0], random[1], random[2], random[3]
    birth = plan_birth(model, network, world, setting, random, as_fraction(next_word(random)) < world.u)
    random[0], random[1], random[2], random[3] = kept
    for index in range(model.measure_count):
        sums[index] = 0.0
    for node in range(network.n):
        seen = views.candidate(model, network, node, birth, views.near(network, birth, node >> 6))
        model.add_measures(world, birth.newcomer, seen, sums)
    model.check_measures(sums)
