"""Values computed independently of this project's code. README.md here gives each table's method."""

import csv
from pathlib import Path


def table(name):
    """The rows of a reference table, with numbers as floats and empty cells as None."""
    with (Path(__file__).parent / f"{name}.csv").open(encoding="utf-8") as file:
        return [{column: _value(cell) for column, cell in row.items()} for row in csv.DictReader(file)]


def _value(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None
