"""What an experiment asks for, and the runs that this means."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from prosperity.service.errors import InputError
from prosperity.service.experiments.labels import check_tags, check_text
from prosperity.service.experiments.studies.effort import Effort, Standing
from prosperity.service.experiments.studies.goal import BUDGET, MAX_POINTS, PEAK_WITHIN, WITHIN, Goal, peak_goal
from prosperity.service.model.inputs import Input, Value, as_word, check_names
from prosperity.service.model.parameters import Parameters
from prosperity.service.model.registry import ANY_PARAMETER, model_named
from prosperity.service.model.values import MAX_RUNS, parse_values, without_residue
from prosperity.service.runs.kinds import ANY_INPUT, INPUTS, KIND, KINDS, MAX_SEED, AnyKind
from prosperity.service.runs.spec import AnySpec, read_spec
from prosperity.service.wording import plural, precision_text

REPLICATES = Input("Runs of each setting and start, each with its own seed.", int, 1, 1, MAX_RUNS, name="replicates")
BASE_SEED = Input("Base seed, from which each run's own is derived.", int, 0, high=MAX_SEED, name="seed")
GRID_INPUTS = {name: each for name, each in INPUTS.items() if name != "seed"}
ANY_GRID_INPUT = ANY_PARAMETER.with_fixed(GRID_INPUTS)
OPTIONS = ("replicates", "seed", "name", "tags", "notes", "within", "peak_within")


class RowError(InputError):
    """Bad input in one of a request's rows. `row` counts from 0, and `cause` is the message without it."""

    def __init__(self, row: int, cause: InputError) -> None:
        super().__init__(f"Parameter set {row + 1}: {cause}", cause.field)
        self.row, self.cause = row, str(cause)

    def __reduce__(self) -> tuple[type["RowError"], tuple[int, InputError]]:
        return RowError, (self.row, InputError(self.cause, self.field))


class Entry(NamedTuple):
    """One run as it was asked for. Several entries may come to the same run."""

    row: int
    """The position of its parameter set, from 0. A request without any has just row 0."""
    replicate: int
    key: str
    spec: AnySpec


