"""Tables whose rows name their own values: a list in JSON or TOML, a list in Python, or a pandas frame."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING

from prosperity.service.errors import InputError, quoted
from prosperity.service.experiments.files.checking import MOST_PROBLEMS, Draft, check_models
from prosperity.service.experiments.files.names import (
    can_be_set_aside,
    doubt_about,
    input_name,
    remedy,
    set_aside_notes,
)
from prosperity.service.experiments.files.seeds import check_digits
from prosperity.service.experiments.files.table import gaps_notes, too_many_rows
from prosperity.service.model.values import MAX_RUNS, items_of
from prosperity.service.runs.kinds import INPUTS

if TYPE_CHECKING:
    import pandas as pd


def read_objects(
    rows: Sequence[object], notes: list[str], cell: Callable[[str, object], object] = lambda name, value: value
) -> Draft:
    """`cell` takes an input's name and a value as the source has it, and gives what `Input.parse` is to read."""
    if len(rows) > MAX_RUNS:
        raise too_many_rows()
    set_aside: dict[str, None] = {}
    inputs_among = cache(lambda keys: _inputs_among(keys, set_aside))
    sets: list[dict[str, object]] = []
    spelt: list[dict[str, Hashable]] = []  # For each row, this holds the key that gives each input.
    problems: dict[int, InputError] = {}
    for index, row in enumerate(rows):
        sets.append({})
        spelt.append({})
        try:
            if not isinstance(row, Mapping):
                raise InputError('this is not a parameter set. Name each value, like {"q": 0.85}.')
            spelt[-1] = inputs_among(tuple(row))
            sets[-1] = {name: cell(name, row[key]) for name, key in spelt[-1].items() if row[key] is not None}
        except InputError as error:
            if isinstance(row, Mapping) and not spelt[-1]:
                check_models(value for key, value in row.items() if input_name(str(key)) == "model")
            problems[index] = error
            if len(problems) > MOST_PROBLEMS:
                break
    notes += set_aside_notes(set_aside) + gaps_notes(dict.fromkeys(name for each in spelt for name in each), sets)

    def locate(index: int, name: str | None) -> str:
        return f"Row {index + 1:,}" + (f", key {quoted(spelt[index][name])}" if name in spelt[index] else "")

    return Draft(sets, locate, problems, doubts=_doubts(set_aside, "Key"))


def read_frame(frame: "pd.DataFrame", notes: list[str]) -> Draft:
    """A level of the index that is named after an input counts as a column. NaN is pandas' empty cell."""
    if frame.columns.nlevels > 1:
        raise InputError("source: the frame's columns have several levels. Give each column one name.")
    if len(frame) > MAX_RUNS:
        raise too_many_rows()
    columns: list[tuple[Hashable, pd.Series | pd.Index]] = [*frame.items(), *_index_columns(frame, notes)]
    set_aside: dict[str, None] = {}
    try:
        headings = _inputs_among([heading for heading, _ in columns], set_aside)
    except InputError as error:
        check_models(cell for heading, column in columns if input_name(str(heading)) == "model" for cell in column)
        raise InputError(f"In the frame, {error}", error.field) from None
    by_heading = dict(columns)
    cells = {name: _cells(name, by_heading[heading]) for name, heading in headings.items()}
    rows = [
        {name: cell for name, cell in zip(cells, row, strict=True) if cell is not None}
        for row in zip(*cells.values(), strict=True)
    ]
    if not rows:
        raise InputError("source: the frame is empty. Give a row for each parameter set.")
    notes += set_aside_notes(set_aside) + gaps_notes(headings, rows)

    def locate(index: int, name: str | None) -> str:
        return f"Row {index + 1:,}" + (f", column {quoted(headings[name])}" if name in headings else "")

    problems = {}
    for index, row in enumerate(rows):
        try:
            if isinstance(row.get("seed"), str):  # A file may have been read with its seeds as text.
                check_digits(row["seed"])
        except InputError as error:
            problems[index] = error
    return Draft(rows, locate, problems, doubts=_doubts(set_aside, "Column"))


def _doubts(set_aside: Iterable[str], noun: str) -> dict[str, str]:
    return {key: text for each in set_aside for key, text in doubt_about(each, f"{noun} {quoted(each)}").items()}


def _index_columns(frame: "pd.DataFrame", notes: list[str]) -> list[tuple[Hashable, "pd.Index"]]:
    columns = []
    for position, heading in enumerate(frame.index.names):
        level, name = frame.index.get_level_values(position), input_name(str(heading))
        if name is None:
            if heading is not None or level.dtype.kind not in "iu":
                index = "the index" if heading is None else f"the index {quoted(heading)}"
                notes.append(f"Set aside as the rows' own labels: {index}, which is not named after an input.")
            continue
        # `set_index(drop=False)` leaves a copy of the level among the columns, and then that copy is enough.
        copies = [column for other, column in frame.items() if input_name(str(other)) == name]
        if not copies or _cells(name, copies[0]) != _cells(name, level):
            columns.append((heading, level))
    return columns


def _cells(name: str, column: "pd.Series | pd.Index") -> list[object]:
    return [None if absent else cell for cell, absent in zip(items_of(column, name), column.isna(), strict=True)]


def _inputs_among(keys: Iterable[Hashable], set_aside: dict[str, None]) -> dict[str, Hashable]:
    """The key that gives each input. Any other is added to `set_aside`, or refused."""
    found: dict[str, Hashable] = {}
    others = []
    for key in keys:
        name = input_name(str(key))
        if name in found:
            raise InputError(f"{quoted(key)} and {quoted(found[name])} both give {name}. Keep one.", name)
        if name:
            found[name] = key
        elif can_be_set_aside(str(key)):
            others.append(str(key))
        else:
            raise InputError(f"there is no input {quoted(key)}, so correct or remove it. {remedy(str(key))}", str(key))
    if others and not found:
        raise InputError(f"no key is an input. Use some of: {', '.join(INPUTS)}.")
    set_aside.update(dict.fromkeys(others))
    return found
