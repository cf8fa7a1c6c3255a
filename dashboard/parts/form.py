"""The fields of a new experiment. The model, two parameters and a precision are in sight, and the rest folds away."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from prosperity.dashboard.parts import history, links
from prosperity.dashboard.parts.fields import USUAL_PRECISION, Fields, default_text, meaning
from prosperity.dashboard.parts.text import notice, remark
from prosperity.service.display.columns import leading_parameter
from prosperity.service.errors import InputError
from prosperity.service.experiments.presets import PRESETS
from prosperity.service.experiments.request import BASE_SEED, GRID_INPUTS, REPLICATES, Request
from prosperity.service.experiments.studies.goal import BUDGET, PEAK_WITHIN, WITHIN
from prosperity.service.model.description import PAPER, Description
from prosperity.service.model.inputs import Input
from prosperity.service.model.parameters import MODEL_NAMES, PARAMETERS, PAYOFF_NAMES
from prosperity.service.model.registry import ANY_PARAMETER, declaration_of, installed, model_named
from prosperity.service.model.values import parse_values, value_text, values_text
from prosperity.service.runs.kinds import KIND, KINDS, OWN_INPUTS
from prosperity.service.wording import listed, percent

_STUDY = "study"
_WAYS_TO_TYPE = (
    "Give a value, a list like `0.3, 0.6`, an inclusive range like `0.5:0.9:0.1`, "
    "or `log:1e-5:0.1:9` for nine values evenly spaced on a logarithmic scale."
)
_OFFERED = {
    "q": [value_text(each) for each in Request(grid=PRESETS["figure-5"].paper or {}).grid["q"]],
    "ratio": ["1", "1.1", "1.5", "2", "3", "5", "10"],
}
_OF_A_STUDY = (PEAK_WITHIN, BUDGET, BASE_SEED)
_OF_FIXED_RUNS = {*OWN_INPUTS, REPLICATES.name} - {BUDGET.name}
_DEFAULTS = {each.name: default_text(each) for each in (*GRID_INPUTS.values(), REPLICATES, BASE_SEED)}
_DEFAULTS |= {name: ", ".join(GRID_INPUTS[name].choices) for kind in KINDS.values() for name in kind.crossed}


def fold(label: str, names: Iterable[str], *, is_open: bool = False) -> DeltaGenerator:
    """It begins open if the address names a field in it. After that only the visitor opens and closes it."""
    view, at_first = st.session_state.get(f"fold-{label}", (None, False))
    if view != history.view_id():
        at_first = is_open or any(map(history.given, names))
        st.session_state[f"fold-{label}"] = history.view_id(), at_first
    return st.expander(label, expanded=at_first)


def from_fields(fields: Fields, copied: Request | None, in_sight: DeltaGenerator) -> Request | None:
    """Draws the folds here, and the leading fields `in_sight`. None if a field is wrong."""
    with in_sight:
        model = _model(fields, copied)
    leading = [leading_parameter(model), "ratio"]
    own_first = [*(name for name in model.parameters if name not in PARAMETERS), "p", "b", "c", *model.parameters]
    folded = [model.parameters[name] for name in dict.fromkeys(own_first) if name in model.parameters.keys() - leading]
    usual = _DEFAULTS | {name: default_text(each, model.usual.as_dict()) for name, each in model.parameters.items()}
    parameters = fold("Other parameters", [each.name for each in folded])
    names = [KIND.name, *_OF_FIXED_RUNS, *(each.name for each in _OF_A_STUDY)]
    with fold("Peaks, budget, or runs of a fixed length", names, is_open=bool(copied and not copied.within)):
        kind = _kind(copied)
        first = usual | (_values_of(copied, model) if copied else {})
        if kind == _STUDY:
            fields.inputs(_OF_A_STUDY, first, columns=3, explained=True, placeholder="optional")
        else:
            own = list(KINDS[kind].inputs.values())
            _draw(fields, [*own[:2], REPLICATES, BASE_SEED, *own[2:]], first, "automatic")
    with parameters:
        st.caption(_WAYS_TO_TYPE)
        _draw(fields, folded, first, "derived")
    with in_sight:
        _leading(fields, [model.parameters[name] for name in leading], first, is_study=kind == _STUDY)
        remark("; ".join(f"{each.label} = {fields.values[each.name]}" for each in folded if each.name in fields.values))
    return _request(fields, kind, model, usual)


def can_hold(copied: Request) -> bool:
    """Whether the fields can say all that it asks for."""
    return not copied.rows and all(len(copied.grid.get(name, ())) <= 1 for name in (KIND.name, *MODEL_NAMES))


def _model(fields: Fields, copied: Request | None) -> Description:
    """Another choice opens a new view, in which every field begins again with that model's default."""
    grid, model = copied.grid if copied else {}, PAPER
    with fields.checked():
        if named := history.take({"model": ""}):
            model = model_named(named["model"])
        elif "model" in grid:
            model = model_named(grid["model"][0], grid.get("model_code", [None])[0])
    is_here = model is PAPER or declaration_of(model) is not None
    present = model.name if is_here else model.key
    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        names = list(dict.fromkeys([*installed().models, present]))
        index = None if fields.failed else names.index(present)
        picked = st.selectbox("Model", names, index, key=f"model-{history.view_id()}", width=220)
        remark(model.summary)
    if picked and (picked != present or fields.failed):
        taken = model_named(picked).parameters
        kept = {name: text for name, text in history.query().items() if name in taken or name not in ANY_PARAMETER}
        links.go("new", **kept | {"model": picked})
    if not is_here:
        rule = "A study needs it here. Runs of a fixed length wait for a worker that has just that code."
        notice("info", f"{model.key} is not installed here. {rule}")
    if lacking := [name for name in grid if name in ANY_PARAMETER and name not in (*MODEL_NAMES, *model.parameters)]:
        notice("info", f"{model.name} has no {listed(lacking, 'or')}, so the copy leaves that out.")
    return model


