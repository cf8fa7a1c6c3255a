"""How often the 95% intervals hold exactly known values."""

from benchmarks.report import Row, report
from prosperity.service.statistics.precision import MAIN_MEASURES
from tests.statistics.coverage import (
    EXACT,
    independent_points,
    invasion_coverage,
    parameters_of,
    rate_coverage,
    share_held,
    studied_points,
)


def _coverage(what: str, share: float, samples: int, at_most: float | None = 99) -> Row:
    return Row(what, 100 * share, "%", at_least=91, at_most=at_most, detail=f"of {samples:,}")


def studies() -> list[Row]:
    """The precision is fine, so that a study has to decide when to stop. Mutation decides which method is cheaper."""
    countable = [row for row in EXACT if row["q"] < 1]  # the complete network has too few transitions at any u
    cases = [(EXACT, 1e-6, 0.05, 30), (EXACT, 0.002, 0.025, 30), (countable, 0.1, 0.006, 20)]
    rows = []
    for exact, u, within, samples in cases:
        points = studied_points([(parameters_of(row | {"u": u}), within) for row in exact], samples)
        course = f"{(points['method'] == 'splitting').mean():.0%} by splitting, in {points['rounds'].mean():.1f} rounds"
        for what, measures in (("all five measures", MAIN_MEASURES), ("the transition rate", ["transition_rate"])):
            held, detail = share_held(points, *measures), f"of {len(points):,} studies: {course}"
            rows.append(Row(f"Studies at u = {u:g}: {what}", 100 * held, "%", at_least=93, detail=detail))
    return rows


def main() -> bool:
    many = independent_points(EXACT, samples=100, steps=200_000)
    few = independent_points(EXACT[:1], samples=500, steps=1_000)
    return report(
        "Intervals that hold the exact value",
        [
            _coverage("Averages of a point", share_held(many), len(many)),
            _coverage("Counted transition rate", share_held(many, "transition_rate"), len(many)),
            _coverage("σ", share_held(many, "sigma"), many["exact_sigma"].count()),
            _coverage("Counted rate, few transitions", share_held(few, "transition_rate"), len(few), at_most=None),
            _coverage("Averages, few transitions", share_held(few), len(few)),
            _coverage("Estimated transition rate", rate_coverage(EXACT, samples=50), 50 * len(EXACT)),
            _coverage("Chance of taking over", invasion_coverage(samples=500, n=10, trials=500), 500),
            *studies(),
            Row("Points wrongly marked as not converged", 100 * many["not_converged"].mean(), "%", at_most=3),
        ],
    )
