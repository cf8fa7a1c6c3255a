"""How long a network is given to settle, and what that makes `rate` and `invade` cost."""

from prosperity.service.model.parameters import Parameters
from prosperity.service.model.spec import RunSpec

_GENERATIONS = (200, 1_000)
"""At least ten for each node, within these limits."""
_RELAXATION_TIMES = 10


def settling_steps(parameters: Parameters) -> int:
    """Steps after which a network has forgotten its past."""
    n, q = parameters.n, parameters.q
    # Without selection the share of links relaxes in this many generations. They are many only where a newcomer
    # gets about as many links as the node that leaves takes away.
    relaxation = n / (2 * (n * min(1 - q, abs(1 - q - parameters.memory)) + 1))
    fewest, most = _GENERATIONS
    return n * max(min(max(10 * n, fewest), most), int(_RELAXATION_TIMES * relaxation))


def typical_steps(spec: RunSpec) -> float:
    """The steps that a `rate` or an `invade` run takes, to within a factor of about five."""
    n, settling = spec.parameters.n, settling_steps(spec.parameters)
    if spec.kind == "invade":
        return 2 * settling + spec.trials * 10 * n
    return min(spec.budget, 100 * settling + 150 * n * n / spec.precision / spec.precision)
