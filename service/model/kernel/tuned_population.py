"""A population of the paper's model, on the kernel that is tuned for it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from prosperity.service.model.kernel import large_memory, loop, small
from prosperity.service.model.kernel.compiling import entry
from prosperity.service.model.kernel.population import Population
from prosperity.service.model.kernel.protocol import ADVANCE, RESEED
from prosperity.service.model.kernel.rows import Rows, count_neighbours
from prosperity.service.model.kernel.rules import RULES, rules_for
from prosperity.service.model.kernel.state import donations
from prosperity.service.model.kernel.vectors import LANES
from prosperity.service.model.measures import AVERAGES
from prosperity.service.model.parameters import Parameters


class TunedPopulation(Population):
    def _prepare(self, parameters: Parameters) -> None:
        self.parameters, rules = parameters, rules_for(parameters)
        self._cost = int(rules.view(RULES)["cost"][0])
        self._view = small.View if parameters.n <= LANES else large_memory.View
        advance = loop.advance_small if parameters.n <= LANES else loop.advance_large
        self._use(entry(advance, *ADVANCE.args), entry(loop.reseed, *RESEED.args), rules)

    def _bytes(self) -> int:
        return self._view.size(self.parameters.n)

    @property
    def _network(self) -> small.View | large_memory.View:
        return self._view(self.memory, self.parameters.n)

    @property
    def cooperates(self) -> NDArray[np.bool_]:
        cooperates: NDArray[np.bool_] = self._network.cooperates.astype(bool)
        return cooperates

    @property
    def rows(self) -> Rows:
        return self._network.rows()

    @property
    def prosperity(self) -> float:
        total: Any = donations(self.state)
        return float(AVERAGES["prosperity"].from_total(self.parameters, total))

    def _begin(self, rows: Rows, cooperates: NDArray[np.bool_]) -> None:
        self._network.fill(rows, cooperates)
        self._count_totals()
        self.state["ceiling"] = self._network.ceiling(self._cost)

    def _packed(self) -> NDArray[np.uint8]:
        return self._network.packed()

    def _unpack(self, data: NDArray[np.uint8], cooperates: NDArray[np.bool_]) -> None:
        self._network.unpack(data, cooperates)
        self._count_totals()

    def _count_totals(self) -> None:
        state, cooperates = self.state, self.cooperates
        degrees, helpers = count_neighbours(self.rows, cooperates)
        state["cooperators"], state["links"] = cooperates.sum(), degrees.sum() // 2
        state["cooperator_links"], state["mixed_links"] = helpers[cooperates].sum() // 2, helpers[~cooperates].sum()
