"""What the general kernel measures on a state. Sums of floats go in one fixed order, whatever the CPU's vectors."""

import numpy as np

from prosperity.service.model.kernel.chance import next_word
from prosperity.service.model.kernel.compiling import Pointer, Record, inlined
from prosperity.service.model.kernel.general import views
from prosperity.service.model.kernel.general.arithmetic import as_fraction
from prosperity.service.model.kernel.general.memory import Network
from prosperity.service.model.kernel.general.step import plan_birth
from prosperity.service.model.kernel.general.views import Bound, View
from prosperity.service.model.kernel.intrinsics import NONE, bit, count_bits, lowest_bit, without_lowest


@inlined
def largest_component(network: Network) -> int:
    seen, width = network.new_row, network.width
    stack = network.scratch
    for word in range(width):
        seen[word] = NONE
    largest = 0
    for root in range(network.n):
        if seen[root >> 6] & bit(root):
            continue
        seen[root >> 6] |= bit(root)
        stack[0], top, size = root, 1, 1
        while top:
            top -= 1
            node = np.int64(stack[top])
            for word in range(width):
                fresh = network.rows[node * width + word] & ~seen[word]
                seen[word] |= fresh
                while fresh:
                    stack[top] = 64 * word + lowest_bit(fresh)
                    top, size, fresh = top + 1, size + 1, without_lowest(fresh)
        largest = max(largest, size)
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
