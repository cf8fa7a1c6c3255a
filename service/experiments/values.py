"""A value, a list or a range for one input, as typed in a flag, a form field or a file."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal, DecimalException
from typing import Any

from prosperity.service.errors import InputError, quoted
from prosperity.service.model.inputs import Input, Value, to_decimal

MAX_RUNS = 100_000

# In `0,01` or `1,000` the comma is no separator, and reading a list would give wrong runs without a word.
_COMMA_INSIDE_NUMBER = re.compile(r"\d,0\d")


def parse_values(field: Input, given: Any) -> tuple[Value, ...]:
    """The distinct values meant by `0.3`, `0.3,0.6`, the inclusive range `0.5:0.9:0.1`, a mix, or a Python iterable."""
    values: dict[Value, None] = {}
    for count, value in enumerate(_expand(field, given), 1):
        if count > MAX_RUNS:
            raise InputError(f"{field.name}: there are over {MAX_RUNS:,} values. Give fewer.", field.name)
        values[field.parse(value)] = None
    if not values:
        raise InputError(f"{field.name}: there is no value. Give {field.allowed}.", field.name)
    return tuple(values)


def value_text(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def values_text(values: Sequence[Any]) -> str:
    """The inverse of `parse_values`: a range where the values are evenly spaced, and else a list."""
    texts = [value_text(value) for value in values]
    if len(values) > 3 and not isinstance(values[0], str):
        steps = {Decimal(after) - Decimal(before) for before, after in itertools.pairwise(texts)}
        if len(steps) == 1:
            return f"{texts[0]}:{texts[-1]}:{steps.pop().normalize():f}"
    return ", ".join(texts)


def split_list(text: str, name: str) -> list[str]:
    """The items of a list typed with commas."""
    if _COMMA_INSIDE_NUMBER.search(text):
        raise InputError(
            f"{name}: {quoted(text)} is unclear, because a comma separates values here. "
            "Write decimals with a point, and large numbers like 1e6.",
            name,
        )
    return [item.strip() for item in text.split(",") if item.strip()]


def _expand(field: Input, given: Any) -> Iterator[object]:
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    for part in given if several else [given]:
        if not isinstance(part, str):
            yield part
            continue
        for item in split_list(part, field.name):
            yield from _range(field, item) if ":" in item and field.type is not str else [item]


def _range(field: Input, text: str) -> Iterator[object]:
    def refuse(problem: str) -> InputError:
        return InputError(f"{field.name}: the range {quoted(text)} {problem}", field.name)

    if text.count(":") != 2:
        raise refuse("needs three parts. Write first:last:step, like 0.5:0.9:0.1.")
    # Decimals, so that 0.1 + 0.2 is 0.3 and the last value is not lost to rounding.
    first, last, step = (to_decimal(part, field.name) for part in text.split(":"))
    if step == 0 or (last != first and (last < first) != (step < 0)):
        raise refuse("never reaches its end. Give a step that leads from the first value to the last.")
    try:
        intervals = (last - first) / step
    except DecimalException:
        intervals = None
    if intervals is None or intervals >= MAX_RUNS:
        raise refuse(f"has over {MAX_RUNS:,} values. Use a larger step.")
    return (first + index * step for index in range(int(intervals) + 1))
