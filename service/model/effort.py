"""How long a network is given to settle, and what that makes `rate` and `invade` cost."""

from prosperity.service.model.parameters import Parameters

_GENERATIONS = 1_000
_RELAXATION_TIMES = 10


def settling_steps(parameters: Parameters) -> int:
    """Steps after which a network has forgotten its past."""
    n, q = parameters.n, parameters.q
    # Without selection the share of links relaxes in this many generations, which is many only as q nears 1.
    relaxation = n / (2 * (n * (1 - q) + q))
    return n * max(_GENERATIONS, int(_RELAXATION_TIMES * relaxation))
