"""Finding a table's header below its title, and what each of its columns holds."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from prosperity.service.errors import InputError, quoted
from prosperity.service.experiments.files.cells import Row, tidy
from prosperity.service.experiments.files.checking import refusal
from prosperity.service.experiments.files.names import (
    can_be_set_aside,
    input_name,
    is_result,
    is_row_label,
    remedy,
    split_unit,
)
from prosperity.service.model.inputs import Input, as_word
from prosperity.service.model.parameters import PAPER_MODEL
from prosperity.service.runs.kinds import ANY_INPUT, INPUTS

SEARCHED_ROWS = 100
_MOST_COLUMNS = 200

_MODEL_IN_TITLE = re.compile(r"model\W+([\w-]+)", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,' ]*+([eE][+-]?\d+)? ?%?")


@dataclass(frozen=True)
class Header:
    """A row that might be the header."""

    row: Row
    inputs: int
    """The number of its headings that name an input."""
    of_the_paper: int
    """How many of those the paper's model takes. The others, such as Model or Fitness, are common in titles too."""
    unknown: int
    """The number of its headings that name neither an input, a result nor the rows' labels."""
    commented: bool

    @property
    def score(self) -> tuple[int, ...]:
        """The highest score wins. If no row names an input, the widest is taken for a misspelt header."""
        if not self.inputs:
            return 0, not self.commented, self.unknown, self.row.number
        if not self.of_the_paper:
            return 1, not self.commented, self.inputs - self.unknown, self.row.number
        others = self.inputs - self.of_the_paper + self.unknown
        return 2, not self.commented, self.of_the_paper - others, self.row.number


@dataclass(frozen=True)
class Column:
    heading: str
    place: str
    """The words by which a message names the column."""
    field: Input | None = None
    in_percent: bool = False


def find_header(rows: Sequence[Row]) -> Header | None:
    """The likeliest header among a table's first rows, looking no further than where its numbers begin."""
    found: list[Header] = []
    for row in rows:
        commented = row.is_comment
        above = [each for each in found if not commented and each.inputs and (_is_data(row) or _fills(row, each.row))]
        if any(each.of_the_paper for each in above):
            break
        if above:
            continue
        if commented and row.cells[0]:  # NumPy writes its header as a comment.
            row = Row(row.number, [tidy(row.cells[0].lstrip("#")), *row.cells[1:]])
        if not _is_data(row) and all(row.cells != each.row.cells for each in found):
            names = [input_name(split_unit(cell)[0]) for cell in row.filled]
            others = [cell for cell, name in zip(row.filled, names, strict=True) if not name]
            inputs = len(row.filled) - len(others)
            unknown = sum(not (is_row_label(cell) or (inputs and is_result(cell))) for cell in others)
            is_plain_comment = commented and (unknown > 0 or inputs == 0)
            if not is_plain_comment and not _setting(row):
                found.append(Header(row, inputs, sum(name in INPUTS for name in names), unknown, commented))
    return max(found, key=lambda each: each.score, default=None)


def _is_data(row: Row) -> bool:
    return 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in row.filled) > len(row.filled)


def _fills(row: Row, header: Row) -> bool:
    """Whether the row has values below the header's inputs. This finds a row with more remarks than numbers."""
    below = [(input_name(heading), cell) for heading, cell in zip(header.cells, row.cells, strict=False)]
    values = [_is_value_of(name, cell) for name, cell in below if name and cell]
    return bool(values) and all(values)


def _is_value_of(name: str, cell: str) -> bool:
    if name == "model":
        return as_word(cell).partition("@")[0] in ANY_INPUT[name].choices
    return bool(_NUMBER.fullmatch(cell)) or cell.lower() in ANY_INPUT[name].choices


def holds_sets(header: Header, rows: Sequence[Row]) -> bool:
    """Whether a sheet is surely meant as parameter sets. One of other data may well have a column of fitness."""
    if header.of_the_paper:
        return rows[-1] != header.row
    return any(_is_value_of("model", cell) for cell in model_cells(header.row, rows[:SEARCHED_ROWS]))


def model_cells(header: Row, rows: Iterable[Row]) -> list[str]:
    """Those below the heading `model`."""
    places = [place for place, cell in enumerate(header.cells) if input_name(cell) == "model"]
    below = [row for row in rows if row.number > header.number and not (row.is_comment or row.is_rule)]
    return [row.cells[place] for place in places for row in below if place < len(row.cells)]


def _names_another_model(row: Row) -> bool:
    found = _MODEL_IN_TITLE.match(" ".join(row.filled[:3]))
    return found is not None and as_word(found[1]) != PAPER_MODEL and _is_value_of("model", found[1])


def _setting(row: Row) -> str | None:
    """The input that the row sets, if it is like `n = 100` or `n, 100`."""
    cells = [part.strip() for cell in row.filled[:3] for part in cell.split("=") if part.strip()]
    name = input_name(cells[0]) if len(cells) > 1 else None
    return name if name and _is_value_of(name, cells[1]) else None


def check_title(rows: Sequence[Row], header: Row, notes: list[str]) -> dict[str, str]:
    """What stands above the header is set aside, unless it looks meant for the runs. Returns `Draft.doubts`."""
    doubts = {}
    for row in rows:
        notes.append(f"Set aside as a title: row {row.number:,}, {row.excerpt}.")
        if row.is_comment:
            continue
        message = (
            f"Row {row.number:,}: {row.excerpt} stands above the header in row {header.number:,}, where it "
            "would not count. Move it into the table, or begin the row with #."
        )
        name = _setting(row)
        if name in INPUTS or _names_another_model(row) or (_is_data(row) and len(row.filled) >= len(header.filled)):
            raise InputError(message)
        if name:
            doubts[name] = message
    return doubts


def no_header(first: Row | None) -> InputError:
    start = f"Row {first.number:,} is {first.excerpt}, and no" if first else "No"
    return InputError(f"{start} row names the columns. Put a header like n, ratio, q above one parameter set a row.")


def columns_of(header: Row) -> list[Column]:
    """Each column up to the last heading, with the input that it holds. A misspelt or a repeated one is refused."""
    if header.width > _MOST_COLUMNS:
        raise InputError(f"Row {header.number:,} has {header.width:,} columns. Keep only those of inputs.")
    columns: list[Column] = []
    places: dict[str, str] = {}
    problems = []
    for position, heading in enumerate(header.cells[: header.width]):
        text, in_percent = split_unit(heading)
        name = input_name(text)
        place = f"column {quoted(heading) if heading else position + 1}"
        where = f"Row {header.number:,}, {place}"
        if name in places:
            problems.append(InputError(f"{where}: {name} is already given by {places[name]}. Keep one.", name))
        elif name:
            places[name] = place
        elif not can_be_set_aside(heading):
            problems.append(InputError(f"{where}: there is no such input, so correct or remove it. {remedy(heading)}"))
        columns.append(Column(heading, place, ANY_INPUT[name] if name else None, in_percent))
    if problems:
        raise refusal(problems)
    if not places:
        raise InputError(f"Row {header.number:,}: no column is an input. Use some of: {', '.join(INPUTS)}.")
    return columns
