"""Tables in text. The separator is the one under which some row reads as a header."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice

from prosperity.service.errors import InputError, quoted
from prosperity.service.experiments.files.cells import Row, begins_comment, tidy
from prosperity.service.experiments.files.checking import Draft
from prosperity.service.experiments.files.header import SEARCHED_ROWS, Header, check_title, find_header, no_header
from prosperity.service.experiments.files.names import input_name
from prosperity.service.experiments.files.table import read_table, too_many_rows
from prosperity.service.model.values import MAX_RUNS
from prosperity.service.wording import plural

_SPACE, _SPACES = " ", "  "
# The separators are in order of preference. The semicolon is first so that a single column keeps its decimal commas.
_SEPARATORS = {";": "semicolon", "\t": "tab", ",": "comma", "|": "bar", _SPACE: "spaces", _SPACES: "two or more spaces"}
_WORD = {_SPACE: re.compile(r'"[^"]*"|[^ \t]+'), _SPACES: re.compile(r"[^ \t]+(?: [^ \t]+)*")}
_EXCEL_HINT = re.compile(r'\A"?sep=(.)"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
_QUOTED_LABEL = re.compile(r'"[^"]+"([,;\t ])[^,;\t ]')
_SPLIT_NUMBER = re.compile(r"\d{1,3},0\d\d")
_LONGEST_LINE = 100_000
_HEAD = 2 * _LONGEST_LINE


def read_delimited(text: str, notes: list[str]) -> Draft:
    if text.count("\n") > 20 * MAX_RUNS:  # Excel can save a whole sheet, with about a million empty rows.
        raise too_many_rows()
    separators = dict(_SEPARATORS)
    if hint := _EXCEL_HINT.match(text):
        separators, text = {hint[1]: _SEPARATORS.get(hint[1], repr(hint[1]))}, text[hint.end() :]
    head = text[:_HEAD]
    separator, header = _choose(head, list(separators))
    above = [row for row in _head(head, separator) if row.number < header.number]
    below = next((line for line in head.split("\n")[header.number :] if line.strip()), "")
    if len(header.cells) > 1:
        notes.append(f"Separator: {separators[separator]}.")
    elif label := _QUOTED_LABEL.match(below):
        separator = label[1]
    doubts = check_title(above, header, notes)
    body = (row for row in _rows(text, separator) if row.number > header.number)
    first = list(islice(body, 3))
    if first and _has_row_names(header, first, below, separator):
        header = Row(header.number, ["", *header.cells])
    rows = _of_full_width(chain(first, body), header, separator)
    if separator == ",":
        rows = _with_whole_numbers(rows, header)
    return read_table(header, rows, notes, doubts, comma_separated=separator == ",")


def _choose(head: str, separators: list[str]) -> tuple[str, Row]:
    found: dict[str, Header] = {}
    for separator in separators:
        header = find_header(_head(head, separator))
        # Spaces split any title into words, and a few of those may be the names of inputs.
        if header and (separator not in _WORD or header.inputs >= max(1, header.unknown)):
            found[separator] = header
    if not any(header.inputs for header in found.values()):
        found = {separator: header for separator, header in found.items() if _may_be_misspelt(head, separator, header)}
        if not found:
            raise no_header(next(_rows(head, "\n"), None))
    best = max(found, key=lambda separator: found[separator].score)
    row = found[best].row
    if best in _WORD:  # In NumPy's header, the # is a word of its own, and has left an empty cell.
        row = Row(row.number, row.filled)
    return best, row


def _may_be_misspelt(head: str, separator: str, header: Header) -> bool:
    """Whether a row with no known name is probably a header whose names are all misspelt."""
    holds_numbers = any(cell[:1].isdigit() or cell[-1:].isdigit() for cell in header.row.cells)
    return not holds_numbers and any(row.number > header.row.number for row in _head(head, separator))


def _head(text: str, separator: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(InputError):  # Under a wrong separator, quotes need not pair.
        for row in islice(_rows(text, separator), SEARCHED_ROWS):
            rows.append(row)
    return rows


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for number, found in enumerate(re.finditer(r".*\n?", text), 1):
        if found.end() - found.start() > _LONGEST_LINE:
            raise InputError(f"Row {number:,} is over {_LONGEST_LINE:,} characters long. Give one parameter set a row.")
        yield number, found[0]


def _rows(text: str, separator: str) -> Iterator[Row]:
    """The rows that are not empty, numbered by the line on which they start."""
    lines = _lines(text)
    for number, line in lines:
        if not line.strip(f'{separator} "\n') and line.count('"') % 2 == 0:
            continue
        if separator in _WORD:
            cells = _WORD[separator].findall(line.strip())
        elif '"' not in line or begins_comment(line.partition(separator)[0].rstrip()) or separator in '\n"':
            cells = line.split(separator)
        else:
            try:
                cells = next(csv.reader(_continued(line, lines), delimiter=separator, skipinitialspace=True))
            except csv.Error:
                raise InputError(f"Row {number:,}: a quote opens and never closes. Close it or remove it.") from None
        cells = [cell and tidy(cell) for cell in cells]
        if any(cells):
            yield Row(number, cells)


def _continued(line: str, lines: Iterator[tuple[int, str]]) -> Iterator[str]:
    """Gives `csv.reader` a line, and then as many more as it needs to close a quote."""
    yield line
    for _, following in lines:
        yield following
    raise csv.Error


def _has_row_names(header: Row, first: list[Row], line: str, separator: str) -> bool:
    """R's `write.table` and a printed pandas frame give no heading to the rows' names. `line` is the first row's."""
    cells = first[0].cells
    if len(cells) != len(header.cells) + 1 or not cells[-1] or not all(header.cells):
        return False
    if _QUOTED_LABEL.match(line) and line.count('"') < 2 * len(cells):
        return True
    # A number split at a decimal comma, or at the space in 1 500, also makes a row one cell longer.
    if separator == "," or (separator == _SPACE and len(first) == 1 and cells[0] == "1"):
        return False
    return any(all(row.cells[0] == str(count) for count, row in enumerate(first, start)) for start in (0, 1))


