"""How a set of points is drawn: along which parameter, in colours for which, and on which axes.

Every page and command takes this from here. It follows from the settings alone and not from their results, so a plot
keeps its form while it fills in.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from prosperity.service.display import series
from prosperity.service.errors import InputError, quoted, suggestion
from prosperity.service.model.frames import parameters_of
from prosperity.service.model.inputs import as_word
from prosperity.service.model.parameters import MODEL_NAMES, PARAMETERS, PAYOFF_NAMES
from prosperity.service.model.registry import ANY_PARAMETER

# Among equals, the parameters of the paper's own figures come first.
_PREFERRED = ("q", "ratio", "p")
# So many lines can be told apart whatever their settings. More must form a grid, and be long for their number.
_FEW_LINES = 12
_LEAST_FILLED_SHARE = 0.25
_MOST_LINES_PER_POINT_OF_A_LINE = 25


@dataclass(frozen=True, eq=False)
class Layout:
    along: str
    colour: str
    varied: tuple[str, ...]
    """The parameters in which the settings differ."""
    joined: bool
    """Whether the points form lines. Those of a scattered design do not."""
    axes: tuple[str, ...]
    """The parameters that each measure is plotted against."""
    with_along: tuple[str, ...]
    """Those that rise or fall with `along`, so that they change along a line too."""
    colour_key: pd.DataFrame
    """Each value of `colour` in order, beside those of any parameters that have one value for each colour."""
    logarithmic: tuple[str, ...]
    values: Mapping[str, pd.Series]
    """The distinct values of every parameter that the settings have, in order."""

    @property
    def with_colour(self) -> list[str]:
        return list(self.colour_key.columns[1:])

    @property
    def named_along_a_line(self) -> list[str]:
        """What a label says of a point on a line. It has room for two parameters."""
        return [self.along, *self.with_along][:2]

    @property
    def between_lines(self) -> list[str]:
        """The parameters that tell one line from another."""
        return [name for name in self.varied if name not in (self.along, *self.with_along)]

    @property
    def others(self) -> list[str]:
        """The parameters that tell lines of one colour apart."""
        return [name for name in self.between_lines if name not in (self.colour, *self.with_colour)]

    @property
    def logarithmic_instability(self) -> bool:
        """Transitions begin with a mutant, so their rate spans about as many powers of ten as u does."""
        return "u" in self.logarithmic


def choose_layout(
    settings: pd.DataFrame, along: str | None = None, colour: str | None = None, named: Collection[str] = ()
) -> Layout:
    """The layout of these settings. `along` and `colour` overrule its own choices.

    `named` are the parameters that were asked for by name, which settles whether a sweep is one of b, c or b/c.
    """
    names = parameters_of(settings)
    along, colour = _chosen("along", along, settings), _chosen("colour", colour, settings)
    if colour is not None and colour in settings and settings[colour].isna().any():
        raise InputError(f"colour: some of these points' models have no {colour}. Use one that all have.", "colour")
    names += [name for name in dict.fromkeys([along, colour]) if name is not None and name not in names]
    settings = settings.reindex(columns=names).drop_duplicates()
    values = {name: settings[name].dropna().drop_duplicates().sort_values(ignore_index=True) for name in names}
    preferred = sorted(names, key=lambda name: (*(name != each for each in _PREFERRED), name in MODEL_NAMES))
    if "q" not in names:  # a model's own parameters are what it is studied for
        preferred.sort(key=lambda name: name in PARAMETERS or name in MODEL_NAMES)
    chosen = [name for name in (along, colour) if name is not None and len(values[name]) > 1]
    differing = series.differing(settings, chosen, named)
    varied = [name for name in preferred if name in chosen or name in differing]
    # Each value becomes its place in order, so that numbers and words can be treated alike.
    ranks = pd.DataFrame({name: pd.factorize(settings[name], sort=True)[0] for name in names})

    sweeps = {name: _Sweep(ranks, varied, name) for name in ([along] if along else varied or preferred[:1])}
    sweep = max(sweeps.values(), key=lambda each: (each.along != colour, each.merit))
    placed = settings[along].count() if along else len(settings)  # another model may not have that parameter
    joined = sweep.joins_most_of(placed) and (along is not None or sweep.is_legible)
    if not joined and along is None and varied:
        sweep = sweeps[varied[0]]
    has_one_axis = joined or along is not None or not varied
    if colour is None:
        colour = _choose_colour(values, varied, sweep, joined) if has_one_axis else sweep.along
        if "model" in settings and (settings[colour].isna().any() or ("model" in varied and not has_one_axis)):
            colour = next((name for name in MODEL_NAMES if name in varied), "model")
    with_along = sweep.companions if joined else []
    with_colour = [name for name in sweep.rest if joined and name != colour and _pair_up(ranks, colour, name)]
    return Layout(
        along=sweep.along,
        colour=colour,
        varied=tuple(varied),
        joined=joined,
        axes=(sweep.along,) if has_one_axis else tuple(varied),
        with_along=tuple(with_along),
        colour_key=settings[[colour, *with_colour]].drop_duplicates().sort_values(colour),
        logarithmic=tuple(name for name in varied if _is_logarithmic(values[name])),
        values=values,
    )


def _chosen(field: str, given: str | None, settings: pd.DataFrame) -> str | None:
    """Refuses a parameter that none of the settings has. Without any settings, every model's will do."""
    if given is None:
        return None
    known = list(ANY_PARAMETER) if settings.empty else parameters_of(settings)
    if (name := as_word(given).replace("-", "_")) in known:
        return name
    if name in ANY_PARAMETER:
        raise InputError(f"{field}: these points have no {name}. Use one of: {', '.join(known)}.", field)
    raise InputError(f"{field}: {quoted(given)} is unknown. {suggestion(name, known)}", field)


