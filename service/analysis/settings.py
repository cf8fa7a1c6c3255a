"""Frames in which each row is a setting: its `point` and its parameters."""

import itertools
from collections.abc import Iterable

import numpy as np
import pandas as pd

from prosperity.service.experiments.request import Request
from prosperity.service.model.frames import frame_of, parameters_of, values_in
from prosperity.service.model.inputs import Value
from prosperity.service.model.parameters import PAPER_MODEL, Parameters
from prosperity.service.model.registry import ANY_PARAMETER
from prosperity.service.model.values import value_text
from prosperity.service.runs.spec import point_key


def settings_of(request: Request) -> pd.DataFrame:
    """The `point` and the parameters of each setting in a request."""
    return _as_frame(spec.parameters for spec in request.specs.values())


def combinations(values: Request, rows: pd.DataFrame | None = None) -> pd.DataFrame:
    """The `point` and parameters of each combination of a grid's values, with each of the rows if there are any."""
    grid = {name: each for name, each in values.grid.items() if name in ANY_PARAMETER}
    records = [{}] if rows is None else values_in(rows)
    settings = [
        Parameters(**row | dict(zip(grid, combination, strict=True)))
        for row in records
        for combination in itertools.product(*grid.values())
    ]
    return _as_frame(settings)


def _as_frame(settings: Iterable[Parameters]) -> pd.DataFrame:
    return frame_of([{"point": point_key(each), **each.as_dict()} for each in dict.fromkeys(settings)])


def spanning_filters(rows: pd.DataFrame) -> dict[str, str]:
    """Filters that every row passes. The values themselves could be too many for one query."""
    return {
        name: ",".join(rows[name].unique())
        if ANY_PARAMETER[name].type is str
        else f"{value_text(rows[name].min())}:{value_text(rows[name].max())}"
        for name in rows.columns
        if rows[name].notna().all()
    }


def distinct(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[["point", *parameters_of(frame)]].drop_duplicates("point")


def parameter_rows(frame: pd.DataFrame) -> list[dict[str, Value]]:
    return values_in(frame[parameters_of(frame)])


def with_columns(frame: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """With any parameters that only the other has, which the models of its own rows lack."""
    empty = {
        name: pd.Series(index=frame.index, dtype=other[name].dtype if other[name].dtype.kind != "i" else float)
        for name in other
        if name not in frame
    }
    if "model" in empty:
        empty["model"] = empty["model"].fillna(PAPER_MODEL)
    return frame.assign(**{str(name): column for name, column in empty.items()})


def joined(*frames: pd.DataFrame) -> pd.DataFrame:
    """The settings of all these frames, in one."""
    whole = pd.concat(map(distinct, frames))
    return whole.fillna({"model": PAPER_MODEL}) if "model" in whole else whole


def without(frame: pd.DataFrame, points: pd.Series | pd.Index) -> pd.DataFrame:
    # This is `isin`, which takes far longer for thousands of texts.
    places = pd.Index(points).unique().get_indexer(pd.Index(frame["point"]))
    return frame.iloc[np.flatnonzero(places < 0)]


def in_order(points: pd.DataFrame) -> pd.DataFrame:
    names = [name for name in parameters_of(points) if name != "c"]
    return points.sort_values(sorted(names, key=lambda name: (name == "q", name == "ratio")), ignore_index=True)