def _offered(field: Input) -> list[str]:
    """Values across its range, and around its default."""
    if field.choices or field.name in _OFFERED:
        return list(field.choices or _OFFERED[field.name])
    values = [float(field.default or 1) * factor for factor in (-2, -1, -0.5, 0, 0.5, 1, 2)]
    if math.isfinite(span := field.high - field.low):
        values += [field.low + span * tenth / 10 for tenth in range(11)]
    allowed = set()
    for value in values:
        with suppress(InputError):
            allowed.add(field.parse(value))
    return [value_text(each) for each in sorted(allowed)]


def _kind(copied: Request | None) -> str:
    """A study, unless the address or the copied experiment holds something that only fixed runs take."""
    implied = _STUDY
    if copied and not copied.within and not history.given(WITHIN.name):
        implied = copied.grid.get(KIND.name, [KIND.default])[0]
    elif any(map(history.given, _OF_FIXED_RUNS)):
        implied = str(KIND.default)
    kind = st.segmented_control(
        "Kind of run",
        [_STUDY, *KIND.choices],
        default=implied,
        required=True,
        key=KIND.name,
        bind="query-params",
        help=f"A study chooses its runs until it has the precision. The others have a fixed length. {KIND.meaning}",
    )
    if kind != implied and not history.given(KIND.name):  # the field that implied it has just left the address
        links.go("new", **history.query() | {KIND.name: kind})
    return kind


def _values_of(copied: Request, model: Description) -> dict[str, str]:
    typed = {name: values_text(values) for name, values in copied.grid.items()}
    # Any two of b, c and b/c fix the third, so beside a cost the usual b and b/c would make other runs.
    cleared = dict.fromkeys(("b", "ratio"), "") if "c" in typed else {}
    if "b" in typed and model.parameters["c"].default:  # which then keeps that default
        cleared["ratio"] = ""
    options = {"replicates": str(copied.replicates), "seed": str(copied.seed)}
    if copied.within:
        options[WITHIN.name] = percent(copied.within)
    if copied.peak_within:
        options[PEAK_WITHIN.name] = value_text(copied.peak_within)
    return cleared | typed | options


def _draw(fields: Fields, inputs: Iterable[Input], first: Mapping[str, str], placeholder: str) -> None:
    def hint(field: Input) -> str:
        return "" if field.choices or field in (REPLICATES, BASE_SEED) else _WAYS_TO_TYPE

    fields.inputs(inputs, first, columns=4, placeholder=placeholder, explained=True, picked=True, hint=hint)


def _leading(fields: Fields, inputs: list[Input], first: Mapping[str, str], *, is_study: bool) -> None:
    *places, last = st.columns([2.6, 1.5, 1.3])
    for field, place in zip(inputs, places, strict=True):
        name, label = field.name, field.label.replace("_", " ")
        with place, st.container(gap="xxsmall"):
            hint = f"Pick some, or type your own. Allowed: {field.allowed}. {_WAYS_TO_TYPE}"
            fields.picks(
                name, label, _offered(field), first[name], line=meaning(field), help=hint, placeholder="default"
            )
    with last, st.container(gap="xxsmall"):
        if is_study:
            line = "Of each average and of instability, as a 95% interval."
            fields.precision(first.get(WITHIN.name, USUAL_PRECISION), line=line)


def _request(fields: Fields, kind: str, model: Description, usual: Mapping[str, str]) -> Request | None:
    values = ({WITHIN.name: ""} if kind == _STUDY else {}) | fields.values  # an empty precision is an error
    inputs = {**GRID_INPUTS, **model.parameters}
    for name in [name for name in values if name in inputs]:
        with fields.checked():  # each on its own, so that every wrong field shows its error at once
            parse_values(inputs[name], values[name])
    # Defaults are left out, so that the experiment records what was asked. With a cost, b and b/c both matter.
    # So does b/c beside another b, in a model whose c would else keep a default of its own.
    payoffs_matter = "c" in values or (model.parameters["c"].default and values.get("b", usual["b"]) != usual["b"])
    for name in [name for name, value in values.items() if value == usual.get(name)]:
        if name not in PAYOFF_NAMES or not payoffs_matter:
            del values[name]
    if model is not PAPER:
        values = {"model": model.key} | values
    if not fields.failed:
        with fields.checked():
            return Request().amended(**values, kind=None if kind in (_STUDY, KIND.default) else kind)
    return None
