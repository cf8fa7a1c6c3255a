"""What an experiment asks for, and the runs that this means."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from prosperity.service.errors import InputError
from prosperity.service.experiments.labels import check_tags, check_text
from prosperity.service.experiments.values import MAX_RUNS, parse_values
from prosperity.service.model.inputs import Input, check_names
from prosperity.service.model.spec import INPUTS, MAX_SEED, STARTS, RunSpec, fingerprint

REPLICATES = Input("Runs of each setting and start, each with its own seed.", int, 1, 1, MAX_RUNS, name="replicates")
BASE_SEED = Input("Base seed, from which each run's own is derived.", int, 0, high=MAX_SEED, name="seed")
GRID_INPUTS = {name: each for name, each in INPUTS.items() if name != "seed"}
OPTIONS = ("replicates", "seed", "name", "tags", "notes")


class RowError(InputError):
    """Bad input in one of a request's rows. `row` counts from 0, and `cause` is the message without it."""

    def __init__(self, row: int, cause: InputError) -> None:
        super().__init__(f"Parameter set {row + 1}: {cause}", cause.field)
        self.row, self.cause = row, str(cause)


@dataclass(frozen=True, kw_only=True)
class Request:
    """Each of `rows` × each combination in `grid` × starts × replicates. Its size is checked before any expansion."""

    grid: Mapping[str, Any] = field(default_factory=dict)
    """A value, list or range for each input; tuples of checked values once made."""
    rows: Sequence[Mapping[str, Any]] = ()
    """Parameter sets with one value an input. A row's `seed` is the run's own, not a base seed."""
    replicates: int = 1
    seed: int = 0
    name: str = ""
    tags: Sequence[str] = ()
    notes: str = ""

    def __post_init__(self) -> None:
        check_names(self.grid, GRID_INPUTS)
        vars(self).update(
            grid={name: parse_values(INPUTS[name], given) for name, given in self.grid.items()},
            replicates=REPLICATES.parse(self.replicates),
            seed=BASE_SEED.parse(self.seed),
            name=check_text(self.name, "name"),
            tags=check_tags(self.tags),
            notes=check_text(self.notes, "notes"),
        )
        _check_size(len(self.rows))
        vars(self)["rows"] = tuple(self._checked_row(index, row) for index, row in enumerate(self.rows))
        _check_size(self.size)

    def _checked_row(self, index: int, row: Mapping[str, Any]) -> dict[str, Any]:
        try:
            check_names(row, INPUTS)
            checked = {name: INPUTS[name].parse(value) for name, value in row.items() if value is not None}
            for name in checked.keys() & self.grid.keys():
                if self.grid[name] != (checked[name],):
                    raise InputError(f"{name}: it is set both here and for the whole experiment. Keep one.", name)
        except InputError as error:
            raise RowError(index, error) from None
        return checked

    def amended(self, **changes: Any) -> "Request":
        """This request with other options or grid values. None changes nothing."""
        given = {name: value for name, value in changes.items() if value is not None}
        check_names(given, GRID_INPUTS | dict.fromkeys(OPTIONS))
        options = {name: given.pop(name, getattr(self, name)) for name in OPTIONS}
        return Request(grid={**self.grid, **given}, rows=self.rows, **options)

    @property
    def size(self) -> int:
        """The number of runs, before equal ones are merged."""
        combinations = math.prod(len(values) for values in self.grid.values())
        return combinations * self.replicates * sum(self._starts(row) for row in self.rows or [{}])

    def _starts(self, row: Mapping[str, Any]) -> int:
        kinds = self.grid.get("kind", [row.get("kind", "simulate")])
        both = "simulate" in kinds and "start" not in row and "start" not in self.grid
        return len(STARTS) if both else 1

    @cached_property
    def specs(self) -> dict[str, RunSpec]:
        """The distinct runs by their keys, first replicates first so that a plot takes shape early."""
        settings = list(self._settings())  # all are checked before the slower hashing begins
        runs = (
            spec if "seed" in row and replicate == 0 else replicate_of(spec, row.get("seed", self.seed), replicate)
            for replicate in range(self.replicates)
            for row, spec in settings
        )
        return {spec.key: spec for spec in runs}

    def _settings(self) -> Iterator[tuple[Mapping[str, Any], RunSpec]]:
        for index, row in enumerate(self.rows or [{}]):
            for combination in itertools.product(*self.grid.values()):
                values = {**row, **dict(zip(self.grid, combination, strict=True))}
                try:
                    spec = RunSpec.from_flat(values)
                except InputError as error:
                    raise (RowError(index, error) if self.rows else error) from None
                if spec.kind == "simulate" and self._starts(row) > 1:
                    yield from ((row, spec.with_input("start", start)) for start in STARTS)
                else:
                    yield row, spec

    def as_dict(self) -> dict[str, Any]:
        """JSON from which `Request(**...)` makes the same request. Seeds are text, which keeps all their digits."""
        rows = [{name: str(value) if name == "seed" else value for name, value in row.items()} for row in self.rows]
        options = {"name": self.name, "tags": list(self.tags), "notes": self.notes, "replicates": self.replicates}
        grid = {name: list(values) for name, values in self.grid.items()}
        return options | {"seed": str(self.seed), "grid": grid, "rows": rows}

    @property
    def title(self) -> str:
        """Its name, or else one made from what it varies."""
        varied = [INPUTS[name].label for name, values in self.grid.items() if len(values) > 1]
        if self.name or self.rows:
            return self.name or f"Table of {len(self.rows):,} parameter set{'s' if len(self.rows) > 1 else ''}"
        fixed = [f"{INPUTS[name].label} = {values[0]}" for name, values in self.grid.items()]
        return f"Sweep over {' and '.join(varied)}" if varied else ", ".join(fixed)[:200] or "The paper's defaults"


def replicate_of(spec: RunSpec, base_seed: int, replicate: int) -> RunSpec:
    """The spec with that replicate's seed. The length has no part in it, so a longer run extends a shorter one."""
    identity = spec.parameters.as_dict() | {"kind": spec.kind, "start": spec.start, "invader": spec.invader}
    return spec.with_input("seed", int(fingerprint(identity, base=base_seed, replicate=replicate)[:16], 16))


def _check_size(runs: int) -> None:
    if runs > MAX_RUNS:
        raise InputError(
            f"This asks for {runs:,} runs, and an experiment holds at most {MAX_RUNS:,}. "
            "Use fewer values or replicates, or split it."
        )
