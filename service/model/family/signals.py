"""Private and public information, by the rules in the authors' code (wwaites/MoranPy at c4b5d37).

Yang, Csikász-Nagy, Waites, Xiao and Cavaliere, "Information cascades and the collapse of cooperation", Scientific
Reports, 2020, doi 10.1038/s41598-020-64800-z.
"""

import math
from typing import Any

from prosperity.service.model.interface import Measure, Model, Parameter


def constants(given: Any) -> dict[str, float]:
    """The chance that a normal draw falls below tau. Its mean is −0.5 for a cooperator and 0.5 for a defector."""
    spread = math.sqrt(2) * math.sqrt(given.noise)
    return {
        "yes_to_cooperator": math.erfc((-0.5 - given.tau) / spread) / 2,
        "yes_to_defector": math.erfc((0.5 - given.tau) / spread) / 2,
    }


def judged(node: Any) -> bool:
    return bool((node.is_role_model or node.knows_role_model) and not node.is_leaving)


def signals(world: Any, node: Any) -> tuple[float, float, float]:
    """The chance of a private yes, and the chances of a link after a private yes and after a private no."""
    private = world.yes_to_cooperator if node.cooperates else world.yes_to_defector
    public = node.degree > world.connectivity
    return private, 1.0 if public else world.trust_private, world.trust_public if public else 0.0


def link(world: Any, newcomer: Any, node: Any) -> float:
    yes, after_yes, after_no = signals(world, node)
    return after_no + yes * (after_yes - after_no) if judged(node) else 0.0


def decisions(label: str, *, cooperators: bool, linked: bool) -> Measure:
    def count(world: Any, newcomer: Any, node: Any) -> float:
        chance = link(world, newcomer, node)
        return (chance if linked else 1 - chance) if judged(node) and node.cooperates == cooperators else 0.0

    return Measure(label, count, "per step")


def misled_links(world: Any, newcomer: Any, node: Any) -> float:
    yes, _, after_no = signals(world, node)
    return (1 - yes) * after_no if judged(node) and not node.cooperates else 0.0


def misled_refusals(world: Any, newcomer: Any, node: Any) -> float:
    yes, after_yes, _ = signals(world, node)
    return yes * (1 - after_yes) if judged(node) and node.cooperates else 0.0


SIGNALS = Model(
    name="signals",
    version=1,
    summary="A newcomer judges its role model and each neighbour by a private and a public signal (Yang et al., 2020).",
    parameters={
        "tau": Parameter("The private signal is a yes if its normal draw is below this.", 0, low=-math.inf),
        "noise": Parameter("Variance of the private signal's draw.", 0.5, above_low=True),
        "trust_public": Parameter("Chance of a link on a public yes alone.", 0.8, high=1),
        "trust_private": Parameter("Chance of a link on a private yes alone.", 0.8, high=1),
    },
    measures={
        "linked_cooperators": decisions("Cooperators linked", cooperators=True, linked=True),
        "linked_defectors": decisions("Defectors linked", cooperators=False, linked=True),
        "refused_cooperators": decisions("Cooperators refused", cooperators=True, linked=False),
        "refused_defectors": decisions("Defectors refused", cooperators=False, linked=False),
        "misled_links": Measure("Misled links", misled_links, "per step"),
        "misled_refusals": Measure("Misled refusals", misled_refusals, "per step"),
    },
    constants=constants,
    link=link,
)
