"""The ways in which commands and pages choose the points to compare."""

from collections.abc import Mapping

from prosperity.service.analysis.comparison import Comparison
from prosperity.service.analysis.figures import FigureData
from prosperity.service.analysis.question import Question, comparison_of
from prosperity.service.experiments.request import Request
from prosperity.service.store.database import Database


class Comparisons:
    def __init__(self, database: Database) -> None:
        self._database = database

    def matching(self, filters: Mapping[str, object]) -> Comparison:
        """The points at which some run matches."""
        return comparison_of(self._database, filters)

    def question(self, experiment: object) -> Question:
        """An experiment's settings, as values that a reader may change."""
        return Question(self._database, experiment)

    def figure(self, request: Request | None) -> FigureData:
        """What is stored at a preset's points."""
        return FigureData(self._database, request)
