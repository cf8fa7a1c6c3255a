"""What each column of a report's tables means, with its type and its unit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from prosperity.service.model.description import PAPER, Description
from prosperity.service.model.inputs import Input
from prosperity.service.model.measures import AVERAGES, CLUSTERING, PURE_STATES, TRANSITION_RATE, Measure
from prosperity.service.model.parameters import FULL_BURN_IN, MODEL_NAMES, PARAMETERS
from prosperity.service.package.contents import INVASIONS, PEAKS, POINTS, RUNS
from prosperity.service.package.literature import source_of
from prosperity.service.runs.kinds import INPUTS, MEASURES
from prosperity.service.statistics.points import FEW_TRANSITIONS
from prosperity.service.wording import listed


@dataclass(frozen=True)
class Column:
    type: type
    description: str
    unit: str = ""


@dataclass(frozen=True)
class Table:
    description: str
    key: tuple[str, ...]
    """The columns that tell one row from another."""
    columns: dict[str, Column]
    """All that it may have. A report has those that apply to it."""


_UNITS = dict.fromkeys(["steps", "burn_in", "budget", "component_every"], "steps") | {
    "n": "nodes",
    **dict.fromkeys(["b", "c", "synergy", "link_cost"], "payoff"),
    "initial_degree": "mean degree",
}
_MEANINGS = {
    "cooperators": "Long-term mean of the number of cooperators",
    "connectivity": "Long-term mean of the number of links that a node has",
    "largest_component": "Long-term mean of the size of the largest connected component",
    "prosperity": "Long-term mean of the total payoff, relative to a complete network of cooperators",
    "transition_rate": "Rate of transitions between all cooperators and all defectors, in either direction",
}


def _of_input(each: Input) -> Column:
    return Column(each.type, each.meaning, _UNITS.get(each.name, ""))


def _of_measure(each: Measure) -> Column:
    label = _MEANINGS.get(each.name, each.label)
    return Column(each.type, f"{label}{' of the 95% interval' * label.endswith(' end')}.", each.unit)


def _with_ends(*measures: Measure) -> dict[str, Column]:
    return {each.name: _of_measure(each) for measure in measures for each in (measure, *measure.ends)}


def _declared(*names: str) -> dict[str, Column]:
    return {name: _of_input(INPUTS[name]) if name in INPUTS else _of_measure(MEASURES[name]) for name in names}


_SETTING = {"point": Column(str, "Identifies the setting of the parameters, in every table."), **_declared(*PARAMETERS)}

_RUNS = {
    "id": Column(int, "The run's number in the database that the report came from."),
    **_SETTING,
    **_declared(*INPUTS, *MEASURES),
    "steps": Column(int, "Length of the run, any burn-in included.", "steps"),
    "seed": Column(str, "Seed of the random numbers. Read it as text, since a float cannot hold its 20 digits."),
    "steps_done": Column(int, "Steps that were computed.", "steps"),
    "engine_version": Column(int, "Version of the simulator. Under one version, a seed always gives the same numbers."),
    "software": Column(str, "Versions of Prosperity and its libraries on the worker that finished the run."),
}

_POINTS = {
    **_SETTING,
    **_with_ends(*AVERAGES.values(), TRANSITION_RATE, MEASURES["sigma"]),
    **_with_ends(Measure("estimated_rate", "Transition rate as estimated by splitting", TRANSITION_RATE.unit)),
    **_declared("collapse_rate", "recovery_rate"),
    **_declared(*(name for name, each in MEASURES.items() if name.startswith(PURE_STATES) and each.type is float)),
    "method": Column(str, "Whether the averages come from counting or from splitting."),
    "evidence": Column(
        str,
        "What transition_rate rests on: counted, estimated, upper bound or estimated bound. "
        "A bound has the value 0, and only its high end says anything.",
    ),
    "runs": Column(int, "Plain runs that were pooled."),
    "independent_runs": Column(int, "Different seeds among the plain runs that were pooled."),
    "runs_left_out": Column(int, "Plain runs left out, for a short burn-in or for being a part of a longer run."),
    "splitting_runs": Column(int, "Runs of kind split that were pooled."),
    "rate_run": Column(int, "The id of the run with the narrowest single estimate of the rate, or the lowest bound."),
    "counted_steps": Column(int, "Steps of the pooled plain runs after their burn-in.", "steps"),
    "transitions": Column(int, "Transitions in the counted steps."),
    "upper_bound": Column(bool, "Whether the plain runs counted no transition."),
    "few_transitions": Column(bool, f"Whether under {FEW_TRANSITIONS} independent transitions were counted."),
    "provisional": Column(bool, f"Whether the averages come from runs with a burn-in under {FULL_BURN_IN:,} steps."),
    "not_converged": Column(bool, "Whether the intervals from the two starts do not overlap."),
    "phase_undersampled": Column(bool, "Whether a phase that was barely seen could hold 1% of the time or more."),
    "steps": Column(int, "Steps spent on the point by all its runs.", "steps"),
    "imprecision": Column(
        float, "How far the intervals of the averages and the rate reach from their values at most.", "share"
    ),
    "reached": Column(bool, "Whether the point has the precision that the study asked for. Empty if it is no study."),
}

_ALONG = "that of the parameter named in along"
_PEAKS = {
    **_SETTING,
    "point": Column(str, "The highest point of the line, as in points.csv."),
    "measure": Column(str, "The column of points.csv that peaks."),
    "along": Column(str, "The parameter that varies along the line."),
    "value": Column(float, "The parameter's likeliest value at the peak.", _ALONG),
    "low": Column(float, "Low end of the 95% range for the place of the peak.", _ALONG),
    "high": Column(float, "High end of the 95% range for the place of the peak.", _ALONG),
    "height": Column(float, "The measure's value at the peak.", "that of the measure"),
    "at_edge": Column(bool, "Whether the peak may lie at an end of the line, or beyond it."),
    "located": Column(bool, "Whether the range is as narrow as the study asked for. Empty if it did not ask."),
}

_INVASIONS = {
    **_SETTING,
    **_declared("invader", "takeovers", "takeover_steps", "resident_prosperity", "resident_connectivity"),
    **_with_ends(MEASURES["fixation_probability"]),
    "run": Column(int, "The id of the largest of the runs that were pooled."),
    "trials": Column(int, "Invasions that were tried."),
}

TABLES = {
    POINTS: Table("A row for each setting, pooled from its runs, with 95% intervals.", ("point",), _POINTS),
    PEAKS: Table("Where prosperity and the transition rate peak on each line.", ("measure", "point"), _PEAKS),
    INVASIONS: Table("A row for each setting and invader, pooled from its runs.", ("point", "invader"), _INVASIONS),
    RUNS: Table("A row for each run, with all its inputs, its seed and its results.", ("id",), _RUNS),
}
"""As they are for the paper's model."""