def heat_map_layout(
    settings: pd.DataFrame, along: str | None = None, colour: str | None = None, named: Collection[str] = ()
) -> Layout:
    """The colour's parameter runs up each map. As in Fig. 4, that is p rather than b/c where both vary."""
    layout = choose_layout(settings, along, colour, named)
    if colour is None and layout.colour == "ratio" and "p" in layout.others:
        return choose_layout(settings, layout.along, "p", named)
    return layout


class _Sweep:
    """The lines that would result from joining the settings along one parameter."""

    def __init__(self, ranks: pd.DataFrame, varied: list[str], along: str) -> None:
        self._ranks = ranks
        self.along = along
        others = [name for name in varied if name != along and name not in MODEL_NAMES]  # no line joins two models
        self.companions = [name for name in others if _move_together(ranks, along, name)]
        self.rest = [name for name in varied if name != along and name not in self.companions]
        self._lengths = ranks.groupby(self.rest).size().to_numpy() if self.rest else np.array([len(ranks)])

    @property
    def merit(self) -> tuple[bool, float]:
        """Numbers before words, and then long lines before short ones. The paper's q wins unless it is far behind."""
        return ANY_PARAMETER[self.along].type is not str, self._lengths.mean() * (2 if self.along == "q" else 1)

    def joins_most_of(self, points: int) -> bool:
        joined = self._lengths[self._lengths > 1].sum()
        return self.along not in MODEL_NAMES and bool(joined > points / 2)

    @property
    def is_legible(self) -> bool:
        if len(self._lengths) <= _FEW_LINES:
            return True
        factors = [
            name
            for place, name in enumerate(self.rest)
            if not any(_move_together(self._ranks, name, earlier) for earlier in self.rest[:place])
        ]
        cells = math.prod(self._ranks[name].nunique() for name in (self.along, *factors))
        is_grid = len(self._ranks) >= _LEAST_FILLED_SHARE * cells
        return is_grid and bool(len(self._lengths) <= _MOST_LINES_PER_POINT_OF_A_LINE * self._lengths.mean())


def _choose_colour(values: Mapping[str, pd.Series], varied: list[str], sweep: _Sweep, joined: bool) -> str:
    """Colours tell more values apart than dashes do. A single line gets a constant, whose value the legend states."""
    if candidates := sweep.rest if joined else [name for name in varied if name != sweep.along]:
        return max(candidates, key=lambda name: (name == "model", len(values[name])))
    if sweep.along in MODEL_NAMES:
        return sweep.along
    taken = {sweep.along, *varied}
    if taken & set(PAYOFF_NAMES):
        taken |= set(PAYOFF_NAMES)
    return next(
        (name for name in ("ratio", *_PREFERRED, *PARAMETERS) if name in values and name not in taken), sweep.along
    )


def _pair_up(ranks: pd.DataFrame, first: str, second: str) -> bool:
    """Whether each value of one parameter goes with exactly one of the other."""
    count = ranks[first].nunique()
    return ranks[second].nunique() == count and len(ranks[[first, second]].drop_duplicates()) == count


def _move_together(ranks: pd.DataFrame, first: str, second: str) -> bool:
    """Whether one parameter always rises, or always falls, as the other rises."""
    return bool((ranks[first] == ranks[second]).all() or (ranks[first] + ranks[second]).nunique() == 1)


def _is_logarithmic(values: pd.Series) -> bool:
    """Whether the values span a power of ten, and lie more evenly on a logarithmic axis. A zero is set aside."""
    if values.dtype.kind not in "if" or (values < 0).any():
        return False
    positive = values[values > 0].to_numpy(float)
    if len(positive) < 2:
        return False
    powers = np.log10(positive)
    span = round(powers[-1] - powers[0], 9)
    if len(positive) == 2:
        return bool(span >= 2)
    return bool(span >= 1 and _unevenness(powers) < 0.75 * _unevenness(positive))


def _unevenness(places: np.ndarray) -> float:
    """How far ordered places lie from even spacing at most, as a share of their range."""
    shares = (places - places[0]) / (places[-1] - places[0])
    return float(np.abs(shares - np.linspace(0, 1, len(places))).max())
