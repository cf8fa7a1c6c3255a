"""The model's parameters."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from prosperity.service.errors import InputError, quoted
from prosperity.service.model.inputs import Value, check_names, declare, inputs_of, rounded

MAX_NODES = 10_000
PAYOFF_NAMES = ("b", "c", "ratio")

DEFAULT_BENEFIT = 10.0
DEFAULT_RATIO = 3.0
STARTS = ("cooperators", "defectors")
INITIAL_DEGREE = 4.0
FULL_BURN_IN = 10**6
"""The paper's burn-in. A shorter one leaves the start in the averages."""

_AGREEMENT = 1e-9
# b and c keep 12 digits, so their quotient is sure to 10: a ratio typed as 7 reads back as 7.
RATIO_DIGITS = 10


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """One setting of the model, checked and rounded to 12 significant digits. Omitted ones take the paper's values.

    Any two of `b`, `c` and `ratio` fix the third.
    """

    n: int = declare("Number of nodes.", int, 100, low=3, high=MAX_NODES, symbol="N")
    b: float = declare("Benefit that a cooperator gives each neighbour: 10, or c × b/c.", float, above_low=True)
    c: float = declare("Cost that a cooperator pays for each neighbour: b divided by b/c.", float, above_low=True)
    ratio: float = declare("Benefit-to-cost ratio b/c: 3, unless b and c are both given.", float, low=1, symbol="b/c")
    p: float = declare("Chance that a newcomer links to its role model.", float, 0.6, high=1)
    q: float = declare("Chance that a newcomer links to each neighbour of its role model.", float, 0.85, high=1)
    u: float = declare(
        "Chance that a newcomer takes the strategy opposite to its role model's.", float, 1e-4, high=1, logarithmic=True
    )
    delta: float = declare(
        "Intensity of selection: fitness is (1+δ)^payoff.", float, 0.01, symbol="δ", logarithmic=True
    )
    update: str = declare(
        "Whether the node that leaves can be the role model (birth-death) or not (death-birth).",
        str,
        "birth-death",
        choices=("birth-death", "death-birth"),
    )
    memory: float = declare("Chance that a newcomer keeps each link of the node that it replaces.", float, 0.0, high=1)

    def __post_init__(self) -> None:
        given = {name: value for name, value in vars(self).items() if value is not None}
        values: dict[str, Any] = {
            name: each.parse(given[name]) if name in given else each.default for name, each in PARAMETERS.items()
        }
        vars(self).update(values, **_payoffs(values["b"], values["c"], values["ratio"]))

    def as_dict(self) -> dict[str, Value]:
        return dict(vars(self))

    def replace(self, **changes: object) -> "Parameters":
        """A copy with changes. A new `ratio` or `c` keeps b; a new `b` keeps the ratio."""
        check_names(changes, PARAMETERS)
        values: dict[str, Any] = self.kept_beside(changes) | changes
        return Parameters(**values)

    def kept_beside(self, changed: Collection[str]) -> dict[str, Value]:
        """The values that stay when these change, less the one of b, c and the ratio that then follows."""
        payoffs = [name for name in PAYOFF_NAMES if name in changed]
        kept = {(): ("b", "c"), ("b",): ("ratio",), ("c",): ("b",), ("ratio",): ("b",)}.get(tuple(payoffs), ())
        return {name: value for name, value in vars(self).items() if name in kept or name not in PAYOFF_NAMES}


PARAMETERS = inputs_of(Parameters)


def amended(parameters: Parameters | None, changes: Mapping[str, object]) -> Parameters:
    """What a function means that takes a `Parameters`, keywords or both. A keyword that is None changes nothing."""
    if not isinstance(parameters, Parameters | None):
        raise InputError(f"parameters: {quoted(parameters)} is not a Parameters. Give one, or use keywords.")
    check_names(changes, PARAMETERS)
    return (parameters or Parameters()).replace(**{name: each for name, each in changes.items() if each is not None})


def _payoffs(b: float | None, c: float | None, ratio: float | None) -> dict[str, float]:
    if b is None:
        b = c * ratio if c is not None and ratio is not None else DEFAULT_BENEFIT
    elif c is not None and ratio is not None and not math.isclose(b / c, ratio, rel_tol=_AGREEMENT):
        raise InputError(
            f"ratio: {ratio:.12g} contradicts b = {b:.12g} and c = {c:.12g}, whose ratio is {b / c:.12g}. "
            "Give only two of b, c and ratio.",
            "ratio",
        )
    if c is None:
        c = b / (DEFAULT_RATIO if ratio is None else ratio)
    b, c = rounded(b), rounded(c)
    if c == 0 or not math.isfinite(b / c):
        raise InputError(f"b: {b:.12g} and c = {c:.12g} are too far apart to compute with. Bring them closer.", "b")
    if b < c:
        raise InputError(f"c: {c:.12g} is more than the benefit b = {b:.12g}. Lower c or raise b.", "c")
    return {"b": b, "c": c, "ratio": rounded(b / c, RATIO_DIGITS)}


DEFAULTS = Parameters().as_dict()
"""Each parameter's value where none is given, b, c and their ratio included."""
