"""The errors that a user can act on. Their messages are plain text, safe to show, and name the remedy."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class ProsperityError(Exception):
    """Something could not be done, for a reason that the message gives."""


class InputError(ProsperityError, ValueError):
    """Bad input; nothing was stored. `field` names the input at fault, if a single one is."""

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class MissingModelError(InputError):
    """A user's model is needed, and its code is not installed here."""


class RuleError(ProsperityError):
    """One of a model's rules does not compile, or gave what it must not. Trying again cannot help."""


class UnavailableError(ProsperityError):
    """The database or the broker did not answer or could not write. Trying again later may work."""


class SchemaError(ProsperityError):
    """The database was made by an older or a newer release."""


@contextmanager
def reported_errors() -> Iterator[None]:
    """Ends a program with the message: code 2 for bad input, 1 otherwise."""
    try:
        yield
    except ProsperityError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def quoted(value: object) -> str:
    """A user's value as a message shows it: on one line, and short."""
    if isinstance(value, int) and value.bit_length() > 200:
        return "a number of over 60 digits"
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def suggestion(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    names = list(known)
    nearest = get_close_matches(word[:100].lower(), names, n=1)
    return f"Did you mean {nearest[0]!r}?" if nearest else f"Use one of: {', '.join(names)}."
