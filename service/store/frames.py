"""Query results as pandas frames, whose types follow the columns and not the rows that happened to match."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray
from sqlalchemy import Boolean, Connection, Float, Integer, Select

from prosperity.service.store.tables import UtcTime

Query: TypeAlias = Select[*tuple[Any, ...]]
"""One with any columns. SQLAlchemy knows the types only of those that are written out one by one."""

_CHUNK_ROWS = 10_000


def read_frame(connection: Connection, query: Query) -> pd.DataFrame:
    return _frame(query, connection.execute(query).all())


def stream_frames(connection: Connection, query: Query) -> Iterator[pd.DataFrame]:
    """The result in pieces of bounded size; at least one, so that an empty result still has its columns."""
    with connection.execute(query.execution_options(yield_per=_CHUNK_ROWS)) as result:
        pieces = result.partitions()
        yield _frame(query, next(pieces, []))
        for rows in pieces:
            yield _frame(query, rows)


def _frame(query: Query, rows: Sequence[Sequence[object]]) -> pd.DataFrame:
    columns = query.selected_columns
    cells = zip(*rows, strict=True) if rows else [()] * len(columns)
    return pd.DataFrame(
        {column.key: _array(column.type, values) for column, values in zip(columns, cells, strict=True)}, copy=False
    )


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
