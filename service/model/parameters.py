"""The model's parameters."""

import math
from collections.abc import Collection, Mapping
from dataclasses import InitVar, dataclass
from typing import TYPE_CHECKING, Any

from prosperity.service.errors import InputError, quoted, suggestion
from prosperity.service.model.inputs import Input, Value, check_names, declare, inputs_of, rounded

if TYPE_CHECKING:
    from prosperity.service.model.description import Description

PAPER_MODEL = "imitation"
MODEL_NAMES = ("model", "model_code")
"""The two inputs that name a model. A setting of the paper's has neither, and one of a built-in model has no code."""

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


def _own_values(setting: "Parameters") -> dict[str, Value]:
    return {name: each for name, each in vars(setting).items() if name not in _ALL}


@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class Parameters:
    """One setting of a model, checked and rounded to 12 significant digits. Omitted ones take the model's defaults.

    Any two of `b`, `c` and `ratio` fix the third. With `model`, that model's own parameters are keywords and
    attributes too, and one of the paper's that it lacks is None.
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

    # These are no fields, so a setting of the paper's model has just those above. `dataclasses.replace` passes them on.
    model: InitVar[str] = PAPER_MODEL
    model_code: InitVar[str | None] = None
    _own: InitVar[object] = property(_own_values)  # noqa: RUF009

    def __init__(
        self,
        *,
        n: object = None,
        b: object = None,
        c: object = None,
        ratio: object = None,
        p: object = None,
        q: object = None,
        u: object = None,
        delta: object = None,
        update: object = None,
        memory: object = None,
        model: object = None,
        model_code: object = None,
        **own: Any,
    ) -> None:
        named = dict(zip(PARAMETERS, (n, b, c, ratio, p, q, u, delta, update, memory), strict=True))
        given = {name: value for name, value in (named | (own.pop("_own", {}) | own)).items() if value is not None}
        inputs: Mapping[str, Input] = PARAMETERS
        if model is not None or model_code is not None:
            found = _described(PAPER_MODEL if model is None else model, model_code)
            names = zip(MODEL_NAMES, (found.name, found.code), strict=True)
            vars(self).update({name: text for name, text in names if text and text != PAPER_MODEL})
            inputs = found.parameters
        if foreign := given.keys() - inputs.keys():
            raise _not_taken(min(foreign), self.description)
        values = {name: each.parse(given[name]) if name in given else each.default for name, each in inputs.items()}
        payoffs = (values[name] if name in given else None for name in PAYOFF_NAMES)
        vars(self).update(values, **complete_payoffs(*payoffs, inputs))  # type: ignore[arg-type, call-arg]

    def __eq__(self, other: object) -> bool:
        return vars(self) == vars(other) if isinstance(other, Parameters) else NotImplemented

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))

    def __repr__(self) -> str:
        return f"Parameters({', '.join(f'{name}={value!r}' for name, value in vars(self).items())})"

    @property
    def is_papers(self) -> bool:
        return "model" not in vars(self)

    @property
    def description(self) -> "Description":
        """Of its model."""
        return _described(vars(self).get("model", PAPER_MODEL), vars(self).get("model_code"))

    def as_dict(self) -> dict[str, Value]:
        return dict(vars(self))

    def replace(self, **changes: object) -> "Parameters":
        """A copy with changes. A new `ratio` or `c` keeps b; a new `b` keeps the ratio.

        A new `model` keeps only the values that are not at the old one's defaults.
        """
        return Parameters(**self.kept_for(changes) | changes)

    def kept_for(self, changes: Mapping[str, object]) -> dict[str, Value]:
        """As `kept_beside`, but with a change of model too."""
        kept = self.kept_beside(changes)
        if changes.get("model") in (None, vars(self).get("model", PAPER_MODEL)):
            return kept
        usual = vars(self.description.usual)
        chosen = {name for name, value in vars(self).items() if value != usual[name]}
        if chosen & set(PAYOFF_NAMES):
            chosen |= set(PAYOFF_NAMES)
        return {name: value for name, value in kept.items() if name in chosen}

    def kept_beside(self, changed: Collection[str]) -> dict[str, Value]:
        """The values that stay when these change, less the one of b, c and the ratio that then follows."""
        payoffs = [name for name in PAYOFF_NAMES if name in changed]
        kept = {(): ("b", "c"), ("b",): ("ratio",), ("c",): ("b",), ("ratio",): ("b",)}.get(tuple(payoffs), ())
        return {name: value for name, value in vars(self).items() if name in kept or name not in PAYOFF_NAMES}


PARAMETERS = inputs_of(Parameters)
"""The paper's. `registry.ANY_PARAMETER` has those of every model."""
_ALL: set[str] = {*PARAMETERS, *MODEL_NAMES}


def _described(model: object, code: object) -> "Description":
    from prosperity.service.model import registry  # which builds on this module

    return registry.model_named(model, code)


def _not_taken(name: str, model: "Description") -> InputError:
    from prosperity.service.model import registry

    if takers := registry.models_with(name):
        remedy = f"Leave it out, or use the model {' or '.join(takers)}."
        return InputError(f"{name}: the model {model.name} has no such parameter. {remedy}", name)
    remedy = suggestion(name, model.parameters)
    return InputError(f"{quoted(name)} is not something that can be set here. {remedy}", name)


def amended(parameters: Parameters | None, changes: Mapping[str, object]) -> Parameters:
    """What a function means that takes a `Parameters`, keywords or both. A keyword that is None changes nothing."""
    if not isinstance(parameters, Parameters | None):
        raise InputError(f"parameters: {quoted(parameters)} is not a Parameters. Give one, or use keywords.")
    given = {name: each for name, each in changes.items() if each is not None}
    if unknown := changes.keys() - given.keys() - _ALL:
        from prosperity.service.model.registry import ANY_PARAMETER

        check_names(dict.fromkeys(unknown), ANY_PARAMETER)
    return Parameters(**given) if parameters is None else parameters.replace(**given)


def complete_payoffs(
    b: float | None, c: float | None, ratio: float | None, usual: Mapping[str, Input]
) -> dict[str, float]:
    """All three from those that were given, and from a model's defaults where those are too few."""
    if b is None:
        b = c * ratio if c is not None and ratio is not None else float(usual["b"].default or DEFAULT_BENEFIT)
    elif c is not None and ratio is not None and not math.isclose(b / c, ratio, rel_tol=_AGREEMENT):
        raise InputError(
            f"ratio: {ratio:.12g} contradicts b = {b:.12g} and c = {c:.12g}, whose ratio is {b / c:.12g}. "
            "Give only two of b, c and ratio.",
            "ratio",
        )
    if c is None:
        c = b / ratio if ratio else float(usual["c"].default or b / float(usual["ratio"].default or DEFAULT_RATIO))
    b, c = rounded(b), rounded(c)
    if c == 0 or not math.isfinite(b / c):
        raise InputError(f"b: {b:.12g} and c = {c:.12g} are too far apart to compute with. Bring them closer.", "b")
    if b < c:
        raise InputError(f"c: {c:.12g} is more than the benefit b = {b:.12g}. Lower c or raise b.", "c")
    return {"b": b, "c": c, "ratio": rounded(b / c, RATIO_DIGITS)}


DEFAULTS = Parameters().as_dict()
"""Each parameter's value where none is given, b, c and their ratio included."""
