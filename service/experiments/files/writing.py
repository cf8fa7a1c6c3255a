"""Files to hand out, each of which can be submitted as it is."""

import io
import json
from collections.abc import Mapping

import tomli_w

from prosperity.service.errors import InputError, quoted, suggestion
from prosperity.service.experiments.request import ANY_GRID_INPUT, BASE_SEED, GRID_INPUTS, REPLICATES, Request
from prosperity.service.model.description import PAPER, Description
from prosperity.service.model.inputs import Input, Value
from prosperity.service.model.parameters import PARAMETERS
from prosperity.service.model.registry import model_named
from prosperity.service.runs.kinds import RUN_INPUTS

_EXAMPLE_PARAMETERS = ("n", "ratio", "p", "q", "u", "delta")
_EXAMPLE_INPUTS = ("steps", "burn_in", "start", "seed")
_EXAMPLE_Q = (0.8, 0.85, 0.9)
_EXAMPLE_RATIO = 3


def experiment_file(request: Request, format: str) -> bytes:
    """The experiment as `toml` or `json`, which reads back to the same runs."""
    _check_format(format, "toml", "json")
    document = request.as_dict()
    grid, rows = document.pop("grid"), document.pop("rows")
    document |= {name: values if len(values) > 1 else values[0] for name, values in grid.items()}
    if rows:
        document["rows"] = rows
    if format == "toml":
        return tomli_w.dumps(document).encode()
    # A line for each key and each row is easy to read, and far smaller than a line for each value.
    entries = {key: json.dumps(value, ensure_ascii=False) for key, value in document.items() if key != "rows"}
    if rows:
        entries["rows"] = "[\n" + ",\n".join(f"    {json.dumps(row)}" for row in rows) + "\n  ]"
    return ("{\n" + ",\n".join(f'  "{key}": {text}' for key, text in entries.items()) + "\n}\n").encode()


def template(format: str, model: object = None) -> bytes:
    """A file to start from, as `csv`, `xlsx` or `toml`: a small sweep over q, or another model at its defaults."""
    _check_format(format, "csv", "xlsx", "toml")
    found = PAPER if model is None else model_named(model)
    if format == "toml":
        return _toml_template(found).encode()
    fields = {} if found is PAPER else {"model": ANY_GRID_INPUT["model"]}
    fields |= {name: each for name, each in found.parameters.items() if name in _EXAMPLE_PARAMETERS}
    fields |= {name: each for name, each in found.parameters.items() if name not in PARAMETERS}
    fields |= {name: RUN_INPUTS[name] for name in _EXAMPLE_INPUTS}
    usual = {"steps": fields["steps"].default, "burn_in": fields["burn_in"].default, **found.usual.as_dict()}
    changes = [{"q": q, "ratio": _EXAMPLE_RATIO} for q in _EXAMPLE_Q] if found is PAPER else [{}]
    rows: list[list[Value | None]] = [
        list(fields),
        *([(usual | each).get(name) for name in fields] for each in changes),
    ]
    if format == "xlsx":
        return _workbook(rows, fields)
    return "".join(",".join("" if cell is None else str(cell) for cell in row) + "\n" for row in rows).encode()


def _check_format(format: str, *known: str) -> None:
    if format not in known:
        raise InputError(f"format: {quoted(format)} is unknown. {suggestion(format, known)}", "format")


def _help(field: Input) -> str:
    return f"{field.meaning} Give {field.allowed}."


def _toml_template(model: Description) -> str:
    example: dict[str, object] = {"q": f"{_EXAMPLE_Q[0]}:{_EXAMPLE_Q[-1]}:0.05", "ratio": [_EXAMPLE_RATIO]}
    title, fields = "Sweep over q", [*model.parameters.values()]
    if model is not PAPER:
        example = {name: each.default for name, each in model.parameters.items() if name not in PARAMETERS}
        example["model"] = model.name
        title, fields = f"The model {model.name}", [ANY_GRID_INPUT["model"], *fields]
    fields += [each for name, each in GRID_INPUTS.items() if name not in PARAMETERS]
    parts = [
        '# An input takes a value, a list like [2, 3] or a range like "first:last:step". Every combination is run.\n'
        f'# Without a start, both are run.\n\nname = "{title}"\ntags = []\nnotes = ""\n'
    ]
    for field in (REPLICATES, BASE_SEED, *fields):
        value = example.get(field.name, field.default)
        line = f"{field.name} = {'...' if value is None else json.dumps(value)}"
        if field.name not in example:
            line = f"# {line}"
        parts.append(f"# {_help(field)}\n{line}\n")
    return "\n".join(parts)


def _workbook(rows: list[list[Value | None]], fields: Mapping[str, Input]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.comments import Comment
    from openpyxl.styles import Font

    book = Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = "Parameter sets", "A2"
    for row in rows:
        sheet.append(row)
    for cell in sheet[1]:
        cell.font = Font(bold=True)
        cell.comment = Comment(_help(fields[cell.value]), "Prosperity", height=120, width=260)
        sheet.column_dimensions[cell.column_letter].width = 22 if cell.value == "seed" else 13
        if cell.value == "seed":  # It is formatted as text, or Excel would round it to 15 digits.
            sheet.column_dimensions[cell.column_letter].number_format = "@"
            for below in sheet[cell.column_letter][1:]:
                below.number_format = "@"
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
