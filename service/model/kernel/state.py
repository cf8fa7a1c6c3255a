"""The head of a population's memory: its totals and random numbers. The network follows it."""

import numpy as np

from prosperity.service.model.kernel.candidates import CANDIDATES
from prosperity.service.model.kernel.chance import COINS
from prosperity.service.model.kernel.compiling import Record, inlined
from prosperity.service.model.kernel.rules import BENEFIT

STATE = np.dtype(
    [
        ("step", "i8"),
        ("cooperators", "i8"),
        ("links", "i8"),
        ("cooperator_links", "i8"),  # between two cooperators
        ("mixed_links", "i8"),  # between a cooperator and a defector
        ("wait", "i8"),  # steps before the one that mutates, or FORCED
        # For selection: no payoff is higher in a large network, and no degree in a small one of cooperators.
        ("ceiling", "i8"),
        ("rejections", "i8"),  # in a large network, since its ceiling was last lowered
        ("random", "u8", 4),
        ("neighbour_coins", COINS),
        ("memory_coins", COINS),
        ("candidates", CANDIDATES),
    ],
    align=True,
)

FORCED = -1

CACHE_LINE = 64
NETWORK_OFFSET = -(-STATE.itemsize // CACHE_LINE) * CACHE_LINE


@inlined
def payoff(rules: Record, cooperates: int, degree: int, helpers: int) -> int:
    """`helpers` are the neighbours that cooperate."""
    result: int = BENEFIT * helpers - rules.cost * (cooperates * degree)
    return result


@inlined
def other_kind(cooperates: int, degree: int, neighbours: int) -> int:
    """Helpers from neighbours with the opposite strategy, or the other way round."""
    return degree - neighbours if cooperates else neighbours


@inlined
def donations(state: Record) -> int:
    """The sum of the cooperators' degrees, to which prosperity is proportional."""
    result: int = 2 * state["cooperator_links"] + state["mixed_links"]
    return result


@inlined
def count_node(state: Record, sign: int, cooperates: int, degree: int, opposites: int) -> None:
    """Add a node and its links to the totals, or with sign −1 take them out."""
    state.cooperators += sign * cooperates
    state.links += sign * degree
    state.cooperator_links += sign * cooperates * (degree - opposites)
    state.mixed_links += sign * opposites
