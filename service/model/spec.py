"""Everything that decides a run's numbers, and the identity that follows from it."""

import functools
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from prosperity.service.errors import InputError
from prosperity.service.model.inputs import Value, check_names, declare, inputs_of
from prosperity.service.model.parameters import PARAMETERS, Parameters

ENGINE_VERSION = 1
"""Rises whenever one seed would give other numbers."""

KINDS = ("simulate", "rate", "invade")
STARTS = ("cooperators", "defectors")
MAX_STEPS = 10**12
MAX_SEED = 2**64 - 1
FULL_BURN_IN = 10**6
"""The paper's burn-in. A shorter one leaves the start in the averages."""

_PLAIN = ("simulate",)
_CANONICAL = json.JSONEncoder(sort_keys=True)


@dataclass(frozen=True, kw_only=True)
class RunSpec:
    """One computation. An input that its kind does not take is None."""

    parameters: Parameters = field(default_factory=Parameters)
    kind: str = declare(
        "What to compute: a plain run (simulate), rare transitions (rate) or single invaders (invade).",
        str,
        "simulate",
        choices=KINDS,
    )
    steps: int = declare("Length of a run, burn-in included.", int, 10**7, low=1, high=MAX_STEPS, kinds=_PLAIN)
    burn_in: int = declare(
        "Steps left out of the averages: a tenth of the run, up to a million.", int, high=MAX_STEPS, kinds=_PLAIN
    )
    start: str = declare("The strategy that every node has at first.", str, STARTS[0], choices=STARTS, kinds=_PLAIN)
    initial_degree: float = declare("Mean degree of the random network at the start.", float, 4.0, kinds=_PLAIN)
    component_every: int = declare(
        "Steps between samples of the largest component, by default n. 1 is exact.",
        int,
        low=1,
        high=MAX_STEPS,
        kinds=_PLAIN,
    )
    precision: float = declare(
        "Relative half-width wanted for each rate's 95% interval.", float, 0.2, high=1, above_low=True, kinds=("rate",)
    )
    budget: int = declare(
        "Most steps to spend before settling for a bound.", int, 10**10, low=1, high=MAX_STEPS, kinds=("rate",)
    )
    invader: str = declare(
        "Strategy of the single mutant.", str, "defector", choices=("defector", "cooperator"), kinds=("invade",)
    )
    trials: int = declare("Number of invasions to try.", int, 10_000, low=1, high=10**9, kinds=("invade",))
    seed: int = declare("Seed of the random numbers.", int, 0, high=MAX_SEED)

    def __post_init__(self) -> None:
        values = vars(self)
        kind = RUN_INPUTS["kind"].parse(KINDS[0] if self.kind is None else self.kind)
        for name, each in RUN_INPUTS.items():
            if each.applies_to(kind):
                values[name] = each.default if values[name] is None else each.parse(values[name])
            elif values[name] is not None:
                raise InputError(
                    f"{name}: a run of kind {kind} does not take it. Leave it out, or use kind {each.kinds[0]}.", name
                )
        if kind != "simulate":
            return
        if values["burn_in"] is None:
            values["burn_in"] = min(FULL_BURN_IN, self.steps // 10)
        if values["component_every"] is None:
            values["component_every"] = self.parameters.n
        if self.burn_in >= self.steps:
            raise InputError(
                f"burn_in: {self.burn_in:,} leaves none of the {self.steps:,} steps to count. Lower it or raise steps.",
                "burn_in",
            )

    @classmethod
    def from_flat(cls, values: Mapping[str, Any]) -> "RunSpec":
        """The inverse of `flat`. Omitted inputs take their defaults."""
        check_names(values, INPUTS)
        parameters = Parameters(**{name: value for name, value in values.items() if name in PARAMETERS})
        return cls(parameters=parameters, **{name: value for name, value in values.items() if name in RUN_INPUTS})

    def flat(self) -> dict[str, Any]:
        """Every input by name, the parameters among them."""
        return self.parameters.as_dict() | {name: getattr(self, name) for name in RUN_INPUTS}

    def with_input(self, name: Literal["seed", "start"], value: Value) -> "RunSpec":
        """Unlike `replace`, this does not check every other input again for each of 100,000 runs."""
        twin = object.__new__(RunSpec)
        vars(twin).update(vars(self), **{name: RUN_INPUTS[name].parse(value)})
        return twin

    @property
    def key(self) -> str:
        """The run's identity: equal keys mean equal numbers."""
        return fingerprint(self.flat(), engine=ENGINE_VERSION)


RUN_INPUTS = inputs_of(RunSpec)
INPUTS = PARAMETERS | RUN_INPUTS
_DEFAULTS = {name: each.default for name, each in INPUTS.items()}


def fingerprint(values: Mapping[str, Value | None], **extra: Value | None) -> str:
    """A 128-bit hash of inputs, in hexadecimal.

    Inputs at their default are left out, so a later release can add one without changing any key or seed.
    The ratio is left out because b and c hold it.
    """
    telling = {name: value for name, value in values.items() if value is not None and value != _DEFAULTS[name]}
    telling.pop("ratio", None)
    return hashlib.sha256(_CANONICAL.encode([telling, extra]).encode()).hexdigest()[:32]


@functools.lru_cache(maxsize=16)  # a request's runs come point by point
def point_key(parameters: Parameters) -> str:
    """Shared by all runs of one setting of the model."""
    return fingerprint(parameters.as_dict())