_NAMING = {
    "model": Column(str, "The model whose rules apply. A cell is empty where its row's model has no such value."),
    "model_code": Column(str, "Digest of the code of a user-defined model. Read it as text."),
}
_OF_OWN_PAYOFF = {
    "b": "Benefit, as the model's rule for payoff uses it.",
    "c": "Cost, as the model's rule for payoff uses it.",
    "prosperity": "Long-term mean of the total payoff, relative to the model's full payoff. It can be negative or "
    "over 100.",
}
_OF_A_USERS = {
    "delta": "Intensity of selection, as the model's rule for fitness uses it.",
    **{name: f"{PARAMETERS[name].meaning} A rule of the model's own may use it otherwise." for name in ("p", "q")},
}
_CLUSTERING = "Long-term mean over the nodes of the share of their neighbours' pairs that are linked (0 under 2 links)."


def tables_of(models: Sequence[Description]) -> dict[str, Table]:
    """The tables of a report on these models. Where they mean different things by a column, it tells each."""
    if all(model is PAPER for model in models):
        return TABLES
    tables = {}
    for file, table in TABLES.items():
        by_model = {model.key: _columns_under(model, file) for model in models}
        names = dict.fromkeys([*table.columns, *(name for columns in by_model.values() for name in columns)])
        inputs = {name: None for model in models for name in model.parameters}
        order = ["id", "point", *MODEL_NAMES, *PARAMETERS, *inputs]
        columns = {
            name: _joined({key: own[name] for key, own in by_model.items() if name in own} or {"": table.columns[name]})
            for name in dict.fromkeys([*(each for each in order if each in names), *names])
        }
        tables[file] = replace(table, columns=columns)
    return tables


def _columns_under(model: Description, file: str) -> dict[str, Column]:
    columns = {name: each for name, each in TABLES[file].columns.items() if name not in PARAMETERS}
    columns |= _NAMING | {name: _of_input(each) for name, each in model.parameters.items()}
    own = model.measures.values()
    measures: dict[str, Iterable[Measure]] = {
        RUNS: (*model.with_errors, *model.in_pure_states),
        POINTS: [each for measure in own for each in (measure, *measure.ends)],
    }
    columns |= {each.name: _of_measure(each) for each in measures.get(file, ())}
    meanings = {each.name: f"{each.label}, as a long-term mean." for each in own} | {CLUSTERING.name: _CLUSTERING}
    if source := source_of(model):
        meanings |= source.meanings
    else:
        meanings |= _OF_A_USERS | (_OF_OWN_PAYOFF if model.has_own_payoff else {})
        for name in columns.keys() - TABLES[file].columns.keys():
            if name in model.parameters or not (columns[name].unit or CLUSTERING.name in name):
                columns[name] = replace(columns[name], unit="not stated")
    if model is not PAPER:
        sigmas = [name for name in TABLES[file].columns if name.startswith("sigma")]
        meanings |= dict.fromkeys(sigmas, "Empty, since σ is derived for other rules.")
    return {name: replace(each, description=meanings.get(name, each.description)) for name, each in columns.items()}


def _joined(by_model: dict[str, Column]) -> Column:
    """Models agree on whether a name is a number or a word, and perhaps on nothing else."""
    if len(distinct := set(by_model.values())) == 1:
        return distinct.pop()
    types, units = {each.type for each in distinct}, {each.unit for each in distinct}
    parts = []
    for column in dict.fromkeys(by_model.values()):
        unit = f" ({column.unit or 'dimensionless'})" * (len(units) > 1)
        parts.append(
            f"In {listed(key for key, each in by_model.items() if each == column)}{unit}: {column.description}"
        )
    text = " ".join(parts)
    return Column(types.pop() if len(types) == 1 else float, text, units.pop() if len(units) == 1 else "by model")
