"""How long a network needs to settle. Seeds and checkpoints depend on these numbers, so they never change."""

from prosperity.service.model.parameters import Parameters

_GENERATIONS = (200, 1_000)
"""At least ten for each node, within these limits."""
_RELAXATION_TIMES = 10


def settling_steps(parameters: Parameters) -> int:
    """Steps after which a network has forgotten its past, so that what is measured on it is independent of that."""
    n, q = parameters.n, parameters.q
    # Without selection the share of links relaxes in this many generations. They are many only where a newcomer
    # gets about as many links as the node that leaves takes away.
    relaxation = n / (2 * (n * min(1 - q, abs(1 - q - parameters.memory)) + 1))
    fewest, most = _GENERATIONS
    return n * max(min(max(10 * n, fewest), most), int(_RELAXATION_TIMES * relaxation))


def ends_empty(parameters: Parameters) -> bool:
    """Whether links can vanish but never appear from nothing, so that the long run has none.

    A dense start can outlast any burn-in then, so long-term values are measured from the empty network.
    """
    return parameters.p == 0 and parameters.memory < 1


def aftermath_steps(parameters: Parameters) -> int:
    """Steps after a transition in which the network visibly changes, and which a close-up therefore shows.

    That is five times as long as a network remembers its links, and at least 50 generations.
    """
    forgetting = max((1 - parameters.q) * (1 - parameters.memory), 2.5 / parameters.n)
    return parameters.n * max(50, round(5 / forgetting))
