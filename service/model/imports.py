"""The files of a user's own that a model's file imports, directly or not. Nothing is imported to find them."""

import ast
import sys
import sysconfig
import tokenize
from collections.abc import Collection, Iterator
from contextlib import suppress
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from types import ModuleType
from weakref import WeakKeyDictionary

from prosperity.service.errors import InputError

_LIBRARY_FOLDERS = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})
_FIRST_READ: WeakKeyDictionary[ModuleType, str] = WeakKeyDictionary()


def is_own(module: str | None, file: str | None, packages: Collection[str]) -> bool:
    """Whether a module is no library's. `packages` are those of the model, which may be installed like one."""
    package = str(module).partition(".")[0]
    return package in packages or not (
        file is None or package == "prosperity" or file.startswith((*_LIBRARY_FOLDERS, "<"))
    )


def read_source(file: str) -> str:
    with tokenize.open(file) as source:
        return source.read()


def stale(file: str) -> InputError:
    return InputError(f"{file} has changed since it was imported. Restart this program.")


def add_imported(texts: dict[str, str], text: str, package: str | None, packages: Collection[str]) -> None:
    """Add to `texts`, by file, what this text imports anywhere in it, and what that imports in turn."""
    for name in _imported_names(text, package):
        for spec in _specs(name):
            file = spec.origin or ""
            if file.endswith(".py") and file not in texts and is_own(spec.name, file, packages):
                texts[file] = found = read_source(file)
                if (module := sys.modules.get(spec.name)) and _FIRST_READ.setdefault(module, found) != found:
                    raise stale(file)
                add_imported(texts, found, spec.parent, packages)


def _imported_names(text: str, package: str | None) -> Iterator[str]:
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{module}.{each.name}" for each in node.names)


def _specs(name: str) -> Iterator[ModuleSpec]:
    """For `a.b.c`, those of `a`, `a.b` and `a.b.c`, as far as they are modules."""
    first, *rest = name.split(".")
    with suppress(ValueError):  # a module that was made by hand has no spec
        spec = find_spec(first)
        while spec:
            yield spec
            folders = spec.submodule_search_locations
            spec = PathFinder.find_spec(f"{spec.name}.{rest.pop(0)}", folders) if rest and folders else None
