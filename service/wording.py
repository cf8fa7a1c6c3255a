"""Small pieces of wording that commands and pages share."""

from collections.abc import Iterable


def plural(count: int, noun: str) -> str:
    """A count with its noun, like `1 run` or `2,000 runs`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(words: Iterable[str], conjunction: str = "and") -> str:
    """Words as a sentence lists them, like `p, q and u`."""
    *first, last = words
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def precision_text(within: float) -> str:
    """A study's precision, like `±10%`."""
    return f"±{100 * within:.3g}%"
