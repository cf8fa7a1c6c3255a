"""Having `Request` check parameter sets, with its errors told by their place in the file."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from prosperity.service.errors import InputError
from prosperity.service.experiments.request import Request, RowError

MOST_PROBLEMS = 5
# Rows are checked singly to find more problems, which is too slow for all of a long file.
_SEARCHED_ROWS = 1_000

Locate = Callable[[int, str | None], str]
"""The place in the file of a row's index and, where it can, of an input in that row."""


def checked_request(
    rows: Sequence[Mapping[str, Any]], locate: Locate, known: Mapping[int, InputError], **rest: Any
) -> Request:
    """The request, expanded once. `known` holds problems that the reader has already found, by row."""
    problems = dict(known)
    if not problems:
        try:
            request = Request(rows=rows, **rest)
            _ = request.specs
        except RowError as error:
            problems[error.row] = InputError(error.cause, error.field)
        else:
            return request
    for index, row in enumerate(() if rest.get("grid") else rows[:_SEARCHED_ROWS]):
        if sum(earlier < index for earlier in problems) > MOST_PROBLEMS:
            break
        try:
            _ = index in problems or Request(rows=[row]).specs
        except RowError as error:
            problems[index] = InputError(error.cause, error.field)
    first = sorted(problems)[: MOST_PROBLEMS + 1]
    raise refusal([placed(problems[index], locate(index, problems[index].field)) for index in first])


def placed(error: InputError, place: str) -> InputError:
    """The error with a place in front. One that names a column or a key stands in for the input's name."""
    cause = str(error).removeprefix(f"{error.field}: ") if place.endswith(("'", '"')) else error
    return InputError(f"{place}: {cause}", error.field)


def refusal(problems: Sequence[InputError]) -> InputError:
    """The first few problems, one a line."""
    lines = [str(each) for each in problems[:MOST_PROBLEMS]]
    if len(problems) > MOST_PROBLEMS:
        lines.append("There are more problems after these.")
    return InputError("\n".join(lines), problems[0].field)
