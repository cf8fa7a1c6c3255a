"""What commands and pages do with the queue, beyond `Lab`'s public methods."""

from collections.abc import Callable
from dataclasses import dataclass

from prosperity.service.analysis.listing import Listings
from prosperity.service.analysis.report import Outcome, read_outcome
from prosperity.service.experiments import submitting
from prosperity.service.experiments.cost import Cost
from prosperity.service.experiments.request import Request
from prosperity.service.experiments.submitting import Submission
from prosperity.service.experiments.waiting import wait_for
from prosperity.service.store import pruning, workers
from prosperity.service.store.database import Database
from prosperity.service.wording import plural


@dataclass(frozen=True, repr=False)
class Pruned(pruning.Prunable):
    deleted: int
    """Of the `runs`. It leaves out any that somebody asked for again meanwhile."""

    def __repr__(self) -> str:
        whose = f", of {plural(len(self.experiments), 'archived experiment')}" if self.runs else ""
        return f"{plural(len(self.runs), 'run')} to prune{whose}. {self.deleted:,} deleted."


class Queue:
    def __init__(self, database: Database) -> None:
        self._database = database

    def cost(self, request: Request) -> Cost:
        return submitting.estimate(self._database, request)

    def preview(self, request: Request | None) -> Submission:
        """What submitting would do. None stands for a preset that needs no runs."""
        return submitting.preview(self._database, request)

    def follow(self, experiment: int, report: Callable[[float], object], warn: Callable[[str], object]) -> None:
        """Wait for an experiment, and keep reporting the fraction done. It warns once if nothing is computed."""

        def report_progress() -> None:
            [found] = Listings(self._database).experiments(experiment=experiment)
            report(found.progress)

        wait_for(self._database, experiment, None, warn, report_progress)

    def outcome(self, experiment: int) -> Outcome:
        return read_outcome(self._database, experiment)

    def shortages(self) -> list[str]:
        """Which workers lack which of the models that waiting runs need, in sentences."""
        with self._database.read() as connection:
            return [str(each) for each in workers.shortages(connection)]

    def prunable(self) -> pruning.Prunable:
        """The runs that only archived experiments want."""
        with self._database.read() as connection:
            return pruning.find_prunable(connection)

    def prune(self, shown: pruning.Prunable, actor: str) -> int:
        """Delete those of the runs shown that nobody has asked for since. Returns their number."""
        return pruning.prune(self._database, shown, actor)
