"""Which columns a table of runs shows. They follow from the declarations, and from what the rows hold."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from prosperity.service.model.description import PAPER, Description
from prosperity.service.model.frames import model_keys, models_of, parameters_of, values_in
from prosperity.service.model.inputs import Value
from prosperity.service.runs.kinds import KINDS, RUN_INPUTS

if TYPE_CHECKING:  # the commands import this module, and their help must not wait for pandas
    import pandas as pd

MAIN_RESULTS = tuple(kind.headline[0] for kind in KINDS.values())
"""The first result of each kind of run, so that every row of a table has one to show."""
VARIANTS = tuple(name for kind in KINDS.values() for name in kind.seeded_by)
"""The inputs that make different runs of one kind at one point, such as the start."""


def filled(frame: "pd.DataFrame", names: Iterable[str]) -> list[str]:
    """Those of these columns that have a value in some row."""
    return [name for name in dict.fromkeys(names) if frame[name].notna().any()]


def notable_parameters(frame: "pd.DataFrame") -> list[str]:
    """q and b/c, and each other parameter that is not at its default in some row. c follows from b and b/c.

    Where there is another model than the paper's, it is named too.
    """
    names, models = parameters_of(frame), models_of(frame)
    changed = {"model"}
    for model in models:
        rows = frame if len(models) == 1 else frame[[key == model.key for key in model_keys(frame)]]
        usual = model.usual.as_dict()
        changed |= {name for name in names if name in usual and (rows[name] != usual[name]).any()}
    if len(models) > len({each.name for each in models}):
        changed.add("model_code")
    return [name for name in names if name in ("q", "ratio") or name in changed - {"c"}]


def shared_parameters(frame: "pd.DataFrame") -> dict[str, Value]:
    """Those with one value in every row. c is left out where it follows from b and b/c."""
    names = [name for name in parameters_of(frame) if frame[name].nunique(dropna=False) == 1]
    shared = next(iter(values_in(frame[names].head(1))), {})
    return {name: value for name, value in shared.items() if name != "c" or not {"b", "ratio"} <= shared.keys()}


def leading_parameter(model: Description) -> str:
    """What a model is taken to be studied for: the first parameter of its own, or else the paper's q."""
    own = [name for name in model.parameters if name not in PAPER.parameters]
    return next(name for name in (*own, "q", "u") if name in model.parameters)


def setting_columns(frame: "pd.DataFrame", differing: Iterable[str]) -> list[str]:
    """What a page's table says of each row's setting, beside the parameters in which the rows differ."""
    if (models := models_of(frame)) == [PAPER]:
        return list(dict.fromkeys(["q", "ratio", *differing]))
    leading = [leading_parameter(models[0])] if len(models) == 1 else []
    shown = {*notable_parameters(frame), *leading, *differing}
    return [name for name in parameters_of(frame) if name in shown]


def own_measures(frame: "pd.DataFrame") -> list[str]:
    """Those of the rows' model, if they all have the same one."""
    first, *others = models_of(frame) or [PAPER]
    return [] if others else filled(frame, [name for name in first.measures if name in frame])


def varying_inputs(runs: "pd.DataFrame", *, every_difference: bool = False) -> list[str]:
    """The inputs, other than the parameters, that have several values among these runs.

    With `every_difference`, the seed counts too, and so does an input that only some of the runs take.
    """
    names = [name for name in RUN_INPUTS if every_difference or name != "seed"]
    return [name for name in names if runs[name].nunique(dropna=not every_difference) > 1]
