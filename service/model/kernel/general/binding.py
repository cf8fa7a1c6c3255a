"""Joins a model's rules to the general kernel, and compiles the two together.

numba resolves the attributes of a module while it compiles. So the kernel is handed each model as a module, made here,
that holds its rules, their checks and the types of their arguments.
"""

import functools
import hashlib
import math
import sys
from collections import namedtuple
from collections.abc import Callable, Mapping, Sequence
from types import ModuleType
from typing import Any

from numba import types
from numba.core import cgutils

from prosperity.service.errors import RuleError
from prosperity.service.model.code import Reach, place_of, plain_function
from prosperity.service.model.interface import Model
from prosperity.service.model.kernel.compiling import Entry, Pointer, bound_entry, inlined, intrinsic
from prosperity.service.model.kernel.general import loop, views
from prosperity.service.model.kernel.general.arithmetic import RANDOM, summary
from prosperity.service.model.kernel.general.diagnosis import explain_failure
from prosperity.service.model.kernel.general.views import View
from prosperity.service.model.kernel.protocol import ADVANCE

Fields = tuple[tuple[str, type | bool], ...]
"""The parameters and constants in a model's `world`, each with its type. A truth value stands there itself: it is
compiled in, so that a rule costs only the branch that is taken."""

_TYPES = {True: types.boolean, False: types.boolean, int: types.int64, float: types.float64}
_LARGEST = sys.float_info.max
_WEIGHT, _ANY = (0.0, _LARGEST, "a finite weight of 0 or more"), (-_LARGEST, _LARGEST, "a finite number")
_ALLOWED = {
    "leaving": _WEIGHT,
    "gift": (-1.0, 1.0, "a share from −1 to 1"),
    "payoff": _ANY,
    "fitness": _WEIGHT,
    "link": (0.0, 1.0, "a chance from 0 to 1"),
}


def _leaving(world: View, node: View) -> float:
    return 1.0


def _gift(world: View, node: View) -> View:
    return node.cooperates


def _payoff(world: View, node: View) -> View:
    return world.b * node.received - world.c * node.gift * node.degree


def _fitness(world: View, node: View) -> View:
    return node.fitness


def _link(world: View, newcomer: View, node: View) -> View:
    return world.p if node.is_role_model else world.q if node.knows_role_model else 0.0


_OF_THE_PAPER: dict[str, Callable[..., Any]] = {
    "leaving": _leaving,
    "gift": _gift,
    "payoff": _payoff,
    "fitness": _fitness,
    "link": _link,
}
_compilable = functools.cache(inlined)


@functools.cache
def compiled(model: Model, code: str, fields: Fields) -> Entry | RuleError:
    """A failure is returned, so that it is remembered too: every further run would take as long to find it."""
    reach = Reach(model)
    for function in reach.functions:
        _compilable(function)
    digest = code or reach.digest()
    variant = repr((model.name, digest, fields, [place_of(each) for each in reach.functions]))
    # The module's name goes into those of the compiled functions, which must differ wherever their code does.
    bound, signatures = _bind(model, fields, hashlib.sha256(variant.encode()).hexdigest()[:16])
    try:
        return bound_entry(loop.advance, ADVANCE.args, {"MODEL": bound}, variant)
    except Exception as error:  # numba has many kinds, and lets some of Python's own through
        return explain_failure(model, reach, signatures, error)


def _bind(model: Model, fields: Fields, name: str) -> tuple[ModuleType, dict[str, tuple[Any, ...]]]:
    """The module, and the argument types of each rule."""
    bound, traits = ModuleType(name), dict.fromkeys(model.traits, types.float64)
    own = vars(bound)

    def declare(title: str, members: Mapping[str, Any]) -> Any:
        own[title] = namedtuple(title, list(members))
        return types.BaseTuple.from_types(list(members.values()), own[title])

    numbers = {field: _TYPES[kind] for field, kind in fields}
    world, node = declare("World", views.WORLD | numbers), declare("Node", views.NODE | traits)
    newcomer = declare("Newcomer", dict(zip(views.NEWCOMER, (types.boolean, node), strict=True)) | traits)
    at_birth = world, newcomer, declare("Candidate", views.CANDIDATE | traits)
    signatures = {f"the measure {each}": at_birth for each in model.measures} | {
        "the rule leaving": (world, node),
        "the rule gift": (world, declare("Giver", views.GIVER | traits)),
        "the rule payoff": (world, declare("Player", views.PLAYER | traits)),
        "the rule fitness": (world, declare("Rival", views.RIVAL | traits)),
        "the rule link": at_birth,
        "the rule inherit": (world, node, RANDOM),
    }
    for rule, usual in _OF_THE_PAPER.items():
        given = plain_function(getattr(model, rule))
        function = given if callable(given) else _compilable(usual)
        own[rule] = _giving_floats(function)
        place = place_of(function) if given else "the paper's"
        own[f"refuse_{rule}"] = refuse = _refusing(f"Model {model.name}: the rule {rule} ({place})", *_ALLOWED[rule])
        own[f"check_{rule}"] = _checking(refuse, *_ALLOWED[rule][:2])
    own.update(has_leaving=model.leaving is not None, trait_count=len(traits), measure_count=len(model.measures))
    own.update(
        numbers=_reader([kind for _, kind in fields]), traits=_reader([float] * len(traits)), store_traits=_store
    )
    own["inherit"] = _inheriting(model)
    own["add_measures"], own["check_measures"] = _measuring(model, len(model.measures))
    return bound, signatures


