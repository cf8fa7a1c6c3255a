"""Numbers as people and spreadsheets write them, in any country.

Only a mark before exactly three digits, as in `1,000` or `2.125`, can be read in two ways. `Notation` settles those.
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from prosperity.service.errors import InputError, quoted
from prosperity.service.experiments.files.cells import Stored, StoredPercentage, Unreadable
from prosperity.service.model.inputs import Input

_MARKS = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}
_NUMBER = re.compile(
    r"(?P<sign>[+-]?) ?(?P<digits>[.,]?\d[\d.,'’ _]*?)"
    r"(?:(?:[eEdD]| ?[×x*·] ?10\^)(?P<exponent>[+-]?\d{1,4}))? ?(?P<percent>%?)"
)
_POWER_OF_TEN = re.compile(r"^10(?:\^|\*\*)(?=[+-]?\d)")
_TWO_WAYS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
# Digits are grouped in threes, or in twos before the last three as in India.
_WHOLE = re.compile(r"[\d_]*|[1-9]\d{0,2}(?P<gap>\D)(?:(?:\d{3}(?P=gap))*|(?:\d\d(?P=gap))+)\d{3}")
_DECIMALS = re.compile(r"[\d_]*|(\d{3} )+\d{1,3}")
_DATE = re.compile(r"\d{1,4}([-./])\d\d?\1\d{1,4}\b.*|\d\d?[-. ]+[^\W\d]{3,4}\.?([- ]\d+)?|[^\W\d]{3,4}[-. ]+\d\d?")
DATE_REMEDY = "A spreadsheet makes one of 10/3 or 1.5: format the column as numbers or text, and type it again."


class _Number(NamedTuple):
    text: str
    """The number with a decimal point and no grouping. An ambiguous mark is taken as a decimal mark here."""
    mark: str
    """The decimal mark that it shows or implies, if any."""
    ambiguous: bool
    """Whether its one mark could also separate thousands."""
    percent: bool


def _scan(cell: str) -> _Number | None:
    found = _NUMBER.fullmatch(_POWER_OF_TEN.sub("1e", cell))
    if not found:
        return None
    digits, exponent = found["digits"], f"e{found['exponent']}" if found["exponent"] else ""
    mark = _decimal_mark(digits)
    whole, point, decimals = digits.partition(mark) if mark else (digits, "", "")
    if not (_WHOLE.fullmatch(whole) and _DECIMALS.fullmatch(decimals)):
        return None
    text = found["sign"] + re.sub(r"\D", "", whole) + ("." if point else "") + re.sub(r"\D", "", decimals) + exponent
    return _Number(text, mark, bool(_TWO_WAYS.fullmatch(digits)) and not exponent, bool(found["percent"]))


def _decimal_mark(digits: str) -> str:
    """The last mark is the decimal one, unless it is repeated. Then it separates thousands, and implies the other."""
    marks = [sign for sign in digits if sign in _MARKS]
    if not marks:
        return ""
    last = marks[-1]
    return last if marks.count(last) == 1 else _OTHER[last]


class Notation:
    """How one table writes its numbers, learnt from the cells that leave no doubt."""

    def __init__(self, cells: Iterable[str], *, comma_separated: bool) -> None:
        self._comma_separated = comma_separated
        self._marks: set[str] = set()
        self._three_decimals = True
        self._settled: dict[str, str] = {}
        for cell in cells:
            number = None if isinstance(cell, Stored | Unreadable) else _scan(cell)
            if number and number.mark and not number.ambiguous:
                self._marks.add(number.mark)
                self._three_decimals &= bool(re.search(r"\.\d{3}$", number.text))

    @property
    def notes(self) -> list[str]:
        marks = " and ".join(word for mark, word in _MARKS.items() if mark in self._marks)
        return ([f"Decimal mark: {marks}."] if marks else []) + list(self._settled.values())

    def read(self, cell: str, field: Input, *, in_percent: bool = False) -> str:
        """The number as `Input.parse` takes it. A cell that is no number is passed on for `parse` to refuse."""
        if isinstance(cell, Stored):
            return _hundredth(cell, field) if in_percent and not isinstance(cell, StoredPercentage) else str(cell)
        if number := _scan(cell):
            percent = number.percent or in_percent
            text = self._settle(cell, number, field, percent) if number.ambiguous else number.text
            return _hundredth(text, field) if percent else text
        if _DATE.fullmatch(cell):
            raise InputError(f"{quoted(cell)} is a date. {DATE_REMEDY}", field.name)
        parts = [part.strip() for part in cell.split("/", 2)]
        if len(parts) == 2 and all(map(_scan, parts)):
            term = replace(field, type=float, low=0, high=float("inf"))
            numerator, denominator = parts
            return f"{self.read(numerator, term, in_percent=in_percent)}/{self.read(denominator, term)}"
        if re.fullmatch(r"[\d.]++ *+([,;:] *+[\d.]++ *+)++", cell):
            raise InputError(
                f"{quoted(cell)} is not one number. A cell holds one value: use more rows, or TOML for a range.",
                field.name,
            )
        return cell

    def _settle(self, cell: str, number: _Number, field: Input, percent: bool) -> str:
        """Chooses between the two readings of an ambiguous number, by the table of evidence in docs/files.md."""
        fraction, whole = number.text, number.text.replace(".", "")
        counts = field.type is int
        choice = None
        if self._marks == {_OTHER[number.mark]}:
            choice = whole
        elif self._marks == {number.mark}:
            # Beside 0.85, 100.000 steps is as likely a slip for 100000 as it is 100. Beside 0.850 it is 100.
            choice = fraction if self._three_decimals or not counts else None
        else:
            fits = [text for text in (fraction, whole) if _fits(_hundredth(text, field) if percent else text, field)]
            if fits == [whole] or (self._comma_separated and counts and number.mark == ","):
                choice = whole
            elif not counts and (whole not in fits or (self._comma_separated and number.mark == ".")):
                choice = fraction
        short = f"{Decimal(fraction).normalize():f}"
        if choice is None:
            clear = f"{cell.rstrip('% ')}0" if "." in short else short
            raise InputError(f"{quoted(cell)} could be {short} or {whole}. Write {clear} or {whole}.", field.name)
        if choice == whole or self._marks != {number.mark}:
            meant = whole if choice == whole else short
            self._settled.setdefault(field.name, f"For {field.name}, {quoted(cell)} was read as {meant}.")
        return choice


def _fits(text: str, field: Input) -> bool:
    try:
        field.parse(text)
    except InputError:
        return False
    return True


def _hundredth(text: str, field: Input) -> str:
    if field.type is int:
        raise InputError(f"{text}% is a percentage. Give {field.allowed}.", field.name)
    return str(Decimal(text).scaleb(-2))