@dataclass(frozen=True, kw_only=True)
class Request:
    """Each of `rows` × each combination in `grid` × starts × replicates. Its size is checked before any expansion."""

    grid: Mapping[str, Any] = field(default_factory=dict)
    """A value, list or range for each input; tuples of checked values once made.

    A user's model is then named with its code, so the request means the same runs after that code is edited.
    """
    rows: Sequence[Mapping[str, Any]] = ()
    """Parameter sets with one value an input. A row's `seed` is the run's own, not a base seed."""
    replicates: int = 1
    seed: int = 0
    name: str = ""
    tags: Sequence[str] = ()
    notes: str = ""
    within: float | None = None
    """Makes it a study, which chooses its own runs. `budget` in the grid is then the most steps for one point."""
    peak_within: float | None = None

    def __post_init__(self) -> None:
        check_names(self.grid, ANY_GRID_INPUT)
        vars(self).update(
            grid={name: parse_values(ANY_INPUT[name], given) for name, given in self.grid.items()},
            replicates=REPLICATES.parse(self.replicates),
            seed=BASE_SEED.parse(self.seed),
            name=check_text(self.name, "name"),
            tags=check_tags(self.tags),
            notes=check_text(self.notes, "notes"),
            within=None if self.within is None else WITHIN.parse(self.within),
            peak_within=None if self.peak_within is None else PEAK_WITHIN.parse(self.peak_within),
        )
        if "model" in self.grid and "model_code" not in self.grid:
            vars(self)["grid"]["model"] = tuple(dict.fromkeys(model_named(each).key for each in self.grid["model"]))
        self._check_study()
        _check_size(len(self.rows))
        rows = _without_residue(self.rows)
        vars(self)["rows"] = tuple(self._checked_row(index, row) for index, row in enumerate(rows))
        _check_size(self.size)

    def _check_study(self) -> None:
        if self.within is None:
            if self.peak_within is not None:
                raise InputError("peak_within: only a study looks for peaks. Give within too, like 0.1.", "peak_within")
            return
        _refuse_in_a_study(name for name in self.grid if name != BUDGET.name)
        if self.replicates > 1:
            _refuse_in_a_study(["replicates"])
        if len(self.grid.get(BUDGET.name, ())) > 1:
            raise InputError("budget: a study has one, for each of its points. Give one value.", BUDGET.name)
        points = math.prod(map(len, self.grid.values())) * max(1, len(self.rows))
        if points > MAX_POINTS:
            raise InputError(
                f"This study has {points:,} points, and the most is {MAX_POINTS:,}. Give fewer, or split it."
            )

    def _checked_row(self, index: int, row: Mapping[str, Any]) -> dict[str, Any]:
        try:
            check_names(row, ANY_INPUT)
            given = {name: value for name, value in row.items() if value is not None}
            if "model" in given:
                given["model"] = model_named(given["model"], as_word(given.pop("model_code", ""))).key
            checked = {name: ANY_INPUT[name].parse(value) for name, value in given.items()}
            if self.within is not None:
                _refuse_in_a_study(checked)
            for name in [name for name in checked if name in self.grid]:
                if self.grid[name] != (checked[name],):
                    raise InputError(f"{name}: it is set both here and for the whole experiment. Keep one.", name)
        except InputError as error:
            raise RowError(index, error) from None
        return checked

    @classmethod
    def as_stored(cls, stored: Mapping[str, Any]) -> "Request":
        """From `as_dict`. Its rows were checked when it was made, and checking thousands again would take a while."""
        request = cls(**{name: value for name, value in stored.items() if name != "rows"})
        rows = stored.get("rows", ())
        vars(request)["rows"] = tuple(row | {"seed": int(row["seed"])} if "seed" in row else row for row in rows)
        return request

    def amended(self, **changes: Any) -> "Request":
        """This request with other options or grid values. None changes nothing."""
        given = {name: value for name, value in changes.items() if value is not None}
        check_names(given, dict.fromkeys([*ANY_GRID_INPUT, *OPTIONS]))
        options = {name: given.pop(name, getattr(self, name)) for name in OPTIONS}
        return Request(grid={**self.grid, **given}, rows=self.rows, **options)

    @property
    def size(self) -> int:
        """The number of runs, before equal ones are merged."""
        combinations = math.prod(len(values) for name, values in self.grid.items() if name != "kind")
        choices = sum(
            math.prod(map(len, self._crossed(row, KINDS[kind]).values()))
            for row in self.rows or [{}]
            for kind in self.grid.get("kind", [row.get("kind", KIND.default)])
        )
        return combinations * self.replicates * choices

    def _crossed(self, row: Mapping[str, Value], kind: AnyKind) -> dict[str, tuple[str, ...]]:
        """The inputs that are left out and then run in every way, as the start is."""
        return {name: ANY_INPUT[name].choices for name in kind.crossed if name not in row and name not in self.grid}

    @property
    def named(self) -> set[str]:
        """The inputs that it gives, in its grid or in any row."""
        return {*self.grid, *(name for row in self.rows for name in row)}

    @cached_property
    def goal(self) -> Goal | None:
        """None unless it is a study."""
        if self.within is None:
            return None
        budget = BUDGET.parse(self.grid.get(BUDGET.name, [BUDGET.default])[0])
        peaks = None if self.peak_within is None else peak_goal(self.peak_within, self.settings, self.named)
        return Goal(self.within, budget, self.seed, peaks)

    @cached_property
    def settings(self) -> list[Parameters]:
        """The distinct settings of the model, in the request's order."""
        return list(dict.fromkeys(spec.parameters for _, _, spec in self._combinations()))

    @cached_property
    def entries(self) -> list[Entry]:
        """In the request's order, with first replicates first so that a plot takes shape early.

        For a study these are the runs of its first round.
        """
        if goal := self.goal:
            return [
                Entry(index, 0, spec.key, spec)
                for index, _, setting in self._combinations()
                for spec in Effort(Standing(setting.parameters), goal).next_runs()
            ]
        settings = list(self._choices())  # all are checked before the slower hashing begins
        entries = []
        for replicate in range(self.replicates):
            for index, row, setting in settings:
                own_seed = "seed" in row and replicate == 0
                spec = setting if own_seed else setting.replicate(row.get("seed", self.seed), replicate)
                entries.append(Entry(index, replicate, spec.key, spec))
        return entries

    @cached_property
    def specs(self) -> dict[str, AnySpec]:
        """The distinct runs by their keys, in the request's order."""
        return {entry.key: entry.spec for entry in self.entries}

    @property
    def repeats(self) -> tuple[str, ...]:
        """A note, if some of the runs asked for are the same run."""
        count = len(self.entries) - len(self.specs)
        return (f"{len(self.specs):,} of the runs are distinct; {count:,} more would repeat them.",) if count else ()

    def _combinations(self) -> Iterator[tuple[int, Mapping[str, Any], AnySpec]]:
        """Each row, with its position, and with each combination of the grid's values."""
        grid = {name: values for name, values in self.grid.items() if not (self.within and name == BUDGET.name)}
        for index, row in enumerate(self.rows or [{}]):
            for combination in itertools.product(*grid.values()):
                try:
                    yield index, row, read_spec({**row, **dict(zip(grid, combination, strict=True))})
                except InputError as error:
                    raise (RowError(index, error) if self.rows else error) from None

    def _choices(self) -> Iterator[tuple[int, Mapping[str, Any], AnySpec]]:
        """The combinations, each with every choice of the inputs that its kind crosses."""
        for index, row, spec in self._combinations():
            crossed = self._crossed(row, spec.kind)
            for choices in itertools.product(*crossed.values()):
                yield index, row, spec.with_choices(dict(zip(crossed, choices, strict=True)))

    def as_dict(self) -> dict[str, Any]:
        """JSON from which `Request(**...)` makes the same request. Seeds are text, which keeps all their digits."""
        rows = [{name: str(value) if name == "seed" else value for name, value in row.items()} for row in self.rows]
        options = {"name": self.name, "tags": list(self.tags), "notes": self.notes, "replicates": self.replicates}
        grid = {name: list(values) for name, values in self.grid.items()}
        goal = {name: value for name in ("within", "peak_within") if (value := getattr(self, name))}
        return options | goal | {"seed": str(self.seed), "grid": grid, "rows": rows}

    @property
    def title(self) -> str:
        """Its name, or else one made from what it varies."""
        precision = f", to {precision_text(self.within)}" if self.within else ""
        return self.name or self._description() + precision

    def _description(self) -> str:
        varied = [ANY_INPUT[name].label for name, values in self.grid.items() if len(values) > 1]
        if self.rows:
            return f"Table of {plural(len(self.rows), 'parameter set')}"
        fixed = [f"{ANY_INPUT[name].label} = {str(values[0]).partition('@')[0]}" for name, values in self.grid.items()]
        if not varied:
            return ", ".join(fixed)[:180] or "The paper's defaults"
        models = self.grid.get("model", ())
        return f"Sweep over {' and '.join(varied)}" + (f" in {models[0].partition('@')[0]}" if len(models) == 1 else "")


def _refuse_in_a_study(names: Iterable[str]) -> None:
    if chosen := [name for name in names if name not in ANY_PARAMETER]:
        raise InputError(f"{chosen[0]}: a study chooses that itself. Leave it out, or leave out within.", chosen[0])


def _without_residue(rows: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Treats each column of a table as `parse_values` treats a list."""
    mended = [dict(row) for row in rows]
    for name in {name for row in rows for name in row} & set(ANY_INPUT):
        holders = [row for row in mended if name in row]
        for row, value in zip(holders, without_residue(ANY_INPUT[name], [row[name] for row in holders]), strict=True):
            row[name] = value
    return mended


def _check_size(runs: int) -> None:
    if runs > MAX_RUNS:
        raise InputError(
            f"This asks for {runs:,} runs, and an experiment holds at most {MAX_RUNS:,}. "
            "Use fewer values or replicates, or split it."
        )
