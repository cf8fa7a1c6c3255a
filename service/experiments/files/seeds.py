"""Recognising seeds that lost digits on their way through a spreadsheet or a float, and would give other runs."""

import re
from collections.abc import Iterable

from prosperity.service.errors import InputError, quoted

_FLOAT = re.compile(r"\+?(?P<whole>\d+)(\.(?P<decimals>\d*))?([eE]\+?(?P<exponent>\d{1,2}))?")
_KEPT_DIGITS = 15
# From this length a spreadsheet shows a number, and saves it in CSV, as 1.23457E+11.
_SHORTENED_DIGITS = 12
_REMEDY = "Take it again from its source, with all its digits, into a column formatted as text."


def check_digits(seed: object) -> None:
    """Refuses a seed that is written as a float, if it is too long for one or has fewer digits than its size needs."""
    found = _FLOAT.fullmatch(str(seed))
    if not found or (found["decimals"] is None and not found["exponent"]):
        return
    written = len(found["whole"]) + len(found["decimals"] or "")
    length = len(found["whole"]) + int(found["exponent"] or 0)
    if length > _KEPT_DIGITS or length > max(written, _SHORTENED_DIGITS - 1):
        raise InputError(f"seed: {quoted(seed)} seems rounded by a spreadsheet or as a float. {_REMEDY}", "seed")


def zeroed_seeds(cells: Iterable[str]) -> dict[str, InputError]:
    """A spreadsheet turns every digit after the 15th to 0. One seed may end so by chance, but not a whole column."""
    long = {cell for cell in cells if cell.isdecimal() and len(cell) > _KEPT_DIGITS}
    tails = "".join(cell[_KEPT_DIGITS:] for cell in long)
    if len(tails) < 4 or tails.strip("0"):
        return {}
    message = "seems rounded to 15 digits by a spreadsheet. " + _REMEDY + " If it is right, put _ between two digits."
    rounded = (cell for cell in long if len(cell.rstrip("0")) >= _SHORTENED_DIGITS)
    return {cell: InputError(f"seed: {quoted(cell)} {message}", "seed") for cell in rounded}
