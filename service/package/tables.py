"""Reads a table of a report, with every digit and with the declared type of each column."""

import pandas as pd
import pyarrow as pa
from pyarrow import csv

from prosperity.service.errors import InputError, quoted
from prosperity.service.model.values import MAX_RUNS
from prosperity.service.package.columns import Table

_LONGEST_HEADER = 30_000
_MOST_ROWS = MAX_RUNS
_ARROW_TYPES = {int: pa.int64(), float: pa.float64(), str: pa.string(), bool: pa.bool_()}
_FRAME_TYPES = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}


def read_table(table: Table, data: bytes) -> pd.DataFrame:
    if max(data.count(b"\n"), data.count(b"\r")) > _MOST_ROWS + 1:
        raise InputError(f"It has over {_MOST_ROWS:,} rows, which no experiment has.")
    if b"\n" not in data[:_LONGEST_HEADER]:
        raise InputError("It does not begin with a line of headings.")
    types = {column: _ARROW_TYPES[each.type] for column, each in table.columns.items()}
    options = csv.ConvertOptions(column_types=types, null_values=[""], strings_can_be_null=True)
    try:
        _check_headings(table, csv.read_csv(pa.BufferReader(data[: data.index(b"\n") + 1])).column_names)
        parsed = csv.read_csv(pa.BufferReader(data), csv.ReadOptions(use_threads=False), convert_options=options)
    except (pa.ArrowException, UnicodeDecodeError) as error:
        raise InputError(f"It is not a table as a report has them: {ascii(str(error)[:150])[1:-1]}.") from None
    frame: pd.DataFrame = parsed.to_pandas(types_mapper=_FRAME_TYPES.get)
    keys = frame[list(table.key)]
    if (wrong := keys.isna().any(axis=1) | keys.duplicated()).any():
        raise InputError(f"Row {wrong.argmax() + 1:,} has no {' and '.join(table.key)} of its own.")
    return frame


def _check_headings(table: Table, headings: list[str]) -> None:
    if missing := [each for each in table.key if each not in headings]:
        raise InputError(f"It has no column {missing[0]}. Its columns must be named and separated by commas.")
    if unknown := [each for each in headings if each not in table.columns]:
        raise InputError(f"This release knows no column {quoted(unknown[0])}. A newer one may.")
    if len(set(headings)) < len(headings):
        raise InputError("Two of its columns have the same name.")
