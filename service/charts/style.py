"""The colours and titles that all charts share. Each colour reads on both a light and a dark ground."""

import itertools
import textwrap
from typing import TypeAlias, TypedDict

import altair as alt
import pandas as pd
from altair.typing import ChartType

from prosperity.service.model.measures import AVERAGES
from prosperity.service.model.registry import ANY_PARAMETER, MODEL_MEASURES
from prosperity.service.runs.kinds import MEASURES

# Altair would check each scale and axis against its schema as it is made, which slows every page. The tests check.
alt.utils.schemapi.disable_debug_mode()

Chart: TypeAlias = ChartType
"""A chart of any shape. Altair's `mark_` and `resolve_` methods are untyped, so their results are annotated."""

BLUE, RED, GREY = "#2f7de1", "#e5484d", "#8b8d98"
_MEASURE_COLOURS = {"cooperators": BLUE, "connectivity": "#d99100", "largest_component": GREY, "prosperity": "#1a9e6e"}
# These leave out blue and red, which belong to the strategies.
SERIES_COLOURS = ["#d99100", "#1a9e6e", "#9a5fd6", "#d6609a", "#12a5b8", "#a5713f", "#84a00c", GREY]

GRADIENT = ["#7c4dcc", "#2b8cbe", "#1fae7a", "#9dbb1c", "#f2a007"]

STRATEGY_COLOURS = {"cooperator": BLUE, "defector": RED}
STRATEGIES = alt.Scale(domain=list(STRATEGY_COLOURS), range=list(STRATEGY_COLOURS.values()))
DIRECTIONS = alt.Scale(domain=["recovery", "collapse"], range=[BLUE, RED])

_SHORT_AXIS = 18  # letters
# Vega-Lite copies titles into expressions without escaping them, and a model's labels are a user's text.
_LOOKALIKES = str.maketrans({"\\": "\N{SET MINUS}", '"': "\N{RIGHT DOUBLE QUOTATION MARK}"})

INSTABILITY = "Instability (transitions per 10⁸ steps)"
SHORT = "format(datum.value, '~s')"
"""This gives axis labels like 0, 500 and 2k. A plain format would give all of them one prefix."""
SHORT_COUNT = f"datum.value < 10000 ? format(datum.value, ',~r') : {SHORT}"


class ScaleAndAxis(TypedDict, total=False):
    scale: alt.Scale
    axis: alt.Axis


class Link(TypedDict, total=False):
    href: alt.Href


class _Silence(TypedDict):
    aria: bool
    tooltip: None


SILENT: _Silence = {"aria": False, "tooltip": None}
"""For bands and bars beside marks that tell the values. A page would write out a tooltip and a description for each of
their rows, which takes longer than drawing them. Lines go without tooltips too, as they show only their first row's."""


def measure_colour(name: str) -> str:
    """An average with no colour of its own takes the next of the series' colours that no other average has."""
    spare = [colour for colour in SERIES_COLOURS if colour not in _MEASURE_COLOURS.values()]
    others = [each for each in AVERAGES if each not in _MEASURE_COLOURS]
    if name not in AVERAGES:
        others += [each.name for each in MODEL_MEASURES.values() if not each.auxiliary]
    return (_MEASURE_COLOURS | dict(zip(others, itertools.cycle(spare))))[name]


def title(name: str) -> str:
    """The axis title of a parameter or a measure."""
    if name == "transition_rate":
        return INSTABILITY
    if name in MEASURES:
        return MEASURES[name].title
    return ANY_PARAMETER[name].label if name in ANY_PARAMETER else MODEL_MEASURES[name].title.translate(_LOOKALIKES)


def two_lines(name: str) -> list[str]:
    """The title with its unit on a second line, for a short axis. A model's own label may take several."""
    lines = title(name).replace(" (", "\n(").split("\n")
    return [part for line in lines for part in textwrap.wrap(line, _SHORT_AXIS)] if name not in MEASURES else lines


def two_short_lines(name: str) -> list[str]:
    """The title in two lines that fit an axis of about a hundred pixels."""
    return ["Instability", "(per 10⁸ steps)"] if name == "transition_rate" else two_lines(name)


def powers_of_ten(label: str) -> ScaleAndAxis:
    """A logarithmic scale, with a line and a label only at each power."""
    return {
        "scale": alt.Scale(type="log"),
        "axis": alt.Axis(values=[10.0**power for power in range(-40, 13)], labelExpr=label),
    }


def series_scale(values: list[str]) -> alt.Scale:
    if len(values) > len(SERIES_COLOURS):
        return alt.Scale(domain=values, scheme=alt.SchemeParams("viridis", extent=[0.25, 0.9]))
    return alt.Scale(domain=values, range=SERIES_COLOURS[: len(values)])


def linked(frame: pd.DataFrame) -> Link:
    """The encoding that makes a mark lead to the address in its `link` column, if the frame has one."""
    return {"href": alt.Href("link:N")} if "link" in frame else {}


def link_opacity(links: int) -> float:
    """The more there are, the fainter each is, or a dense network would be one grey blot."""
    return min(0.8, 120 / max(links, 1) + 0.08)
