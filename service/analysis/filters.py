"""Filters and sorting as people type them, the same in `Lab`, on the command line and in a link."""

import itertools
import math
from collections.abc import Collection, Iterable, Mapping
from datetime import UTC, date, datetime, timedelta

from prosperity.service.errors import InputError, quoted, suggestion
from prosperity.service.experiments.labels import check_tags, check_text
from prosperity.service.model.inputs import SIGNIFICANT_DIGITS, Input, check_names, rounded, to_decimal
from prosperity.service.model.parameters import PAPER_MODEL, PARAMETERS, RATIO_DIGITS
from prosperity.service.model.records import DIRECTIONS
from prosperity.service.model.values import MAX_RUNS, items_of, parse_values, split_list
from prosperity.service.runs.kinds import ANY_INPUT, ANY_MEASURE, INPUTS, MEASURES
from prosperity.service.runs.statuses import STATUSES
from prosperity.service.store.browse import Page
from prosperity.service.store.conditions import Filters, Match

_LARGEST = 2**62
_MOST_FRACTIONS = 2_000
"""For one filter. Whole numbers and keys may be as many as an experiment has runs."""
_MOST_INTERVALS = 20


def _whole(name: str, meaning: str = "") -> Input:
    return Input(meaning, int, high=_LARGEST, name=name)


_TRANSITION_FIELDS = {
    "direction": Input("", str, choices=DIRECTIONS, name="direction"),
    "duration": _whole("duration"),
    "phase_steps": _whole("phase_steps"),
    "prosperity_before": Input("", float, low=-math.inf, name="prosperity_before"),
}
_STATUS = Input("", str, choices=STATUSES, name="status")
_OTHERS = ("run", "point", "status", "experiment", "owner", "tag", "text", "since", "until", "archived")
_NAMING = ("run", "point", "experiment", "tag", "text")
"""These ask for certain runs, whatever their model."""


def _run_fields() -> dict[str, Input]:
    """Prosperity and a model's own measures may be negative."""
    lows = {name: 0 if name in MEASURES and "prosperity" not in name else -math.inf for name in ANY_MEASURE}
    results = {
        name: Input(each.title, each.type, None, lows[name], _LARGEST, name=name) for name, each in ANY_MEASURE.items()
    }
    return dict(ANY_INPUT) | results


def parse_id(value: object, name: str) -> int:
    number: int = _whole(name).parse(value)
    return number


def parse_filters(given: Mapping[str, object], *, transitions: bool = False, pooled: bool = False) -> Filters:
    """Checked filters. None and empty text filter nothing. `pooled` says that they choose points."""
    fields = _run_fields() | (_TRANSITION_FIELDS if transitions else {})
    if misplaced := [name for name in given if name in _TRANSITION_FIELDS and name not in fields]:
        raise InputError(f"{misplaced[0]}: only transitions can be filtered by it. Leave it out.", misplaced[0])
    check_names(given, fields | dict.fromkeys(_OTHERS))
    given = {name: value for name, value in given.items() if value is not None and not _blank(value)}
    columns = {name: _match(fields[name], value) for name, value in given.items() if name in fields}
    if "model" in columns:
        columns |= _of_models(columns["model"])
    elif means_the_papers(given, pooled=pooled):
        columns["model"] = Match((PAPER_MODEL,))
    if "run" in given:
        columns["id"] = _match(_whole("run"), given["run"])
    if "point" in given:
        points = (check_text(item, "point") for item in _items(given["point"], "point"))
        columns["point"] = Match(tuple(point for point in points if point.isalnum()))  # no other can match
    return Filters(
        columns=columns,
        status=tuple(map(str, parse_values(_STATUS, given["status"]))) if "status" in given else (),
        experiment=_ids(given["experiment"]) if "experiment" in given else None,
        owner=check_text(given.get("owner", ""), "owner"),
        tag=check_tags(given.get("tag", ())),
        text=check_text(given.get("text", ""), "text"),
        since=_moment(given["since"], "since") if "since" in given else None,
        before=_moment(given["until"], "until", after=True) if "until" in given else None,
        archived=parse_yes_or_no(given["archived"], "archived") if "archived" in given else None,
    )


def means_the_papers(given: Collection[str], *, pooled: bool) -> bool:
    """Whether filters of these names are about the paper's model alone.

    Points are, and so is a list that is filtered by a parameter, unless something in the filters asks for another.
    """
    papers = {*INPUTS, *MEASURES, *_TRANSITION_FIELDS, *_OTHERS}.difference(_NAMING)
    return papers.issuperset(given) and (pooled or not PARAMETERS.keys().isdisjoint(given))


