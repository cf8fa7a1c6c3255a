"""Joins a model's rules to the general kernel, and compiles the two together.

numba resolves the attributes of a module while it compiles. So the kernel is handed each model as a module, made here,
that holds its rules, their checks and the types of their arguments.
"""

import dataclasses
import functools
import hashlib
import math
import sys
from collections import namedtuple
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

from numba import types
from numba.core import cgutils

from prosperity.service.errors import RuleError
from prosperity.service.model.code import Reach, place_of
from prosperity.service.model.interface import RULES, Model
from prosperity.service.model.kernel.compiling import Entry, Pointer, bound_entry, inlined, intrinsic
from prosperity.service.model.kernel.general import loop, views
from prosperity.service.model.kernel.general.arithmetic import RANDOM
from prosperity.service.model.kernel.general.blocks import summary
from prosperity.service.model.kernel.general.calling import Rule, allow_in_rules, first_cause, when_compiling
from prosperity.service.model.kernel.general.views import View
from prosperity.service.model.kernel.general.words import Choice
from prosperity.service.model.kernel.protocol import ADVANCE

Fields = tuple[tuple[str, type | bool | Choice], ...]
"""The parameters and constants in a model's `world`, each with its type. A truth value or a word stands there itself:
it is compiled in, so that a rule costs only the branch that is taken."""

_TYPES = {True: types.boolean, False: types.boolean, int: types.int64, float: types.float64}
_FIRST_TRAIT = len(views.NODE)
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


@functools.cache
def compiled(model: Model, code: str, fields: Fields) -> Entry | RuleError:
    """A failure is returned, so that it is remembered too: every further run would take as long to find it."""
    reach = Reach(model)
    for function in reach.functions:
        allow_in_rules(function)
    digest = code or reach.digest()
    variant = repr((model.name, digest, fields, [place_of(each) for each in reach.functions]))
    # The module's name goes into those of the compiled functions, which must differ wherever their code does.
    bound = ModuleType(hashlib.sha256(variant.encode()).hexdigest()[:16])
    _bind(bound, model, _rules(model, reach, _declare_views(bound, model, fields)), fields)
    try:
        return bound_entry(loop.advance, ADVANCE.args, {"MODEL": bound}, variant)
    except RuleError as error:
        return error
    except Exception as error:  # numba has many kinds
        return RuleError(f"Model {model.name} does not compile: {first_cause(str(error))}")


def _declare_views(bound: ModuleType, model: Model, fields: Fields) -> dict[str, tuple[Any, ...]]:
    """Put the named tuples into the module. Returns the types of each rule's arguments."""

    def declare(title: str, members: Mapping[str, Any]) -> Any:
        setattr(bound, title, namedtuple(title, list(members)))
        return types.BaseTuple.from_types(list(members.values()), getattr(bound, title))

    traits = dict.fromkeys(model.traits, types.float64)
    world = declare("World", views.WORLD | {field: _type_of(kind) for field, kind in fields})
    node = declare("Node", views.NODE | traits)
    newcomer = declare("Newcomer", dict(zip(views.NEWCOMER, (types.boolean, node), strict=True)) | traits)
    return {
        "leaving": (world, node),
        "gift": (world, declare("Giver", views.GIVER | traits)),
        "payoff": (world, declare("Player", views.PLAYER | traits)),
        "fitness": (world, declare("Rival", views.RIVAL | traits)),
        "link": (world, newcomer, declare("Candidate", views.CANDIDATE | traits)),
        "inherit": (world, node, RANDOM),
    }


def _rules(model: Model, reach: Reach, arguments: Mapping[str, tuple[Any, ...]]) -> dict[str, Rule]:
    """By the names that messages call them. The paper's stand in for those that are left out, but for `inherit`."""
    files = frozenset(Path(each.__code__.co_filename).name for each in reach.functions)
    roles = {f"the rule {name}": name for name in RULES} | {f"the measure {name}": "link" for name in model.measures}
    return {
        role: Rule(
            f"Model {model.name}: {role}",
            function,
            arguments[like],
            files,
            [*model.traits] if like == "inherit" else None,
        )
        for role, like in roles.items()
        if (function := reach.roots.get(role) or _OF_THE_PAPER.get(like))
    }


def _bind(bound: ModuleType, model: Model, rules: Mapping[str, Rule], fields: Fields) -> None:
    def calling(rule: Rule) -> Callable[..., Any]:
        # All are compiled when the first is needed, so that a faulty one is told before the kernel's long turn.
        call = rule.caller(lambda: [each.compiled for each in rules.values()])
        return inlined(lambda *arguments: call(arguments))

    own = vars(bound)
    for name, allowed in _ALLOWED.items():
        rule = rules[f"the rule {name}"]
        named = rule.named if getattr(model, name) else f"{rule.title} (the paper's)"
        own[name], own[f"refuse_{name}"] = calling(rule), _refusing(named, *allowed)
        own[f"check_{name}"] = _checking(own[f"refuse_{name}"], *allowed[:2])
    traits = len(model.traits)
    own.update(has_leaving=model.leaving is not None, trait_count=traits, measure_count=len(model.measures))
    gift, link, fitness = (rules[f"the rule {name}"] for name in ("gift", "link", "fitness"))
    own["has_papers_fitness"] = _passes_fitness_on(fitness.function, fields)
    own["reads_fitness"] = when_compiling(lambda: "fitness" in fitness.fields_read(1))
    own["gift_follows_totals"] = when_compiling(lambda: bool(gift.fields_read(0) & views.WORLD.keys()))
    own["tells_strangers_apart"] = when_compiling(lambda: bool(_for_strangers(link, bound).fields_read(2)))
    own.update(numbers=_reader([kind for _, kind in fields]), traits=_reader([float] * traits), store_traits=_store)
    finite = {role: (calling(rule), _refusing(rule.named, *_ANY)) for role, rule in rules.items()}
    own["inherit"] = _inheriting(*finite["the rule inherit"]) if model.inherit else _unchanged
    own["add_measures"], own["check_measures"] = _measuring([finite[f"the measure {each}"] for each in model.measures])


