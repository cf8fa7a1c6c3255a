"""A model's code: the functions that its rules reach, and a digest of them all for the identity of its runs."""

import functools
import hashlib
import inspect
from collections.abc import Callable, Iterator, Mapping
from numbers import Integral, Real
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import TypeVar

from prosperity.service.errors import InputError, RuleError
from prosperity.service.model.imports import add_imported, is_own, read_source, stale
from prosperity.service.model.inputs import rounded
from prosperity.service.model.interface import HOOKS, RULES, Model

Result = TypeVar("Result")

_DIGEST_DIGITS = 12


def plain_function(function: object) -> object:
    """The function as it was written, also where numba has wrapped it."""
    return getattr(function, "py_func", function)


def rules_of(model: Model) -> dict[str, FunctionType]:
    """The rules that it gives, and those of its measures, by the names that messages call them."""
    given = {f"the rule {name}": (getattr(model, name), arguments) for name, arguments in RULES.items()}
    given |= {f"the measure {name}": (each.rule, RULES["link"]) for name, each in model.measures.items()}
    return {role: _function(role, *each) for role, each in given.items() if each[0] is not None}


def _function(role: str, given: object, arguments: tuple[str, ...]) -> FunctionType:
    if not isinstance(function := plain_function(given), FunctionType):
        raise InputError(f"{role} must be a function, written with def or lambda.", "model")
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        raise InputError(f"{role} ({place_of(function)}) must take ({', '.join(arguments)}).", "model") from None
    return function


def place_of(function: Callable[..., object], line: int | None = None) -> str:
    code = function.__code__
    return f"{Path(code.co_filename).name}, line {line or code.co_firstlineno}"


def call_hook(model: Model, name: str, call: Callable[[], Result]) -> Result:
    """`call` uses one of the model's plain Python functions. Whatever goes wrong in it is told with its line."""
    try:
        return call()
    except Exception as error:
        function, trace, line = getattr(model, name), error.__traceback__, None
        while trace:
            line = trace.tb_lineno if trace.tb_frame.f_code is function.__code__ else line
            trace = trace.tb_next
        cause = f"{type(error).__name__}: {error}".rstrip(".")
        raise RuleError(f"Model {model.name}: {name} ({place_of(function, line)}) failed with {cause}.") from error


class Reach:
    """All that a model's functions use by name, outside of libraries: further functions, and values."""

    def __init__(self, model: Model) -> None:
        hooks = {name: getattr(model, name) for name in HOOKS}
        number = hooks.pop("forgetting_generations") if isinstance(model.forgetting_generations, Real) else None
        self.roots = rules_of(model) | {name: _function(name, each, ("given",)) for name, each in hooks.items() if each}
        self.functions: list[FunctionType] = []
        self._values: list[str] = [_text_of((*model.traits.items(), number))]
        self._packages = {str(each.__module__).partition(".")[0] for each in self.roots.values()}
        for role, function in self.roots.items():
            self._values.append(f"{role} {function.__code__.co_firstlineno}")
            self._follow(function)

    def _follow(self, function: FunctionType) -> None:
        if function in self.functions:
            return
        self.functions.append(function)
        names = sorted({name for code in _nested(function.__code__) for name in code.co_names})
        self._note({name: function.__globals__[name] for name in names if name in function.__globals__}, names, set())
        defaults = {f"default {place}": each for place, each in enumerate(function.__defaults__ or ())}
        self._note({**inspect.getclosurevars(function).nonlocals, **defaults}, names, set())

    def _note(self, values: Mapping[str, object], names: list[str], seen: set[ModuleType]) -> None:
        for name, value in values.items():
            if isinstance(value := plain_function(value), FunctionType):
                if is_own(value.__module__, value.__code__.co_filename, self._packages):
                    self._values.append(f"{name} {value.__code__.co_firstlineno}")
                    self._follow(value)
            elif isinstance(value, ModuleType):
                if value not in seen and is_own(value.__name__, getattr(value, "__file__", None), self._packages):
                    used = {each: vars(value)[each] for each in names if each in vars(value)}
                    self._note(used, names, seen | {value})
            else:
                self._values.append(f"{name} = {_text_of(value)}")

    def digest(self, *more: str) -> str:
        """It covers the whole text of each file, which unlike compiled code is the same under every Python."""
        texts: dict[str, str] = {}
        for function in self.functions:
            file = function.__code__.co_filename
            try:
                text = texts[file] = texts.get(file) or read_source(file)
                is_current = function.__code__ in _codes_in(text)
            except (OSError, SyntaxError, ValueError):
                raise InputError(f"the source of {function.__name__} cannot be read. Put it in a file.") from None
            if not is_current:
                raise stale(file)
        packages = {each.__code__.co_filename: each.__globals__.get("__package__") for each in self.functions}
        for file, package in packages.items():
            add_imported(texts, texts[file], package, self._packages - {"prosperity"})
        whole = repr([*texts.values(), *self._values, *more])
        return hashlib.sha256(whole.encode()).hexdigest()[:_DIGEST_DIGITS]


@functools.lru_cache(maxsize=8)
def _codes_in(text: str) -> list[CodeType]:
    return list(_nested(compile(text, "", "exec", dont_inherit=True)))


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from _nested(each)


def _text_of(value: object) -> str:
    """The same on every machine. What is not made of numbers and words gives none."""
    if hasattr(value, "dtype") and hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, str | Integral):
        return repr(value)
    if isinstance(value, Real):
        return repr(rounded(float(value)))
    if isinstance(value, Mapping):
        value = list(value.items())
    return f"({', '.join(map(_text_of, value))})" if isinstance(value, tuple | list) else ""
