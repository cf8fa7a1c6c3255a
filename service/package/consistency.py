"""Whether the parts of a report agree with each other, which takes no simulation to find out."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from prosperity.service.analysis.report import findings
from prosperity.service.errors import quoted
from prosperity.service.experiments.request import Request
from prosperity.service.experiments.studies.planning import first_round, next_round
from prosperity.service.model import versions
from prosperity.service.model.frames import frame_of
from prosperity.service.model.values import MAX_RUNS
from prosperity.service.package.columns import Table
from prosperity.service.package.contents import DESCRIPTOR, EXPERIMENT, PEAKS, RUNS
from prosperity.service.package.differences import MOST_DIFFERENCES, Difference, in_words, unequal
from prosperity.service.package.packing import pooled_tables
from prosperity.service.package.reading import Claims
from prosperity.service.runs.kinds import ANY_INPUT, MEASURES
from prosperity.service.runs.spec import AnySpec, point_key

TOLERANCE = 1e-9
"""Relative. Pooling goes through SciPy and NumPy, whose last digits may differ between machines and versions."""
_PEAK_TOLERANCE = 2e-7
"""A fitted peak is rounded to eight digits, of which the last may then fall either way."""


def inconsistencies(claims: Claims) -> list[Difference]:
    found, runs = [*_of_files(claims), *_of_point_keys(claims)], _as_stored(claims)
    for check in (_of_request, _of_pooling):
        try:
            with np.errstate(all="ignore"):
                found += islice(check(claims, runs), MOST_DIFFERENCES)
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:  # such as a negative count
            found.append(Difference(RUNS, f"its results are impossible, and cannot be pooled ({quoted(str(error))})."))
    return list(dict.fromkeys(found))


def _of_files(claims: Claims) -> Iterator[Difference]:
    for each in claims.descriptor.resources:
        name = each.path if each.path.isprintable() and len(each.path) < 100 else quoted(each.path)
        if (member := claims.members.get(each.path)) is None:
            yield Difference(name, "it is missing.")
        elif (each.hash, each.bytes) != (found := f"sha256:{member.sha256}", member.size):
            message = f"it was changed, since its hash or size is not the one in {DESCRIPTOR}."
            yield Difference(name, message, stored=each.hash, recomputed=found)
    for name in sorted(claims.members.keys() - {DESCRIPTOR, *(each.path for each in claims.descriptor.resources)}):
        yield Difference(DESCRIPTOR, f"it does not list {quoted(name)}, which is in the zip.")


def _of_point_keys(claims: Claims) -> Iterator[Difference]:
    for run, stored, spec in zip(claims.runs["id"].tolist(), claims.runs["point"], claims.specs, strict=True):
        if stored != (point := point_key(spec.parameters)):
            yield unequal(RUNS, f"run {run}", "point", stored, point, run)


def _as_stored(claims: Claims) -> pd.DataFrame:
    """The runs as a database gives them. Those count that counted when the report was made."""
    runs, specs = claims.runs, claims.specs
    inputs = frame_of([spec.flat() | {"seed": str(spec.seed)} for spec in specs])
    inputs = inputs.astype({name: "str" if ANY_INPUT[name].type is str else float for name in inputs.columns})
    whole = [name for name in inputs.columns if ANY_INPUT[name].type is int and name != "seed"]
    models = {spec.parameters.description for spec in specs}
    measures = [*MEASURES, *(each.name for model in models for each in (*model.with_errors, *model.in_pure_states))]
    left_out = runs["engine_version"].isin(claims.descriptor.prosperity.corrected_engines)
    return pd.concat([inputs, runs.reindex(columns=list(dict.fromkeys(measures))).astype(float)], axis=1).assign(
        **{name: inputs[name].astype("Int64") for name in whole},
        id=runs["id"],
        steps_done=runs["steps_done"],
        point=[point_key(spec.parameters) for spec in specs],
        engine_version=runs["engine_version"].where(left_out, versions.ENGINE_VERSION),
        status="finished",
    )


def _of_request(claims: Claims, runs: pd.DataFrame) -> Iterator[Difference]:
    """Leaving out an unwelcome run, or adding a welcome one, would move a point while every run stayed true."""
    keys = pd.Series([spec.key for spec in claims.specs])
    asked, is_complete = _asked_for(claims.request, runs, keys)
    present = set(keys)
    for key, spec in asked.items():
        if key not in present:
            yield Difference(RUNS, f"it lacks a run that {EXPERIMENT} asks for ({in_words(spec)}).")
    repeated = pd.DataFrame({"key": keys, "engine": claims.runs["engine_version"]}).duplicated()
    for run, key, spec, repeats in zip(runs["id"].tolist(), keys, claims.specs, repeated, strict=True):
        if repeats:
            yield Difference(RUNS, f"run {run} ({in_words(spec)}) repeats another.", run)
        elif is_complete and key not in asked:
            yield Difference(RUNS, f"{EXPERIMENT} does not ask for run {run} ({in_words(spec)}).", run)


def _asked_for(request: Request, runs: pd.DataFrame, keys: pd.Series) -> tuple[dict[str, AnySpec], bool]:
    """The runs by their keys, and whether that is all. A study cannot be followed past a run that is missing."""
    if not (goal := request.goal):
        return request.specs, True
    asked: dict[str, AnySpec] = {}
    planned, present = first_round(request.settings, goal), set(keys)
    while wanted := {key: spec for spec in planned.runs if (key := spec.key) not in asked}:
        if len(asked) + len(wanted) > MAX_RUNS:
            break
        asked |= wanted
        if not wanted.keys() <= present:
            return asked, False
        planned = next_round(request.settings, goal, runs[keys.isin(asked) & ~keys.duplicated()])
    return asked, True


def _of_pooling(claims: Claims, runs: pd.DataFrame) -> Iterator[Difference]:
    found = findings(claims.request, runs)
    for name, table in pooled_tables(found).items():
        if name in claims.tables:
            yield from _of_table(name, claims.declared[name], claims.tables[name], table, ["q", *found.layout.varied])
        elif len(table):
            yield Difference(name, "it is missing.")


def _of_table(
    file: str, table: Table, stored: pd.DataFrame, pooled: pd.DataFrame, varied: list[str]
) -> Iterator[Difference]:
    """Only the stored columns are compared, since a later release may pool more."""
    key = list(table.key)
    stored, pooled = (each.set_axis([", ".join(cells) for cells in each[key].to_numpy()]) for each in (stored, pooled))
    telling = [name for name in dict.fromkeys([*key, *varied]) if name in pooled and name != "point"]

    def row(label: str) -> str:
        settings = ", ".join(
            f"{name} = {pooled[name].loc[label]}" for name in telling if pd.notna(pooled[name].loc[label])
        )
        return f"point {pooled['point'].loc[label][:8]} ({settings})"

    for label in stored.index.difference(pooled.index):
        yield Difference(file, f"the runs give no row for {quoted(label)}.")
    for label in pooled.index.difference(stored.index):
        yield Difference(file, f"it lacks the row of {row(label)}.")
    both = stored.index.intersection(pooled.index)
    stored, recomputed = stored.loc[both], pooled.loc[both].reindex(columns=stored.columns)
    for column in stored.columns:
        ours, theirs = recomputed[column], stored[column]
        if table.columns[column].type is float:
            tolerance = _PEAK_TOLERANCE if file == PEAKS else TOLERANCE
            same = np.isclose(theirs.to_numpy(float), ours.to_numpy(float), rtol=tolerance, atol=0, equal_nan=True)
        else:
            same = np.equal(*(each.astype(object).where(each.notna(), None).to_numpy() for each in (theirs, ours)))
        for label, was, should_be in zip(both[~same], theirs[~same].tolist(), ours[~same].tolist(), strict=True):
            yield unequal(file, row(label), column, was, should_be)
