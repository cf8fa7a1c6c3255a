"""A population of any model but the paper's."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prosperity.service.errors import RuleError
from prosperity.service.model import registry
from prosperity.service.model.code import call_hook
from prosperity.service.model.description import check_identifier
from prosperity.service.model.inputs import rounded
from prosperity.service.model.interface import Model
from prosperity.service.model.kernel.compiling import entry
from prosperity.service.model.kernel.general import binding, loop, memory, views
from prosperity.service.model.kernel.general.memory import SETTING, offset
from prosperity.service.model.kernel.general.words import Choice
from prosperity.service.model.kernel.population import Population
from prosperity.service.model.kernel.protocol import RESEED
from prosperity.service.model.kernel.rows import Rows, no_rows, pack_rows, unpack_rows
from prosperity.service.model.kernel.rules import log_of_base, wait_digit_thresholds
from prosperity.service.model.kernel.state import NETWORK_OFFSET
from prosperity.service.model.parameters import Parameters


class GeneralPopulation(Population):
    def _prepare(self, parameters: Parameters) -> None:
        description, self.parameters = parameters.description, parameters
        model = registry.require_rules(description)
        numbers = _numbers(model, parameters)
        self._first_traits = _first_traits(model, numbers)
        fields: Any = tuple((name, each if isinstance(each, bool) else type(each)) for name, each in numbers.items())
        words = [(name, tuple(each.choices)) for name, each in model.parameters.items() if each.choices]
        fields += tuple((name, Choice(name, getattr(parameters, name), choices)) for name, choices in words)
        advance = binding.compiled(model, description.code, fields)
        if isinstance(advance, RuleError):
            raise RuleError(str(advance))
        setting = _setting(model, parameters)
        self._percent = float(setting["percent"][0])
        rules = np.concatenate([setting.view(np.uint64), np.array(list(numbers.values()), float).view(np.uint64)])
        self._use(advance, entry(loop.reseed, *RESEED.args), rules)

    def _bytes(self) -> int:
        n = self.parameters.n
        return offset(memory.TRAITS + len(self._first_traits), n) + 8 * n * -(-n // 64)

    def _words(self, array: int, count: int = 1) -> NDArray[np.uint64]:
        """So many of the arrays of nodes, from this one on."""
        n = self.parameters.n
        return self.memory[offset(array, n) // 8 : offset(array + count, n) // 8].reshape(count, memory.stride_for(n))

    @property
    def traits(self) -> NDArray[np.float64]:
        """A row for each trait."""
        return self._words(memory.TRAITS, len(self._first_traits)).view(np.float64)[:, : self.parameters.n]

    @property
    def cooperates(self) -> NDArray[np.bool_]:
        cooperates: NDArray[np.bool_] = self._words(memory.COOPERATES)[0, : self.parameters.n] != 0
        return cooperates

    @property
    def rows(self) -> Rows:
        n = self.parameters.n
        return self.memory[offset(memory.TRAITS + len(self._first_traits), n) // 8 :].reshape(n, -1)

    @property
    def prosperity(self) -> float:
        return float(self.memory.view(np.float64)[NETWORK_OFFSET // 8 + memory.TOTAL]) * self._percent

    def _begin(self, rows: Rows, cooperates: NDArray[np.bool_]) -> None:
        self._begin_traits()
        self._fill(rows, cooperates)

    def _begin_traits(self) -> None:
        """Rules are also called for the places past the last node, which must therefore look like nodes."""
        self._words(memory.TRAITS, len(self._first_traits)).view(np.float64)[:] = np.reshape(
            self._first_traits, (-1, 1)
        )

    def _fill(self, rows: Rows, cooperates: NDArray[np.bool_]) -> None:
        n = self.parameters.n
        self.rows[:], self._words(memory.COOPERATES)[0].view(np.float64)[:n] = rows, cooperates
        self._words(memory.DEGREE)[0].view(np.float64)[:n] = degrees = self.degrees
        self.state["cooperators"], self.state["links"] = cooperates.sum(), degrees.sum() // 2
        self.advance(0)

    def _packed(self) -> NDArray[np.uint8]:
        return np.concatenate([self.traits.ravel().view(np.uint8), pack_rows(self.rows)])

    def _unpack(self, data: NDArray[np.uint8], cooperates: NDArray[np.bool_]) -> None:
        traits, links = np.split(data, [self.traits.nbytes])
        self._begin_traits()
        self.traits[:] = traits.copy().view(np.float64).reshape(self.traits.shape)
        self._fill(unpack_rows(links, no_rows(self.parameters.n)), cooperates)


def _numbers(model: Model, parameters: Parameters) -> dict[str, float]:
    """The parameters that are numbers, and the model's constants."""
    numbers = {name: value for name, value in parameters.as_dict().items() if not isinstance(value, str)}
    if not (constants := model.constants):
        return numbers

    def checked() -> dict[str, float]:
        found: dict[str, float] = {}
        for name, value in constants(parameters).items():
            check_identifier(name)
            if name in numbers or name in model.parameters or name in views.WORLD:
                raise ValueError(f"world has {name} already")
            found[name] = _portable(name, value)
        return found

    return numbers | call_hook(model, "constants", checked)


def _portable(name: str, value: object) -> float:
    """With 12 digits, since functions such as `erf` differ in the last one from machine to machine."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if not isinstance(value, Real) or math.isnan(value):
        raise ValueError(f"{name} is {value!r}, and must be a number or a truth value")
    return int(value) if isinstance(value, Integral) and abs(int(value)) < 2**53 else rounded(float(value))


def _first_traits(model: Model, numbers: Mapping[str, float]) -> list[float]:
    values = []
    for name, start in model.traits.items():
        if not math.isfinite(value := numbers.get(start, math.nan) if isinstance(start, str) else start):
            raise RuleError(f"Model {model.name}: the trait {name} begins at {start}, which is no finite constant.")
        values.append(float(value))
    return values


def _setting(model: Model, parameters: Parameters) -> NDArray[np.void]:
    n, setting = parameters.n, np.zeros(1, SETTING)
    full = n * (n - 1) * (parameters.b - parameters.c)
    if full_payoff := model.full_payoff:

        def checked() -> float:
            if not 0 <= (value := float(full_payoff(parameters))) < math.inf:
                raise ValueError(f"it gave {value}, and must give a finite number of 0 or more")
            return value

        full = call_hook(model, "full_payoff", checked)
    setting["n"], setting["death_birth"] = n, parameters.update == "death-birth"
    setting["log_base"], setting["percent"] = float(log_of_base(parameters.delta)), 100 / full if full else 0
    setting["wait_digit"] = thresholds = wait_digit_thresholds(parameters.u)
    setting["wait_digits"] = np.count_nonzero(thresholds)
    return setting
