"""Turns what a file, a list or a frame says into a checked request. Each error names its place in the source."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from prosperity.service.errors import InputError
from prosperity.service.experiments.files.names import resembled
from prosperity.service.experiments.request import ANY_GRID_INPUT, OPTIONS, Request, RowError
from prosperity.service.model.inputs import check_names
from prosperity.service.model.parameters import MODEL_NAMES, PARAMETERS
from prosperity.service.model.registry import ANY_PARAMETER
from prosperity.service.model.values import parse_values

MOST_PROBLEMS = 5
# Rows are checked singly to find more problems, which is too slow for all of a long file.
_SEARCHED_ROWS = 1_000
_OF_EVERY_TABLE = {*MODEL_NAMES, *PARAMETERS}

Locate = Callable[[int, str | None], str]
"""Takes a row's index and perhaps an input's name, and says where they stand in the source."""


@dataclass(frozen=True)
class Draft:
    """An experiment as it was read. It is checked only with the keywords given beside it, which may change its rows."""

    rows: Sequence[Mapping[str, object]] = ()
    locate: Locate = lambda index, _: f"Parameter set {index + 1:,}"
    problems: Mapping[int, InputError] = field(default_factory=dict)
    """The errors that the reader has already found, by the row's index."""
    settings: Mapping[str, object] = field(default_factory=dict)
    """The inputs and options that hold for all rows."""
    places: Mapping[str, str] = field(default_factory=dict)
    """Where each of the settings stands in a file."""
    doubts: Mapping[str, str] = field(default_factory=dict)
    """Names that were set aside, each with the error that it is if it resembles a parameter of a model that is run."""

    def request(self, keywords: Mapping[str, object], notes: list[str]) -> Request:
        """The request, with all its runs checked. A keyword replaces the setting of its name, and a note says so."""
        check_names(keywords, dict.fromkeys([*ANY_GRID_INPUT, *OPTIONS]))
        try:
            request = self._checked({**self.settings, **keywords})
        except InputError as error:
            if error.field in self.places.keys() - keywords.keys() and str(error).startswith(f"{error.field}: "):
                raise placed(error, self.places[error.field]) from None
            raise
        self._check_doubts(request)
        if replaced := [name for name in keywords if name in self.places and self.settings.get(name) not in ("", [])]:
            notes.append(f"What was given beside the file replaces its own {', '.join(replaced)}.")
        if "seed" in keywords and (seeded := sum("seed" in row for row in request.rows)):
            notes.append(f"The base seed has no part in the {seeded:,} parameter set(s) with a seed of their own.")
        return request

    def _check_doubts(self, request: Request) -> None:
        if not self.doubts:
            return
        own = sorted({name for spec in request.specs.values() for name in vars(spec.parameters)} - _OF_EVERY_TABLE)
        problems = []
        for text, message in self.doubts.items():
            if name := resembled(text, own):
                problems.append(InputError(message + ("" if text == name else f" Did you mean {name!r}?"), name))
        if problems:
            raise refusal(problems)

    def _checked(self, settings: dict[str, object]) -> Request:
        # The options are still raw input here, and `Request` checks them.
        options: dict[str, Any] = {name: settings.pop(name) for name in OPTIONS if name in settings}
        grid = {name: parse_values(ANY_GRID_INPUT[name], given) for name, given in settings.items()}
        problems = dict(self.problems)
        if not problems:
            try:
                request = Request(rows=self.rows, grid=grid, **options)
                _ = request.specs  # Expanding the request checks each of its runs.
            except RowError as error:
                problems[error.row] = InputError(error.cause, error.field)
            else:
                return request
        first_values = {name: values[0] for name, values in grid.items()}
        for index, row in enumerate(self.rows[:_SEARCHED_ROWS]):
            if sum(earlier < index for earlier in problems) > MOST_PROBLEMS:
                break
            if index in problems:
                continue
            try:
                _ = Request(rows=[row], grid=first_values).specs
            except RowError as error:
                problems[index] = InputError(error.cause, error.field)
        first = sorted(problems)[: MOST_PROBLEMS + 1]
        raise refusal([placed(problems[index], self.locate(index, problems[index].field)) for index in first])


def check_models(names: Iterable[object]) -> None:
    """Call it before refusing an unknown key or column, which may be that of a model that is not installed."""
    for name in dict.fromkeys(each for each in names if isinstance(each, str) and each):
        ANY_PARAMETER["model"].parse(name)


def placed(error: InputError, place: str) -> InputError:
    """The error with its place in front. A place that ends in a quoted heading or key replaces the input's name."""
    names_the_input = place.endswith(("'", '"'))
    cause = str(error).removeprefix(f"{error.field}: ") if names_the_input else error
    return InputError(f"{place}: {cause}", error.field)


def refusal(problems: Sequence[InputError]) -> InputError:
    """One error that lists the first few problems, each on a line."""
    lines = [str(each) for each in problems[:MOST_PROBLEMS]]
    if len(problems) > MOST_PROBLEMS:
        lines.append("There are more problems after these.")
    return InputError("\n".join(lines), problems[0].field)
