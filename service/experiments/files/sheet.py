"""The cells of one sheet of an xlsx file. Only cells that exist cost anything, whatever size the sheet declares."""

import math
import re
from dataclasses import dataclass, field
from functools import lru_cache

from openpyxl.utils.cell import column_index_from_string, range_boundaries

from prosperity.service.experiments.files.archive import Archive, Attributes, Visitor, too_large
from prosperity.service.experiments.files.cells import Row, Stored, Unreadable, tidy
from prosperity.service.experiments.files.numbers import DATE_REMEDY
from prosperity.service.experiments.files.table import MOST_ROWS, too_many_rows

_MOST_CELLS = 2_000_000
_CELLS_PER_MERGE = 10
"""A merged range counts as this many cells toward the limit, before it is filled in."""
_ESCAPE = re.compile(r"_x000[9AD]_")  # A tab or a line break is stored like this.
_DATE = Unreadable(f"the cell holds a date or a time. {DATE_REMEDY}")
_UNCALCULATED = Unreadable("the formula has no stored result. Open the file in a spreadsheet and save it again.")


@dataclass
class SharedParts:
    """What a workbook's sheets share."""

    strings: list[str] = field(default_factory=list)
    styles: list[type[Stored] | None] = field(default_factory=list)
    """The type of a number in each style, or None where the style shows a date."""
    uncalculated: bool = False
    """Whether the workbook asks to be calculated on opening. Programs that ask this may store 0 for every formula."""
    cells_left: int = _MOST_CELLS

    def count_cells(self, cells: int) -> None:
        self.cells_left -= cells
        if self.cells_left < 0:
            raise too_large()


class RichText:
    """Gathers a string from its pieces, each of which has a font of its own."""

    def __init__(self) -> None:
        self._pieces: list[str] = []

    @property
    def visitors(self) -> dict[str, Visitor]:
        return {"t": self._on_text, "vertAlign": self._on_alignment, "rPh": self._drop_phonetic}

    def _on_text(self, _: Attributes, text: str) -> None:
        self._pieces.append(text)

    def _on_alignment(self, attributes: Attributes, _: str) -> None:
        if attributes.get("val") == "superscript":  # 10 with a raised 6 is not 106.
            self._pieces.append("^")

    def _drop_phonetic(self, *_: object) -> None:
        self._pieces.pop()

    def take(self) -> str:
        text, self._pieces = "".join(self._pieces), []
        return tidy(_ESCAPE.sub(" ", text))


class Sheet:
    """`rows` holds the rows that are not empty, and `hidden` the numbers of those among them that are hidden."""

    def __init__(self, archive: Archive, part: str, shared: SharedParts) -> None:
        self.rows: list[Row] = []
        self.hidden: list[int] = []
        self._shared = shared
        self._inline = RichText()
        self._cells: list[str] = []
        self._merged: list[str] = []
        self._number = self._column = 0
        self._value, self._formula = "", False
        within_cell: dict[str, Visitor] = self._inline.visitors | {"v": self._on_value, "f": self._on_formula}
        archive.walk(part, **within_cell, c=self._on_cell, row=self._on_row, mergeCell=self._on_merge)
        self._fill_merged()

    def _on_value(self, _: Attributes, text: str) -> None:
        self._value = text

    def _on_formula(self, *_: object) -> None:
        self._formula = True

    def _on_merge(self, attributes: Attributes, _: str) -> None:
        self._shared.count_cells(_CELLS_PER_MERGE)
        self._merged.append(attributes["ref"])

    def _on_cell(self, attributes: Attributes, _: str) -> None:
        letters = attributes.get("r", "").rstrip("0123456789")
        self._column = column_index_from_string(letters) if letters else self._column + 1
        if cell := self._content(attributes.get("t", "n"), int(attributes.get("s", 0))):
            self._put(self._cells, self._column, cell)
        self._value, self._formula = "", False

    def _content(self, kind: str, style: int) -> str:
        value = self._value
        has_no_result = not value and kind != "str"  # Only a formula that gives text may give nothing.
        has_placeholder = value == "0" and self._shared.uncalculated
        if self._formula and (has_no_result or has_placeholder):
            return _UNCALCULATED
        if kind == "inlineStr":
            return self._inline.take()
        if not value:
            return ""
        if kind == "n":
            return _stored(value, self._shared.styles[style] if style < len(self._shared.styles) else Stored)
        if kind == "s":
            return self._shared.strings[int(value)]
        if kind == "b":
            return "TRUE" if value == "1" else "FALSE"
        if kind == "e":
            return Unreadable(f"the cell holds the error {value[:20]!r}. Mend its formula.")
        return _DATE if kind == "d" else tidy(value)

    def _put(self, cells: list[str], column: int, cell: str) -> None:
        if (missing := column - len(cells)) > 0:
            self._shared.count_cells(missing)
            cells += [""] * missing
        cells[column - 1] = cell

    def _on_row(self, attributes: Attributes, _: str) -> None:
        self._number = int(attributes.get("r", self._number + 1))
        if self._cells:
            self.rows.append(Row(self._number, self._cells))
            if attributes.get("hidden") in ("1", "true"):
                self.hidden.append(self._number)
            if len(self.rows) > MOST_ROWS:
                raise too_many_rows()
        self._cells, self._column = [], 0

    def _fill_merged(self) -> None:
        """A merged value holds for all its rows, where an empty cell would mean the default."""
        by_number = {row.number: row.cells for row in self.rows} if self._merged else {}
        for reference in self._merged:
            left, top, right, bottom = range_boundaries(reference)
            top_row = by_number.get(top, [])
            value = top_row[left - 1] if left <= len(top_row) else ""
            if not value:
                continue
            # Text that spans several columns is a title, and stays in the first.
            columns = range(left, (right if isinstance(value, Stored) else left) + 1)
            self._shared.count_cells(max(1, len(columns)) * max(1, bottom - top + 1))
            for number in by_number.keys() & range(top, bottom + 1):
                for column in columns:
                    self._put(by_number[number], column, value)


@lru_cache(maxsize=4096)
def _stored(value: str, kind: type[Stored] | None) -> str:
    if kind is None:
        return _DATE
    number = float(value)
    # A spreadsheet shows 15 digits, and any beyond them are a formula's rounding error.
    return kind(f"{number:.15g}") if math.isfinite(number) else str(number)
