"""The methods paragraph. Its settings are read from the runs that were computed, and not from what was asked for."""

from collections.abc import Iterator

import pandas as pd

from prosperity.service.analysis.report import Report
from prosperity.service.display.series import CAVEAT_MEANINGS
from prosperity.service.model.frames import model_keys, models_of
from prosperity.service.model.measures import SMALLEST_SHARE
from prosperity.service.model.registry import ANY_PARAMETER
from prosperity.service.model.values import value_text
from prosperity.service.package.differences import is_absent
from prosperity.service.package.literature import rules_of, title_of
from prosperity.service.runs.kinds import ANY_INPUT, KINDS
from prosperity.service.statistics.intervals import BATCHES, MANY_TRANSITIONS
from prosperity.service.statistics.points import SPLITTING
from prosperity.service.statistics.roles import Role
from prosperity.service.wording import listed, plural, precision_text

_LABELS = {"burn_in": "burn-in", "component_every": "steps between samples of the largest component"}
_MOST_LISTED = 12
_HOW = {
    Role.COUNTING: (
        "The model was run directly ({runs}, with {inputs}). The steps include the burn-in, which is left out "
        f"of the averages. Standard errors are from {BATCHES} batch means in each run, or from the scatter between "
        "runs where that contradicts them. "
        "Runs are pooled by their counted steps, with Student's t intervals, which are widened for "
        f"the uncertain shares of the two phases where runs have under {MANY_TRANSITIONS} transitions. A counted rate "
        f"has its interval from the batches, or with under {MANY_TRANSITIONS} transitions a Poisson interval on pairs "
        "of a collapse and a recovery."
    ),
    Role.SPLITTING: (
        "Multilevel splitting on the number of invaders ({runs}, with {inputs}) estimated the lifetimes of the two "
        "phases and the averages within each, and weighted the phases by their lifetimes. Its intervals are Student's "
        "t from the scatter of independent repeats, on a logarithmic scale for rates."
    ),
    Role.RATE_ESTIMATE: (
        "Collapse and recovery rates were estimated by multilevel splitting on the number of invaders ({runs}, with "
        "{inputs}). Their intervals are Student's t on a logarithmic scale, from the scatter of independent repeats."
    ),
    Role.INVASION: (
        "Single mutants were put into settled networks with mutation off ({runs}, with {inputs}). The chance of taking "
        "over has a Wilson interval, whose high end allows for any trials that did not end."
    ),
}


def methods(report: Report, runs: pd.DataFrame) -> str:
    """`runs` are the report's, with the `software` of each."""
    return " ".join([*_settings(runs), *_goal(report), *_kinds(runs), *_points(report), *_software(runs)])


def input_text(value: object) -> str:
    """An input with all its digits. One that a row's model lacks is empty."""
    if is_absent(value):
        return ""
    return f"{value:,}" if isinstance(value, int) else value_text(value)


def _values(runs: pd.DataFrame, name: str) -> str:
    values = [input_text(each) for each in sorted(runs[name].drop_duplicates().tolist())]
    label = _LABELS.get(name, ANY_INPUT[name].label.replace("_", " "))
    if len(values) > (_MOST_LISTED if name in ANY_PARAMETER else 3):
        return f"{label} from {values[0]} to {values[-1]} ({len(values):,} values)"
    return f"{label} = {listed(values)}"


def _settings(runs: pd.DataFrame) -> Iterator[str]:
    keys = pd.Series(model_keys(runs), runs.index)
    for place, model in enumerate(models_of(runs)):
        own = runs[keys == model.key]
        yield (
            f"We {'also ' * (place > 0)}simulated {title_of(model)} at {plural(own['point'].nunique(), 'setting')} of "
            f"its parameters, with {'; '.join(_values(own, name) for name in model.parameters)}."
        )
        yield from rules_of(model)
        if model.measures and own.reindex(columns=list(model.measures)).notna().any(axis=None):
            names = listed(name.replace("_", " ") for name in model.measures)
            yield f"Its further measures ({names}) were sampled with the largest component."
    yield f"This took {plural(len(runs), 'run')} and {plural(int(runs['steps_done'].sum()), 'step')}."


def _goal(report: Report) -> Iterator[str]:
    if not (goal := report.request.goal):
        return
    yield (
        "Runs were added at each setting until the four long-term averages and the transition rate each had a 95% "
        f"interval within {precision_text(goal.within, digits=10)} of the value, or a budget of {goal.budget:,} steps "
        f"for it was spent. For this, an average under {SMALLEST_SHARE:.0%} of its scale counted as "
        f"{SMALLEST_SHARE:.0%}."
    )
    if any(model.measures for model in models_of(report.runs)):
        yield "The precision does not cover the further measures."
    if goal.peaks:
        added = len(report.points) - len(report.request.settings)
        yield (
            f"The peaks of prosperity and instability were to be located within {goal.peaks.within:.12g} in "
            f"{ANY_PARAMETER[goal.peaks.along].label}, for which {plural(added, 'setting')} of the above "
            f"{'was' if added == 1 else 'were'} added."
        )


def _kinds(runs: pd.DataFrame) -> Iterator[str]:
    for kind in KINDS.values():
        if len(own := runs[runs["kind"] == kind.name]):
            inputs = "; ".join(_values(own, name) for name in kind.inputs)
            yield _HOW[kind.role].format(runs=plural(len(own), "run"), inputs=inputs)
    yield "All intervals are 95% intervals."


def _points(report: Report) -> Iterator[str]:
    points = report.points

    def at(marked: pd.Series) -> str:
        return f"{marked.sum():,} of {plural(len(points), 'point')}"

    if (split := (points["method"] == SPLITTING) & points["prosperity"].notna()).any():
        counted = (points["prosperity"].notna() & ~split).sum()
        rest = f", and from plain runs at {counted:,}" if counted else ""
        yield f"The averages come from splitting at {at(split)}{rest}."
    if (estimated := points["evidence"] == "estimated").any():
        yield f"The transition rate is splitting's estimate at {at(estimated)}."
    if (bounded := points["evidence"].isin(["upper bound", "estimated bound"])).any():
        yield f"The transition rate has only an upper bound at {at(bounded)}."
    if left_out := int(points["runs_left_out"].sum()):
        yield f"The points leave out {plural(left_out, 'plain run')}, for a short burn-in or as part of a longer run."
    for flag, caveat in CAVEAT_MEANINGS.items():
        if points[flag].any():
            yield f"{at(points[flag])} had {caveat}."
    if len(report.peaks):
        yield (
            "A peak's range holds the points that could be the highest at the 95% level (Gupta's subset selection), "
            "out to their neighbours, and is narrowed by a polynomial where one fits the top."
        )
    if report.request.goal and len(points) and points["reached"].all():
        yield "Every point reached the precision."
    yield from report.notes


def _software(runs: pd.DataFrame) -> Iterator[str]:
    counts = runs.groupby(["engine_version", "software"]).size().reset_index(name="count")
    versions = [
        f"engine {engine}; {software}" + (f", for {plural(count, 'run')}" if len(counts) > 1 else "")
        for engine, software, count in counts.itertuples(index=False)
    ]
    models = models_of(runs)
    noun = "models" if len(models) > 1 else "model"
    role = "" if any(each.code for each in models) else f", an independent implementation of the {noun}"
    yield f"The runs were computed by Prosperity{role} {listed(f'({each})' for each in versions)}."
    yield "The file runs.csv has every run's inputs and seed, from which `prosperity verify` computes it again."
