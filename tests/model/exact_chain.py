"""The exact long-term values of a tiny network: all outcomes of the plain step make a Markov chain, which is solved."""

import functools
import itertools

import networkx as nx
import numpy as np

from prosperity.service.model.plain_step import plain_step


class Script:
    """Follows given choices, then takes the first option and notes the others for later."""

    def __init__(self, choices, later):
        self.choices, self.later, self.position, self.probability = list(choices), later, 0, 1.0

    def pick(self, nodes, weights):
        options = [(node, weight / sum(weights)) for node, weight in zip(nodes, weights, strict=True) if weight]
        if self.position == len(self.choices):
            self.later += [(*self.choices, other) for other in range(1, len(options))]
            self.choices.append(0)
        node, probability = options[self.choices[self.position]]
        self.position += 1
        self.probability *= probability
        return node

    def happens(self, probability):
        return self.pick((True, False), (probability, 1 - probability))


@functools.cache
def unlabelled(cooperates, links):
    """One representative of all states that differ only in the numbers of their nodes."""
    return min(
        (
            tuple(cooperates[order.index(node)] for node in range(len(order))),
            tuple(sorted(tuple(sorted((order[one], order[other]))) for one, other in links)),
        )
        for order in itertools.permutations(range(len(cooperates)))
    )


def outcomes(state, parameters):
    later = [()]
    while later:
        script, cooperates, neighbours = Script(later.pop(), later), list(state[0]), [set() for _ in state[0]]
        for one, other in state[1]:
            neighbours[one].add(other)
            neighbours[other].add(one)
        plain_step(cooperates, neighbours, parameters, script)
        links = frozenset((one, other) for one, others in enumerate(neighbours) for other in others if one < other)
        yield unlabelled(tuple(cooperates), links), script.probability


def solve(parameters):
    """The stationary chances of (state, phase), and the flow from one phase into the other."""
    n = parameters.n
    states, moves, known = [(((True,) * n, ()), True)], [], {}
    places = {states[0]: 0}
    for state, phase in states:
        if state not in known:
            known[state] = {}
            for after, probability in outcomes(state, parameters):
                known[state][after] = known[state].get(after, 0) + probability
        for after, probability in known[state].items():
            target = after, after[0][0] if sum(after[0]) in (0, n) else phase
            if target not in places:
                places[target] = len(states)
                states.append(target)
            moves.append((places[state, phase], places[target], probability, target[1] != phase))
    balance = -np.eye(len(states))
    for source, target, probability, _ in moves:
        balance[target, source] += probability
    balance[0] = 1
    chances = np.linalg.solve(balance, np.eye(len(states))[0])
    return states, chances, sum(chances[source] * probability for source, _, probability, flips in moves if flips)


def observe(cooperates, links):
    n, graph = len(cooperates), nx.Graph(links)
    ends = [cooperates[one] + cooperates[other] for one, other in links]
    return {
        "cooperators": sum(cooperates),
        "connectivity": 2 * len(links) / n,
        "largest_component": max(map(len, nx.connected_components(graph)), default=1),
        "prosperity": 100 * sum(ends) / (n * (n - 1)),
        "numerator": 2 * ends.count(2) * (n - sum(cooperates)),
        "denominator": ends.count(1) * (n - sum(cooperates)),
    }


def exact_values(parameters):
    states, chances, transition_rate = solve(parameters)
    seen = [observe(*state) for state, _ in states]
    means = {name: chances @ [each[name] for each in seen] for name in seen[0]}
    return means | {"transition_rate": transition_rate, "sigma": means["numerator"] / means["denominator"]}
