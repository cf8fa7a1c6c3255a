"""Random links, other games and evolving habits, by the rules in the author's code.

Akçay, "Collapse and rescue of cooperation in evolving dynamic networks", Nature Communications, 2018. The code is
erolakcay/CooperationDynamicNetworks at 555ac9a. It charges the cost of links in only one of its four cases, and here
that always counts.
"""

from typing import Any

from prosperity.service.model.interface import Measure, Model, Parameter


def full_payoff(given: Any) -> float:
    return float(given.n * (given.b - given.c) * (1 if given.game == "coauthor" else given.n - 1))


def forgetting_generations(given: Any) -> float:
    """The time in which unselected steps carry the slower trait across its range."""
    variances = [given.trait_mutation * step * step for step in (given.q_step, given.random_step)]
    return max((1 / each for each in variances if each), default=0.0)


def gift(world: Any, node: Any) -> float:
    return float(node.cooperates / max(node.degree, 1) if world.game == "coauthor" else node.cooperates)


def payoff(world: Any, node: Any) -> float:
    cost = world.c * (1 if world.game == "coauthor" else node.degree) if node.cooperates else 0.0
    return float((world.b + world.synergy * node.gift) * node.received - cost - world.link_cost * node.degree)


def fitness(world: Any, node: Any) -> Any:
    return max(0.0, 1 + world.delta * node.payoff) if world.fitness == "linear" else node.fitness


def mutated(trait: float, step: float, world: Any, random: Any) -> float:
    if random.uniform() < world.trait_mutation:
        trait = min(1.0, max(0.0, trait + step * random.normal()))
    return trait


def inherit(world: Any, role_model: Any, random: Any) -> tuple[float, float]:
    q = mutated(role_model.q, world.q_step, world, random)
    return q, mutated(role_model.random_links, world.random_step, world, random)


def link(world: Any, newcomer: Any, node: Any) -> float:
    return float(world.p if node.is_role_model else newcomer.q if node.knows_role_model else newcomer.random_links)


INHERITANCE = Model(
    name="inheritance",
    version=1,
    summary="A newcomer also links to strangers, and its habits of linking may evolve (Akçay, 2018).",
    defaults={"b": 1, "c": 0.5, "u": 0.01, "delta": 1, "update": "death-birth", "p": 1, "q": 0.5},
    parameters={
        "random_links": Parameter("Chance that a newcomer links to each other node.", 0.01, high=1),
        "game": Parameter(
            "Whether a cooperator shares one benefit among its neighbours (coauthor) or gives one to each (donation).",
            "coauthor",
            choices=("coauthor", "donation"),
        ),
        "fitness": Parameter(
            "max(0, 1 + δ payoff) if linear, and (1+δ)^payoff if exponential.",
            "linear",
            choices=("linear", "exponential"),
        ),
        "synergy": Parameter("Further benefit where both of a pair cooperate.", 0),
        "link_cost": Parameter("Cost that a node pays for each link.", 0),
        "trait_mutation": Parameter("Chance that a newcomer's own q, or its random_links, takes a step.", 0, high=1),
        "q_step": Parameter("Standard deviation of a step in q.", 0.05),
        "random_step": Parameter("Standard deviation of a step in random_links.", 0.01),
    },
    traits={"q": "q", "random_links": "random_links"},
    measures={
        "mean_q": Measure("Mean q", lambda world, newcomer, node: node.q / world.n),
        "mean_random_links": Measure(
            "Mean chance of a random link", lambda world, _, node: node.random_links / world.n
        ),
    },
    full_payoff=full_payoff,
    forgetting_generations=forgetting_generations,
    gift=gift,
    payoff=payoff,
    fitness=fitness,
    inherit=inherit,
    link=link,
)
