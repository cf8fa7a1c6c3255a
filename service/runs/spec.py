"""Everything that decides a run's numbers, and the identity that follows from it."""

import functools
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic

from prosperity.service.errors import InputError
from prosperity.service.model.inputs import Value, check_names
from prosperity.service.model.measures import Measure
from prosperity.service.model.parameters import Parameters
from prosperity.service.model.versions import ENGINE_VERSION
from prosperity.service.runs.kind import Inputs, Kind
from prosperity.service.runs.kinds import ANY_INPUT, INPUTS, KIND, KINDS, OWN_INPUTS, RUN_INPUTS, SEED

_CANONICAL = json.JSONEncoder(sort_keys=True)
_DEFAULTS = {name: each.default for name, each in INPUTS.items()}
_NONE_GIVEN = dict.fromkeys(INPUTS)


@dataclass(frozen=True)
class RunSpec(Generic[Inputs]):
    """One computation. `read_spec` makes one from values that are not checked yet."""

    parameters: Parameters
    kind: Kind[Inputs, Any]
    inputs: Inputs
    seed: int

    def flat(self) -> dict[str, Value | None]:
        """Every input by name. One of the paper's or of another kind that it does not take is None."""
        parameters = vars(self.parameters)
        blank = _NONE_GIVEN if self.parameters.is_papers else parameters | _NONE_GIVEN
        return blank | parameters | vars(self.inputs) | {"kind": self.kind.name, "seed": self.seed}

    @property
    def measures(self) -> tuple[Measure, ...]:
        return (*self.kind.measures, *self.kind.model_measures(self.parameters.description))

    def with_seed(self, seed: int) -> "RunSpec[Inputs]":
        return RunSpec(self.parameters, self.kind, self.inputs, seed)

    def with_choices(self, choices: Mapping[str, str]) -> "RunSpec[Inputs]":
        """With other values of the inputs that its kind crosses. They are not checked, nor is anything derived anew."""
        return RunSpec(self.parameters, self.kind, self.kind.inputs_type(**{**vars(self.inputs), **choices}), self.seed)

    def replicate(self, base_seed: int, number: int) -> "RunSpec[Inputs]":
        """With the seed of that replicate. The length has no part in it, so a longer run extends a shorter one."""
        telling = {name: getattr(self.inputs, name) for name in self.kind.seeded_by}
        identity = vars(self.parameters) | telling | {"kind": self.kind.name}
        identity.pop("model_code", None)  # so an edit that changes no rule changes no number
        return self.with_seed(int(_fingerprint(identity, self.parameters, base=base_seed, replicate=number)[:16], 16))

    @property
    def key(self) -> str:
        """The run's identity: equal keys mean equal numbers."""
        return _fingerprint(self.flat(), self.parameters, engine=ENGINE_VERSION)

    def __reduce__(self) -> tuple[object, ...]:
        return read_spec, (self.flat(),)  # a kind holds functions, which cannot be pickled


AnySpec = RunSpec[Any]


def read_spec(values: Mapping[str, object], parameters: Parameters | None = None) -> AnySpec:
    """The inverse of `RunSpec.flat`. An input that is omitted or None takes its default.

    `parameters` stands in for those among the values, which saves checking them again.
    """
    check_names(values, ANY_INPUT)
    given: dict[str, Any] = {name: value for name, value in values.items() if value is not None}
    parameters = parameters or Parameters(**{name: value for name, value in given.items() if name not in RUN_INPUTS})
    kind = KINDS[KIND.parse(given.get("kind", KIND.default))]
    for name in given:
        if name in OWN_INPUTS and name not in kind.inputs:
            taker = next(each.name for each in KINDS.values() if name in each.inputs)
            raise InputError(
                f"{name}: a run of kind {kind.name} does not take it. Leave it out, or use kind {taker}.", name
            )
    own = {name: each.parse(given[name]) if name in given else each.default for name, each in kind.inputs.items()}
    inputs = kind.complete(parameters, kind.inputs_type(**own))
    return RunSpec(parameters, kind, inputs, SEED.parse(given.get("seed", SEED.default)))


@functools.lru_cache(maxsize=16)  # a request's runs come point by point
def point_key(parameters: Parameters) -> str:
    """Shared by all runs of one setting of the model."""
    return _fingerprint(parameters.as_dict(), parameters)


def _fingerprint(values: Mapping[str, Value | None], parameters: Parameters, **extra: Value | None) -> str:
    """A 128-bit hash of inputs, in hexadecimal.

    Inputs at their default are left out, so a later release can add one without changing any key or seed.
    The ratio is left out because b and c hold it.
    """
    defaults = _DEFAULTS
    if not parameters.is_papers:
        defaults = defaults | {name: each.default for name, each in parameters.description.parameters.items()}
    telling = {name: value for name, value in values.items() if value is not None and value != defaults.get(name)}
    telling.pop("ratio", None)
    return hashlib.sha256(_CANONICAL.encode([telling, extra]).encode()).hexdigest()[:32]
