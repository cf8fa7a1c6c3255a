"""Compiles a rule by itself and calls it, so that whatever goes wrong in it is told with its name and line.

numba's own message for a fault within the whole kernel runs to pages.
"""

import functools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numba
from numba import extending, types

from prosperity.service.errors import RuleError
from prosperity.service.model.code import place_of
from prosperity.service.model.kernel.compiling import OPTIONS, intrinsic

_AS_RULE: dict[str, Any] = OPTIONS | {"forceinline": True, "boundscheck": True, "no_cpython_wrapper": True}
_PLACE = re.compile(r'File "([^"]+)", line (\d+)')
_COLOUR = re.compile(r"\x1b\[\d+m")
_UNKNOWN_FIELD = re.compile(r"Unknown attribute '(\w+)' of type (\w+)\(")
_ASSIGNMENT = re.compile(r"No definition for lowering \w+\(.*\)\.\w+ = |Cannot resolve setattr")
_OTHER_GENERATORS = re.compile(r"numba_get_\w+_random_state")
_WRAPPING = re.compile(
    r"Failed in|No implementation of function Function\(<function|>>>|There are|- Of|Overload|With arg|Rejected"
)
_LONGEST_CAUSE = 200


@functools.cache
def allow_in_rules(function: Callable[..., object]) -> None:
    extending.register_jitable(**_AS_RULE)(function)


@dataclass(frozen=True)
class Rule:
    title: str
    """Like "Model m: the rule link"."""
    function: Callable[..., object]
    arguments: tuple[Any, ...]
    """Their types."""
    files: frozenset[str]
    """The names of the model's files, in which the line of a fault is looked for."""
    traits: Sequence[str] | None = None
    """For the rule that gives these. All others give one number."""

    @property
    def named(self) -> str:
        return f"{self.title} ({place_of(self.function)})"

    @functools.cached_property
    def compiled(self) -> Any:
        dispatcher = numba.njit(self.function, **_AS_RULE)
        try:
            dispatcher.compile(self.arguments)
        except Exception as error:  # numba has many kinds, and lets some of Python's own through
            text = _COLOUR.sub("", str(error))
            found = [(Path(file).name, line) for file, line in _PLACE.findall(text)]  # the innermost comes first
            place = next((f"{file}, line {line}" for file, line in found if file in self.files), None)
            cause = _cause(text, self.arguments)
            raise RuleError(f"{self.title} ({place or place_of(self.function)}) does not compile: {cause}") from None
        [result] = dispatcher.overloads.values()
        if problem := self._problem(result.signature.return_type, result.library.get_llvm_str()):
            raise RuleError(f"{self.named} {problem}")
        return result

    def _problem(self, result: Any, code: str) -> str | None:
        if _OTHER_GENERATORS.search(code):
            return "draws random numbers that no seed decides. Only inherit may draw, from its argument `random`."
        if self.traits is None:
            return None if _is_number(result) else "must return a number on every path."
        members = getattr(result, "types", [result])
        if len(members) != len(self.traits) or not all(map(_is_number, members)):
            return f"must return a number for each trait, in this order: {', '.join(self.traits)}."
        return None

    def caller(self, prepare: Callable[[], object]) -> Callable[..., Any]:
        """An intrinsic that takes a tuple of the rule's arguments, and gives a float, or a tuple of the traits.

        It calls `prepare` when numba first meets it, which it does not if the kernel comes from the cache.
        """
        wanted = types.float64 if self.traits is None else types.UniTuple(types.float64, len(self.traits))
        message = f"{self.named} raised an error, or indexed past the end of an array or a tuple."

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            rule = self.compiled
            context.add_linking_libs([rule.library])
            given = [builder.extract_value(values[0], place) for place in range(len(self.arguments))]
            status, value = context.call_internal_no_propagate(builder, rule.fndesc, rule.signature, given)
            with builder.if_then(status.is_error, likely=False):
                context.call_conv.return_user_exc(builder, RuleError, (message,))
            if self.traits is None or not _is_number(kind := rule.signature.return_type):
                return context.cast(builder, value, rule.signature.return_type, wanted)
            return context.make_tuple(builder, wanted, [context.cast(builder, value, kind, types.float64)])

        def declare(typing_context: Any, arguments: Any) -> Any:
            prepare()
            return wanted(types.BaseTuple.from_types(self.arguments)), generate

        return intrinsic(declare)

    def fields_read(self, argument: int) -> set[str]:
        """Those of one of its arguments that its compiled code reads."""
        code = self.compiled.library.get_function(self.compiled.fndesc.llvm_func_name)
        read = [each for block in code.blocks for line in block.instructions for each in line.operands]
        # numba passes a tuple member by member, after two places for the result and an error.
        places = list(code.arguments)[2 + sum(map(_members, self.arguments[:argument])) :]
        return {name for name, place in zip(self.arguments[argument].fields, places, strict=False) if place in read}


def _members(kind: Any) -> int:
    return sum(map(_members, getattr(kind, "types", ()))) or 1


def when_compiling(question: Callable[[], bool]) -> Callable[[], bool]:
    """An intrinsic that gives the answer as a constant. A kernel that comes from the cache does not ask."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_constant(types.boolean, question())

    return intrinsic(lambda typing_context: (types.boolean(), generate))


def _is_number(kind: Any) -> bool:
    return isinstance(kind, types.Boolean | types.Integer | types.Float)


def _cause(text: str, arguments: tuple[Any, ...]) -> str:
    if _ASSIGNMENT.search(text):
        return "a rule cannot change what it is shown. Only inherit sets traits, by returning them."
    if unknown := _UNKNOWN_FIELD.search(text):
        for each in arguments:
            if hasattr(each, "instance_class") and each.instance_class.__name__ == unknown[2]:
                return f"there is no {unknown[1]} here, only {', '.join(each.fields)}."
    return first_cause(text)


def first_cause(text: str) -> str:
    lines = (line.strip().removeprefix("TypingError: ") for line in text.splitlines())
    cause = next((line for line in lines if line and not _WRAPPING.match(line)), "numba gives no reason")
    return f"{cause[:_LONGEST_CAUSE].rstrip('.:')}."
