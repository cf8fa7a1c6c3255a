"""An experiment's settings as the fields of Compare hold them, so that a reader can change some and see the rest."""

from collections.abc import Collection, Mapping

import pandas as pd

from prosperity.service.analysis.comparison import Comparison
from prosperity.service.analysis.filters import parse_filters
from prosperity.service.analysis.listing import Listings
from prosperity.service.analysis.settings import combinations, settings_of
from prosperity.service.display import series
from prosperity.service.display.layout import Layout, choose_layout
from prosperity.service.errors import InputError
from prosperity.service.experiments.request import Request
from prosperity.service.model.frames import parameters_of
from prosperity.service.model.inputs import rounded
from prosperity.service.model.parameters import PAYOFF_NAMES
from prosperity.service.model.registry import ANY_PARAMETER
from prosperity.service.model.values import values_text
from prosperity.service.store import designs
from prosperity.service.store.database import Database

# More values than this, or a longer text, would be no use in a field or an address.
_MOST_TYPED_VALUES = 1_000
_LONGEST_TEXT = 500


class Question:
    """An experiment's settings, as every combination of `values` with each of `rows`.

    `values` has a text to type for each parameter that forms a grid with all the others. `rows` holds the rest.
    """

    def __init__(self, database: Database, experiment: object) -> None:
        self._database = database
        listings = Listings(database)
        self.experiment = listings.require("experiment", experiment)
        self._own = comparison_of(database, {"experiment": self.experiment})
        self._own_is_fresh = True
        self._pruned = self._own.stored.empty
        settings = settings_of(listings.request_of(self.experiment)) if self._pruned else self._own.stored
        self.values, self.rows = as_values_and_rows(settings, self._own.named)

    @property
    def in_rows(self) -> list[str]:
        """The parameters that differ from row to row, with the one of b, c and b/c that follows from them."""
        following = [name for name in PAYOFF_NAMES if name not in self.values and set(self.rows) & set(PAYOFF_NAMES)]
        return ANY_PARAMETER.among([*self.rows, *following])

    def layout(self) -> Layout:
        return self._own.layout()

    def leading(self, along: str | None, colour: str | None) -> tuple[str, str]:
        """The two parameters whose values matter most to the plots."""
        return _leading(self._own.layout(along, colour))

    def set_aside(self, typed: Mapping[str, str]) -> list[str]:
        """The experiment's own c, b/c or b, which is dropped if the typed values of the other two fix it."""
        # An interval only picks among the rows, so it fixes nothing.
        picking = _intervals(typed).intersection(self.in_rows)
        given = [name for name in PAYOFF_NAMES if name in self.rows or name in typed.keys() - picking]
        own: list[str] = [
            name for name in ("c", "ratio", "b") if name in given and typed.get(name) == self.values.get(name)
        ]
        return own[:1] if len(given) == len(PAYOFF_NAMES) else []

    def comparison(self, typed: Mapping[str, str]) -> Comparison:
        """The experiment's points, with `typed` in place of `values`.

        Values typed for a parameter of the rows replace the rows' own, and an interval picks among the rows.
        """
        if typed == self.values and not self._pruned:
            if not self._own_is_fresh:
                self._own = Comparison(self._database, self._own.filters, named=self._own.named)
            self._own_is_fresh = False  # a page asks again to see what has finished since
            return self._own
        aside = self.set_aside(typed)
        filters = {name: text for name, text in typed.items() if name not in aside}
        replaced = filters.keys() - _intervals(filters)
        kept = [name for name in self.rows.columns if name not in (*aside, *replaced)]
        rows = self.rows[kept].drop_duplicates() if kept else None
        return Comparison(self._database, filters, rows, self._own.named)


def comparison_of(database: Database, filters: Mapping[str, object]) -> Comparison:
    """A comparison that also knows which parameters its experiments asked for by name."""
    numbers = parse_filters(filters).experiment or ()
    with database.read() as connection:
        named = designs.named_inputs(connection, numbers[0]) if len(numbers) == 1 else set()
    return Comparison(database, filters, named=named)


def leading_parameters(typed: Mapping[str, str], along: str | None, colour: str | None) -> tuple[str, str]:
    """As `Question.leading`, for typed values. Where these are no grid, the paper's q and b/c stand in."""
    try:
        grid = Request(grid={name: text for name, text in typed.items() if name in ANY_PARAMETER and text.strip()})
        settings = combinations(grid) if grid.size <= 2 * _MOST_TYPED_VALUES else combinations(Request())
    except InputError:  # the page shows the error beside its fields
        settings = combinations(Request())
    return _leading(choose_layout(settings, along, colour, typed))


def _intervals(typed: Mapping[str, str]) -> set[str]:
    """The parameters for which only intervals were typed, like `0.5:0.9`."""
    return {name for name, match in parse_filters(typed).columns.items() if not match.values}


def _leading(layout: Layout) -> tuple[str, str]:
    others = [
        name
        for name in (layout.colour, *layout.varied, "ratio", "q", "u")
        if name != layout.along and name in layout.values
    ]
    return layout.along, others[0]


def as_values_and_rows(settings: pd.DataFrame, named: Collection[str] = ()) -> tuple[dict[str, str], pd.DataFrame]:
    """Texts for some parameters and rows for the others, whose combinations are exactly these settings."""
    derived = _derived_payoff(settings, named)
    rows = settings[[name for name in parameters_of(settings) if name != derived]].drop_duplicates()
    values = {}
    for name in rows.columns[rows.notna().all()]:
        distinct = sorted(rows[name].unique().tolist())
        if len(distinct) > _MOST_TYPED_VALUES or len(text := values_text(distinct)) > _LONGEST_TEXT:
            continue
        rest = rows.drop(columns=name)
        if len(distinct) > 1:
            rest = rest.head(1) if rest.columns.empty else rest.drop_duplicates()
        if len(rest) * len(distinct) == len(rows):
            values[name], rows = text, rest
    return values, rows


def _derived_payoff(settings: pd.DataFrame, named: Collection[str]) -> str:
    """Which of b, c and b/c to leave out. The other two must give it back exactly, which a rounded b/c may not."""
    payoffs = list(settings[list(PAYOFF_NAMES)].drop_duplicates().itertuples(index=False))
    differing = series.differing(settings, named=named)
    follows = [name for name in PAYOFF_NAMES if name not in differing and settings[name].nunique() > 1] or ["c"]
    if "c" in follows and all(rounded(b / ratio) == c for b, c, ratio in payoffs):
        return "c"
    if "b" in follows and all(rounded(c * ratio) == b for b, c, ratio in payoffs):
        return "b"
    return "ratio"
