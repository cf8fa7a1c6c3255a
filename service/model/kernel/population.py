"""A population in one block of memory, and the way into the compiled code."""

import functools
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from prosperity.service.model.kernel import large_memory, loop, small
from prosperity.service.model.kernel.compiling import Entry, entry
from prosperity.service.model.kernel.protocol import ADVANCE, RESEED, Kernel
from prosperity.service.model.kernel.rows import Rows, count_neighbours, random_rows
from prosperity.service.model.kernel.rules import RULES, rules_for
from prosperity.service.model.kernel.state import CACHE_LINE, FORCED, STATE, donations
from prosperity.service.model.kernel.tally import NEVER, UNMEASURED, Accumulators
from prosperity.service.model.kernel.vectors import LANES
from prosperity.service.model.measures import AVERAGES
from prosperity.service.model.parameters import INITIAL_DEGREE, Parameters

_STATE_WORDS = STATE.itemsize // 8


class Population:
    """The model's state with its random numbers. Its course depends on the seed alone, not on the chunks."""

    def __init__(
        self, parameters: Parameters, start: str = "cooperators", initial_degree: float = INITIAL_DEGREE, seed: int = 0
    ) -> None:
        n = parameters.n
        self._prepare(parameters)
        self.reseed(seed)
        rows = random_rows(n, min(1.0, initial_degree / (n - 1)), seed)
        self._network.fill(rows, np.full(n, start == "cooperators"), self._cost)
        self._count_totals()
        self.state["ceiling"] = self._network.ceiling()

    def _prepare(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self._rules = rules_for(parameters)
        self._cost = int(self._rules.view(RULES)["cost"][0])
        self._view = small.View if parameters.n <= LANES else large_memory.View
        advance, reseed = _entries(loop.advance_small if parameters.n <= LANES else loop.advance_large)
        self._advance, self._reseed = advance.call, reseed.call
        self.kernel = Kernel(advance.address, reseed.address, self._rules)
        self._allocate()

    def _allocate(self) -> None:
        words = self._view.size(self.parameters.n) // 8
        block = np.zeros(words + CACHE_LINE // 8, np.uint64)
        skip = -block.__array_interface__["data"][0] % CACHE_LINE // 8
        self.memory = block[skip : skip + words]
        self.state: Any = self.memory[:_STATE_WORDS].view(STATE)[0]

    @property
    def _network(self) -> small.View | large_memory.View:
        return self._view(self.memory, self.parameters.n)

    def _count_totals(self) -> None:
        state, cooperates = self.state, self.cooperates
        degrees, helpers = count_neighbours(self.rows, cooperates)
        state["cooperators"], state["links"] = cooperates.sum(), degrees.sum() // 2
        state["cooperator_links"], state["mixed_links"] = helpers[cooperates].sum() // 2, helpers[~cooperates].sum()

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
    def prosperity(self) -> float:
        total: Any = donations(self.state)
        return float(AVERAGES["prosperity"].from_total(self.parameters, total))

    @property
    def cooperates(self) -> NDArray[np.bool_]:
        cooperates: NDArray[np.bool_] = self._network.cooperates.astype(bool)
        return cooperates

    @property
    def degrees(self) -> NDArray[np.uint16]:
        degrees: NDArray[np.uint16] = np.bitwise_count(self.rows).sum(axis=1, dtype=np.uint16)
        return degrees

    @property
    def rows(self) -> Rows:
        return self._network.rows()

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
        twin = self.__new__(type(self))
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
        return np.concatenate([head, np.packbits(self.cooperates), self._network.packed()])

    @classmethod
    def from_array(cls, parameters: Parameters, array: NDArray[np.uint8]) -> Self:
        self = cls.__new__(cls)
        self._prepare(parameters)
        self.load(array)
        return self

    def load(self, array: NDArray[np.uint8]) -> None:
        """Take the state that `to_array` gave for a population with the same parameters."""
        n, self.memory[:] = self.parameters.n, 0
        try:
            head, cooperates, links = np.split(array, [STATE.itemsize, STATE.itemsize + -(-n // 8)])
            self.memory[:_STATE_WORDS].view(np.uint8)[:] = head
            self._network.unpack(links, np.unpackbits(cooperates, count=n).view(bool), self._cost)
        except (ValueError, TypeError, IndexError) as error:
            raise ValueError(f"This is not the state of a population of {n:,} nodes.") from error
        self._count_totals()
        if not np.array_equal(self.memory[:_STATE_WORDS].view(np.uint8), head):
            raise ValueError("The totals of this population's state contradict its network.")


@functools.cache
def _entries(advance: Callable[..., Any]) -> tuple[Entry, Entry]:
    return entry(advance, *ADVANCE.args), entry(loop.reseed, *RESEED.args)
