"""How an input is declared, and how a typed value becomes a checked one.

Flags, form fields, file columns and table columns are all made from these declarations.
"""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal, DecimalException
from numbers import Integral
from typing import Any

from prosperity.service.errors import InputError, quoted, suggestion

Value = int | float | str

SIGNIFICANT_DIGITS = 12

_PLAINLY_FINITE = 1e300


def rounded(number: float, digits: int = SIGNIFICANT_DIGITS) -> float:
    """The number to so many significant digits, which makes equal requests equal however they were spelt."""
    return float(f"{number:.{digits}g}") + 0.0  # the sum turns -0.0 into 0.0


def to_decimal(value: object, name: str) -> Decimal:
    """A finite number, exactly as typed: `0.85`, `1e8`, `1_000` or `10/3`."""
    try:
        if isinstance(value, Integral) and not isinstance(value, bool):
            number = Decimal(int(value))
        else:
            numerator, slash, denominator = str(value).replace("−", "-").partition("/")
            number = Decimal(numerator) / Decimal(denominator) if slash else Decimal(numerator)
    except (DecimalException, ValueError):
        several = isinstance(value, str) and any(mark in value for mark in ",:")
        remedy = "Give one, like" if several else "Write it like"
        raise InputError(f"{name}: {quoted(value)} is not a number. {remedy} 12, 0.85 or 1e8.", name) from None
    if not number.is_finite() or math.isinf(float(number)):
        raise InputError(f"{name}: {quoted(value)} is not a finite number. Give a finite one.", name)
    return number


@dataclass(frozen=True)
class Input:
    """One thing that a user can set."""

    meaning: str
    type: type[int] | type[float] | type[str]
    default: Value | None = None
    """None where the default follows from other inputs; `meaning` then says how."""
    low: float = 0
    high: float = math.inf
    above_low: bool = False
    """Whether `low` itself is refused."""
    choices: tuple[str, ...] = ()
    symbol: str = ""
    """The paper's spelling, where it is not the name."""
    kinds: tuple[str, ...] = ()
    """The kinds of run that take it; empty for all."""
    name: str = ""

    @property
    def label(self) -> str:
        return self.symbol or self.name

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def allowed(self) -> str:
        """The allowed values, in words."""
        if self.choices:
            return " or ".join(self.choices)
        noun = "a whole number" if self.type is int else "a number"
        if self.above_low:
            return f"{noun} above {self.low:,}" + (f", up to {self.high:,}" if self.high < math.inf else "")
        return f"{noun} from {self.low:,} " + (f"to {self.high:,}" if self.high < math.inf else "up")

    def applies_to(self, kind: str) -> bool:
        return not self.kinds or kind in self.kinds

    def parse(self, value: object) -> Any:
        """The value in its stored form, or an `InputError` that names the field, the value and the remedy."""
        if self.type is str:
            return self._parse_choice(value)
        exact = type(value) is self.type and abs(value) < _PLAINLY_FINITE  # type: ignore[arg-type]
        number: Any = value if exact else to_decimal(value, self.name)  # a table has millions of cells to check
        result = int(number) if self.type is int else rounded(float(number))
        fits = self.low <= result <= self.high and result < math.inf and not (self.above_low and result == self.low)
        if not fits or (self.type is int and result != number):
            raise InputError(f"{self.name}: {quoted(value)} is not allowed. Give {self.allowed}.", self.name)
        if self.type is int and isinstance(value, float) and result > 2**53:
            raise InputError(f"{self.name}: {value} has lost digits as a float. Give an integer or text.", self.name)
        return result

    def _parse_choice(self, value: object) -> str:
        word = "-".join(str(value).lower().replace("_", " ").split())
        if word not in self.choices:
            raise InputError(f"{self.name}: {quoted(value)} is unknown. {suggestion(word, self.choices)}", self.name)
        return word


def declare(meaning: str, type: Any, default: Value | None = None, **details: Any) -> Any:
    """A dataclass field that is an input."""
    return dataclasses.field(default=None, metadata={"input": Input(meaning, type, default, **details)})


def inputs_of(owner: Any) -> dict[str, Input]:
    """The inputs that a dataclass declares, by name."""
    fields = [field for field in dataclasses.fields(owner) if "input" in field.metadata]
    return {field.name: dataclasses.replace(field.metadata["input"], name=field.name) for field in fields}


def check_names(values: Mapping[str, object], known: Mapping[str, object]) -> None:
    for name in values:
        if name not in known:
            raise InputError(f"{quoted(name)} is not something that can be set here. {suggestion(name, known)}", name)
