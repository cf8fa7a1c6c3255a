"""From parsed TOML or JSON to a request: a whole experiment, or a plain list of parameter sets."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from prosperity.service.errors import InputError, quoted
from prosperity.service.experiments.files.checking import MOST_PROBLEMS, checked_request, placed
from prosperity.service.experiments.files.names import input_name, is_result, remedy, results_note, spelling
from prosperity.service.experiments.files.seeds import check_digits
from prosperity.service.experiments.files.table import too_many_rows
from prosperity.service.experiments.request import OPTIONS, Request
from prosperity.service.experiments.values import MAX_RUNS
from prosperity.service.model.spec import INPUTS

_GROUPS = ("parameters", "grid")
_KEYS = (*OPTIONS, "rows")
_PERCENTAGE = re.compile(r"\s*(\d+(?:\.\d+)?)\s*%\s*")
_ONE_NUMBER_OR_TWO = re.compile(r"\d+,\d+")


def read_document(document: Any, notes: list[str]) -> Request:
    if not isinstance(document, dict | list):
        raise InputError(f"The file holds only {quoted(document)}. Give an experiment or a list of parameter sets.")
    given: dict[str, Any] = {}
    keys: dict[str, str] = {}
    for key, value in _entries({"rows": document} if isinstance(document, list) else document):
        name = input_name(key) or spelling(key)
        if name not in INPUTS and name not in _KEYS:
            raise InputError(
                f"Key {quoted(key)}: there is no such input, so correct or remove it. {remedy(key, _KEYS + _GROUPS)}"
            )
        if name in keys:
            raise InputError(f"Key {quoted(key)}: {name} is already given as {quoted(keys[name])}. Keep one.", name)
        keys[name] = key
        if value is not None:
            given[name] = value
    rows = given.pop("rows", [])
    if not given and not rows:
        raise InputError("The file sets nothing. Give at least one input, like q = 0.85.")
    sets, spelt, problems = _parameter_sets(rows, notes)

    def locate(index: int, name: str | None) -> str:
        return f"Row {index + 1:,}" + (f", key {quoted(spelt[index][name])}" if name in spelt[index] else "")

    try:
        given = {name: _value(name, value, several=True) for name, value in given.items()}
        options = {name: given.pop(name) for name in OPTIONS if name in given}
        request = checked_request(sets, locate, problems, grid=given, **options)
    except InputError as error:
        if error.field in keys and str(error).startswith(f"{error.field}: "):
            raise placed(error, f"Key {quoted(keys[error.field])}") from None
        raise
    for name, value in given.items():
        if isinstance(value, str) and _ONE_NUMBER_OR_TWO.fullmatch(value):
            notes.append(f"For {name}, {quoted(value)} was read as a list of two values.")
    if request.grid:
        notes.append(f"Values: {', '.join(f'{len(values):,} of {name}' for name, values in request.grid.items())}.")
    if sets:
        notes.append(f"Parameter sets: {len(sets):,}.")
    return request


def _entries(document: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in document.items():
        if spelling(key) not in _GROUPS:
            yield key, value
        elif isinstance(value, dict):
            yield from value.items()
        elif value is not None:
            raise InputError(f"Key {quoted(key)} groups inputs by name. A list of parameter sets goes under 'rows'.")


def _value(name: str, value: Any, *, several: bool = False) -> Any:
    if isinstance(value, list) and several and name not in OPTIONS:
        if len(value) > MAX_RUNS:
            raise InputError(f"{name}: there are over {MAX_RUNS:,} values. Give fewer.", name)
        return [_value(name, "null" if item is None else item) for item in value]
    if name == "tags" and isinstance(value, list) and not any(isinstance(item, list | dict) for item in value):
        return value
    if isinstance(value, list | dict):
        expected = 'a value, a list or a range like "0.5:0.9:0.1"' if several and name not in OPTIONS else "one value"
        raise InputError(f"{name}: a nested list or table is not allowed here. Give {expected}.", name)
    if name == "seed":
        check_digits(value)
    if isinstance(value, str) and name in INPUTS and INPUTS[name].type is float:
        return f"{found[1]}e-2" if (found := _PERCENTAGE.fullmatch(value)) else value
    return value


def _parameter_sets(
    rows: Any, notes: list[str]
) -> tuple[list[dict[str, Any]], list[dict[str, str]], dict[int, InputError]]:
    """The sets, how each spells its inputs, and the problems met, by row."""
    if not isinstance(rows, list):
        raise InputError("Key 'rows': give a list of parameter sets. In TOML, begin each with [[rows]].")
    if len(rows) > MAX_RUNS:
        raise too_many_rows()
    results: dict[str, None] = {}

    @cache
    def inputs_among(keys: tuple[str, ...]) -> dict[str, str]:
        found: dict[str, str] = {}
        for key in keys:
            name = input_name(key)
            if name in found:
                raise InputError(f"{quoted(key)} and {quoted(found[name])} both give {name}. Keep one.")
            if name:
                found[name] = key
            elif is_result(key):
                results[key] = None
            else:
                raise InputError(f"there is no input {quoted(key)}, so correct or remove it. {remedy(key)}")
        return found

    sets: list[dict[str, Any]] = []
    spelt: list[dict[str, str]] = []
    problems: dict[int, InputError] = {}
    for index, row in enumerate(rows):
        sets.append({})
        spelt.append({})
        try:
            if not isinstance(row, dict):
                raise InputError('this is not a parameter set. Name each value, like {"q": 0.85}.')
            spelt[-1] = inputs_among(tuple(row))
            if row and not spelt[-1]:
                raise InputError(f"no key is an input. Use some of: {', '.join(INPUTS)}.")
            sets[-1] = {name: _value(name, row[key]) for name, key in spelt[-1].items()}
        except InputError as error:
            problems[index] = error
            if len(problems) > MOST_PROBLEMS:
                break
    notes += [results_note(results)] if results else []
    return sets, spelt, problems
