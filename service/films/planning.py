"""Turns what someone asks to see of a stored run into an order, and its footage into a film."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from prosperity.service.analysis.filters import parse_id
from prosperity.service.analysis.listing import Listings
from prosperity.service.errors import InputError, ProsperityError
from prosperity.service.films.film import Film
from prosperity.service.films.invasions import FailedInvasion, failed_invasions
from prosperity.service.films.orders import FRAMES, MAX_FRAMES, MAX_NODE_FRAMES, Footage, Order, Stretch, begin
from prosperity.service.model.inputs import Input
from prosperity.service.model.records import Transition
from prosperity.service.model.registry import require_rules
from prosperity.service.model.versions import ENGINE_VERSION
from prosperity.service.runs.settling import LEAD, aftermath_steps
from prosperity.service.store import recordings
from prosperity.service.store.database import Database
from prosperity.service.store.stored import StoredRun

_MOST_MARKS = 200
_FRAMES = Input("", int, low=1, high=MAX_FRAMES, name="frames")


@dataclass(frozen=True)
class Plan:
    run: StoredRun
    order: Order
    subject: str
    """What it shows, like "transition 3, a collapse". Empty for a plain stretch."""

    def seconds(self, steps: int) -> float:
        """For so many steps, at the speed that the run had."""
        return steps * self.run.seconds / self.run.steps_done


class Planner:
    def __init__(self, database: Database) -> None:
        self._database, self._listings = database, Listings(database)

    def plan(
        self,
        run: object,
        first: object = None,
        last: object = None,
        frames: object = None,
        transition: object = None,
        invasion: object = None,
    ) -> Plan:
        stored = self._replayable(parse_id(run, "run"))
        ways = [first is not None or last is not None, transition is not None, invasion is not None]
        if sum(ways) != 1:
            raise InputError("Say what to replay in one way: with first and last, with transition, or with invasion.")
        count, parameters = FRAMES if frames is None else _FRAMES.parse(frames), stored.spec.parameters
        if count * parameters.n > MAX_NODE_FRAMES:
            raise InputError(
                f"frames: {parameters.n:,} nodes allow up to {MAX_NODE_FRAMES // parameters.n:,}.", "frames"
            )
        if transition is not None:
            number, direction, began, ended = self._transition(stored, parse_id(transition, "transition"))
            ends = max(0, began - LEAD * parameters.n), min(stored.steps_done, ended + aftermath_steps(parameters))
            stretch, subject = Stretch(*ends, count, (began, ended)), f"transition {number}, a {direction}"
        elif invasion is not None:
            found = self._invasion(stored, parse_id(invasion, "invasion"))
            stretch = Stretch(found.first, found.last, count, seeks_invasion=True)
            subject = f"a failed invasion of {found.invader}s, who reached {found.most:,}"
        else:
            stretch, subject = Stretch(*_ends(stored, first, last), count), ""
        earliest = stretch.first - Order(stored.spec, stretch).lead
        with self._database.read() as connection:
            origin = recordings.read_state_before(connection, stored.id, earliest)
        return Plan(stored, Order(stored.spec, stretch, origin), subject)

    def _replayable(self, number: int) -> StoredRun:
        run = self._listings.run(number)
        if not run.kind.keeps_records:
            raise InputError(
                f"run: {number} is {run.kind.noun}, which has no single course. Replay a plain run.", "run"
            )
        if (engine := run.provenance.engine_version) != ENGINE_VERSION:
            raise InputError(f"run: {number} needs engine version {engine}, and this is {ENGINE_VERSION}.", "run")
        if not run.steps_done:
            raise InputError(f"run: {number} has not taken a step yet. Wait for a worker to begin it.", "run")
        if not run.spec.parameters.is_papers:
            require_rules(run.spec.parameters.description)
        return run

    def _transition(self, run: StoredRun, number: int) -> Transition:
        with self._database.read() as connection:
            if found := recordings.read_transition(connection, run.id, number):
                return found
        raise InputError(f"transition: run {run.id} has not logged a transition {number}.", "transition")

    def _invasion(self, run: StoredRun, rank: int) -> FailedInvasion:
        found = self.failed_invasions(run, self.stored_buckets(run), rank)
        if not 1 <= rank <= len(found):
            raise InputError(f"invasion: run {run.id} shows no failed invasion {rank}. The largest is 1.", "invasion")
        return found[-1]

    def stored_buckets(self, run: StoredRun) -> pd.DataFrame:
        return self._listings.read("trajectories", {"run": run.id})

    @staticmethod
    def failed_invasions(run: StoredRun, buckets: pd.DataFrame, limit: int) -> list[FailedInvasion]:
        columns = ["first_step", "last_step", "cooperators_min", "cooperators_max"]
        return failed_invasions(buckets[columns].astype("int64").to_records(), run.spec.parameters.n, limit)

    def marks(self, run: StoredRun, first: int, last: int) -> list[Transition]:
        """All transitions in these steps, or none if they would only make a solid bar."""
        with self._database.read() as connection:
            found = recordings.read_transitions(connection, run.id, first, last, _MOST_MARKS + 1)
        return found if len(found) <= _MOST_MARKS else []

    def compute(self, plan: Plan, progress: Callable[[float], object]) -> Film:
        """In this process, which a page must not do."""
        shooting = begin(plan.order)
        try:
            while True:
                progress(next(shooting))
        except StopIteration as stop:
            return self.film(plan, stop.value)

    def film(self, plan: Plan, footage: Footage) -> Film:
        run, states = plan.run, pd.DataFrame(footage.states)
        _check(run, states, self.stored_buckets(run))
        marks = self.marks(run, int(states["step"].iloc[0]), int(states["step"].iloc[-1]))
        return Film(run.id, run.spec.parameters, plan.subject, footage, marks)


def _ends(run: StoredRun, first: object, last: object) -> tuple[int, int]:
    ends = 0 if first is None else parse_id(first, "first"), run.steps_done if last is None else parse_id(last, "last")
    for name, step in zip(("first", "last"), ends, strict=True):
        if step > run.steps_done:
            raise InputError(f"{name}: run {run.id} has taken {run.steps_done:,} steps, and not {step:,}.", name)
    if ends[0] > ends[1]:
        raise InputError(f"first: {ends[0]:,} comes after the last step, {ends[1]:,}. Swap them.", "first")
    return ends


def _check(run: StoredRun, states: pd.DataFrame, buckets: pd.DataFrame) -> None:
    """A user's model may round otherwise on this machine than on the worker's, and then takes another course."""
    stored = pd.merge_asof(states, buckets.astype({"first_step": "int64"}), left_on="step", right_on="first_step")
    stored = stored[stored["step"] <= stored["last_step"]]
    for name in ("cooperators", "connectivity"):
        if len(outside := stored[~stored[name].between(stored[f"{name}_min"], stored[f"{name}_max"])]):
            raise ProsperityError(
                f"The replay of run {run.id} differs from its stored trajectory at step {outside['step'].iloc[0]:,}. "
                f"Its model's rules may round otherwise here than on {run.provenance.host}, so replay it there."
            )
