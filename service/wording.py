"""Small pieces of wording that commands and pages share."""

from collections.abc import Iterable


def plural(count: int, noun: str) -> str:
    """A count with its noun, like `1 run` or `2,000 runs`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(words: Iterable[str], conjunction: str = "and") -> str:
    """Words as a sentence lists them, like `p, q and u`."""
    *first, last = words
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def percent(share: float, digits: int = 12) -> str:
    """A share like `10%`. Unless `digits` rounds it, it has all the digits of an input, so a field can hold it."""
    return f"{100 * share:.{digits}g}%"


def precision_text(within: float, digits: int = 3) -> str:
    """A study's precision, like `±10%`."""
    return f"±{percent(within, digits)}"
