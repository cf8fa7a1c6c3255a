"""Checks for the text that people attach to experiments. It is kept as typed, and is never markup."""

import re

from prosperity.service.errors import InputError, quoted
from prosperity.service.model.values import items_of

_LONGEST = {"name": 200, "owner": 200, "tags": 50, "notes": 10_000}
_MOST_TAGS = 50
# PostgreSQL cannot hold NUL, no database a lone surrogate, and the other controls would act on a terminal.
_UNSTORABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff]")


def check_text(text: object, field: str) -> str:
    """The text without surrounding spaces. Only notes may have several lines."""
    if not isinstance(text, str):
        raise InputError(f"{field}: {quoted(text)} is not text. Put it in quotes.", field)
    text = text.strip().replace("\r\n", "\n")
    if len(text) > _LONGEST.get(field, 200):
        raise InputError(f"{field}: {quoted(text)} is over {_LONGEST.get(field, 200):,} characters. Shorten it.", field)
    if _UNSTORABLE.search(text) or "\r" in text or (field != "notes" and "\n" in text):
        raise InputError(f"{field}: {quoted(text)} holds a line break or a control character. Remove it.", field)
    return text


def check_tags(tags: object) -> tuple[str, ...]:
    """Distinct tags in order, from texts in which commas separate them."""
    texts = items_of(tags, "tags")
    parts = [part for text in texts for part in (text.split(",") if isinstance(text, str) else [text])]
    distinct = sorted({check_text(part, "tags") for part in parts} - {""})
    if len(distinct) > _MOST_TAGS:
        raise InputError(f"tags: there are {len(distinct):,}. Give at most {_MOST_TAGS}.", "tags")
    return tuple(distinct)
