"""How a model is declared. These three classes are public, and docs/own-model.md is their guide."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from prosperity.service.model.parameters import Parameters

Rule = Callable[..., float]
"""A function of numbers that numba can compile. Its arguments are named tuples, whose fields depend on the model."""

RULES: dict[str, tuple[str, ...]] = dict.fromkeys(("leaving", "gift", "payoff", "fitness"), ("world", "node")) | {
    "link": ("world", "newcomer", "node"),
    "inherit": ("world", "role_model", "random"),
}
"""Each with its arguments."""
HOOKS = ("constants", "full_payoff", "forgetting_generations")


@dataclass(frozen=True)
class Parameter:
    """One of a model's own parameters: a number from `low` to `high`, or one of the words in `choices`."""

    meaning: str
    default: float | str
    _: KW_ONLY
    low: float = 0
    high: float = math.inf
    above_low: bool = False
    """Whether `low` itself is refused."""
    whole: bool = False
    choices: Sequence[str] = ()


@dataclass(frozen=True)
class Measure:
    """One of a model's own measures: the sum over all nodes of `rule(world, newcomer, node)`."""

    label: str
    rule: Rule
    unit: str = ""


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    """The paper's model, but for the rules that are given here."""

    name: str
    version: int = 1
    summary: str = ""
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    defaults: Mapping[str, float | str] = field(default_factory=dict)
    """Of the paper's parameters. A model with its own `link` has p and q only if it names them here."""
    measures: Mapping[str, Measure] = field(default_factory=dict)
    traits: Mapping[str, float | str] = field(default_factory=dict)
    """The numbers that each node keeps. Each begins at a number, or at the parameter or constant of that name."""

    leaving: Rule | None = None
    """`(world, node)`: its weight in the draw of who leaves."""
    gift: Rule | None = None
    """`(world, node)`: the share of b that it gives to each neighbour."""
    payoff: Rule | None = None
    """`(world, node)`"""
    fitness: Rule | None = None
    """`(world, node)`: its weight in the draw of the role model."""
    link: Rule | None = None
    """`(world, newcomer, node)`: the chance that the newcomer links to it."""
    inherit: Callable[..., tuple[float, ...] | float] | None = None
    """`(world, role_model, random)`: the newcomer's traits, in order."""

    # These three are plain Python, and are called once for a setting.
    constants: Callable[["Parameters"], Mapping[str, float]] | None = None
    """Further numbers and truth values for `world`."""
    full_payoff: Callable[["Parameters"], float] | None = None
    """The total payoff that is a prosperity of 100%."""
    forgetting_generations: Callable[["Parameters"], float] | float | None = None
    """The time in which the traits forget their past."""
