"""One step of the model. `plain_step.py` says the same in plain Python."""

from typing import Any

from prosperity.service.model.kernel.chance import node_and_draw
from prosperity.service.model.kernel.compiling import Record, inlined
from prosperity.service.model.kernel.network import (
    draw_role_model,
    first_link,
    replace,
    strategy,
    with_neighbours,
)


@inlined
def step(network: Any, state: Record, rules: Record, mutates: bool, pure: bool) -> None:
    """`pure` promises that all nodes have one strategy and that the newcomer keeps it, which saves work."""
    random = state.random
    leaving, link_draw = node_and_draw(random, rules.n)
    barred = leaving if rules.death_birth else rules.n
    role_model = draw_role_model(network, state, rules, barred, pure)
    cooperates = strategy(network, role_model) ^ mutates
    links = first_link(network, role_model, link_draw < rules.p)
    links = with_neighbours(network, links, role_model, state.neighbour_coins, rules.q, random)
    if rules.memory:
        links = with_neighbours(network, links, leaving, state.memory_coins, rules.memory, random)
    replace(network, state, rules, leaving, cooperates, links, pure)
