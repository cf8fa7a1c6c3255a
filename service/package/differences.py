"""One way in which a report is not what it should be."""

from dataclasses import dataclass

import pandas as pd

from prosperity.service.display.columns import VARIANTS
from prosperity.service.errors import quoted
from prosperity.service.runs.readout import inputs_text
from prosperity.service.runs.spec import AnySpec

MOST_DIFFERENCES = 10_000
"""A large report that is wrong throughout has millions."""


@dataclass(frozen=True)
class Difference:
    file: str
    message: str
    run: int | None = None
    column: str | None = None
    stored: object = None
    recomputed: object = None

    def __str__(self) -> str:
        return f"{self.file}: {self.message}"


def unequal(file: str, row: str, column: str, stored: object, recomputed: object, run: int | None = None) -> Difference:
    """`row` says whose value it is."""
    stored, recomputed = (None if is_absent(each) else each for each in (stored, recomputed))
    was, should_be = ("empty" if each is None else quoted(each) for each in (stored, recomputed))
    message = f"{column} of {row} is stored as {was}, and recomputed as {should_be}."
    return Difference(file, message, run, column, stored, recomputed)


def is_absent(value: object) -> bool:
    return value is None or value is pd.NA or value != value


def in_words(spec: AnySpec) -> str:
    """Enough of a run's inputs to know it by."""
    inputs, usual = spec.flat(), spec.parameters.description.usual.as_dict()
    telling = [name for name in usual if name in ("model", "q") or (name != "c" and inputs[name] != usual[name])]
    return f"{spec.kind.name}; {inputs_text({name: inputs[name] for name in (*telling, *VARIANTS, 'steps', 'seed')})}"
