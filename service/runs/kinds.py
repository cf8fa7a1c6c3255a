"""Every kind of run, and all the inputs and measures that they have between them."""

from typing import Any

from prosperity.service.errors import ProsperityError, quoted
from prosperity.service.model.inputs import Input
from prosperity.service.model.parameters import PARAMETERS
from prosperity.service.model.registry import ANY_PARAMETER, MODEL_MEASURES
from prosperity.service.runs.invade.kind import INVADE
from prosperity.service.runs.kind import Kind
from prosperity.service.runs.rate.kind import RATE
from prosperity.service.runs.simulate.kind import SIMULATE
from prosperity.service.runs.split.kind import SPLIT
from prosperity.service.statistics.roles import Role

AnyKind = Kind[Any, Any]

_DECLARED: tuple[AnyKind, ...] = (SIMULATE, RATE, INVADE, SPLIT)
KINDS = {each.name: each for each in _DECLARED}
ROLES = {name: each.role for name, each in KINDS.items()}

MAX_SEED = 2**64 - 1

KIND = Input(
    f"What to compute: {', '.join(f'{each.noun} ({name})' for name, each in KINDS.items())}.",
    str,
    SIMULATE.name,
    choices=tuple(KINDS),
    name="kind",
)
SEED = Input("Seed of the random numbers.", int, 0, high=MAX_SEED, name="seed")

OWN_INPUTS: dict[str, Input] = {}
"""Those that only some kinds take. Kinds may share one, if they agree on its type and its default."""
for _kind in _DECLARED:
    OWN_INPUTS |= {name: each for name, each in _kind.inputs.items() if name not in OWN_INPUTS}
RUN_INPUTS = {"kind": KIND, **OWN_INPUTS, "seed": SEED}
INPUTS = PARAMETERS | RUN_INPUTS
"""Those of the paper's model, each of which has a column of its own."""
MEASURES = {each.name: each for kind in _DECLARED for each in kind.measures}

ANY_INPUT = ANY_PARAMETER.with_fixed(RUN_INPUTS)
ANY_MEASURE = MODEL_MEASURES.with_fixed(MEASURES)


def kinds_with(*roles: Role) -> list[str]:
    return [name for name, role in ROLES.items() if role in roles]


def kind_named(name: str) -> AnyKind:
    """The kind of a stored run."""
    if name not in KINDS:
        raise ProsperityError(
            f"This release does not know runs of kind {quoted(name)}. Install the one that made them."
        )
    return KINDS[name]