def _of_full_width(rows: Iterator[Row], header: Row, separator: str) -> Iterator[Row]:
    """With a cell too few or too many, nothing tells which values have slid into the wrong column."""
    width = header.width
    for row in rows:
        short, long = len(row.cells) < width, any(row.cells[len(header.cells) :])
        if (short or long) and not (row.is_comment or row.is_rule or row.filled == header.filled):
            if short:
                fix = "Write NA for an empty cell" if separator in _WORD else "Keep the separator of each empty cell"
                fix = f"Nothing is left for column {header.cells[len(row.cells)]!r}. {fix}, or begin a remark with #."
            elif separator == ",":
                fix = "Put quotes around a number that holds a comma, or name the extra column."
            else:
                fix = "Name the extra column, or remove its value."
            count = plural(len(row.cells), "cell")
            raise InputError(f"Row {row.number:,}: {row.excerpt} has {count}, and the header has {width}. {fix}")
        yield row


def _with_whole_numbers(rows: Iterator[Row], header: Row) -> Iterator[Row]:
    """Unquoted, 100,000 or 0,85 falls into two cells, which goes unseen if the row's last one is left out or empty."""
    inputs = [position for position, cell in enumerate(header.cells) if input_name(cell)]
    remarks = {position for position, cell in enumerate(header.cells) if cell and position not in inputs}
    for row in rows:
        for position in inputs:
            pair = row.cells[position : position + 2]
            text, slid = ",".join(pair), len(row.cells) > len(header.cells) and position + 1 in remarks
            if len(pair) == 2 and (_SPLIT_NUMBER.fullmatch(text) or (slid and re.fullmatch(r"\d+,\d+", text))):
                raise InputError(
                    f"Row {row.number:,}, column {quoted(header.cells[position])}: {text} looks like one number, but "
                    "its comma separates columns. Put quotes around it, or remove the leading zero or the spare comma."
                )
        yield row
