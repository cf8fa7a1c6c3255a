"""The models that a page offers, and those that its address names."""

from collections.abc import Iterable

from prosperity.service.model.description import PAPER, Description
from prosperity.service.model.inputs import Input, as_word
from prosperity.service.model.registry import computable, model_named


def names_of(stored: Iterable[str]) -> list[str]:
    """The paper's, and those of these keys. A name stands for every version of a user's code."""
    return [PAPER.name, *sorted({key.partition("@")[0] for key in stored})]


def matching(text: str, stored: Iterable[str]) -> list[Description]:
    """The stored or installed models in a typed list. An unknown one is left for the filters to refuse."""
    named = {as_word(each) for each in text.split(",")}
    keys = dict.fromkeys([*computable(), *stored])
    return [model_named(key) for key in keys if key in named or key.partition("@")[0] in named]


def parameters_of(models: Iterable[Description]) -> dict[str, Input]:
    return {name: each for model in models for name, each in model.parameters.items()}
