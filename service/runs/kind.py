"""How a kind of run is declared. Flags, fields, columns, costs, pooling and its page all follow from that."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, NamedTuple, TypedDict, TypeVar

from prosperity.service.model.description import Description
from prosperity.service.model.inputs import Input, inputs_of
from prosperity.service.model.measures import Measure
from prosperity.service.model.parameters import Parameters
from prosperity.service.statistics.roles import Role

MAX_STEPS = 10**12


class Details(TypedDict):
    """How a run's results came about. It is stored as JSON, and each kind adds keys of its own."""

    notes: list[str]
    """Sentences that a reader of the results should see."""


class Repeats(NamedTuple):
    """The rates that independent repeats gave, and the interval that follows from their scatter."""

    rates: Sequence[float]
    rate: float | None
    low: float
    high: float


@dataclass(frozen=True)
class Explanation:
    """A section of a run's page. It shows whichever of these parts it has."""

    name: str
    title: str
    text: str
    invader: str = ""
    reach: Mapping[int, float] = field(default_factory=dict)
    """The chance that an invasion gets as far as each number of invaders."""
    repeats: Repeats | None = None
    takeover_times: Sequence[Mapping[str, object]] = ()
    """A histogram, as `from`, `to` and `takeovers`."""
    stages: Sequence[Mapping[str, object]] = ()
    """The rows of a long table, which is folded away."""
    table: Sequence[Mapping[str, object]] = ()
    """The rows of a short one."""


Inputs = TypeVar("Inputs")
Account = TypeVar("Account", bound=Details)


@dataclass(frozen=True, kw_only=True, eq=False)
class Kind(Generic[Inputs, Account]):
    name: str
    noun: str
    """What it computes, as in "a plain run"."""
    summary: str
    """A sentence for the help of its command."""
    inputs_type: type[Inputs]
    """A dataclass whose fields are made with `declare`."""
    complete: Callable[[Parameters, Inputs], Inputs] = lambda parameters, inputs: inputs
    """Derives the defaults that depend on other inputs, and refuses inputs that contradict each other."""
    crossed: tuple[str, ...] = ()
    """The choices that an experiment runs in every way, unless it names one."""
    seeded_by: tuple[str, ...] = ()
    """The inputs that, beside the parameters, decide a derived seed. A length must not be among them."""
    measures: tuple[Measure, ...]
    model_measures: Callable[[Description], tuple[Measure, ...]] = lambda model: ()
    """Those that it also has under another model than the paper's."""
    headline: tuple[str, ...]
    """The measures that its page shows first."""
    cost: Callable[[Parameters, Inputs], float]
    """About as many plain steps take as long."""
    role: Role
    keeps_records: bool = False
    """Whether it has a trajectory, transitions and close-ups. Its notes are then about those."""
    caveats: Callable[[Parameters, Inputs], list[str]] = lambda parameters, inputs: []
    """Notes that follow from the inputs alone."""
    explain: Callable[[Inputs, Account], list[Explanation]] = lambda inputs, details: []
    computation: str
    """Its `Computation`, as `module:Class`. It is named and not imported, because that would load numba."""

    @cached_property
    def inputs(self) -> dict[str, Input]:
        return inputs_of(self.inputs_type)