def _giving_floats(rule: Callable[..., Any]) -> Callable[..., float]:
    return inlined(lambda *arguments: _as_float(rule(*arguments)))


def _refusing(rule: str, low: float, high: float, wanted: str) -> Callable[[float], None]:
    """Compiled code can raise only messages that are known beforehand, so they cannot hold the value."""
    nan, infinite, under, over = (
        f"{rule} gave {what}. It must give {wanted}."
        for what in ("NaN", "an infinite number", f"a number under {low:g}", f"a number over {high:g}")
    )

    @inlined
    def refuse_if_wrong(value: float) -> None:
        if math.isnan(value):
            raise RuleError(nan)
        if math.isinf(value):
            raise RuleError(infinite)
        if value < low:
            raise RuleError(under)
        if value > high:
            raise RuleError(over)

    return refuse_if_wrong


def _checking(refuse_if_wrong: Callable[[float], None], low: float, high: float) -> Callable[..., Any]:
    @inlined
    def check(values: Pointer, n: int, barred: int) -> tuple[float, float]:
        """Returns the highest value, and their sum."""
        lowest, highest, total = summary(values, n, barred)
        if lowest < low or highest > high or math.isnan(total):
            for node in range(n):
                refuse_if_wrong(0.0 if node == barred else values[node])
        return highest, total

    return check


def _inheriting(model: Model) -> Callable[..., Any]:
    rule, count, first = plain_function(model.inherit), len(model.traits), len(views.NODE)
    if not callable(rule):
        return inlined(lambda world, role_model, random: role_model[first:])
    refuse = _refusing(f"Model {model.name}: the rule inherit ({place_of(rule)})", *_ANY)
    exactly = types.UniTuple(types.float64, count)

    @intrinsic
    def as_traits(typing_context: Any, given: Any) -> Any:
        fits = isinstance(given, types.BaseTuple) and len(given) == count
        return (exactly(exactly), lambda context, builder, signature, values: values[0]) if fits else None

    @inlined
    def inherit(world: View, role_model: View, random: Any) -> Any:
        traits = as_traits(rule(world, role_model, random))
        for each in traits:
            refuse(each)
        return traits

    return inherit


def _measuring(model: Model, count: int) -> tuple[Callable[..., None], Callable[..., None]]:
    """Two functions for the first so many measures: one adds a node's part to their sums, and one checks the sums."""
    if not count:
        return inlined(lambda world, newcomer, node, sums: None), inlined(lambda sums: None)
    (add_earlier, check_earlier), index = _measuring(model, count - 1), count - 1
    name, measure = list(model.measures.items())[index]
    function: Any = plain_function(measure.rule)
    rule, refuse = (
        _giving_floats(function),
        _refusing(f"Model {model.name}: the measure {name} ({place_of(function)})", *_ANY),
    )

    @inlined
    def add(world: View, newcomer: View, node: View, sums: Pointer) -> None:
        add_earlier(world, newcomer, node, sums)
        sums[index] += rule(world, newcomer, node)

    @inlined
    def check_all(sums: Pointer) -> None:
        check_earlier(sums)
        refuse(sums[index])

    return add, check_all


@intrinsic
def _as_float(typing_context: Any, number: Any) -> Any:
    """Unlike `float`, this refuses a rule that may give None."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.cast(builder, values[0], number, types.float64)

    return (
        (types.float64(number), generate) if isinstance(number, types.Boolean | types.Integer | types.Float) else None
    )


def _place(builder: Any, address: Any, first: Any, stride: Any, index: int) -> Any:
    return builder.gep(address, [builder.add(first, builder.mul(stride, stride.type(index)))], inbounds=True)


def _reader(kinds: Sequence[type | bool]) -> Callable[..., Any]:
    """An intrinsic that makes a tuple of these types from the floats at `first`, `first + stride` and so on."""
    result = types.BaseTuple.from_types([_TYPES[each] for each in kinds])

    def declare(typing_context: Any, address: Any, first: Any, stride: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            members = []
            for index, kind in enumerate(kinds):
                number = builder.load(_place(builder, values[0], values[1], values[2], index))
                number = number.type(float(kind)) if isinstance(kind, bool) else number
                members.append(context.cast(builder, number, types.float64, _TYPES[kind]))
            return context.make_tuple(builder, result, members)

        return result(address, types.int64, types.int64), generate

    return intrinsic(declare)


@intrinsic
def _store(typing_context: Any, floats: Any, address: Any, first: Any, stride: Any) -> Any:
    """The inverse of a `_reader`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        for index, each in enumerate(cgutils.unpack_tuple(builder, values[0], len(floats))):
            builder.store(each, _place(builder, values[1], values[2], values[3], index))
        return context.get_dummy_value()

    return types.void(floats, address, types.int64, types.int64), generate
