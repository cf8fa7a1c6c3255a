"""The cells and rows of a table, whether they came from text or from a workbook."""

import re
import unicodedata
from typing import NamedTuple

from prosperity.service.errors import quoted


class Stored(str):
    """A number that a workbook holds as a number, so that its point is certainly a decimal point."""

    __slots__ = ()


class StoredPercentage(Stored):
    """A stored number that the workbook shows as a percentage."""

    __slots__ = ()


class Unreadable(str):
    """A cell with no usable value. The text is the cause and the remedy."""


class Row(NamedTuple):
    number: int
    """The row's number as an editor or a spreadsheet shows it."""
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def width(self) -> int:
        """The number of cells up to the last one that is not empty."""
        return max((position for position, cell in enumerate(self.cells, 1) if cell), default=0)

    @property
    def is_comment(self) -> bool:
        return begins_comment(next(filter(None, self.cells), ""))

    @property
    def is_rule(self) -> bool:
        """Whether it is a ruled line, like the one below the header of a Markdown table."""
        return all(map(_RULE.fullmatch, filter(None, self.cells)))

    @property
    def excerpt(self) -> str:
        return quoted(" ".join(self.filled))


_LONGEST = 200
"""No name or value is longer, and the rest of a remark would only cost time."""
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[^\W\d_a-z][^\sa-z]+[!?])")
_RULE = re.compile(r"[-=:+| ]{3,}")
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_DASH = re.compile("[\u2010-\u2015\u2212]")
_RAISED = re.compile("[⁻⁺]?[⁰¹²³⁴-⁹]+")
_QUOTES = "\"'\u2018\u2019\u201c\u201d\u201e"


def begins_comment(cell: str) -> bool:
    """A # begins a comment, unless the cell is a spreadsheet's error such as #N/A."""
    return cell.startswith("#") and not _SPREADSHEET_ERROR.fullmatch(cell)


def tidy(text: str) -> str:
    """The text without what typing, pasting and spreadsheets wrap around it, and with plain dashes and spaces."""
    if len(text := text.strip()) > _LONGEST:
        return text[:_LONGEST] + "…"
    if not text.isascii():
        text = _RAISED.sub(r"^\g<0>", text)  # Otherwise 10⁶ would be normalised to 106.
        text = _DASH.sub("-", _INVISIBLE.sub("", unicodedata.normalize("NFKC", text)))
    text = text.strip()
    if text.startswith('="') and text.endswith('"'):  # People write this to keep Excel from converting a value.
        text = text[1:]
    return text.strip(_QUOTES).strip()
