"""The two directions of splitting, which take turns so that neither can starve the other."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, fields

from prosperity.service.model.records import DIRECTIONS, Array, Records
from prosperity.service.runs import checkpoints
from prosperity.service.runs.rate import format_1
from prosperity.service.runs.rate.findings import Finding
from prosperity.service.runs.rate.search import HOPELESS_TRIALS, LEAST_MUTATION, Method, Repeat, SavedSearch, Search
from prosperity.service.runs.spec import AnySpec

# A phase that lasts under this many settling times still shows how it began.
_SHORT_PHASE = 10
_SUPPLY_SHARE = 0.25


@dataclass
class _Turns:
    resolved: list[bool] = field(default_factory=lambda: [False, False])
    """Whether each direction needs no more steps for its own sake."""
    active: int | None = None
    turn_left: int = 0
    progress: float = 0.0


class Splitting(ABC):
    """What is common to the `Computation`s that search in both directions within a budget of steps."""

    def __init__(self, spec: AnySpec, checkpoint: bytes | None, budget: int, method: Method) -> None:
        self._spec, self._budget, self._turns = spec, budget, _Turns()
        self._searches = [Search(spec.parameters, spec.seed, collapse, method) for collapse in (True, False)]
        if checkpoint is None:
            self._next_turn()
            return
        with checkpoints.reading(spec, checkpoint) as saved:
            self._turns, searches = _read(saved)
            for search, its_state in zip(self._searches, searches, strict=True):
                search.resume(its_state, saved.arrays)

    @abstractmethod
    def _review(self, index: int) -> None:
        """Decide which directions are resolved, after this one has ended its pilot or a repeat."""

    @property
    def steps_done(self) -> int:
        return sum(search.steps for search in self._searches)

    @property
    def progress(self) -> float:
        return 1.0 if self.finished else max(self._turns.progress, self.steps_done / self._budget)

    @property
    def finished(self) -> bool:
        return self._turns.active is None

    def advance(self, steps: int) -> None:
        turns = self._turns
        while steps > 0 and turns.active is not None:
            search, other = self._searches[turns.active], self._searches[1 - turns.active]
            before = search.steps
            closed = search.advance(min(steps, turns.turn_left), other)
            steps -= search.steps - before
            turns.turn_left -= search.steps - before
            if closed:
                self._review(turns.active)
            if closed or not turns.turn_left:
                self._next_turn()

    def _next_turn(self) -> None:
        turns, steps_left = self._turns, self._budget - self.steps_done
        shares = {index: share for index in (0, 1) if steps_left and (share := self._share(index))}
        turns.active = min(shares, key=lambda index: self._searches[index].steps / shares[index], default=None)
        turns.turn_left = min(steps_left, self._searches[0].settling)

    def _share(self, index: int) -> float:
        """The claim that a direction has on the steps."""
        search, other, resolved = self._searches[index], self._searches[1 - index], self._turns.resolved
        if search.hopeless:
            return 0
        if resolved[index]:
            # Its takeovers are where the other phase begins, and a short phase needs fresh ones all along.
            return _SUPPLY_SHARE if _is_short(other) and not (resolved[1 - index] or other.hopeless) else 0
        awaits_entrances = not (other.pilot or other.hopeless) and other.steps < self._budget / 2
        return 0 if search.pilot and awaits_entrances else 1

    def take_records(self) -> Records:
        return Records()

    def checkpoint(self) -> bytes:
        arrays: dict[str, Array] = {}

        def keep(array: Array) -> str:
            arrays[name := f"array_{len(arrays)}"] = array
            return name

        state = asdict(self._turns) | {"searches": [vars(search.saved(keep)) for search in self._searches]}
        return checkpoints.write(self._spec, arrays | {"state": checkpoints.as_json(state)})

    def _caveats(self, findings: list[Finding], precision: float) -> Iterator[str]:
        """Why a direction has only a bound, or is less sure than it seems."""
        u = self._spec.parameters.u
        if u < LEAST_MUTATION:
            yield f"A phase ends only after a mutation, so no rate is above u, which is {u:g}."
            return
        for name, search, found in zip(DIRECTIONS, self._searches, findings, strict=True):
            if search.hopeless:
                yield (
                    f"The {name} rate is an upper bound: none of {HOPELESS_TRIALS:,} trials got past the last "
                    "level reached, so more steps would hardly help."
                )
            elif found.rate is None:
                yield f"The {name} rate is an upper bound: the budget ran out. A larger one may give an estimate."
            elif found.excess > precision:
                yield f"The budget ran out with the {name} rate known to ±{found.excess:.0%}, short of the precision."
            if found.rate and _is_short(search) and not search.state["entrances"]:
                yield (
                    f"No transition into the phase before a {name} was seen, so that short phase was begun on a "
                    "random network. Its true rate may differ."
                )


def _read(saved: checkpoints.Checkpoint) -> tuple[_Turns, list[SavedSearch]]:
    state = saved.json("state")
    turns = _Turns(*(state[each.name] for each in fields(_Turns)))
    if saved.format == 1:
        return turns, format_1.searches(state)
    for search in state["searches"]:  # JSON has made a list of each repeat
        search["pilot"] = search["pilot"] and Repeat(*search["pilot"])
        search["repeats"] = [Repeat(*each) for each in search["repeats"]]
    return turns, [SavedSearch(**search) for search in state["searches"]]


def _is_short(search: Search) -> bool:
    return bool(search.state["restarts"] * _SHORT_PHASE * search.settling > search.state["history_steps"])
