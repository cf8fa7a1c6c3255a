"""How often 95% intervals hold the exact values. The tests use small samples, and `benchmarks.coverage` large ones."""

import itertools

import numpy as np
import pandas as pd

from prosperity.service.model.measures import AVERAGES
from prosperity.service.model.parameters import PARAMETERS, STARTS, Parameters
from prosperity.service.runs.direct import invade, rate, simulate
from prosperity.service.runs.kinds import MEASURES, ROLES
from prosperity.service.statistics.points import pool
from tests.experiments.studies.support import study
from tests.model.exact_chain import exact_values
from tests.reference import table

EXACT = table("exact_small_n")


def parameters_of(row):
    return Parameters(**{name: value for name, value in row.items() if name in PARAMETERS})


def independent_points(rows, samples, steps):
    """For each exact row, so many points of one run from each start, with the truth in `exact_` columns."""
    runs, truths = [], []
    for number, (row, _) in enumerate(itertools.product(rows, range(samples))):
        truths.append(row)
        for start in STARTS:
            result = simulate(parameters_of(row), steps=steps, start=start, seed=len(runs)).as_dict()
            runs.append(result | {"id": len(runs), "point": number, "engine_version": 1})
    frame = pd.DataFrame(runs)
    points = pool(frame.reindex(columns=list(dict.fromkeys([*frame, *MEASURES]))), ROLES)
    return points.join(pd.DataFrame(truths).add_prefix("exact_"))


def share_held(points, *names):
    """Of the intervals of these measures, at the points that have an exact value."""
    held = []
    for name in names or AVERAGES:
        known = points.dropna(subset=f"exact_{name}")
        held += list(known[f"exact_{name}"].between(known[f"{name}_low"], known[f"{name}_high"]))
    return np.mean(held)


def rate_coverage(rows, samples):
    held = []
    for seed, (row, _) in enumerate(itertools.product(rows, range(samples))):
        result = rate(parameters_of(row), seed=seed)
        held.append(result.transition_rate_low <= row["transition_rate"] <= result.transition_rate_high)
    return np.mean(held)


def invasion_coverage(samples, n, trials):
    """Without selection every node is as likely as any other to become the ancestor of all."""
    results = [invade(n=n, delta=0, trials=trials, seed=seed) for seed in range(samples)]
    return np.mean([each.fixation_probability_low <= 1 / n <= each.fixation_probability_high for each in results])


def studied_points(cases, samples):
    """For each setting and precision, the points of so many whole studies, with the truth in `exact_` columns.

    An average that is constant at its highest value, as in a complete network, tests no interval and has no truth.
    """
    points = []
    for number, (parameters, within) in enumerate(cases):
        exact = exact_values(parameters)
        constant = [name for name, each in AVERAGES.items() if np.isclose(exact[name], each.highest(parameters.n))]
        truth = {f"exact_{name}": np.nan if name in constant else value for name, value in exact.items()}
        inputs = {name: value for name, value in parameters.as_dict().items() if name != "ratio"}
        for seed in range(number * samples, (number + 1) * samples):
            found, runs = study(**inputs, within=within, seed=seed)
            points.append(found.points.assign(**truth, rounds=runs["round"].max() + 1))
    return pd.concat(points, ignore_index=True)
