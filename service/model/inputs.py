"""How an input is declared, and how a typed value becomes a checked one.

Flags, form fields, file columns and table columns are all made from these declarations.
"""

import dataclasses
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal, DecimalException
from numbers import Integral
from typing import Any

from prosperity.service.errors import InputError, quoted, suggestion
from prosperity.service.model.residue import is_nearly_whole, is_residue_of_zero

Value = int | float | str

SIGNIFICANT_DIGITS = 12

_PLAINLY_FINITE = 1e300
_POWER_OF_TEN = re.compile(r"(?<![\w.])10(?:\^|\*\*)(?=[+-]?\d)")


def rounded(number: float, digits: int = SIGNIFICANT_DIGITS) -> float:
    """The number to so many significant digits, which makes equal requests equal however they were spelt."""
    return float(f"{number:.{digits}g}") + 0.0  # the sum turns -0.0 into 0.0


def to_decimal(value: object, name: str) -> Decimal:
    """A finite number, exactly as typed: `0.85`, `85%`, `1e8`, `10^8`, `1_000` or `10/3`.

    A NumPy number counts as it prints, so a 32-bit 0.85 is 0.85.
    """
    try:
        if isinstance(value, Integral) and not isinstance(value, bool):
            number = Decimal(int(value))
        else:
            text = _POWER_OF_TEN.sub("1e", str(value).replace("−", "-").strip())
            numerator, slash, denominator = text.removesuffix("%").partition("/")
            number = Decimal(numerator) / Decimal(denominator) if slash else Decimal(numerator)
            if text.endswith("%"):
                number = number.scaleb(-2)
    except (DecimalException, ValueError):
        several = isinstance(value, str) and any(mark in value for mark in ",:")
        remedy = "Give one, like" if several else "Write it like"
        raise InputError(f"{name}: {quoted(value)} is not a number. {remedy} 12, 0.85 or 1e8.", name) from None
    if not number.is_finite() or math.isinf(float(number)):
        raise InputError(f"{name}: {quoted(value)} is not a finite number. Give a finite one.", name)
    return number


def as_word(value: object) -> str:
    """A choice in its stored form, like `birth-death`."""
    return "-".join(str(value).lower().replace("_", " ").split())


def _has_lost_digits(value: object, whole: int) -> bool:
    """Whether it came as a float too narrow for it. A round number such as 1e8 prints in full all the same."""
    kind = "float64" if isinstance(value, float) else str(getattr(value, "dtype", ""))
    return (kind == "float64" and whole > 2**53) or (kind == "float32" and whole > 2**24 and whole % 1000 > 0)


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
    logarithmic: bool = False
    """Whether people sweep it over orders of magnitude, so that a tiny value such as 2^-53 may be meant."""
    choices: tuple[str, ...] = ()
    symbol: str = ""
    """The paper's spelling, where it is not the name."""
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
        if self.low == -math.inf:
            return noun + (f" up to {self.high:,}" if self.high < math.inf else "")
        if self.above_low:
            return f"{noun} above {self.low:,}" + (f", up to {self.high:,}" if self.high < math.inf else "")
        return f"{noun} from {self.low:,} " + (f"to {self.high:,}" if self.high < math.inf else "up")

    def parse(self, value: object) -> Any:
        """The value in its stored form, or an `InputError` that names the field, the value and the remedy.

        Every value comes in through here, whether from a flag, the form, a file, a keyword, a list or a frame.
        """
        if self.type is str:
            return self._parse_choice(value)
        exact = type(value) is self.type and abs(value) < _PLAINLY_FINITE  # type: ignore[arg-type]
        number: Any = value if exact else to_decimal(value, self.name)  # a table has millions of cells to check
        result = self._whole(value, number) if self.type is int else self._real(float(number))
        fits = self.low <= result <= self.high and abs(result) < math.inf
        fits = fits and not (self.above_low and result == self.low)
        if not fits:
            raise self._refusal(value)
        return result

    def _real(self, number: float) -> float:
        may_be_meant = number > 0 and (self.logarithmic or self.above_low)
        return 0.0 if not may_be_meant and is_residue_of_zero(number) else rounded(number)

    def _whole(self, value: object, number: Decimal | int) -> int:
        if type(value) is int:
            return value
        whole = round(number)
        if (whole != number and not is_nearly_whole(float(number))) or str(value).rstrip().endswith("%"):
            raise self._refusal(value)
        if whole <= self.high and _has_lost_digits(value, whole):
            raise InputError(f"{self.name}: {value} has lost digits as a float. Give an integer or text.", self.name)
        return whole

    def _refusal(self, value: object) -> InputError:
        return InputError(f"{self.name}: {quoted(value)} is not allowed. Give {self.allowed}.", self.name)

    def _parse_choice(self, value: object) -> str:
        if (word := as_word(value)) not in self.choices:
            raise InputError(f"{self.name}: {quoted(value)} is unknown. {suggestion(word, self.choices)}", self.name)
        return word


def declare(
    meaning: str, type: type[int] | type[float] | type[str], default: Value | None = None, **details: Any
) -> Any:
    """A dataclass field that is an input."""
    return dataclasses.field(default=None, metadata={"input": Input(meaning, type, default, **details)})


def inputs_of(owner: type) -> dict[str, Input]:
    """The inputs that a dataclass declares, by name."""
    fields = [field for field in dataclasses.fields(owner) if "input" in field.metadata]
    return {field.name: dataclasses.replace(field.metadata["input"], name=field.name) for field in fields}


def check_names(values: Mapping[str, object], known: Mapping[str, object]) -> None:
    for name in values:
        if name not in known:
            raise InputError(
                f"{quoted(name)} is not something that can be set here. {suggestion(str(name), known)}", name
            )
