"""Prints results for people or, as JSON, for programs. Users' text is never read as markup."""

import codecs
import io
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from prosperity.service.model.inputs import SIGNIFICANT_DIGITS
from prosperity.service.model.measures import Measures
from prosperity.service.paths import expanded
from prosperity.service.runs.kinds import ANY_INPUT
from prosperity.service.runs.readout import readings

if TYPE_CHECKING:
    import pandas as pd

    from prosperity.service.charts.style import Chart
    from prosperity.service.lab import Lab


_IN_ASCII = {"⁸": "^8", "δ": "delta", "σ": "sigma", "ν": "nu", "μ": "mu", "×": "x", "±": "+-", "−": "-", "…": "..."}


def print_in_any_encoding() -> None:
    """Spell out what the terminal's encoding lacks, where Python would end the command over it."""
    codecs.register_error("spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    letters = error.object[error.start : error.end]
    return "".join(_IN_ASCII.get(letter, ascii(letter)[1:-1]) for letter in letters), error.end


def open_lab(owner: str | None = None) -> "Lab":
    from prosperity.service.lab import Lab

    return Lab(owner=owner)


def tell(message: str) -> None:
    """A remark beside the result, on standard error."""
    print(message, file=sys.stderr)


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_bytes(pieces: Iterable[bytes]) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.writelines(pieces)
    sys.stdout.buffer.flush()


def write_image(chart: "Chart", file: Path) -> None:
    from prosperity.service.charts.images import to_image
    from prosperity.service.lab import write_file

    write_file(expanded(file), [to_image(chart, file.suffix[1:])])
    tell(f"Wrote {file}.")


def text(value: object, digits: int = 6) -> str:
    if isinstance(value, list):
        return ", ".join(map(str, value))
    if value is None or (not isinstance(value, str) and str(value) in ("nan", "<NA>", "NaT")):
        return "-"
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M:%S}"
    return f"{value:.{digits}g}" if isinstance(value, float) else " ".join(str(value).splitlines())


def print_table(frame: "pd.DataFrame", columns: Sequence[str], empty: str) -> None:
    """Aligned columns that are never cut or wrapped, so that they can be piped and searched."""
    if frame.empty:
        tell(empty)
        return
    # An input shows all its digits, since two settings may differ only in the last.
    cells = [[text(cell, SIGNIFICANT_DIGITS if name in ANY_INPUT else 6) for cell in frame[name]] for name in columns]
    print_rows([list(columns), *zip(*cells, strict=True)])


def print_rows(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def print_measures(measures: Measures) -> None:
    print_rows([[each.label, f"{each.value} {each.unit}", each.uncertainty] for each in readings(measures).values()])


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"Note: {note}")


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the fraction done. The bar shows only on a terminal."""
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as progress:
        task = progress.add_task(title, total=1)
        yield lambda fraction: progress.update(task, completed=fraction)