def _of_models(match: Match) -> dict[str, Match]:
    """A bare name matches every version of a user's model, and `name@code` one."""
    parts = [str(each).partition("@") for each in match.values]
    codes = tuple(code for _, _, code in parts if code)
    if codes and len(codes) < len(parts):
        raise InputError("model: give the code of every model in the list, or of none.", "model")
    return {"model": Match(tuple(name for name, _, _ in parts))} | ({"model_code": Match(codes)} if codes else {})


def parse_page(sort: object, known: Iterable[str], limit: object = None, offset: object = 0) -> Page:
    """`sort` names a column; a minus before it puts the largest first."""
    column, names = str(sort).removeprefix("-"), list(known)
    if column not in names:
        raise InputError(f"sort: {quoted(sort)} is not a column. {suggestion(column, names)}", "sort")
    return Page(column, sort != column, None if limit is None else parse_id(limit, "limit"), parse_id(offset, "offset"))


def _ids(given: object) -> tuple[int, ...]:
    return tuple(parse_id(item, "experiment") for item in _items(given, "experiment"))


def _blank(value: object) -> bool:
    return isinstance(value, str) and not value.strip()


def _items(given: object, name: str) -> list[object]:
    items: list[object]
    if isinstance(given, str):
        items = [*(given.split(",") if name == "point" else split_list(given, name))]
    else:
        items = list(itertools.islice(items_of(given, name), MAX_RUNS + 1))
    if len(items) > MAX_RUNS:
        raise _too_many(name)
    return items


def _too_many(name: str) -> InputError:
    return InputError(f"{name}: there are too many values to look for. Give fewer, or one range, low:high.", name)


def parse_yes_or_no(given: object, name: str) -> bool:
    """NumPy's truth values print as Python's do, and a link carries the word."""
    word = str(given).strip().lower()
    if word not in ("true", "false"):
        raise InputError(f"{name}: {quoted(given)} is not allowed. Give True or False.", name)
    return word == "true"


def _match(field: Input, given: object) -> Match:
    """As for submitting, and `low:high` for everything between, where either end may be left out."""
    items = _items(given, field.name)
    intervals = [str(item) for item in items if _is_interval(item)]
    singles = [item for item in items if not _is_interval(item)]
    if intervals and (field.type is str or field.name == "seed"):
        raise InputError(f"{field.name}: {quoted(intervals[0])} is a range. Give a value or a list.", field.name)
    values = parse_values(field, singles) if singles or (not intervals and isinstance(given, str)) else ()
    if (field.type is float and len(values) > _MOST_FRACTIONS) or len(intervals) > _MOST_INTERVALS:
        raise _too_many(field.name)
    if field.name == "seed":
        values = tuple(map(str, values))
    if field.name == "ratio":
        values = tuple(rounded(float(value), RATIO_DIGITS) for value in values)
    return Match(values, tuple(_interval(field, text) for text in intervals))


def _is_interval(item: object) -> bool:
    return isinstance(item, str) and item.count(":") == 1


def _interval(field: Input, text: str) -> tuple[float | None, float | None]:
    digits = RATIO_DIGITS if field.name == "ratio" else SIGNIFICANT_DIGITS  # as stored, so that an end matches itself
    ends = text.split(":")
    low, high = (rounded(float(to_decimal(end, field.name)), digits) if end.strip() else None for end in ends)
    if low is not None and high is not None and low > high:
        raise InputError(f"{field.name}: the range {quoted(text)} is backwards. Put the low end first.", field.name)
    if field.type is int:  # PostgreSQL would round a fraction to the column's type, and refuse a huge number
        low = None if low is None else math.ceil(max(-_LARGEST, min(low, _LARGEST)))
        high = None if high is None else math.floor(max(-_LARGEST, min(high, _LARGEST)))
    return low, high


def _moment(given: object, name: str, *, after: bool = False) -> datetime:
    """A time, in UTC unless it names a zone. With `after`, a bare date reaches to the end of its day."""
    text = given.isoformat() if isinstance(given, date) else str(given).strip()
    try:
        moment = datetime.fromisoformat(text)
        moment = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
        is_bare_date = len(text) <= len("2012-04-21")
        return moment + timedelta(days=1) if after and is_bare_date else moment
    except (ValueError, OverflowError):
        raise InputError(f"{name}: {quoted(text)} is not a date. Write it like 2026-03-31.", name) from None
