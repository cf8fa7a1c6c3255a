"""What a model takes and measures, without its code. The database keeps this, so results stay readable."""

import dataclasses
import json
import keyword
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real

from prosperity.service.errors import InputError, quoted
from prosperity.service.model import interface
from prosperity.service.model.inputs import Input, as_word
from prosperity.service.model.measures import AVERAGES, CLUSTERING, PURE_STATES, Average, Measure
from prosperity.service.model.parameters import PAPER_MODEL, PARAMETERS, PAYOFF_NAMES, Parameters, complete_payoffs
from prosperity.service.model.reserved import OF_EVERY_NODE, is_reserved

MAX_GENERAL_NODES = 5_000
MOST_OWN_NAMES = 32
"""Of parameters, of measures and of traits, each."""

_SHARED = ("n", *PAYOFF_NAMES, "u", "delta", "update")
_OF_THE_PAPERS_LINKS = ("p", "q")
_MODEL_NAME = re.compile(r"[a-z][a-z0-9]*(-[a-z0-9]+)*")
_WORD = re.compile(r"[a-z0-9]+(-[a-z0-9]+)*")
_NAME = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*")
_CODE = re.compile(r"([0-9a-f]{12})?")
_LONGEST_NAME, _LONGEST_TEXT = 40, 500
_TYPES: dict[str, type[int] | type[float] | type[str]] = {"int": int, "float": float, "str": str}


@dataclass(frozen=True, eq=False)
class Description:
    name: str
    version: int
    summary: str
    parameters: Mapping[str, Input]
    """All that it takes, with its own defaults."""
    measures: Mapping[str, Measure] = field(default_factory=dict)
    """Those beyond the paper's."""
    has_own_payoff: bool = False
    """Prosperity may then lie outside 0 to 100."""
    code: str = ""
    """A digest of a user's code. A built-in model has none, so that its runs keep their identity across releases."""

    @property
    def key(self) -> str:
        """The name that pins its code too. It is accepted wherever a model is named."""
        return f"{self.name}@{self.code}" if self.code else self.name

    @cached_property
    def usual(self) -> Parameters:
        """The setting in which nothing is given."""
        return Parameters(model=self.key)

    @cached_property
    def readings(self) -> tuple[str, ...]:
        """The averages that its kernel sums as floats, in the kernel's order. The paper's kernel has none."""
        return () if self.name == PAPER_MODEL else ("prosperity", *self.measures)

    @cached_property
    def tallied(self) -> dict[str, Average]:
        """The averages that follow from its kernel's whole-numbered totals."""
        return {name: each for name, each in AVERAGES.items() if name not in self.readings}

    @cached_property
    def sampled(self) -> frozenset[str]:
        """The averages that take too long to find at every step, so that its kernel sums only samples of them."""
        return frozenset({"largest_component", *self.measures})

    @cached_property
    def averages(self) -> dict[str, Measure]:
        return {**AVERAGES, **self.measures}

    @cached_property
    def with_errors(self) -> tuple[Measure, ...]:
        """Its further measures, each with its standard error."""
        return tuple(each for measure in self.measures.values() for each in (measure, measure.error))

    @cached_property
    def in_pure_states(self) -> tuple[Measure, ...]:
        """A point's interval needs these where few transitions were seen. The paper's follow from its network."""
        averages = [self.averages[name] for name in self.readings]
        return tuple(each.in_pure_state(state, auxiliary=True) for state in PURE_STATES for each in averages)

    def to_json(self) -> str:
        def plain(each: Input) -> dict[str, object]:
            bounds = {end: value if math.isfinite(value := getattr(each, end)) else None for end in ("low", "high")}
            return vars(each) | bounds | {"type": each.type.__name__}

        parameters = [plain(each) for each in self.parameters.values()]
        measures = [[each.name, each.label, each.unit] for each in self.measures.values()]
        values = {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}
        return json.dumps(values | {"parameters": parameters, "measures": measures})

    @classmethod
    def from_json(cls, text: str) -> "Description":
        """It is checked as a declaration is."""
        try:
            raw = json.loads(text)
            parameters = {}
            for each in raw["parameters"]:
                low, high = -math.inf if each["low"] is None else each["low"], each["high"]
                changes = {"low": low, "high": math.inf if high is None else high, "type": _TYPES[each["type"]]}
                parameters[each["name"]] = Input(**each | changes | {"choices": tuple(each["choices"])})
            measures = {name: Measure(name, label, unit) for name, label, unit in raw["measures"]}
            return _checked(cls(**raw | {"parameters": parameters, "measures": measures}))
        except InputError:
            raise
        except (ValueError, TypeError, LookupError, RecursionError) as error:
            raise InputError(f"This is not the description of a model: {error}") from None


PAPER = Description(
    PAPER_MODEL,
    1,
    "The paper's model: a newcomer copies the strategy and the links of a successful node (Cavaliere et al., 2012).",
    PARAMETERS,
)


def describe(model: interface.Model) -> Description:
    """Without its `code`. A mistake in the declaration is an `InputError`."""
    for name in ("parameters", "defaults", "measures", "traits"):
        _require(isinstance(getattr(model, name), Mapping), f"`{name}` must be a dictionary, by name.")
    for name, each in model.parameters.items():
        _require(isinstance(each, interface.Parameter), f"its parameter {name} is no Parameter.")
        _require(name not in PARAMETERS, f"{name} is one of the paper's parameters. Give its value in `defaults`.")
    for name, measure in model.measures.items():
        _require(isinstance(measure, interface.Measure), f"its measure {name} is no Measure.")
        _require(name != CLUSTERING.name, "every model measures clustering already.")
    own = {name: _as_input(name, each) for name, each in model.parameters.items()}
    measures = {name: Measure(name, each.label, each.unit) for name, each in model.measures.items()}
    has_own_payoff = any((model.payoff, model.gift, model.full_payoff))
    everything = _from_the_paper(model) | own, {CLUSTERING.name: CLUSTERING} | measures
    _check_traits(model, everything[0])
    return _checked(Description(model.name, model.version, model.summary, *everything, has_own_payoff))


