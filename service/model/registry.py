"""Every model that this process knows of: those that are installed, and those that stored runs describe."""

import dataclasses
import threading
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from typing import TypeVar

from prosperity.service.errors import InputError, MissingModelError, quoted, suggestion
from prosperity.service.model.description import Description
from prosperity.service.model.finding import BUILT_INS, VARIABLE, Found, find_models
from prosperity.service.model.inputs import Input, as_word
from prosperity.service.model.interface import Model
from prosperity.service.model.measures import Measure
from prosperity.service.model.parameters import MODEL_NAMES, PAPER_MODEL, PARAMETERS

Item = TypeVar("Item")


class _ModelName(Input):
    def _parse_choice(self, value: object) -> str:
        name, at, code = as_word(value).partition("@")
        if name not in self.choices:
            problems = "".join(f" Not loaded: {each}" for each in installed().problems)
            remedy = f"{suggestion(name, self.choices)} {VARIABLE} names the files of your own models."
            raise InputError(f"model: {quoted(value)} is unknown. {remedy}{problems}", "model")
        return name + at + code


class _Known:
    """It is replaced and never changed, so that the threads of the dashboard can share it."""

    def __init__(self, models: dict[str, Description], found: Found | None) -> None:
        self.models, self.found = models, found
        names = tuple(dict.fromkeys(each.name for each in models.values()))
        codes = tuple(each.code for each in models.values() if each.code)
        self.parameters: dict[str, Input] = {
            "model": _ModelName("The model whose rules apply.", str, PAPER_MODEL, choices=names, name="model"),
            "model_code": Input("A digest of the code of a user's model.", str, choices=codes, name="model_code"),
            **PARAMETERS,
        }
        self.measures: dict[str, Measure] = {}
        for model in models.values():
            for name, each in model.parameters.items():
                if name not in PARAMETERS:
                    self.parameters[name] = _widest(self.parameters.get(name, each), each)
            self.measures |= {each.name: each for each in (*model.with_errors, *model.in_pure_states)}
        self.names = frozenset(self.parameters.keys() - PARAMETERS.keys()), frozenset(self.measures)


def _widest(first: Input, second: Input) -> Input:
    """One that takes whatever either takes. The model itself checks a value again."""
    if (first.type is str) != (second.type is str):  # in two databases that one program has opened
        return second
    return dataclasses.replace(
        second,
        type=first.type if first.type is second.type else float,
        low=min(first.low, second.low),
        high=max(first.high, second.high),
        above_low=first.above_low and second.above_low,
        choices=tuple(dict.fromkeys(first.choices + second.choices)),
    )


_known = _Known({name: each.description for name, each in BUILT_INS.items()}, None)
_changing = threading.RLock()


def _current() -> _Known:
    global _known
    with _changing:
        if (found := find_models()) is not _known.found:
            fresh = {each.description.key: each.description for each in found.models.values()}
            _known = _Known(_known.models | fresh, found)
        return _known


def installed() -> Found:
    with _changing:
        return find_models()


def remember(descriptions: Iterable[Description]) -> None:
    """Learn of models from a database or a report."""
    global _known
    with _changing:
        if new := {each.key: each for each in descriptions if each.key not in _known.models}:
            _known = _Known(_known.models | new, _known.found)


def is_known(key: str) -> bool:
    return key in _known.models


def model_named(name: object, code: object = None) -> Description:
    """A bare name means the code that is installed now. With `code`, or as `name@code`, it means just that code."""
    if isinstance(name, str) and name in BUILT_INS and not code:
        return BUILT_INS[name].description
    bare, _, pinned = ANY_PARAMETER["model"].parse(name).partition("@")
    if code and pinned not in ("", code):
        raise InputError(f"model_code: {quoted(code)} contradicts the model {quoted(name)}. Keep one.", "model_code")
    models, code = _current().models, code or pinned
    if not code and bare in installed().models:
        return installed().models[bare].description
    if (key := f"{bare}@{code}" if code else bare) not in models:
        raise InputError(f"model: {_absence(bare, code)}", "model")
    return models[key]


def known_names() -> tuple[frozenset[str], frozenset[str]]:
    """Those of the inputs, and those of the measures, that the paper's model lacks."""
    return _current().names


def models_with(parameter: str) -> list[str]:
    return list(dict.fromkeys(each.name for each in _current().models.values() if parameter in each.parameters))


def declaration_of(model: Description) -> Model | None:
    """Its rules, if just that code is installed here."""
    found = (BUILT_INS if model.name in BUILT_INS else installed().models).get(model.name)
    return found.declaration if found and found.description.key == model.key else None


def require_rules(model: Description) -> Model:
    if declaration := declaration_of(model):
        return declaration
    raise MissingModelError(f"model: {_absence(model.name, model.code)}", "model")


def _absence(name: str, code: object) -> str:
    found = installed()
    if name in found.models:
        return (
            f"this needs {name} with the code {quoted(code)}, and {found.models[name].description.key} is installed. "
            "Install that version of its file, or leave the code out to use the present one."
        )
    problems = "".join(f" Not loaded: {each}" for each in found.problems)
    return f"{name} is not installed here. Name its file in {VARIABLE}.{problems}"


class Declared(Mapping[str, Item]):
    """Some fixed declarations, and those of all the models that are known at the moment of asking."""

    def __init__(self, fixed: Mapping[str, Item], of_models: Callable[[_Known], Mapping[str, Item]]) -> None:
        self._fixed, self._of_models = fixed, of_models

    def with_fixed(self, more: Mapping[str, Item]) -> "Declared[Item]":
        return Declared({**self._fixed, **more}, self._of_models)

    def among(self, names: Container[object]) -> list[str]:
        """Those that are among these names, or among the columns of a frame, in their usual order."""
        return [name for name in self if name in names]

    def __getitem__(self, name: str) -> Item:
        return self._fixed[name] if name in self._fixed else self._of_models(_current())[name]

    def __iter__(self) -> Iterator[str]:
        names = {**self._fixed, **self._of_models(_current())}
        return iter(sorted(names, key=lambda name: name not in MODEL_NAMES))

    def __len__(self) -> int:
        return sum(1 for _ in self)


ANY_PARAMETER = Declared(PARAMETERS, lambda known: known.parameters)
"""`model`, `model_code`, and the parameters of every model."""
MODEL_MEASURES: Declared[Measure] = Declared({}, lambda known: known.measures)
"""What models measure beyond the paper's, with the standard errors and the values in the pure states."""


def computable() -> list[str]:
    """The keys of the models whose runs this process can compute."""
    return [each.description.key for each in installed().models.values()]
