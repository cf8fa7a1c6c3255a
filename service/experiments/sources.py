"""From whatever a person submits, with the keywords beside it, to a checked request."""

import dataclasses
import os
from collections.abc import Mapping, Sequence

import pandas as pd

from prosperity.service.errors import InputError, quoted
from prosperity.service.experiments.files import read_file
from prosperity.service.experiments.files.checking import Draft
from prosperity.service.experiments.files.objects import read_frame, read_objects
from prosperity.service.experiments.presets import SIZE, preset_request
from prosperity.service.experiments.request import Request
from prosperity.service.model.parameters import MODEL_NAMES, Parameters

Source = (
    str | os.PathLike[str] | pd.DataFrame | Parameters | Sequence[Parameters | Mapping[str, object]] | Request | None
)


def make_request(
    source: Source, *, preset: object = None, size: object = None, **keywords: object
) -> tuple[Request | None, tuple[str, ...]]:
    """The checked request, or None if there is nothing to run, with notes on how it was understood."""
    keywords = {name: value for name, value in keywords.items() if value is not None}
    if preset is not None and source is not None:
        raise InputError("preset: give either a preset or a file, not both.", "preset")
    if preset is None and size is not None:
        raise InputError("size: only a preset has a size. Name one, or leave the size out.", "size")
    if preset is not None:
        found = preset_request(preset, size or SIZE.default, **keywords)
        return found, found.repeats if found else (f"{preset} is drawn from theory alone, so it needs no runs.",)
    if isinstance(source, str | os.PathLike):
        reading = read_file(os.fspath(source), **keywords)
        return reading.request, reading.notes
    notes: list[str] = []
    if isinstance(source, Request):
        request = source.amended(**keywords) if keywords else source
    else:
        request = _draft(source, keywords, notes).request(keywords, notes)
    return request, (*notes, *request.repeats)


def _draft(source: object, keywords: Mapping[str, object], notes: list[str]) -> Draft:
    if source is None:
        return Draft()
    if isinstance(source, pd.DataFrame):
        return read_frame(source, notes)
    if isinstance(source, Parameters):
        notes += _replaced([_unusual(source)], keywords)
        return Draft(settings=source.kept_for(keywords))
    if not isinstance(source, list | tuple):
        raise InputError(f"source: {quoted(source)} is no file, frame, Parameters or list. Give inputs as keywords.")
    if not source or not all(isinstance(each, Parameters | Mapping) for each in source):
        raise InputError("source: a list must hold one or more Parameters or dictionaries of inputs.")
    draft = read_objects([each.kept_for(keywords) if isinstance(each, Parameters) else each for each in source], notes)
    own = [
        _unusual(each) if isinstance(each, Parameters) else row for each, row in zip(source, draft.rows, strict=False)
    ]
    notes += _replaced(own, keywords)
    replaced = {*keywords, *(MODEL_NAMES if "model" in keywords else ())}
    rows = [{name: value for name, value in row.items() if name not in replaced} for row in draft.rows]
    return dataclasses.replace(draft, rows=rows, locate=Draft().locate)


def _unusual(parameters: Parameters) -> dict[str, object]:
    """The values that somebody chose, as far as one can tell."""
    usual = parameters.description.usual.as_dict()
    return {name: value for name, value in parameters.as_dict().items() if value != usual[name] or name == "model"}


def _replaced(rows: Sequence[Mapping[str, object]], keywords: Mapping[str, object]) -> list[str]:
    notes = []
    for name in keywords:
        if old := [quoted(row[name]) for row in rows if name in row]:
            distinct = list(dict.fromkeys(old))
            values = ", ".join(distinct[:5]) + (", ..." if len(distinct) > 5 else "")
            role = " It is a base seed, from which each run's own is derived." if name == "seed" else ""
            notes.append(f"The keyword {name} replaces the value of {len(old):,} parameter set(s): {values}.{role}")
    return notes
