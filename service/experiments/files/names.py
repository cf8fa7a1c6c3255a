"""What a column's heading or a file's key stands for."""

import re
from collections.abc import Iterable
from functools import cache

from prosperity.service.errors import suggestion
from prosperity.service.experiments.files.cells import tidy
from prosperity.service.experiments.request import OPTIONS
from prosperity.service.model.spec import INPUTS

_LONGEST = 100
_PERCENT_UNIT = re.compile(r"(?<=\S)\s*(\(%\)|\[%\]|%)$")
# R writes a letter that its code page lacks as <U+03B4> or X.U.03B4., and a byte-order mark as ï..
_R_ESCAPE = re.compile(r"(?:<U\+|X?\.U\.)([0-9A-F]{4})[>.]")
_MISREAD_MARK = re.compile(r"^ï(\.\.|»¿)")
# A hyphen joins only words: b-c is a difference, not b/c.
_JOINTS = re.compile(r"[\s_./:$\\]|(?<=\w\w)-|^--")
_ROW_LABELS = re.compile(r"|#|(x|unnamed|column)\d*|index|level0|row(name|names|id)?|no|nr")


def spelling(text: str) -> str:
    """The same for all ways to write one name: `Burn-in`, `burn.in` and `BURN IN`."""
    text = _R_ESCAPE.sub(lambda found: chr(int(found[1], 16)), _MISREAD_MARK.sub("", text[:_LONGEST]))
    return _JOINTS.sub("", tidy(text).casefold())


_INPUTS = {spelling(word): name for name, each in INPUTS.items() for word in (name, each.label)}


def input_name(text: str) -> str | None:
    return _INPUTS.get(spelling(text))


def split_unit(heading: str) -> tuple[str, bool]:
    """The name in a heading like `q (%)`, and whether its numbers are percentages."""
    name = _PERCENT_UNIT.sub("", heading[:_LONGEST])
    return name, name != heading[:_LONGEST]


def is_result(text: str) -> bool:
    """Whether an export of runs holds it beside the inputs."""
    return spelling(text) in _results()


@cache
def _results() -> frozenset[str]:
    from prosperity.service.store.browse import RUN_COLUMNS  # SQLAlchemy is slow to import

    return frozenset(spelling(name) for name in RUN_COLUMNS if name not in INPUTS)


def is_row_label(heading: str) -> bool:
    """Whether R, pandas or a person would put it above the rows' own numbers, or above a column with no name."""
    return bool(_ROW_LABELS.fullmatch(spelling(heading.replace("...", "x"))))


def remedy(text: str, others: Iterable[str] = ()) -> str:
    """What to do about an unknown name, where the inputs and `others` are allowed."""
    known = [*INPUTS, *(name for name in others if name not in INPUTS)]
    words = list(dict.fromkeys(filter(None, map(input_name, re.split(r"[\s,;|()\[\]]+|\.(?=\d)", text[:_LONGEST])))))
    if spelling(text) in OPTIONS:
        return "It belongs to the whole experiment: remove it here, and give it when you submit."
    if len(words) > 1:
        return "It holds several names. Give each a column of its own."
    if text == "?":
        return "If it was δ, the file's encoding lost it: write 'delta'."
    return suggestion(words[0] if words else tidy(text[:_LONGEST]), known)


def results_note(names: Iterable[str]) -> str:
    return f"Set aside, because they describe a past run and are not inputs: {', '.join(names)}."
