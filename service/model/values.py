"""A value, a list or a range for one input, as typed in a flag, a form field or a file."""

import itertools
import math
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal, DecimalException
from typing import Any

from prosperity.service.errors import InputError, quoted
from prosperity.service.model.inputs import Input, Value, rounded, to_decimal
from prosperity.service.model.residue import corrections

MAX_RUNS = 100_000

# In `0,01` or `1,000` the comma is no separator, and reading a list would give wrong runs without a word.
_COMMA_INSIDE_NUMBER = re.compile(r"\d,0\d")
_LOGARITHMIC = "log:"
_EPSILON_OF_32_BITS = 2.0**-23


def parse_values(field: Input, given: object) -> tuple[Value, ...]:
    """The distinct values meant by a value, a list `0.3,0.6`, a range, a mix of these, or a Python iterable.

    A range is `first:last:step` or `log:first:last:count`, and includes both ends.
    """
    listed = list(itertools.islice(_expand(field, given), MAX_RUNS + 1))
    if len(listed) > MAX_RUNS:
        raise InputError(f"{field.name}: there are over {MAX_RUNS:,} values. Give fewer.", field.name)
    if not listed:
        raise InputError(f"{field.name}: there is no value. Give {field.allowed}.", field.name)
    return tuple(dict.fromkeys(map(field.parse, without_residue(field, listed))))


def items_of(given: Any, name: str) -> Iterable[Any]:
    """The items of a list, an array or a series, or else the one value given."""
    if not hasattr(given, "__iter__") or isinstance(given, str | bytes | Mapping):
        return [given]
    dimensions = getattr(given, "ndim", 1)
    if dimensions == 0:
        return [given[()]]
    if dimensions > 1:
        raise InputError(f"{name}: a table of values is not allowed here. Give one column of it.", name)
    # pandas itself would hand out a 32-bit 0.85 as 0.8500000238.
    narrow = hasattr(given, "to_numpy") and str(given.to_numpy().dtype) in ("float32", "float16")
    items: Iterable[Any] = given.to_numpy() if narrow else given
    return items


def without_residue(field: Input, values: Sequence[object]) -> Sequence[object]:
    """All the values of one input, with any mended that show by their neighbours to be spoilt by rounding."""
    if field.type is not float:
        return values
    numbers = list(map(_as_float, values))
    narrow = any(each.__name__ == "float32" for each in set(map(type, values)))
    epsilon = _EPSILON_OF_32_BITS if narrow else sys.float_info.epsilon
    meant = corrections([number for number in numbers if not math.isnan(number)], epsilon)
    return [meant.get(number, value) for number, value in zip(numbers, values, strict=True)] if meant else values


def _as_float(value: object) -> float:
    """NaN for an empty cell, for a fraction in text, and for what `Input.parse` will refuse."""
    try:
        return value if type(value) is float else float(str(value))
    except ValueError:
        return math.nan


def value_text(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def values_text(values: Sequence[Value]) -> str:
    """The inverse of `parse_values`: a range where one gives just these values, and else a list."""
    texts = [value_text(value) for value in values]
    if len(values) > 3 and not isinstance(values[0], str):
        steps = {Decimal(after) - Decimal(before) for before, after in itertools.pairwise(texts)}
        if len(steps) == 1:
            return f"{texts[0]}:{texts[-1]}:{steps.pop().normalize():f}"
        if min(map(float, values)) > 0:
            spaced = _geometric(Decimal(texts[0]), Decimal(texts[-1]), len(values))
            if all(rounded(float(number)) == value for number, value in zip(spaced, values, strict=True)):
                return f"{_LOGARITHMIC}{texts[0]}:{texts[-1]}:{len(values)}"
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


def _expand(field: Input, given: object) -> Iterator[object]:
    for part in items_of(given, field.name):
        if not isinstance(part, str):
            yield part
            continue
        for item in split_list(part, field.name):
            if ":" not in item or field.type is str:
                yield item
            elif item.lower().startswith(_LOGARITHMIC):
                yield from _logarithmic_range(field, item)
            else:
                yield from _range(field, item)


def _bad_range(field: Input, text: str, problem: str) -> InputError:
    return InputError(f"{field.name}: the range {quoted(text)} {problem}", field.name)


def _range(field: Input, text: str) -> list[Decimal]:
    if text.count(":") != 2:
        raise _bad_range(field, text, "needs three parts. Write first:last:step, like 0.5:0.9:0.1.")
    # Decimals, so that 0.1 + 0.2 is 0.3.
    first, last, step = (to_decimal(part, field.name) for part in text.split(":"))
    if step == 0 or (last != first and (last < first) != (step < 0)):
        raise _bad_range(field, text, "never reaches its end. Give a step that leads from the first value to the last.")
    try:
        intervals = (last - first) / step
    except DecimalException:
        intervals = None
    if intervals is None or intervals >= MAX_RUNS:
        raise _bad_range(field, text, f"has over {MAX_RUNS:,} values. Use a larger step.")
    # A step such as 1/6 has no exact decimal, so its multiples only come very near the end.
    nearest = first + round(intervals) * step
    close = abs(nearest - last) <= abs(last - first) * Decimal("1e-14")
    if close or (field.type is float and rounded(float(nearest)) == rounded(float(last))):
        return [*(first + index * step for index in range(round(intervals))), last]
    return [first + index * step for index in range(int(intervals) + 1)]


def _logarithmic_range(field: Input, text: str) -> Iterable[Decimal | int]:
    parts = text.split(":")[1:]
    if len(parts) != 3:
        raise _bad_range(field, text, "needs three parts. Write log:first:last:count, like log:1e-5:0.1:9.")
    first, last, count = (to_decimal(part, field.name) for part in parts)
    if float(first) <= 0 or float(last) <= 0:
        raise _bad_range(field, text, "needs ends above 0. To add 0, list it: 0, log:1e-5:0.1:9.")
    if count != int(count) or not 2 <= count <= MAX_RUNS:
        raise _bad_range(field, text, f"must end in the number of values, from 2 to {MAX_RUNS:,}.")
    numbers = _geometric(first, last, int(count))
    return map(round, numbers) if field.type is int else numbers


def _geometric(first: Decimal, last: Decimal, count: int) -> Iterator[Decimal]:
    """In decimals, whose powers are the same on every machine."""
    factor = (last / first) ** (Decimal(1) / (count - 1))
    return (first * factor**index for index in range(count))
