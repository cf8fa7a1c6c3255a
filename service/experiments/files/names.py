"""What a column's heading or a file's key stands for."""

import re
from collections.abc import Collection, Iterable
from difflib import SequenceMatcher
from functools import cache, lru_cache

from prosperity.service.errors import quoted, suggestion
from prosperity.service.experiments.files.cells import tidy
from prosperity.service.experiments.request import OPTIONS
from prosperity.service.model.registry import known_names
from prosperity.service.runs.kinds import ANY_INPUT, INPUTS

_LONGEST = 100
_PERCENT_UNIT = re.compile(r"(?<=\S)\s*(\(%\)|\[%\]|%)$")
# R writes a letter that its code page lacks as <U+03B4> or X.U.03B4., and a byte-order mark as ï..
_R_ESCAPE = re.compile(r"(?:<U\+|X?\.U\.)([0-9A-F]{4})[>.]")
_MISREAD_MARK = re.compile(r"^ï(\.\.|»¿)")
# A hyphen joins only words: b-c is a difference, not b/c.
_WORD_SEPARATORS = re.compile(r"[\s_./:$\\]|(?<=\w\w)-|^--")
_ROW_LABELS = re.compile(r"|#|(x|unnamed|column)\d*|index|level0|row(name|names|id)?|no|nr")
_SYMBOL = re.compile(r"[\W\d]*[a-z\u03b1-\u03c9]{1,2}[\W\d]*")
_OTHER_WORDS = re.compile(
    r"\b(nodes?|size|pop(ulation)?|agents|benefits?|costs?|mut(ation)?|mu|μ|selection|intensity|embedding|degree|"
    r"length|time|generations?|iter(ation)?s?|burn|warm|rule|strategy|init(ial)?|rep(licate|eat)?s|runs|models?)\b"
)
"""These are other words that people use for the inputs."""


def spelling(text: str) -> str:
    """A form that is the same for all ways to write one name, such as `Burn-in`, `burn.in` and `BURN IN`."""
    text = _R_ESCAPE.sub(lambda found: chr(int(found[1], 16)), _MISREAD_MARK.sub("", text[:_LONGEST]))
    return _WORD_SEPARATORS.sub("", tidy(text).casefold())


_INPUTS = {spelling(word): name for name, each in INPUTS.items() for word in (name, each.label)}


def input_name(text: str) -> str | None:
    """A model's own name, spelt exactly, comes first. Otherwise no model changes what a heading means without it."""
    own, spelt = known_names()[0], spelling(text)
    if text in own:
        return text
    if spelt in _INPUTS:
        return _INPUTS[spelt]
    name = _by_spelling(own).get(spelt)
    return None if name is None or is_row_label(text) or spelt in _results() else name


@lru_cache(maxsize=4)
def _by_spelling(names: frozenset[str]) -> dict[str, str | None]:
    """None where two names differ only in their underscores."""
    found: dict[str, str | None] = {}
    for name in names:
        found[spelling(name)] = None if spelling(name) in found else name
    return found


def split_unit(heading: str) -> tuple[str, bool]:
    """The name in a heading like `q (%)`, and whether its numbers are percentages."""
    name = _PERCENT_UNIT.sub("", heading[:_LONGEST])
    return name, name != heading[:_LONGEST]


def is_result(text: str) -> bool:
    """Whether an export of runs holds it beside the inputs."""
    return (spelt := spelling(text)) in _results() or spelt in _by_spelling(known_names()[1])


@cache
def _results() -> frozenset[str]:
    from prosperity.service.store.browse import RUN_COLUMNS  # SQLAlchemy is slow to import.

    return frozenset(spelling(name) for name in RUN_COLUMNS if name not in INPUTS)


def is_row_label(heading: str) -> bool:
    """Whether R, pandas or a person would put it above the rows' own numbers, or above a column with no name."""
    is_a_models = any(heading in names for names in known_names())
    return not is_a_models and bool(_ROW_LABELS.fullmatch(spelling(heading.replace("...", "x"))))


def can_be_set_aside(heading: str) -> bool:
    """Whether a column that is no input may be left out with a note. One that may be meant as an input may not."""
    if is_row_label(heading) or is_result(heading):
        return True
    words = _words(heading)
    is_vague = not words or _SYMBOL.fullmatch(spelling(heading)) or _OTHER_WORDS.search(" ".join(words))
    return not (is_vague or resembled(heading, (*_INPUTS, "replicates", "model")))


def resembled(heading: str, names: Iterable[str]) -> str | None:
    """One of these names that is among the heading's words, or of which it may be a misspelling."""
    spelt, words = spelling(heading), _words(heading)
    for name in names:
        # A typing error seldom changes the first letter. So `date` is not taken for a misspelt `update`.
        enough = 0.75 if name[0] == spelt[:1] else 0.85
        if {*name.split("_")} <= {*words} or SequenceMatcher(None, spelt, spelling(name)).ratio() >= enough:
            return name
    return None


def _words(heading: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", tidy(heading[:_LONGEST])).casefold())


def doubt_about(heading: str, place: str) -> dict[str, str]:
    """An entry for `Draft.doubts`, unless the heading is known for something else."""
    if is_row_label(heading) or is_result(heading):
        return {}
    return {heading: f"{place}: there is no such input, so correct or remove it."}


def remedy(text: str, others: Iterable[str] = ()) -> str:
    """What to do about an unknown name, where the inputs and `others` are allowed."""
    known = list(dict.fromkeys([*INPUTS, "model", *others]))
    if own := resembled(text, (name for name in ANY_INPUT if name not in known)):
        known.append(own)
    words = list(dict.fromkeys(filter(None, map(input_name, re.split(r"[\s,;|()\[\]]+|\.(?=\d)", text[:_LONGEST])))))
    if spelling(text) in OPTIONS:
        return "It belongs to the whole experiment: remove it here, and give it when you submit."
    if len(words) > 1:
        return "It holds several names. Give each a column of its own."
    if text == "?":
        return "If it was δ, the file's encoding lost it: write 'delta'."
    return suggestion(words[0] if words else tidy(text[:_LONGEST]), known)


def set_aside_notes(headings: Collection[str]) -> list[str]:
    results = [heading for heading in headings if is_result(heading)]
    others = [quoted(heading) for heading in headings if not is_result(heading)]
    notes = []
    if results:
        notes.append(f"Set aside, because they describe a past run and are not inputs: {', '.join(results)}.")
    if others:
        notes.append(f"Set aside, because they are not inputs: {', '.join(others)}.")
    return notes
