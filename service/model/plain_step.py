"""One step of the model in plain Python, to be held against the paper. The kernel does the same, quickly."""

from collections.abc import Sequence
from typing import Protocol

from prosperity.service.model.parameters import Parameters


class Chance(Protocol):
    def happens(self, probability: float) -> bool: ...

    def pick(self, nodes: Sequence[int], weights: Sequence[float]) -> int:
        """One of the nodes, in proportion to its weight."""


def plain_step(cooperates: list[bool], neighbours: list[set[int]], parameters: Parameters, chance: Chance) -> None:
    """Replace one node. The newcomer takes the number of the node that leaves."""
    nodes = range(parameters.n)

    payoffs = [
        parameters.b * sum(cooperates[other] for other in neighbours[node])
        - parameters.c * len(neighbours[node]) * cooperates[node]
        for node in nodes
    ]

    leaving = chance.pick(nodes, [1 for _ in nodes])

    # Under both rules the payoffs are those from before the removal.
    candidates = [node for node in nodes if parameters.update == "birth-death" or node != leaving]
    # Dividing every fitness by the highest changes no proportion, and keeps it from overflowing.
    highest = max(payoffs[node] for node in candidates)
    role_model = chance.pick(candidates, [(1 + parameters.delta) ** (payoffs[node] - highest) for node in candidates])

    strategy = not cooperates[role_model] if chance.happens(parameters.u) else cooperates[role_model]

    links = {role_model} - {leaving} if chance.happens(parameters.p) else set()
    links |= {other for other in sorted(neighbours[role_model] - {leaving}) if chance.happens(parameters.q)}
    links |= {other for other in sorted(neighbours[leaving]) if chance.happens(parameters.memory)}

    for other in neighbours[leaving]:
        neighbours[other].remove(leaving)
    for other in links:
        neighbours[other].add(leaving)
    cooperates[leaving], neighbours[leaving] = strategy, links
