"""The models of the stored runs, and how a model's own values are kept: by name, in a JSON column."""

from collections.abc import Iterable, Mapping

from sqlalchemy import ColumnElement, Connection, func, insert, select

from prosperity.service.model import registry
from prosperity.service.model.description import PAPER, Description
from prosperity.service.model.finding import check_agreement
from prosperity.service.model.inputs import Value
from prosperity.service.model.parameters import MODEL_NAMES
from prosperity.service.runs.kinds import ANY_INPUT, INPUTS, MEASURES
from prosperity.service.store.tables import models, runs

KEY: ColumnElement[str] = runs.c.model + func.coalesce("@" + runs.c.model_code, "")
"""That of a run's model."""
INPUT_COLUMNS = (*MODEL_NAMES, *INPUTS, "model_inputs")
MEASURE_COLUMNS = (*MEASURES, "model_measures")


def load(connection: Connection) -> list[str]:
    """Make the stored models known to this process, and return their keys."""
    keys = list(connection.scalars(select(models.c.key)))
    if new := [key for key in keys if not registry.is_known(key)]:
        texts = connection.scalars(select(models.c.description).where(models.c.key.in_(new)))
        registry.remember([Description.from_json(text) for text in texts])
    return keys


def store(connection: Connection, keys: Iterable[str]) -> None:
    """Keep the descriptions of these models. Call it inside `Database.write()`."""
    if not (wanted := set(keys) - {PAPER.key}):
        return
    stored = load(connection)
    for key in sorted(wanted.difference(stored)):
        model = registry.model_named(key)
        for other in stored:
            check_agreement(model, registry.model_named(other))
        connection.execute(insert(models).values(key=key, description=model.to_json()))


def input_columns(inputs: Mapping[str, Value | None]) -> dict[str, object]:
    """A run's inputs as `INPUT_COLUMNS`."""
    if "model" not in inputs:
        return {**inputs, "model": PAPER.name, "model_code": None, "model_inputs": None}
    plain, own = _parted(inputs, {*MODEL_NAMES, *INPUTS})
    return {"model_code": None, **plain, "model_inputs": own}


def measure_columns(measures: Mapping[str, float | None]) -> dict[str, object]:
    plain, own = _parted(measures, MEASURES)
    return {**plain, "model_measures": own}


def _parted(values: Mapping[str, object], columns: Iterable[str]) -> tuple[dict[str, object], dict[str, object] | None]:
    plain = {name: value for name, value in values.items() if name in columns}
    return plain, {name: value for name, value in values.items() if name not in plain} or None


def inputs_in(row: Mapping[str, Value | None], own: Mapping[str, Value] | None) -> dict[str, Value | None]:
    """The inverse of `input_columns`."""
    if row["model"] == PAPER.name:
        return {name: row[name] for name in INPUTS}
    named = {name: row[name] for name in MODEL_NAMES if row[name]}
    return named | {name: row[name] for name in INPUTS} | dict(own or {})


def value_of(name: str) -> ColumnElement[Value]:
    """A column of `runs`, or a model's own parameter or measure, which is NULL in the runs of other models."""
    if name in runs.c:
        return runs.c[name]
    declared = ANY_INPUT.get(name)
    cell = (runs.c.model_inputs if declared else runs.c.model_measures)[name]
    value: ColumnElement[Value] = cell.as_string() if declared and declared.type is str else cell.as_float()
    return value
