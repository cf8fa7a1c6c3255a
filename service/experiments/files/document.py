"""From parsed TOML or JSON to a draft: a whole experiment, or a plain list of parameter sets."""

import dataclasses
import re
from collections.abc import Iterator

from prosperity.service.errors import InputError, quoted
from prosperity.service.experiments.files.checking import Draft, check_models, placed
from prosperity.service.experiments.files.names import input_name, remedy, spelling
from prosperity.service.experiments.files.objects import read_objects
from prosperity.service.experiments.files.seeds import check_digits
from prosperity.service.experiments.request import OPTIONS
from prosperity.service.model.values import MAX_RUNS
from prosperity.service.runs.kinds import ANY_INPUT

_GROUPS = ("parameters", "grid")
_KEYS = (*OPTIONS, "rows")
_KEY_SPELLINGS = {spelling(key): key for key in _KEYS}
_ONE_NUMBER_OR_TWO = re.compile(r"\d+,\d+")


def read_document(document: object, notes: list[str]) -> Draft:
    if not isinstance(document, dict | list):
        raise InputError(f"The file holds only {quoted(document)}. Give an experiment or a list of parameter sets.")
    given: dict[str, object] = {}
    keys: dict[str, str] = {}
    entries = list(_entries({"rows": document} if isinstance(document, list) else document))
    models = [value for key, value in entries if input_name(key) == "model"]
    models = [each for value in models for each in (value if isinstance(value, list) else str(value or "").split(","))]
    for key, value in entries:
        name = input_name(key) or _KEY_SPELLINGS.get(spelling(key), key)
        if name not in ANY_INPUT and name not in _KEYS:
            check_models(models)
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
    if not isinstance(rows, list):
        raise InputError("Key 'rows': give a list of parameter sets. In TOML, begin each with [[rows]].")
    draft = read_objects(rows, notes, _value)
    if draft.problems:
        check_models(models)
    places = {name: f"Key {quoted(keys[name])}" for name in given}
    for name, value in given.items():
        try:
            given[name] = _value(name, value, several=True)
        except InputError as error:
            raise placed(error, places[name]) from None
        if name in ANY_INPUT and isinstance(value, str) and _ONE_NUMBER_OR_TWO.fullmatch(value):
            notes.append(f"For {name}, {quoted(value)} was read as a list of two values.")
    if rows:
        notes.append(f"Parameter sets: {len(rows):,}.")
    return dataclasses.replace(draft, settings=given, places=places)


def _entries(document: dict[str, object]) -> Iterator[tuple[str, object]]:
    """The keys and their values, with those under [parameters] and [grid] moved to the top."""
    for key, value in document.items():
        if spelling(key) not in _GROUPS:
            yield key, value
        elif isinstance(value, dict):
            yield from value.items()
        elif value is not None:
            raise InputError(f"Key {quoted(key)} groups inputs by name. A list of parameter sets goes under 'rows'.")


def _value(name: str, value: object, *, several: bool = False) -> object:
    """The value as it is, unless it is nested too deeply or is a rounded seed. `several` allows a list."""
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
    return value
