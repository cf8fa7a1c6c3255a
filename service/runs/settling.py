"""How long a network needs to settle. Seeds and checkpoints depend on these numbers, so they never change."""

import math
from collections.abc import Callable

from prosperity.service.errors import InputError
from prosperity.service.model.code import call_hook
from prosperity.service.model.parameters import Parameters
from prosperity.service.model.registry import declaration_of
from prosperity.service.runs.kind import Inputs

LEAD = 10
"""The generations before a transition that a close-up shows."""
_GENERATIONS = (200, 1_000)
"""At least ten for each node, within these limits."""
_RELAXATION_TIMES = 10
_USUAL_AFTERMATH = 100
_QUICK_TRAITS, _LONGEST_WAIT = 1_000, 10_000
"""In generations: how soon traits must forget for a network to count as settled, and the most that is waited for."""


def trait_generations(parameters: Parameters) -> float:
    """The time in which a model's traits forget their past. It is infinite if they evolve for an unstated time."""
    model = None if parameters.is_papers else declaration_of(parameters.description)
    if model is None or (forgetting := model.forgetting_generations) is None:
        return math.inf if model and model.inherit else 0.0
    if not callable(forgetting):
        return float(forgetting)

    def checked() -> float:
        if not (generations := float(forgetting(parameters))) >= 0:
            raise ValueError(f"it gave {generations}, and must give 0 or more")
        return generations

    return call_hook(model, "forgetting_generations", checked)


def can_settle(parameters: Parameters) -> bool:
    """Splitting and invasions need networks that are independent of each other, which slow traits rule out."""
    return trait_generations(parameters) <= _QUICK_TRAITS


def needs_settling(method: str) -> Callable[[Parameters, Inputs], Inputs]:
    """A kind's `complete`, which refuses a setting that cannot settle."""

    def complete(parameters: Parameters, inputs: Inputs) -> Inputs:
        if not can_settle(parameters):
            raise InputError(
                f"kind: {method} needs a population that forgets its past within {_QUICK_TRAITS:,} generations, and "
                f"{slow_traits_text(parameters)}. Use plain runs, or a study, which then counts.",
                "kind",
            )
        return inputs

    return complete


def slow_traits_text(parameters: Parameters) -> str:
    if (generations := trait_generations(parameters)) == math.inf:
        return f"the model {parameters.description.name} does not say how many generations its evolving traits take"
    return f"its evolving traits may take about {generations:.2g} generations"


def settling_steps(parameters: Parameters) -> int:
    """Steps after which a network has forgotten its past, so that what is measured on it is independent of that."""
    n = parameters.n
    fewest, most = _GENERATIONS
    return n * max(min(max(10 * n, fewest), most), int(_RELAXATION_TIMES * _relaxation(parameters)))


def _relaxation(parameters: Parameters) -> float:
    n, q = parameters.n, parameters.q
    if not parameters.is_papers:  # its links are taken to be as slow as the paper's are at their slowest
        return max(n / 2, min(trait_generations(parameters), _LONGEST_WAIT))
    # Without selection the share of links relaxes in this many generations. They are many only where a newcomer
    # gets about as many links as the node that leaves takes away.
    return n / (2 * (n * min(1 - q, abs(1 - q - parameters.memory)) + 1))


def ends_empty(parameters: Parameters) -> bool:
    """Whether links can vanish but never appear from nothing, so that the long run has none.

    A dense start can outlast any burn-in then, so long-term values are measured from the empty network.
    """
    return parameters.is_papers and parameters.p == 0 and parameters.memory < 1


def aftermath_steps(parameters: Parameters) -> int:
    """Steps after a transition in which the network visibly changes, and which a close-up therefore shows.

    That is five times as long as a network remembers its links, and at least 50 generations.
    """
    if not parameters.is_papers:
        return parameters.n * _USUAL_AFTERMATH
    forgetting = max((1 - parameters.q) * (1 - parameters.memory), 2.5 / parameters.n)
    return parameters.n * max(50, round(5 / forgetting))
