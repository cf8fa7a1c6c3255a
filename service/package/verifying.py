"""Checks a report's zip by computing it again. It needs no database, and writes nothing."""

import random
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from itertools import chain, islice
from pathlib import Path

from prosperity.service import markup
from prosperity.service.cores import usable_cores
from prosperity.service.errors import InputError
from prosperity.service.experiments.cost import Cost, duration, forecast_seconds
from prosperity.service.model import versions
from prosperity.service.model.inputs import Input
from prosperity.service.model.measures import Measures
from prosperity.service.package.consistency import inconsistencies
from prosperity.service.package.contents import RUNS
from prosperity.service.package.differences import MOST_DIFFERENCES, Difference, in_words, is_absent, unequal
from prosperity.service.package.reading import read_claims
from prosperity.service.package.recomputing import recompute
from prosperity.service.paths import expanded
from prosperity.service.runs.kinds import ANY_MEASURE
from prosperity.service.wording import plural

SAMPLE = Input("Compute only this many of the runs, chosen at random. All other checks stay whole.", int, name="sample")

_MOST_SHOWN = 20
_MOST_SECONDS = 365 * 86_400
"""On one core."""


@dataclass(frozen=True, kw_only=True)
class Verification:
    agrees: bool | None
    """Whether all that was checked is as the report says. None after a dry run, which checks nothing."""
    runs: int
    """How many the report has."""
    recomputed: tuple[int, ...] = ()
    """The ids of those that were computed again."""
    differences: tuple[Difference, ...] = ()
    cost: Cost
    notes: tuple[str, ...]

    def __bool__(self) -> bool:
        return bool(self.agrees)

    def __str__(self) -> str:
        if self.agrees is None:
            return f"Nothing was checked. {self.cost}"
        runs = f"{len(self.recomputed):,} of {plural(self.runs, 'run')} computed again"
        if self.agrees:
            return f"The report agrees, with {runs}. Its hashes, its choice of runs and its pooling are right."
        return f"The report does not agree: {plural(len(self.differences), 'difference')}, with {runs}."

    def _repr_html_(self) -> str:
        shown, rest = self.differences[:_MOST_SHOWN], len(self.differences) - _MOST_SHOWN
        more = f"`differences` has {rest:,} more." if rest > 0 else None
        return markup.block(markup.heading(str(self)), markup.paragraphs(*map(str, shown), more, *self.notes))

    def as_dict(self) -> dict[str, object]:
        cost = {"runs": self.cost.runs, "seconds": self.cost.seconds, "wall_seconds": self.cost.wall_seconds}
        return vars(self) | {"differences": [asdict(each) for each in self.differences], "cost": cost}


class Verifier:
    """Making one reads the zip and finds the cost, so that this can be shown before anything is computed."""

    def __init__(self, path: str | Path, sample: object = None) -> None:
        size = None if sample is None else SAMPLE.parse(sample)
        self._claims = claims = read_claims(expanded(path))
        count = len(claims.specs)
        # No seed, so that a report's author cannot know which runs will be looked at.
        self._chosen = sorted(random.SystemRandom().sample(range(count), count if size is None else min(size, count)))
        self._specs = [claims.specs[each] for each in self._chosen]
        untimed = claims.runs.head(0).reindex(columns=["kind", "n", "q", "steps_done", "seconds"])
        cost = Cost(len(self._specs), 0, forecast_seconds(self._specs, untimed), usable_cores())
        self.forecast = Verification(agrees=None, runs=count, cost=cost, notes=tuple(self._notes()))

    def verify(self, progress: Callable[[float], None] = lambda share: None) -> Verification:
        if (cost := self.forecast.cost).seconds > _MOST_SECONDS:
            raise InputError(
                f"These runs would take {duration(cost.seconds)} on one core, and the limit is a year. Check a sample.",
                SAMPLE.name,
            )
        differences = inconsistencies(self._claims)
        results = recompute(self._specs, cost.slots, progress)
        found = tuple(islice(chain(self._of_runs(results), differences), MOST_DIFFERENCES))
        cut = [f"It stopped at {MOST_DIFFERENCES:,} differences."] if len(found) == MOST_DIFFERENCES else []
        return replace(
            self.forecast,
            agrees=not found,
            recomputed=tuple(sorted(self._claims.runs["id"].iloc[self._chosen].tolist())),
            differences=found,
            notes=(*self.forecast.notes, *cut),
        )

    def _of_runs(self, results: Mapping[int, Measures]) -> Iterator[Difference]:
        """A run's results are the same bits on every machine, so there is no tolerance."""
        runs = self._claims.runs.iloc[self._chosen]
        names = [name for name in runs.columns if name in ANY_MEASURE or name == "steps_done"]
        for position, (run, *values) in enumerate(runs[["id", *names]].astype(object).itertuples(index=False)):
            for name, value in zip(names, values, strict=True):
                result = results[position].get(name)
                if is_absent(value) != is_absent(result) or not (is_absent(value) or value == result):
                    yield unequal(RUNS, f"run {run} ({in_words(self._specs[position])})", name, value, result, run)

    def _notes(self) -> Iterator[str]:
        runs = self._claims.runs
        for engine, count in runs["engine_version"].value_counts().sort_index().head(10).items():
            came = f"{count:,} of its runs came from engine {engine}"
            if engine in versions.CORRECTED_ENGINES:
                yield f"{came}, whose results were later corrected. They should not be relied on, and may differ here."
            elif engine != versions.ENGINE_VERSION:
                yield f"{came}, whose seeds may give other numbers here. Verify it with the release that made it."
        examples = {(spec.kind, spec.parameters.description): spec for spec in self._claims.specs}
        measures = {each.name for spec in examples.values() for each in spec.measures}
        if absent := sorted(measures - set(runs.columns)):
            yield f"{RUNS} has no column for {', '.join(absent)}, so there is nothing to compare those with."
