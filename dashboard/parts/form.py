"""The fields of a new experiment. q, b/c and a precision are in sight, and the rest folds away."""

from collections.abc import Iterable, Mapping

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from prosperity.dashboard.parts import history, links
from prosperity.dashboard.parts.fields import USUAL_PRECISION, Fields, default_text
from prosperity.dashboard.parts.text import remark
from prosperity.service.experiments.presets import PRESETS
from prosperity.service.experiments.request import BASE_SEED, GRID_INPUTS, REPLICATES, Request
from prosperity.service.experiments.studies.goal import BUDGET, PEAK_WITHIN, WITHIN
from prosperity.service.model.inputs import Input
from prosperity.service.model.parameters import PARAMETERS, PAYOFF_NAMES
from prosperity.service.model.values import parse_values, value_text, values_text
from prosperity.service.runs.kinds import KIND, KINDS, OWN_INPUTS
from prosperity.service.wording import percent

_STUDY = "study"
_WAYS_TO_TYPE = (
    "Give a value, a list like `0.3, 0.6`, an inclusive range like `0.5:0.9:0.1`, "
    "or `log:1e-5:0.1:9` for nine values evenly spaced on a logarithmic scale."
)
_OFFERED = {
    "q": [value_text(each) for each in Request(grid=PRESETS["figure-5"].paper or {}).grid["q"]],
    "ratio": ["1", "1.1", "1.5", "2", "3", "5", "10"],
}
_FOLDED = [PARAMETERS[name] for name in dict.fromkeys(["p", "b", "c", *PARAMETERS]) if name not in _OFFERED]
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
    parameters = fold("Other parameters", [each.name for each in _FOLDED])
    names = [KIND.name, *_OF_FIXED_RUNS, *(each.name for each in _OF_A_STUDY)]
    with fold("Peaks, budget, or runs of a fixed length", names, is_open=bool(copied and not copied.within)):
        kind = _kind(copied)
        first = _DEFAULTS | (_values_of(copied) if copied else {})
        if kind == _STUDY:
            fields.inputs(_OF_A_STUDY, first, columns=3, explained=True, placeholder="optional")
        else:
            own = list(KINDS[kind].inputs.values())
            _draw(fields, [*own[:2], REPLICATES, BASE_SEED, *own[2:]], first, "automatic")
    with parameters:
        st.caption(_WAYS_TO_TYPE)
        _draw(fields, _FOLDED, first, "derived")
    with in_sight:
        _leading(fields, first, is_study=kind == _STUDY)
    return _request(fields, kind)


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


def _values_of(copied: Request) -> dict[str, str]:
    typed = {name: values_text(values) for name, values in copied.grid.items()}
    # Any two of b, c and b/c fix the third, so beside a cost the usual b and b/c would make other runs.
    cleared = dict.fromkeys(("b", "ratio"), "") if "c" in typed else {}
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


def _leading(fields: Fields, first: Mapping[str, str], *, is_study: bool) -> None:
    *places, last = st.columns([2.6, 1.5, 1.3])
    for (name, offered), place in zip(_OFFERED.items(), places, strict=True):
        field = PARAMETERS[name]
        with place, st.container(gap="xxsmall"):
            hint = f"Pick some, or type your own. Allowed: {field.allowed}. {_WAYS_TO_TYPE}"
            fields.picks(name, field.label, offered, first[name], line=field.meaning, help=hint, placeholder="default")
    with last, st.container(gap="xxsmall"):
        if is_study:
            line = "Of each average and of instability, as a 95% interval."
            fields.precision(first.get(WITHIN.name, USUAL_PRECISION), line=line)
    remark("; ".join(f"{each.label} = {fields.values[each.name]}" for each in _FOLDED if each.name in fields.values))


def _request(fields: Fields, kind: str) -> Request | None:
    values = ({WITHIN.name: ""} if kind == _STUDY else {}) | fields.values  # an empty precision is an error
    for name in [name for name in values if name in GRID_INPUTS]:
        with fields.checked():  # each on its own, so that every wrong field shows its error at once
            parse_values(GRID_INPUTS[name], values[name])
    # Defaults are left out, so that the experiment records what was asked. With a cost, b and b/c both matter.
    for name in [name for name, value in values.items() if value == _DEFAULTS.get(name)]:
        if name not in PAYOFF_NAMES or "c" not in values:
            del values[name]
    if not fields.failed:
        with fields.checked():
            return Request().amended(**values, kind=None if kind in (_STUDY, KIND.default) else kind)
    return None
