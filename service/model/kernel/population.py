"""A population in one block of memory, and the way into the compiled code."""

import functools
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple, Self

import numba
import numpy as np
from numpy.typing import NDArray

from prosperity.service.model.kernel import loop, small
from prosperity.service.model.kernel.compiling import entry
from prosperity.service.model.kernel.network import layout_for
from prosperity.service.model.kernel.rows import as_words, link_at_random, pack_rows, unpack_rows
from prosperity.service.model.kernel.rules import BENEFIT, rules_for
from prosperity.service.model.kernel.state import CACHE_LINE, FORCED, STATE, donations
from prosperity.service.model.kernel.tally import NEVER, PASSAGE, new_journal, new_tallies
from prosperity.service.model.parameters import Parameters

_STATE_WORDS = STATE.itemsize // 8


class Books(NamedTuple):
    """Where the kernel writes what it measures."""

    journal: NDArray[Any]
    tallies: NDArray[Any]
    log: NDArray[Any]
    anchors: tuple[NDArray[np.uint64], NDArray[np.uint64]]


def connectivity(parameters: Parameters, links: Any) -> Any:
    return links * 2.0 / parameters.n


def prosperity(parameters: Parameters, donations: Any) -> Any:
    return donations * (100.0 if parameters.b > parameters.c else 0.0) / (parameters.n * (parameters.n - 1))


class Population:
    """The model's state with its random numbers. Its course depends on the seed alone, not on the chunks."""

    def __init__(
        self, parameters: Parameters, start: str = "cooperators", initial_degree: float = 4.0, seed: int = 0
    ) -> None:
        self._prepare(parameters)
        self.reseed(seed)
        link_at_random(self._nodes()["rows"], min(1.0, initial_degree / (parameters.n - 1)), seed)
        self._nodes()["cooperates"][:] = start == "cooperators"
        self._recount()
        self.state["ceiling"] = BENEFIT * int(self.degrees.max())

    def _prepare(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self._rules = rules_for(parameters)
        self._layout = layout_for(parameters.n)
        self._advance, self._reseed = _entries(self._layout)
        self._allocate()

    def _allocate(self) -> None:
        words = self._layout.size(self.parameters.n) // 8
        block = np.zeros(words + CACHE_LINE // 8, np.uint64)
        skip = -block.ctypes.data % CACHE_LINE // 8
        self.memory = block[skip : skip + words]
        self.state: Any = self.memory[:_STATE_WORDS].view(STATE)[0]

    def _nodes(self) -> dict[str, NDArray[Any]]:
        views: dict[str, NDArray[Any]] = self._layout.arrays(self.memory, self.parameters.n)
        return views

    def _recount(self) -> None:
        """Derive all counts from the links and the strategies."""
        nodes, cooperates, state = self._nodes(), self.cooperates, self.state
        degrees = np.bitwise_count(nodes["rows"]).sum(axis=1, dtype=np.int64)
        helpers = np.bitwise_count(nodes["rows"] & as_words(cooperates)).sum(axis=1, dtype=np.int64)
        nodes["degree"][:], nodes["opposites"][:] = degrees, np.where(cooperates, degrees - helpers, helpers)
        self._layout.index(self.memory, self.parameters.n)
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
        return float(connectivity(self.parameters, int(self.state["links"])))

    @property
    def prosperity(self) -> float:
        return float(prosperity(self.parameters, int(donations(self.state))))

    @property
    def cooperates(self) -> NDArray[np.bool_]:
        return self._nodes()["cooperates"].astype(bool)

    @property
    def degrees(self) -> NDArray[np.uint16]:
        return self._nodes()["degree"].astype(np.uint16)

    @property
    def rows(self) -> NDArray[np.uint64]:
        """Each node's neighbours: node j is bit j mod 64 of word j // 64. Not to be changed."""
        return np.ascontiguousarray(self._nodes()["rows"])

    def advance(self, steps: int, lower: int = -1, upper: int = NEVER, mutation: bool = True) -> int:
        """Take up to so many steps, measuring nothing, and return their number.

        Stops after the first step that leaves at most `lower` or at least `upper` cooperators.
        """
        return self.measure(_NO_BOOKS, steps, lower, upper, mutation)

    def measure(self, books: Books, steps: int, lower: int = -1, upper: int = NEVER, mutation: bool = True) -> int:
        """As `advance`, but keeping books, which may also stop it. The steps must end within the last tally."""
        taken: int = self._advance(self.memory, self._rules, books, (steps, lower, upper, mutation))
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
        return np.concatenate([head, np.packbits(self.cooperates), pack_rows(self.rows)])

    @classmethod
    def from_array(cls, parameters: Parameters, array: NDArray[np.uint8]) -> Self:
        self = cls.__new__(cls)
        self._prepare(parameters)
        nodes, n = self._nodes(), parameters.n
        try:
            head, cooperates, links = np.split(array, [STATE.itemsize, STATE.itemsize + -(-n // 8)])
            self.memory[:_STATE_WORDS].view(np.uint8)[:] = head
            nodes["cooperates"][:] = np.unpackbits(cooperates, count=n)
            unpack_rows(links, nodes["rows"])
        except (ValueError, TypeError, IndexError) as error:
            raise ValueError(f"This is not the state of a population of {n:,} nodes.") from error
        self._recount()
        if not np.array_equal(self.memory[:_STATE_WORDS].view(np.uint8), head):
            raise ValueError("The totals of this population's state contradict its network.")
        return self


@functools.cache
def _entries(layout: ModuleType) -> tuple[Callable[..., Any], Callable[..., Any]]:
    words, whole = numba.uint64[::1], numba.int64
    limits = numba.types.Tuple((whole, whole, whole, numba.boolean))
    advance = loop.advance_small if layout is small else loop.advance_large
    return (
        entry(advance, words, words, numba.typeof(tuple(_NO_BOOKS)), limits),
        entry(loop.reseed, words, words, numba.types.UniTuple(numba.uint64, 4)),
    )


_NO_BOOKS = Books(new_journal(0, 0), new_tallies([NEVER]), np.zeros(0, PASSAGE), (np.zeros(0, np.uint64),) * 2)
