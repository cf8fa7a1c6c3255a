"""A run's records as frames, with the columns and types that stored ones are read with."""

import pandas as pd

from prosperity.service.model.parameters import PARAMETERS, Parameters
from prosperity.service.model.records import Array
from prosperity.service.model.registry import ANY_PARAMETER

_TYPES = {int: "Int64", float: "float64", str: "str"}


def frame_of_records(rows: Array) -> pd.DataFrame:
    frame = pd.DataFrame(rows)
    return frame.astype(dict.fromkeys(frame.select_dtypes("integer"), "Int64"))


def transitions_frame(rows: Array, parameters: Parameters) -> pd.DataFrame:
    frame = frame_of_records(rows).astype({"direction": "str"})
    frame.insert(frame.columns.tolist().index("ended") + 1, "duration", frame["ended"] - frame["began"])
    setting = dict.fromkeys(PARAMETERS) | parameters.as_dict()  # those of the paper that a model lacks are empty
    types = {name: _TYPES[ANY_PARAMETER[name].type] for name in ANY_PARAMETER.among(setting)}
    return frame.assign(**{name: setting[name] for name in types}).astype(types)
