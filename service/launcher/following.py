"""Follows the queue while it is worked off: how far it has got, what is left, and how it ended."""

import socket
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from prosperity.service.experiments import design
from prosperity.service.model.finding import VARIABLE
from prosperity.service.model.versions import ENGINE_VERSION
from prosperity.service.runs.statuses import WAITING
from prosperity.service.store import catalogue, outlook, studies, workers
from prosperity.service.store.browse import Page
from prosperity.service.store.conditions import Filters
from prosperity.service.store.database import Database
from prosperity.service.store.stored import StoredExperiment
from prosperity.service.wording import plural


@dataclass(frozen=True)
class Worked:
    """How working off the queue ended. It is true if nothing is left, and nothing failed."""

    experiments: tuple[int, ...]
    """Those that were waiting at any time."""
    runs: int
    """All that these have asked for."""
    finished: int
    problems: tuple[str, ...]
    """What failed, and what cannot be computed here."""
    stopped: bool = False
    """Whether a signal ended it while there was still work that it could do."""

    def __bool__(self) -> bool:
        return not (self.problems or self.stopped)

    def __repr__(self) -> str:
        if not self.experiments:
            return "Nothing was waiting."
        summary = f"{self.finished:,} of {plural(self.runs, 'run')} finished, in "
        summary += f"{plural(len(self.experiments), 'experiment')}."
        lines = [summary, *self.problems]
        if self.stopped:
            lines.append("It was stopped. The rest stays in the queue, and goes on from its checkpoints.")
        return "\n".join(lines)


class Follower:
    """Of one experiment, or else of every one that waits at some time. Its answers are those of the last `look`."""

    def __init__(self, database: Database, experiment: int | None = None) -> None:
        self._database, self._only = database, experiment
        self._followed = set() if experiment is None else {experiment}
        self._newest: int | None = None
        self._models_of_studies: dict[int, set[str]] = {}
        self.look()

    def look(self) -> None:
        with self._database.read() as connection:  # one transaction, so that no study slips by between two rounds
            found = outlook.read_outlook(connection, self._only)
            self._followed |= {*found.due, *(each.experiment for each in found.waiting)}
            if self._only is None and self._newest is not None:  # one may come and fail between two looks
                self._followed |= set(range(self._newest + 1, found.newest + 1))
            self._experiments: list[StoredExperiment] = []
            if self._followed:
                these = Filters(experiment=tuple(self._followed))
                self._experiments = catalogue.as_experiments(catalogue.read_experiments(connection, these, Page("id")))
            self.stalled = workers.stalled(connection)
            self.workers = {each.name: each for each in workers.alive(connection)}
        self._outlook, self._newest = found, found.newest
        for study in set(found.due) - self._models_of_studies.keys():
            settings = design.request_of(self._database, study).settings
            self._models_of_studies[study] = {each.description.key for each in settings}

    def has_work_for(self, models: Collection[str]) -> bool:
        """Whether a worker with these models has anything left to do, or to wait for."""
        return any(self._models_of_studies[study].issubset(models) for study in self._outlook.due) or any(
            each.model in models and each.engine_version == ENGINE_VERSION for each in self._outlook.waiting
        )

    def models_on_this_host(self) -> set[str]:
        """The models that this machine's workers can compute, unless they are stalled."""
        return {
            model
            for each in self.workers.values()
            if (each.host, each.engine_version) == (socket.gethostname(), ENGINE_VERSION)
            and each.name not in self.stalled
            for model in each.models
        }

    @property
    def runs(self) -> int:
        return sum(each.run_count for each in self._experiments)

    @property
    def finished(self) -> int:
        return sum(each.counts["finished"] for each in self._experiments)

    @property
    def share(self) -> float:
        """From 0 to 1. It can fall, when more is submitted or a study asks for more than it foresaw."""
        done = sum(each.run_count * (each.progress if each.status in WAITING else 1) for each in self._experiments)
        return min(1.0, done / self.runs) if self.runs else 1.0

    def outcome(self, models: Collection[str]) -> Worked:
        """`models` are those that could be computed."""
        numbers, problems = tuple(each.id for each in self._experiments), (*self._failures(), *self._left(models))
        return Worked(numbers, self.runs, self.finished, problems, self.has_work_for(models))

    def _failures(self) -> Iterator[str]:
        with self._database.read() as connection:
            for each in self._experiments:
                retry = f"`prosperity retry --experiment {each.id}` tries again."
                if failure := outlook.first_failure(connection, each.id):
                    count = plural(each.counts["failed"], "run")
                    yield f"Experiment {each.id}: {count} failed. Run {failure[0]}: {failure[1]} {retry}"
                if error := studies.error_of(connection, each.id):
                    yield f"Experiment {each.id}: its next round could not be planned. {error} {retry}"
                if each.id == self._only and (each.status == "cancelled" or each.counts["cancelled"]):
                    yield f"Experiment {each.id} was cancelled, or some of its runs were. {retry}"

    def _left(self, models: Collection[str]) -> Iterator[str]:
        lacking = f"which the worker here lacks. Name that version of its file in {VARIABLE}"
        for experiment, model, engine, runs in self._outlook.waiting:
            left = f"Experiment {experiment}: {plural(runs, 'run')} left in the queue, for"
            if engine != ENGINE_VERSION:
                yield (
                    f"{left} engine version {engine}, where this release has {ENGINE_VERSION}. "
                    "Start a worker of that release, or cancel them and submit them again."
                )
            elif model not in models:
                yield f"{left} the model {model}, {lacking}, or cancel them and submit them again."
        for study in self._outlook.due:
            for model in sorted(self._models_of_studies[study].difference(models)):
                yield f"Experiment {study}: its next round needs the model {model}, {lacking}."
