"""A parameter that is a word, as rules see it. Each word is a type, so a comparison is decided while compiling."""

import operator
from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import models, overload, register_model

from prosperity.service.model.kernel.compiling import OPTIONS

_HOW: dict[str, Any] = {"jit_options": OPTIONS | {"forceinline": True}, "prefer_literal": True, "strict": False}


class UnknownWordError(Exception):
    """Not one of numba's errors, so that numba gives up at once."""


class Choice(types.Type):
    def __init__(self, parameter: str, word: str, choices: tuple[str, ...]) -> None:
        super().__init__(f"Choice({parameter} is {word} of {' '.join(choices)})")
        self.parameter, self.word, self.choices = parameter, word, choices


register_model(Choice)(models.OpaqueModel)


def _comparing(compare: Callable[[str, str], bool]) -> None:
    def implement(one: Any, other: Any) -> Any:
        choice, text = (one, other) if isinstance(one, Choice) else (other, one)
        if not isinstance(choice, Choice) or not isinstance(text, types.StringLiteral):
            return None
        if (word := text.literal_value) not in choice.choices:
            raise UnknownWordError(f"{choice.parameter} is never {word!r}, only {' or '.join(choice.choices)}")
        answer = compare(choice.word, word)
        return lambda one, other: answer

    overload(compare, **_HOW)(implement)


_comparing(operator.eq)
_comparing(operator.ne)
