"""Spends a given number of steps on the two phases, each time on the one that limits the results."""

import math

from prosperity.service.model.measures import Measures, reference_size
from prosperity.service.runs.rate.findings import account, estimate, finding, rate_measures
from prosperity.service.runs.rate.search import Method
from prosperity.service.runs.rate.turns import Splitting
from prosperity.service.runs.spec import RunSpec
from prosperity.service.runs.split.kind import SplitDetails, SplitInputs
from prosperity.service.runs.split.long_run import Phase, estimates, shares
from prosperity.service.statistics.precision import MAIN_MEASURES

_REPEATS_TO_JUDGE = 8
"""With fewer, the scatter says too little about which phase needs the steps."""
_BEST_FLOW = 0.15


def _wanted_flow(departure_steps: float, takeover_steps: float) -> float:
    """More than `_BEST_FLOW` gains little where some networks are much easier to invade than others.

    Whatever they bring, the trials get from 5 to 20 times the steps that it takes to find their departures.
    """
    affordable = departure_steps / takeover_steps
    return min(max(_BEST_FLOW, 5 * affordable), 20 * affordable)


_METHOD = Method(measuring=True, pilot_takeovers=12, wanted_flow=_wanted_flow, roulette_ratio=12)


class LongRunEstimate(Splitting):
    """The `Computation` of kind `split`."""

    def __init__(self, spec: RunSpec[SplitInputs], checkpoint: bytes | None = None) -> None:
        super().__init__(spec, checkpoint, spec.inputs.steps, _METHOD)

    def _phases(self) -> list[Phase]:
        """The cooperators' and the defectors', or none while either rate has only a bound."""
        if not all(map(estimate, self._searches)):
            return []
        return [Phase(self._spec.parameters, search.repeats) for search in self._searches]

    def _review(self, index: int) -> None:
        known = [len(search.repeats) >= _REPEATS_TO_JUDGE and bool(estimate(search)) for search in self._searches]
        if not all(known):
            self._turns.resolved = known
            return
        n = self._spec.parameters.n
        relative_errors = [
            [error / float(reference_size(name, found.value, n)) for error in found.errors]
            for name, found in estimates(self._phases()).items()
            if name in MAIN_MEASURES
        ]
        worst = max(relative_errors, key=lambda errors: math.hypot(*errors))
        # One more step takes off a variance in proportion to this.
        gains = [error * error / search.steps for error, search in zip(worst, self._searches, strict=True)]
        self._turns.resolved = [gains[0] < gains[1], gains[0] >= gains[1]]

    def measures(self) -> Measures:
        values = dict.fromkeys((each.name for each in self._spec.measures), None) | rate_measures(
            *map(finding, self._searches)
        )
        for name, found in estimates(phases).items() if (phases := self._phases()) else ():
            values[f"{name}_error"] = found.error
            if name in self._spec.parameters.description.averages:
                values[name] = found.value
        return values

    def details(self) -> SplitDetails:
        collapses, recoveries = self._searches
        findings, phases = [finding(collapses), finding(recoveries)], self._phases()
        notes = list(self._caveats(findings, precision=math.inf))
        return {
            "notes": notes if phases else [*notes, "The averages need both rates, so there are none."],
            "collapse": account(collapses, findings[0], precision=math.inf),
            "recovery": account(recoveries, findings[1], precision=math.inf),
            "cooperator_share": shares(phases)[0] if phases else None,
            "phase_means": {
                strategy: {name: mean.value for name, mean in phase.means.items()}
                for strategy, phase in zip(("cooperator", "defector"), phases, strict=False)
            },
        }
