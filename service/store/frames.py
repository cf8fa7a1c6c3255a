"""Query results as pandas frames, whose types follow the columns and not the rows that happened to match."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray
from sqlalchemy import Boolean, ColumnElement, Connection, Float, Integer, Select, select

from prosperity.service.model.description import PAPER, Description
from prosperity.service.model.parameters import PARAMETERS
from prosperity.service.model.registry import ANY_PARAMETER, model_named
from prosperity.service.store import models
from prosperity.service.store.tables import UtcTime

Query: TypeAlias = Select[*tuple[Any, ...]]
"""One with any columns. SQLAlchemy knows the types only of those that are written out one by one."""

_CHUNK_ROWS = 10_000


def with_models(query: Query, where: Sequence[ColumnElement[bool]]) -> Query:
    """For a query that has a model's own values, of the runs that meet these conditions.

    Its frames get a column for each value of those runs' models, so that all pieces of one result have the same.
    """
    return query.execution_options(models=select(models.KEY).where(*where).distinct())


def read_frame(connection: Connection, query: Query) -> pd.DataFrame:
    found = _models_of(connection, query)
    return _frame(query, connection.execute(query.execution_options(binary=True)).all(), found)


def stream_frames(connection: Connection, query: Query) -> Iterator[pd.DataFrame]:
    """The result in pieces of bounded size; at least one, so that an empty result still has its columns."""
    found = _models_of(connection, query)
    with connection.execute(query.execution_options(yield_per=_CHUNK_ROWS)) as result:
        pieces = result.partitions()
        yield _frame(query, next(pieces, []), found)
        for rows in pieces:
            yield _frame(query, rows, found)


def _models_of(connection: Connection, query: Query) -> list[Description]:
    """Those other than the paper's."""
    keys = query.get_execution_options().get("models")
    if keys is None or not models.load(connection):
        return []
    return [model_named(key) for key in sorted(connection.scalars(keys)) if key != PAPER.key]


def _frame(query: Query, rows: Sequence[Sequence[object]], found: Sequence[Description]) -> pd.DataFrame:
    columns = query.selected_columns
    cells = zip(*rows, strict=True) if rows else [()] * len(columns)
    own = _own_columns(found)
    absent = {"model": not found, "model_code": not any(each.code for each in found)}
    arrays = {}
    for column, values in zip(columns, cells, strict=True):
        if column.key in own:
            for name, type in own[column.key].items():
                arrays[name] = _array(type, [each.get(name) if each else None for each in values])
        elif not absent.get(str(column.key)):
            arrays[str(column.key)] = _array(column.type, values)
    return pd.DataFrame(arrays, copy=False)


def _own_columns(found: Sequence[Description]) -> dict[str, dict[str, object]]:
    """For each JSON column, the names and types of the columns that take its place."""
    types = {int: Integer(), float: Float(), str: None}
    inputs = [name for model in found for name in model.parameters if name not in PARAMETERS]
    measures = [each.name for model in found for each in (*model.with_errors, *model.in_pure_states)]
    return {
        "model_inputs": {name: types[ANY_PARAMETER[name].type] for name in inputs},
        "model_measures": dict.fromkeys(measures, types[float]),
        "model_means": {f"{name}_mean": types[float] for model in found for name in model.measures},
    }


def _array(type: object, values: Sequence[Any]) -> np.ndarray | ExtensionArray:
    if isinstance(type, Float):
        return _floats(values)
    if isinstance(type, Integer):
        numbers = _floats(values)  # exact, since no stored count comes near 2^53
        absent = np.isnan(numbers)
        return pd.arrays.IntegerArray(np.where(absent, 0, numbers).astype(np.int64), absent)
    if isinstance(type, Boolean):
        return np.array(values, dtype=bool)
    return pd.array(values, dtype="datetime64[us, UTC]" if isinstance(type, UtcTime) else "str")


def _floats(values: Sequence[object]) -> np.ndarray:
    # Most columns belong to other kinds of run, and NumPy is slow to convert None.
    if values and values[0] is None and values.count(None) == len(values):
        return np.full(len(values), np.nan)
    return np.array(values, dtype=float)
