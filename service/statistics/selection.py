"""Choosing among the rows of a frame of runs."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from prosperity.service.errors import ProsperityError, quoted
from prosperity.service.model import versions
from prosperity.service.model.frames import averages_of, model_keys, models_of, parameters_of
from prosperity.service.model.measures import AVERAGES
from prosperity.service.model.parameters import MODEL_NAMES
from prosperity.service.statistics.intervals import Flags, Floats, Indices
from prosperity.service.statistics.roles import Role

Roles = Mapping[str, Role]
"""The role of each kind of run."""


class Rows:
    """Some rows of a frame of runs. They are read a column at a time, since copying all columns would take longer."""

    def __init__(self, frame: pd.DataFrame, positions: Indices | None = None) -> None:
        self._frame = frame
        self._positions = np.arange(len(frame)) if positions is None else positions
        self._numbers: dict[str, Floats] = {}

    def __len__(self) -> int:
        return len(self._positions)

    def __getitem__(self, name: str) -> Floats:
        """A column as floats, with NaN for what is absent."""
        if name not in self._numbers:
            self._numbers[name] = self._frame[name].to_numpy(float, na_value=np.nan)[self._positions]
        return self._numbers[name]

    def where(self, choice: Flags | Indices) -> "Rows":
        return Rows(self._frame, self._positions[choice])

    def table(self, *names: str) -> pd.DataFrame:
        return pd.DataFrame({name: self._frame[name].array[self._positions] for name in names}, copy=False)

    def has(self, name: str) -> bool:
        return name in self._frame

    @cached_property
    def parameters(self) -> list[str]:
        """Those of the whole frame, as are the `averages`."""
        return parameters_of(self._frame)

    @cached_property
    def averages(self) -> list[str]:
        return list(averages_of(self._frame))

    def limits(self, name: str) -> tuple[Floats | float, Floats | float]:
        """What an average cannot lie beyond. Where a model has payoffs of its own, prosperity has no limits."""
        if name not in AVERAGES:
            return -np.inf, np.inf
        lowest, highest = AVERAGES[name].lowest, AVERAGES[name].highest(self.n)
        if name != "prosperity" or "model" not in self._frame:
            return lowest, highest
        names = self.table(*(each for each in MODEL_NAMES if each in self._frame))
        free = np.isin(model_keys(names), [each.key for each in models_of(names) if each.has_own_payoff])
        return np.where(free, -np.inf, lowest), np.where(free, np.inf, highest)

    def among(self, name: str, values: Iterable[object]) -> Flags:
        return np.asarray(self._frame[name].isin(values))[self._positions]

    def with_role(self, roles: Roles, *wanted: Role) -> Flags:
        """Which runs have one of these roles, and an engine version whose results stand."""
        if unknown := sorted(set(self._frame["kind"].unique()) - roles.keys()):
            raise ProsperityError(f"This release cannot pool runs of kind {quoted(unknown[0])}.")
        kinds = [kind for kind, role in roles.items() if role in wanted]
        return self.among("kind", kinds) & ~self.among("engine_version", versions.CORRECTED_ENGINES)

    def codes(self, *names: str) -> Indices:
        """Numbers from 0, equal for the rows that agree in these columns."""
        return np.asarray(self.table(*names).groupby(list(names), sort=False, dropna=False).ngroup())

    def best(self, codes: Indices, *ranks: Floats | Flags) -> Indices:
        """For each code in order, the position of the row with the lowest ranks, and of equals the oldest."""
        order = np.lexsort((self["id"], *reversed(ranks), codes))
        return order[np.unique(codes[order], return_index=True)[1]]

    @property
    def n(self) -> Floats:
        return self["n"]

    @property
    def b(self) -> Floats:
        return self["b"]

    @property
    def c(self) -> Floats:
        return self["c"]
