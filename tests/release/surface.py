"""What programs and links may rely on. As a script, it prints this for `surface.json`."""

import dataclasses
import inspect
import json
from pathlib import Path

import typer

import prosperity.dashboard
from prosperity import service
from prosperity.service.cli.app import app
from prosperity.service.experiments.presets import PRESETS
from prosperity.service.experiments.submitting import Submission
from prosperity.service.export.streams import FORMATS
from prosperity.service.lab.charts import Charts
from prosperity.service.lab.figure import Figure
from prosperity.service.settings import Settings

_TINY = "--n 4 --u 0.1"
JSON_COMMANDS = {
    "simulate": f"simulate {_TINY} --steps 1000",
    "rate": f"rate {_TINY}",
    "split": f"split {_TINY} --steps 100000",
    "invade": f"invade {_TINY} --trials 10",
    "theory": "theory",
    "submit": f"submit {_TINY} --steps 1000",
    "submit --dry-run": "submit --dry-run",
    "experiments": "experiments",
    "runs": "runs",
    "show": "show 1",
    "transitions": "transitions",
    "events": "events",
    "compare": "compare",
    "report": "report 1",
    "replay": "replay 1 --last 5",
    "export trajectories": "export trajectories",
    "cancel": "cancel 1",
    "retry": "retry 1",
}


def _arguments(function):
    """A positional argument comes with its place, which must stay too."""
    parameters = inspect.signature(function).parameters.values()
    return [
        f"{place}:{each.name}" if each.kind is each.POSITIONAL_OR_KEYWORD else each.name
        for place, each in enumerate(parameters)
        if each.kind is not each.VAR_KEYWORD
    ]


def _python():
    found = {"prosperity.service": list(service.__all__)}
    found |= {name: _arguments(getattr(service, name)) for name in ("simulate", "rate", "invade", "theory")}
    found |= {name: _arguments(getattr(service, name)) for name in ("Lab", "Parameters")}
    found |= {f"Parameters.{name}": _arguments(getattr(service.Parameters, name)) for name in ("as_dict", "replace")}
    for prefix, holder in (("Lab", service.Lab), ("Lab.charts", Charts)):
        methods = {name: getattr(holder, name) for name in vars(holder) if not name.startswith("_")}
        found |= {f"{prefix}.{name}": _arguments(each) for name, each in methods.items() if callable(each)}
    found["Lab.figure returns"] = [name for name in vars(Figure) if not name.startswith("_")]
    return found | {"Lab.submit returns": [field.name for field in dataclasses.fields(Submission)]}


def _flags(command, path="prosperity"):
    found = {path: [name for each in command.params for name in each.opts]}
    for name, child in getattr(command, "commands", {}).items():
        found |= _flags(child, f"{path} {name}")
    return found


def declared():
    views = Path(prosperity.dashboard.__path__[0], "views")
    return (
        _python()
        | _flags(typer.main.get_command(app))
        | {
            "settings": [f"PROSPERITY_{name.upper()}" for name in (*Settings.model_fields, "models")],
            "presets": list(PRESETS),
            "pages": sorted(file.stem for file in views.glob("[a-z]*.py")),
            "downloads": [f"{what}.{format}" for what, formats in FORMATS.items() for format in formats],
        }
    )


def json_keys(run_json, finish):
    """The keys that each command prints. `finish` computes what is queued."""
    found = {}
    for name, line in JSON_COMMANDS.items():
        printed = run_json(line)
        printed = printed[0] if isinstance(printed, list) else printed
        found[f"{name} --json"] = list(printed)
        if name.startswith("submit"):
            found[f"{name} --json, each run"] = list(printed["runs"][0])
            finish()
    return found


if __name__ == "__main__":
    import os
    import subprocess
    import tempfile

    from tests.computing import compute_all
    from tests.processes import PROSPERITY

    def run_json(line):
        return json.loads(subprocess.run([*PROSPERITY, *line.split(), "--json"], capture_output=True).stdout)

    with tempfile.TemporaryDirectory() as home:
        os.environ.update(PROSPERITY_HOME=home, PROSPERITY_DATABASE_URL="")
        surface = declared() | json_keys(run_json, lambda: compute_all(service.Lab()))
    print("{\n" + ",\n".join(f"  {json.dumps(name)}: {json.dumps(each)}" for name, each in surface.items()) + "\n}")
