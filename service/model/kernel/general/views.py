"""What a rule is shown: the world, a node and the newcomer, as named tuples of numbers.

A node has more fields at each stage of a step, so no rule can read a value that is not up to date. The compiler drops
the work for every field that a rule does not use.
"""

from typing import Any

from numba import types

from prosperity.service.model.kernel.compiling import Pointer, Record, Word, inlined
from prosperity.service.model.kernel.general.arithmetic import exp
from prosperity.service.model.kernel.general.memory import Network, stride_for
from prosperity.service.model.kernel.intrinsics import NONE, bit

Bound = Any
"""A model as `binding.py` hands it to compiled code."""
View = Any

WORLD = {"cooperators": types.int64, "links": types.int64, "connectivity": types.float64, "step": types.int64}
"""The parameters and the constants follow these."""

# The traits follow each of these.
GIVER = {"cooperates": types.boolean, "degree": types.float64}
PLAYER = GIVER | {"gift": types.float64, "received": types.float64}
NODE = PLAYER | {"payoff": types.float64}
RIVAL = NODE | {"fitness": types.float64}
CANDIDATE = NODE | dict.fromkeys(("is_role_model", "knows_role_model", "is_leaving", "knows_leaving"), types.boolean)
NEWCOMER = ("cooperates", "role_model")


@inlined
def world_of(model: Bound, network: Network, state: Record, numbers: Pointer) -> View:
    totals = state.cooperators, state.links, 2 * state.links / network.n, state.step
    return model.World(*(totals + model.numbers(numbers, 0, 1)))


@inlined
def traits_of(model: Bound, network: Network, node: int) -> View:
    return model.traits(network.traits, node, stride_for(network.n))


@inlined
def _as_giver(network: Network, node: int) -> tuple[bool, float]:
    return network.cooperates[node] != 0, network.degree[node]


@inlined
def _as_player(network: Network, node: int) -> View:
    return _as_giver(network, node) + (network.gift[node], network.received[node])  # noqa: RUF005


@inlined
def _as_node(network: Network, node: int) -> View:
    return _as_player(network, node) + (network.payoff[node],)  # noqa: RUF005


@inlined
def giver(model: Bound, network: Network, node: int) -> View:
    return model.Giver(*(_as_giver(network, node) + traits_of(model, network, node)))


@inlined
def player(model: Bound, network: Network, node: int) -> View:
    return model.Player(*(_as_player(network, node) + traits_of(model, network, node)))


@inlined
def member(model: Bound, network: Network, node: int) -> View:
    return model.Node(*(_as_node(network, node) + traits_of(model, network, node)))


@inlined
def rival(model: Bound, network: Network, node: int, log_base: float, best_payoff: float) -> View:
    """Its fitness is the paper's over that of the best, which keeps every proportion and cannot overflow."""
    fitness = (exp(log_base * (network.payoff[node] - best_payoff)),)
    return model.Rival(*(_as_node(network, node) + fitness + traits_of(model, network, node)))


@inlined
def near(network: Network, birth: View, word: int) -> tuple[Word, Word]:
    """A word from the rows of the role model and of the node that leaves."""
    return network.rows[birth.role_model * network.width + word], network.rows[birth.leaving * network.width + word]


@inlined
def candidate(model: Bound, network: Network, node: int, birth: View, near: tuple[Word, Word]) -> View:
    place = bit(node)
    ties = node == birth.role_model, near[0] & place != NONE, node == birth.leaving, near[1] & place != NONE
    return model.Candidate(*(_as_node(network, node) + ties + traits_of(model, network, node)))