def _check_traits(model: interface.Model, parameters: Mapping[str, Input]) -> None:
    _require(len(model.traits) <= MOST_OWN_NAMES, f"it has over {MOST_OWN_NAMES} traits.")
    _require(bool(model.traits) or model.inherit is None, "it has the rule inherit, and no traits to inherit.")
    for name, start in model.traits.items():
        check_identifier(name)
        _require(name not in OF_EVERY_NODE, f"every node has {name} already. Give the trait another name.")
        if isinstance(start, str):
            fine = parameters[start].type is not str if start in parameters else model.constants is not None
        else:
            fine = isinstance(start, Real) and math.isfinite(start)
        _require(fine, f"the trait {name} must begin at a number, or at the name of a parameter or a constant.")
    time = model.forgetting_generations
    _require(not isinstance(time, Real) or float(time) >= 0, "forgetting_generations must be 0 or more.")


def _as_input(name: str, each: interface.Parameter) -> Input:
    kind = str if each.choices else int if each.whole else float
    bounds = each.low, each.high, each.above_low
    declared = Input(each.meaning, kind, None, *bounds, choices=tuple(each.choices), name=name)
    return dataclasses.replace(declared, default=declared.parse(each.default))


def _from_the_paper(model: interface.Model) -> dict[str, Input]:
    for name in model.defaults:
        _require(name in (*_SHARED, *_OF_THE_PAPERS_LINKS), f"`defaults` cannot hold {quoted(name)}.")
    names = [*_SHARED, *(name for name in _OF_THE_PAPERS_LINKS if model.link is None or name in model.defaults)]
    inputs = {name: each for name, each in PARAMETERS.items() if name in names}
    inputs["n"] = dataclasses.replace(inputs["n"], high=MAX_GENERAL_NODES)
    defaults = {name: inputs[name].parse(value) for name, value in model.defaults.items()}
    if defaults.keys() & set(PAYOFF_NAMES):
        usual = complete_payoffs(defaults.get("b"), defaults.get("c"), defaults.get("ratio"), PARAMETERS)
        # Where only b is given later, c keeps its default if the model has one, and else the ratio does.
        kept = "c" if "c" in defaults and "ratio" not in defaults else "ratio"
        defaults = {name: value for name, value in defaults.items() if name not in PAYOFF_NAMES}
        defaults |= {"b": usual["b"], kept: usual[kept]}
        meanings = {"b": "Benefit that a cooperator gives.", "c": "Cost that it pays.", "ratio": "The ratio b/c."}
        inputs |= {name: dataclasses.replace(inputs[name], meaning=text) for name, text in meanings.items()}
    return {name: dataclasses.replace(each, default=defaults.get(name, each.default)) for name, each in inputs.items()}


def _checked(model: Description) -> Description:
    _require(_fits(_MODEL_NAME, model.name), f"its name {quoted(model.name)} must be like poor-leave.")
    _require(type(model.version) is int and 0 < model.version < 2**31, "its version must be a whole number from 1.")
    _require(_fits(_CODE, model.code), "the digest of its code is damaged.")
    _require(all(name in model.parameters for name in _SHARED), "it lacks a parameter that every model has.")
    own = [name for name in model.parameters if name not in PARAMETERS]
    measures = [name for name in model.measures if name != CLUSTERING.name]
    _require(max(len(own), len(measures)) <= MOST_OWN_NAMES, f"it has over {MOST_OWN_NAMES} parameters or measures.")
    for name in (*own, *measures):
        check_identifier(name)
        _require(not is_reserved(name), f"the name {name} means something else in Prosperity. Choose another.")
        _require(name not in own or name not in measures, f"{name} is both a parameter and a measure.")
    texts = [model.summary, *(text for each in model.measures.values() for text in (each.label, each.unit))]
    for name, each in model.parameters.items():
        paper = PARAMETERS.get(name)
        _require(not paper or (each.type, each.symbol) == (paper.type, paper.symbol), f"{name} is not the paper's.")
        _require(bool(paper) or not each.symbol, f"{name} cannot have a symbol.")
        _require((each.type is str) == bool(each.choices), f"{name} needs either bounds or choices.")
        _require(each.low <= each.high, f"the bounds of {name} are backwards.")
        for word in each.choices:
            _require(_fits(_WORD, word) and word == as_word(word), f"the choice {quoted(word)} must be like two-words.")
        _require(name in PAYOFF_NAMES or each.parse(each.default) == each.default, f"{name} has no proper default.")
        texts.append(each.meaning)
    for text in texts:
        fine = isinstance(text, str) and len(text) <= _LONGEST_TEXT and text.isprintable()
        _require(fine, f"{quoted(text)} must be one line of text, of at most {_LONGEST_TEXT} characters.")
    return model


def check_identifier(name: str) -> None:
    _require(_fits(_NAME, name) and not keyword.iskeyword(name), f"the name {quoted(name)} must be like link_cost.")


def _fits(pattern: re.Pattern[str], text: object) -> bool:
    return isinstance(text, str) and len(text) <= _LONGEST_NAME and pattern.fullmatch(text) is not None


def _require(condition: bool, problem: str) -> None:
    if not condition:
        raise InputError(problem, "model")
