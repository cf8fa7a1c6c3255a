"""Finds the models that are installed: the built-in ones, those of entry points, and those of `PROSPERITY_MODELS`.

These are the only ways by which code comes in.
"""

import dataclasses
import functools
import os
import sys
import traceback
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from types import FunctionType, ModuleType

from prosperity.service.errors import InputError
from prosperity.service.model.code import Reach
from prosperity.service.model.description import PAPER, Description, describe
from prosperity.service.model.family import BUILT_IN
from prosperity.service.model.imports import read_source
from prosperity.service.model.interface import HOOKS, RULES, Model

VARIABLE = "PROSPERITY_MODELS"
ENTRY_POINTS = "prosperity.models"

Stamp = tuple[str, int, int]
"""A file's path, with the time of its last change and its size."""


@dataclass(frozen=True)
class Installed:
    description: Description
    declaration: Model | None = None
    """None for the paper's model, whose rules are its kernel."""
    origin: str = "built in"


@dataclass
class Found:
    models: dict[str, Installed] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    """Why a file or an entry point gave no model. That must not keep the other models from working."""


BUILT_INS = {PAPER.name: Installed(PAPER)} | {each.name: Installed(describe(each), each) for each in BUILT_IN}


def find_models() -> Found:
    """A file is read again once it has changed."""
    return _found(tuple(_stamp(each) for each in os.environ.get(VARIABLE, "").split(os.pathsep) if each.strip()))


def _stamp(named: str) -> Stamp:
    path = os.path.abspath(os.path.expanduser(named.strip()))  # noqa: PTH100, PTH111 (several times as quick)
    try:
        status = os.stat(path)  # noqa: PTH116
    except OSError:
        return path, 0, 0
    return path, status.st_mtime_ns, status.st_size


@functools.lru_cache(maxsize=1)
def _found(files: tuple[Stamp, ...]) -> Found:
    found = Found(dict(BUILT_INS))
    sources = dict(_entry_points()) | {path: functools.partial(_run_file, path) for path, _, _ in files}
    for origin, load in sources.items():
        try:
            with redirect_stdout(sys.stderr):  # what it prints must not get into a command's JSON
                loaded = load()
            for model in _models_in(loaded):
                _add(found, model, origin)
        except (Exception, SystemExit) as error:
            found.problems.append(f"{origin}: {_reason(error, origin)}")
    return found


@functools.cache
def _entry_points() -> list[tuple[str, Callable[[], object]]]:
    from importlib.metadata import entry_points

    return [(f"entry point {each.value}", each.load) for each in sorted(entry_points(group=ENTRY_POINTS), key=str)]


def _run_file(path: str) -> ModuleType:
    """From its text, since Python's cached bytecode misses an edit that comes within a second."""
    module = ModuleType(f"prosperity_model_{Path(path).stem}")
    module.__file__, sys.modules[module.__name__] = path, module
    exec(compile(read_source(path), path, "exec", dont_inherit=True), vars(module))
    return module


def _models_in(loaded: object) -> list[Model]:
    names = vars(loaded) if isinstance(loaded, ModuleType) else {"": loaded}
    models = list(dict.fromkeys(each for each in names.values() if isinstance(each, Model) and each not in BUILT_IN))
    if not models:
        raise InputError("it declares no model. Write one like MODEL = Model(name=..., version=1).")
    for model in models:
        describe(model)  # which checks what `Reach` relies on
    used = [function for model in models for function in Reach(model).functions]
    for name in (*RULES, *HOOKS):
        if isinstance(function := names.get(name), FunctionType) and function not in used:
            raise InputError(f"no model uses its function {name}. Add {name}={name} to Model, or rename the function.")
    return models


def _add(found: Found, model: Model, origin: str) -> None:
    description = describe(model)
    description = dataclasses.replace(description, code=Reach(model).digest(description.to_json()))
    same_name = found.models.get(model.name)
    if same_name and same_name.description.key != description.key:
        raise InputError(f"the name {model.name} is taken ({same_name.origin}). Choose another.")
    for other in found.models.values():
        check_agreement(description, other.description)
    found.models[model.name] = Installed(description, model, origin)


def check_agreement(model: Description, other: Description) -> None:
    """Models may share a name, which is then one column. So it must be the same sort of thing in both."""

    def sorts(each: Description) -> dict[str, str]:
        parameters = {name: "a word" if one.type is str else "a number" for name, one in each.parameters.items()}
        return parameters | dict.fromkeys(each.measures, "a measure")

    theirs = sorts(other)
    for name, sort in sorts(model).items():
        if theirs.get(name, sort) != sort:
            raise InputError(f"{name} is {sort} in {model.key}, and {theirs[name]} in {other.key}. Rename it.", "model")


def _reason(error: BaseException, origin: str) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, SyntaxError):
        return f"line {error.lineno}: {error.msg}."
    if isinstance(error, OSError) and error.filename == origin:
        return f"it cannot be read ({error.strerror}). Correct {VARIABLE}."
    lines = [each.lineno for each in traceback.extract_tb(error.__traceback__) if each.filename == origin]
    reason = f"{f'line {lines[-1]}: ' if lines else ''}{type(error).__name__}: {str(error).rstrip('.')}."
    return reason + " Install it, or put its folder in PYTHONPATH." * isinstance(error, ModuleNotFoundError)
