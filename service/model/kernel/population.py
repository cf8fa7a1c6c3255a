"""A population in one block of memory, and the way into the compiled code."""

from pkgutil import resolve_name
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from prosperity.service.model.kernel.compiling import Entry
from prosperity.service.model.kernel.protocol import Kernel
from prosperity.service.model.kernel.rows import Rows, random_rows
from prosperity.service.model.kernel.state import CACHE_LINE, FORCED, STATE
from prosperity.service.model.kernel.tally import NEVER, UNMEASURED, Accumulators
from prosperity.service.model.measures import AVERAGES
from prosperity.service.model.parameters import INITIAL_DEGREE, Parameters

_STATE_WORDS = STATE.itemsize // 8
_TUNED = "prosperity.service.model.kernel.tuned_population:TunedPopulation"
_GENERAL = "prosperity.service.model.kernel.general.population:GeneralPopulation"


class Population:
    """A model's state with its random numbers. Its course depends on the seed alone, not on the chunks.

    Making one gives the subclass for the kernel that runs its model, as making a `Path` gives that for the system.
    """

    parameters: Parameters

    def __new__(cls, parameters: Parameters, *_: object, **__: object) -> Self:
        population: Self = object.__new__(resolve_name(_TUNED if parameters.is_papers else _GENERAL))
        return population

    def __init__(
        self, parameters: Parameters, start: str = "cooperators", initial_degree: float = INITIAL_DEGREE, seed: int = 0
    ) -> None:
        n = parameters.n
        self._prepare(parameters)
        self.reseed(seed)
        self._begin(random_rows(n, min(1.0, initial_degree / (n - 1)), seed), np.full(n, start == "cooperators"))

    def _prepare(self, parameters: Parameters) -> None:
        """Take the parameters, and call `_use` with the compiled kernel."""
        raise NotImplementedError

    def _bytes(self) -> int:
        raise NotImplementedError

    def _begin(self, rows: Rows, cooperates: NDArray[np.bool_]) -> None:
        raise NotImplementedError

    def _packed(self) -> NDArray[np.uint8]:
        """All that it needs to be restored, beside the head and the strategies."""
        raise NotImplementedError

    def _unpack(self, data: NDArray[np.uint8], cooperates: NDArray[np.bool_]) -> None:
        """The inverse, which counts the totals anew."""
        raise NotImplementedError

    @property
    def cooperates(self) -> NDArray[np.bool_]:
        raise NotImplementedError

    @property
    def rows(self) -> Rows:
        raise NotImplementedError

    @property
    def prosperity(self) -> float:
        raise NotImplementedError

    def _use(self, advance: Entry, reseed: Entry, rules: NDArray[np.uint64]) -> None:
        self._advance, self._reseed, self._rules = advance.call, reseed.call, rules
        self.kernel = Kernel(advance.address, reseed.address, rules)
        self._allocate()

    def _allocate(self) -> None:
        words = self._bytes() // 8
        block = np.zeros(words + CACHE_LINE // 8, np.uint64)
        skip = -block.__array_interface__["data"][0] % CACHE_LINE // 8
        self.memory = block[skip : skip + words]
        self.state: Any = self.memory[:_STATE_WORDS].view(STATE)[0]

    @property
    def step(self) -> int:
        return int(self.state["step"])

    @property
    def cooperators(self) -> int:
        return int(self.state["cooperators"])

    @property
    def connectivity(self) -> float:
        return float(AVERAGES["connectivity"].from_total(self.parameters, self.state["links"]))

    @property
    def degrees(self) -> NDArray[np.uint16]:
        degrees: NDArray[np.uint16] = np.bitwise_count(self.rows).sum(axis=1, dtype=np.uint16)
        return degrees

    def advance(self, steps: int, lower: int = -1, upper: int = NEVER, mutation: bool = True) -> int:
        """Take up to so many steps, measuring nothing, and return their number.

        Stops after the first step that leaves at most `lower` or at least `upper` cooperators.
        """
        return self.measure(UNMEASURED, steps, lower, upper, mutation)

    def measure(
        self, accumulators: Accumulators, steps: int, lower: int = -1, upper: int = NEVER, mutation: bool = True
    ) -> int:
        """As `advance`, but measuring, which may also stop it. The steps must end within the last tally."""
        taken: int = self._advance(self.memory, self._rules, accumulators, (steps, lower, upper, mutation))
        return taken

    def mutate_next(self) -> None:
        """Make the next newcomer mutate, also where mutation is off."""
        self.state["wait"] = FORCED

    def reseed(self, *key: int) -> None:
        """Go on with the stream of random numbers that up to four integers under 2^64 name."""
        if len(key) > 4:
            raise ValueError(f"A stream is named by up to four integers, not {len(key)}.")
        self._reseed(self.memory, self._rules, key + (2**64 - 1,) * (4 - len(key)))

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        twin._allocate()
        twin.copy_from(self)
        return twin

    def copy_from(self, other: Self) -> None:
        """Take the state of a population with the same parameters."""
        self.memory[:] = other.memory

    def to_array(self) -> NDArray[np.uint8]:
        """The state as bytes: its head, the strategies and the links."""
        head = self.memory[:_STATE_WORDS].view(np.uint8)
        return np.concatenate([head, np.packbits(self.cooperates), self._packed()])

    @classmethod
    def from_array(cls, parameters: Parameters, array: NDArray[np.uint8]) -> Self:
        self = cls.__new__(cls, parameters)
        self._prepare(parameters)
        self.load(array)
        return self

    def load(self, array: NDArray[np.uint8]) -> None:
        """Take the state that `to_array` gave for a population with the same parameters."""
        n, self.memory[:] = self.parameters.n, 0
        try:
            head, cooperates, links = np.split(array, [STATE.itemsize, STATE.itemsize + -(-n // 8)])
            self.memory[:_STATE_WORDS].view(np.uint8)[:] = head
            self._unpack(links, np.unpackbits(cooperates, count=n).view(bool))
        except (ValueError, TypeError, IndexError) as error:
            raise ValueError(f"This is not the state of a population of {n:,} nodes.") from error
        if not np.array_equal(self.memory[:_STATE_WORDS].view(np.uint8), head):
            raise ValueError("The totals of this population's state contradict its network.")
