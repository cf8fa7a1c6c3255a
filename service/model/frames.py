"""The models, parameters and measures in a frame of runs or points.

A frame has the column `model`, and a model's own columns, only where some row may be of another model than the
paper's. A row has no value for what its model does not have.
"""

from typing import TYPE_CHECKING

from prosperity.service.model.description import PAPER, Description
from prosperity.service.model.inputs import Value
from prosperity.service.model.measures import AVERAGES, Measure
from prosperity.service.model.parameters import MODEL_NAMES, PARAMETERS, Parameters
from prosperity.service.model.registry import ANY_PARAMETER, MODEL_MEASURES, model_named

if TYPE_CHECKING:  # the commands import this module, and their help must not wait for pandas
    import pandas as pd


def parameters_of(frame: "pd.DataFrame") -> list[str]:
    """The columns that make up the rows' settings, with those that name the model. None of them is empty."""
    if "model" not in frame:
        return [name for name in PARAMETERS if name in frame]
    return [name for name in ANY_PARAMETER.among(frame.columns) if frame.empty or frame[name].notna().any()]


def averages_of(frame: "pd.DataFrame") -> dict[str, Measure]:
    """The paper's four, and those that the rows' models measure too."""
    if "model" not in frame:
        return dict(AVERAGES)
    own = {name for model in models_of(frame) for name in model.measures if name in frame}
    return {**AVERAGES, **{name: MODEL_MEASURES[name] for name in MODEL_MEASURES.among(own)}}


def model_keys(frame: "pd.DataFrame") -> list[str]:
    """That of each row's model."""
    if "model" not in frame:
        return [PAPER.key] * len(frame)
    codes = frame["model_code"].tolist() if "model_code" in frame else [None] * len(frame)
    pairs = zip(frame["model"].tolist(), codes, strict=True)
    return [
        f"{name}@{code}" if isinstance(code, str) else name if isinstance(name, str) else PAPER.key
        for name, code in pairs
    ]


def models_of(frame: "pd.DataFrame") -> list[Description]:
    """The distinct models of the rows, the paper's first."""
    if "model" not in frame:
        return [PAPER]
    keys = set(model_keys(frame[[name for name in MODEL_NAMES if name in frame]].drop_duplicates()))
    return [model_named(key) for key in sorted(keys, key=lambda key: (key != PAPER.key, key))]


def values_in(frame: "pd.DataFrame") -> list[dict[str, Value]]:
    """Each row of a frame of inputs in Python's own types, less its empty cells."""
    rows = frame.to_dict("records")
    return [{str(name): each for name, each in row.items() if each is not None and each == each} for row in rows]


def settings_in(frame: "pd.DataFrame") -> list[Parameters]:
    """The setting of each row."""
    return [Parameters(**row) for row in values_in(frame[parameters_of(frame)])]


def frame_of(rows: "list[dict[str, Value | None]]") -> "pd.DataFrame":
    """Inputs as a frame of this form. Where some row names a model, those of the paper's do too."""
    import pandas as pd

    frame = pd.DataFrame(rows)
    if "model" not in frame:
        return frame
    first = ANY_PARAMETER.among(frame.columns)
    return frame.fillna({"model": PAPER.name})[[*first, *(name for name in frame if name not in first)]]
