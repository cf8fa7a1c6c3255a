"""From a table's rows to a draft with one parameter set for each."""

import re
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from itertools import islice

from prosperity.service.errors import InputError, quoted
from prosperity.service.experiments.files.cells import Row, Unreadable
from prosperity.service.experiments.files.checking import MOST_PROBLEMS, Draft, check_models, refusal
from prosperity.service.experiments.files.header import SEARCHED_ROWS, Column, columns_of, model_cells
from prosperity.service.experiments.files.names import doubt_about, is_row_label, set_aside_notes
from prosperity.service.experiments.files.numbers import Notation
from prosperity.service.experiments.files.seeds import check_digits, zeroed_seeds
from prosperity.service.model.values import MAX_RUNS

MOST_ROWS = MAX_RUNS + 1_000
"""This leaves room for a title and comments."""

_ABSENT = ("NA", "<NA>")
"""R and pandas write an empty cell like this. NaN is a failed calculation, and is refused."""
_FRACTION = re.compile(r"\d*[.,]\d+")


def too_many_rows() -> InputError:
    return InputError(f"There are over {MAX_RUNS:,} rows, and an experiment holds at most as many runs. Split it.")


def read_table(
    header: Row, body: Iterable[Row], notes: list[str], doubts: Mapping[str, str], *, comma_separated: bool = False
) -> Draft:
    """`doubts` are those about its title."""
    with _missing_model_first(header, body) as body:
        columns = columns_of(header)
        inputs = {each.field.name: each for each in columns if each.field}
        notes.append(f"Header: row {header.number:,}, with {', '.join(_meaning(*pair) for pair in inputs.items())}.")
        rows = _parameter_rows(header, columns, body, notes)
    for each in columns:
        if not each.field:
            doubts = {**doubts, **doubt_about(each.heading, f"Row {header.number:,}, {each.place}")}
    if not rows:
        raise InputError(f"There are no values below the header in row {header.number:,}. Add a row for each set.")
    notation = Notation({cell for row in rows for cell in row.cells}, comma_separated=comma_separated)
    sets, problems = _parameter_sets(rows, inputs, notation)

    def locate(index: int, name: str | None) -> str:
        return f"Row {rows[index].number:,}" + (f", {inputs[name].place}" if name in inputs else "")

    notes += [*notation.notes, *gaps_notes(inputs, sets), f"Parameter sets: {len(sets):,}."]
    return Draft(sets, locate, problems, doubts=doubts)


@contextmanager
def _missing_model_first(header: Row, body: Iterable[Row]) -> Iterator[Iterable[Row]]:
    """Columns that make no sense may be those of a model that is not installed, and then that is the error."""
    head: list[Row] = []

    def watched() -> Iterator[Row]:
        for row in body:
            if len(head) < SEARCHED_ROWS:
                head.append(row)
            yield row

    try:
        yield (rows := watched())
    except InputError:
        with suppress(InputError):
            list(islice(rows, SEARCHED_ROWS))
        check_models(cell for cell in model_cells(header, head) if cell not in (*_ABSENT, *header.cells))
        raise


def gaps_notes(names: Iterable[str], sets: Sequence[Container[str]]) -> list[str]:
    gaps = [name for name in names if any(name not in each for each in sets)]
    return [f"Cells that are empty or NA take the default, in: {', '.join(gaps)}."] if gaps else []


def _meaning(name: str, column: Column) -> str:
    if column.heading == name:
        return name
    return f"{quoted(column.heading)} as {name}" + (" in percent" if column.in_percent else "")


def _parameter_rows(header: Row, columns: list[Column], body: Iterable[Row], notes: list[str]) -> list[Row]:
    """The rows that hold values, cut down to the cells of inputs."""
    # A column with no real name may hold the rows' labels if it stands before the inputs. Elsewhere it must be empty.
    kept = [position for position, each in enumerate(columns) if each.field]
    nameless = [position for position, each in enumerate(columns) if is_row_label(each.heading)]
    labels = [position for position in nameless if position < kept[0]]
    unnamed = nameless[len(labels) :]
    others = [each.heading for each in columns if not each.field and not is_row_label(each.heading)]
    headings = header.filled
    rows: list[Row] = []
    problems: list[InputError] = []
    skipped: dict[str, list[int]] = {}
    used_labels: set[int] = set()
    for count, row in enumerate(body):
        if count >= MOST_ROWS:
            raise too_many_rows()
        cells = row.cells + [""] * (len(columns) - len(row.cells))
        values = ["" if cells[position] in _ABSENT else cells[position] for position in kept]
        unexplained = [position for position in (*unnamed, *range(len(columns), len(cells))) if cells[position]]
        unexplained += [position for position in labels if _FRACTION.fullmatch(cells[position])]
        if reason := _reason_to_skip(row, headings, any(values) or bool(unexplained)):
            skipped.setdefault(reason, []).append(row.number)
        elif unexplained:
            where = f"Row {row.number:,}, column {unexplained[0] + 1}"
            value = quoted(cells[unexplained[0]])
            problems.append(InputError(f"{where}: {value} has no input's name above it. Add one, or remove the value."))
            if len(problems) > MOST_PROBLEMS:
                break
        else:
            used_labels.update(position for position in labels if cells[position])
            rows.append(Row(row.number, values))
    if problems:
        raise refusal(problems)
    notes += [f"Set aside as the rows' own labels: {columns[position].place}." for position in sorted(used_labels)]
    notes += set_aside_notes(others)
    notes += [f"Set aside as {reason}: {_row_list(numbers)}." for reason, numbers in skipped.items()]
    return rows


def _reason_to_skip(row: Row, headings: list[str], has_values: bool) -> str | None:
    if row.is_comment:
        return "a comment"
    if row.filled == headings:
        return "the header again"
    if row.is_rule:
        return "a ruled line"
    return None if has_values else "holding no input"


def _row_list(numbers: list[int]) -> str:
    rest = f" and {len(numbers) - 10:,} more" if len(numbers) > 10 else ""
    return f"row{'s' if len(numbers) > 1 else ''} {', '.join(map(str, numbers[:10]))}{rest}"


def _parameter_sets(
    rows: list[Row], inputs: dict[str, Column], notation: Notation
) -> tuple[list[dict[str, str]], dict[int, InputError]]:
    zeroed = zeroed_seeds(row.cells[list(inputs).index("seed")] for row in rows) if "seed" in inputs else {}

    # The cell's type is part of the cache's key, because a stored number and typed text may be equal as strings.
    @cache
    def read(name: str, cell: str, _: type) -> str:
        field = inputs[name].field
        if isinstance(cell, Unreadable):
            raise InputError(cell, name)
        if field is None or field.type is str:
            return cell
        value = notation.read(cell, field, in_percent=inputs[name].in_percent)
        if name == "seed":
            if cell in zeroed:
                raise zeroed[cell]
            check_digits(value)
        return value

    sets: list[dict[str, str]] = []
    problems: dict[int, InputError] = {}
    for index, row in enumerate(rows):
        try:
            sets.append(
                {name: read(name, cell, type(cell)) for name, cell in zip(inputs, row.cells, strict=True) if cell}
            )
        except InputError as error:
            sets.append({})
            problems[index] = error
            if len(problems) > MOST_PROBLEMS:
                break
    return sets, problems
