"""Parsing TOML and JSON with every digit kept, and with guards for what the parsers take too long over."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Callable
from decimal import Decimal
from itertools import islice

from prosperity.service.errors import InputError, quoted
from prosperity.service.model.values import MAX_RUNS

# tomllib needs much memory for each table and each digit, and time with the square of a dotted key's length.
_KEY = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_ENDLESS_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY}\.){{50}}", re.MULTILINE)
_TABLE = re.compile(rf"(?:^|[{{,])(?:{_KEY}\.)++{_KEY}=|^[ \t]*+\[(?:{_KEY}\]|\[?{_KEY}\.)", re.MULTILINE)
_MOST_TABLES = 3_000
_ENDLESS_WORD = re.compile(r"\b\w{20000}")
_BEFORE_QUOTES = re.compile(r"""^[^"'\n]++""", re.MULTILINE)
_LINE = re.compile(r"line (\d+)")


def parse_json(text: str) -> object:
    _check_count(text, most_commas=15 * MAX_RUNS)
    return _parse(
        text, "JSON", lambda: json.loads(text, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_object)
    )


def parse_toml(text: str) -> object:
    _check_count(text, most_commas=8 * MAX_RUNS)
    if _ENDLESS_KEY.search(text) or _ENDLESS_WORD.search(text):
        raise InputError("The file holds a key or a number of absurd length. Start again from the template.")
    if next(islice(_TABLE.finditer(text), _MOST_TABLES, None), None):
        raise InputError("The file holds thousands of tables. Begin each parameter set with [[rows]].")
    # No-break spaces come with text pasted from a web page. Those inside strings stay.
    if "\xa0" in text and '"""' not in text and "'''" not in text:
        text = _BEFORE_QUOTES.sub(lambda found: found[0].replace("\xa0", " "), text)
    # With a final line feed, an error at the very end has a line number too.
    return _parse(text, "TOML", lambda: tomllib.loads(text + "\n", parse_float=Decimal))


def _check_count(text: str, most_commas: int) -> None:
    if text.count(",") > most_commas or text.count("[") + text.count("{") > 3 * MAX_RUNS:
        raise InputError(f"The file holds too many values for an experiment of at most {MAX_RUNS:,} runs. Split it.")


def _parse(text: str, format: str, parse: Callable[[], object]) -> object:
    try:
        return parse()
    except InputError:
        raise
    except (json.JSONDecodeError, tomllib.TOMLDecodeError) as error:
        cause = re.sub(r" \(char \d+\)", "", str(error))[-200:]
        shown = _line_named_in(cause, text)
        raise InputError(f"This is not valid {format}. {cause}.{shown} {_hint(cause, format)}") from None
    except RecursionError:
        raise InputError("The file's brackets are nested too deeply. An input takes one plain list.") from None
    except (ValueError, ArithmeticError):
        raise InputError("The file holds a number with too many digits. Shorten it.") from None


def _line_named_in(cause: str, text: str) -> str:
    """A sentence that quotes the line whose number a parser's message gives, if the text has that line."""
    numbers = _LINE.findall(cause)
    if not numbers:
        return ""
    number = int(numbers[-1])
    lines = text.split("\n", number)
    return f" The line is {quoted(lines[number - 1].strip())}." if 0 < number <= len(lines) else ""


def _hint(cause: str, format: str) -> str:
    if format == "JSON":
        return "JSON takes straight double quotes and decimal points, and no comments or trailing commas."
    if "overwrite" in cause or "twice" in cause:
        return "Give each name once."
    return 'Write decimals like 0.85, and put straight quotes around text, ranges, fractions and keys like "b/c".'


def _object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    result = dict(pairs)
    if len(result) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"The key {quoted(key)} is given twice in one object. Keep one.")
    return result