def _for_strangers(link: Rule, bound: ModuleType) -> Rule:
    """What is left of the rule for nodes that stay, and are neither the role model nor its neighbours."""
    ask, candidate, first = bound.link, bound.Candidate, list(views.CANDIDATE).index("is_role_model")
    rest = list(views.CANDIDATE).index("knows_leaving")

    def for_strangers(world: View, newcomer: View, node: View) -> View:
        return ask(world, newcomer, candidate(*(node[:first] + (False, False, False) + node[rest:])))  # noqa: RUF005

    return dataclasses.replace(link, function=for_strangers)


class _Sealed:
    """Stands for a number that may be handed on, and not looked at."""

    def __bool__(self) -> bool:
        raise TypeError

    def __eq__(self, other: object) -> bool:
        raise TypeError


def _passes_fitness_on(rule: Callable[..., object], fields: Fields) -> bool:
    """Whether the rule, with the words that are compiled in, returns `node.fitness` and looks at nothing else."""
    fixed = {
        name: kind.word if isinstance(kind, Choice) else kind for name, kind in fields if not isinstance(kind, type)
    }
    node = SimpleNamespace(fitness=_Sealed())
    try:
        return rule(SimpleNamespace(**fixed), node) is node.fitness
    except Exception:  # it looked
        return False


def _refusing(rule: str, low: float, high: float, wanted: str) -> Callable[[float], None]:
    """Compiled code can raise only messages that are known beforehand, so they cannot hold the value."""
    nan, infinite = (f"{rule} gave {what}. It must give {wanted}." for what in ("NaN", "an infinite number"))
    under, over = (
        f"{rule} gave a number {what}. It must give {wanted}. If only by rounding, bound it with min or max."
        for what in (f"under {low:g}", f"over {high:g}")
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
    def check(values: Pointer, n: int) -> tuple[float, float]:
        """Returns the highest value, and their sum."""
        lowest, highest, total = summary(values, n)
        # The sum shows a NaN and minus infinity, so most steps need not look for the lowest payoff.
        if (low > -_LARGEST and lowest < low) or highest > high or not total > -math.inf:
            for node in range(n):
                refuse_if_wrong(values[node])
        return highest, total

    return check


@inlined
def _unchanged(world: View, role_model: View, random: Any) -> Any:
    return role_model[_FIRST_TRAIT:]


def _inheriting(rule: Callable[..., Any], refuse_if_wrong: Callable[[float], None]) -> Callable[..., Any]:
    @inlined
    def inherit(world: View, role_model: View, random: Any) -> Any:
        traits = rule(world, role_model, random)
        for each in traits:
            refuse_if_wrong(each)
        return traits

    return inherit


def _measuring(
    measures: Sequence[tuple[Callable[..., float], Callable[[float], None]]],
) -> tuple[Callable[..., None], Callable[..., None]]:
    """From each one's rule and check, two functions: one adds a node's part to their sums, and one checks the sums."""
    if not measures:
        return inlined(lambda world, newcomer, node, sums: None), inlined(lambda sums: None)
    (add_earlier, check_earlier), index = _measuring(measures[:-1]), len(measures) - 1
    rule, refuse_if_wrong = measures[index]

    @inlined
    def add(world: View, newcomer: View, node: View, sums: Pointer) -> None:
        add_earlier(world, newcomer, node, sums)
        sums[index] += rule(world, newcomer, node)

    @inlined
    def check_all(sums: Pointer) -> None:
        check_earlier(sums)
        refuse_if_wrong(sums[index])

    return add, check_all


def _type_of(kind: type | bool | Choice) -> Any:
    return kind if isinstance(kind, Choice) else _TYPES[kind]


def _place(builder: Any, address: Any, first: Any, stride: Any, index: int) -> Any:
    return builder.gep(address, [builder.add(first, builder.mul(stride, stride.type(index)))], inbounds=True)


def _reader(kinds: Sequence[type | bool | Choice]) -> Callable[..., Any]:
    """An intrinsic that makes a tuple of these types from the floats at `first`, `first + stride` and so on."""
    result = types.BaseTuple.from_types([_type_of(each) for each in kinds])

    def declare(typing_context: Any, address: Any, first: Any, stride: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            members = []
            for index, kind in enumerate(kinds):
                if isinstance(kind, Choice):
                    members.append(context.get_dummy_value())
                    continue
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
