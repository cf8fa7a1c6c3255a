"""Tells which rule kept a model from compiling, and why. numba's own message for the whole kernel runs to pages."""

import inspect
import re
from collections.abc import Mapping
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba import types

from prosperity.service.errors import RuleError
from prosperity.service.model.code import Reach, place_of
from prosperity.service.model.interface import Model
from prosperity.service.model.kernel.compiling import OPTIONS

_PLACE = re.compile(r'File "([^"]+)", line (\d+)')
_COLOUR = re.compile(r"\x1b\[\d+m")
_UNKNOWN_FIELD = re.compile(r"Unknown attribute '(\w+)' of type (\w+)\(")
_WRAPPING = re.compile(
    r"Failed in|No implementation of function Function\(<function|>>>|There are|- Of|Overload|With arg|Rejected"
)
_LONGEST_CAUSE = 200
_ALONE: dict[str, Any] = OPTIONS | {"no_cpython_wrapper": True}


def explain_failure(
    model: Model, reach: Reach, signatures: Mapping[str, tuple[Any, ...]], error: Exception
) -> RuleError:
    """Compiles each rule by itself."""
    for role, function in reach.roots.items():
        if role in signatures and (found := _fault_in(function, signatures[role], role, model, reach)):
            return RuleError(f"Model {model.name}: {role} {found}")
    return RuleError(f"Model {model.name} does not compile: {_cause(str(error), ())}")


def _fault_in(function: FunctionType, arguments: tuple[Any, ...], role: str, model: Model, reach: Reach) -> str | None:
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        return f"({place_of(function)}) must take {len(arguments)} arguments."
    dispatcher = numba.njit(function, **_ALONE)
    try:
        dispatcher.compile(arguments)
    except Exception as error:
        text = _COLOUR.sub("", str(error))
        files = {Path(each.__code__.co_filename).name for each in reach.functions}
        # The innermost comes first.
        places = [f"{name}, line {line}" for file, line in _PLACE.findall(text) if (name := Path(file).name) in files]
        return f"({places[0] if places else place_of(function)}) does not compile: {_cause(text, arguments)}"
    result = dispatcher.nopython_signatures[0].return_type
    if role != "the rule inherit":
        return None if _is_number(result) else f"({place_of(function)}) must return a number on every path."
    members = getattr(result, "types", ())
    if len(members) == len(model.traits) and all(map(_is_number, members)):
        return None
    return f"({place_of(function)}) must return a tuple with a number for each trait: {', '.join(model.traits)}."


def _is_number(kind: Any) -> bool:
    return isinstance(kind, types.Boolean | types.Integer | types.Float)


def _cause(text: str, arguments: tuple[Any, ...]) -> str:
    if unknown := _UNKNOWN_FIELD.search(text):
        for each in arguments:
            if hasattr(each, "instance_class") and each.instance_class.__name__ == unknown[2]:
                return f"there is no {unknown[1]} here, only {', '.join(each.fields)}."
    lines = (line.strip().removeprefix("TypingError: ") for line in text.splitlines())
    cause = next((line for line in lines if line and not _WRAPPING.match(line)), "numba gives no reason")
    return f"{cause[:_LONGEST_CAUSE].rstrip('.:')}."
