"""The fields of Compare. They begin as an experiment's values, and the address holds only what was changed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Unpack

import streamlit as st

from prosperity.dashboard.parts import history, links, models
from prosperity.dashboard.parts.fields import Fields, TextOptions, choice, default_text
from prosperity.dashboard.parts.text import remark
from prosperity.dashboard.shared import lab
from prosperity.service.display import series
from prosperity.service.display.columns import leading_parameter
from prosperity.service.display.measures import offered_measures
from prosperity.service.errors import InputError
from prosperity.service.lab import Comparison, Question, leading_parameters, parse_filters
from prosperity.service.model.description import PAPER, Description
from prosperity.service.model.frames import models_of
from prosperity.service.model.parameters import MODEL_NAMES, PARAMETERS
from prosperity.service.model.registry import ANY_PARAMETER
from prosperity.service.model.values import value_text
from prosperity.service.runs.kinds import RUN_INPUTS

_AUTOMATIC = "automatic"
_AS_IN_ROWS = "As in the experiment"
_LISTS = ("model", "measure")
_STEPS = default_text(RUN_INPUTS["steps"])
_USUAL = {name: default_text(each) for name, each in PARAMETERS.items() if name != "c"} | {"q": "0.7:1:0.05"}


@dataclass(frozen=True)
class Asked:
    question: Question | None
    values: dict[str, str]
    along: str | None
    colour: str | None
    steps: str
    models: list[Description]
    measures: str

    def comparison(self) -> Comparison:
        return self.question.comparison(self.values) if self.question else lab()._comparisons.matching(self.values)


class _FieldsOutsideAddress(Fields):
    """For an address that names no values and no experiment.

    One changed field written to it would mean any value of all the others, so `ask` makes the new address.
    """

    def text(self, name: str, label: str, value: str = "", *, line: str = "", **options: Unpack[TextOptions]) -> str:
        if typed := st.text_input(label, value, key=f"{name}-{history.view_id()}", **options).strip():
            self.values[name] = typed
        return str(typed)


def ask() -> Asked:
    """Draws the fields, and returns what they hold."""
    address = st.query_params.to_dict() | {name: text for name, text in history.query().items() if name in _LISTS}
    is_bare = not address.keys() & {"experiment", "model", *PARAMETERS}
    stored = lab()._listings.load_models()
    experiment = _newest() if is_bare else address.get("experiment")
    question = None if experiment is None else lab()._comparisons.question(experiment)
    defaults = _USUAL if is_bare else {}
    if question:
        defaults = question.values
    in_rows = question.in_rows if question else []

    fields, extra = _FieldsOutsideAddress() if is_bare else Fields(), Fields()
    named = history.take({name: defaults.get(name, "") for name in MODEL_NAMES})
    if address.get("model", "").strip():
        named["model"] = address["model"]
    fields.values |= named
    shown = _models(named, question, stored)
    parameters = models.parameters_of(shown)
    picked, measures = None, ""
    if stored or "model" in address or "measure" in address:
        picked, measures = _model_and_measures(shown, stored)

    first, first_values, second, second_values = st.columns([1.2, 3, 1.2, 2])
    choices = [*parameters, *_telling_apart(shown)]
    with first:
        along = _parameter_choice("along", "Along", choices)
    with second:
        colour = _parameter_choice("colour", "A colour for each", choices)
    leading = _leading(question, defaults | address, along, colour, shown)
    for place, name in zip((first_values, second_values), leading, strict=True):
        with place:
            placeholder = _AS_IN_ROWS if name in in_rows else "Any; or 0.3, 0.6; or 0.5:0.9:0.1"
            fields.text(name, f"Values of {parameters[name].label}", defaults.get(name, ""), placeholder=placeholder)
    rest = [each for name, each in parameters.items() if name not in leading]
    folded = {each.name: "" if each.name in in_rows else defaults.get(each.name, "") for each in rest}
    if fold := history.fold("The other parameters, and the length of new runs", "folded-values", [*folded, "steps"]):
        with fold:
            fields.inputs([each for each in rest if each.name not in in_rows], defaults, columns=4, placeholder="Any")
            fields.inputs([each for each in rest if each.name in in_rows], columns=4, placeholder=_AS_IN_ROWS)
            extra.inputs([RUN_INPUTS["steps"]], {"steps": _STEPS}, columns=4)
    else:
        fields.values |= history.take(folded)
        extra.values |= history.take({"steps": _STEPS})

    if picked is not None:
        view = {name: address.get(name) for name in ("view", "within")}
        links.go("compare", model=",".join(picked), **view, **_carried(fields.values, shown, picked, stored))
    if is_bare and fields.values != defaults:
        changed = [name for name in parameters if fields.values.get(name) != defaults.get(name)]
        # A link leaves out what is empty, so a field that was cleared is written as a space.
        values = {name: fields.values.get(name, " ") for name in changed} if question else fields.values
        links.go("compare", experiment=experiment, **address | values)
    parse_filters(fields.values)
    remark(_in_words(question, fields.values, ["model_code", *(each.name for each in rest)]))
    return Asked(question, fields.values, along, colour, extra.values.get("steps", _STEPS), shown, measures)


def _models(named: Mapping[str, str], question: Question | None, stored: list[str]) -> list[Description]:
    if "model" in named:
        found = models.matching(named["model"], stored)
        return [each for each in found if each.code in named.get("model_code", each.code)] or [PAPER]
    return models_of(question.rows) if question and "model" in question.rows else [PAPER]


def _telling_apart(shown: list[Description]) -> list[str]:
    names = {each.name for each in shown}
    return [*["model"] * (len(names) > 1), *["model_code"] * (len(shown) > len(names))]


def _model_and_measures(shown: list[Description], stored: list[str]) -> tuple[list[str] | None, str]:
    """The models' names if they were just changed, and the measures that were picked."""
    left, right = st.columns([4.2, 3.2])
    first = list(dict.fromkeys(each.name for each in shown))
    offered = list(dict.fromkeys([*models.names_of(stored), *first]))
    hint = "Points of different models are drawn side by side, and never pooled or joined."
    picked = left.multiselect(
        "Models", offered, first, key=f"models-{history.view_id()}", help=hint, placeholder="Pick some"
    )
    with right:
        hint = "Plots these alone, and adds them to the table."
        measures = Fields().picks(
            "measure", "Measures", offered_measures(shown), "", line="", help=hint, placeholder="All"
        )
    return picked if picked and picked != first else None, measures


def _carried(typed: Mapping[str, str], old: list[Description], picked: list[str], stored: list[str]) -> dict[str, str]:
    """The values that outlast a change of models: those that all the new ones take, and that are no old default."""
    new = models.matching(",".join(picked), stored)
    defaults = {(name, value_text(value)) for model in old for name, value in model.usual.as_dict().items()}
    return {
        name: text
        for name, text in typed.items()
        if (name, text) not in defaults and all(name in each.parameters for each in new)
    }


def _leading(
    question: Question | None, typed: Mapping[str, str], along: str | None, colour: str | None, shown: list[Description]
) -> tuple[str, str]:
    """The two parameters of these models whose fields are in sight."""
    try:
        found = question.leading(along, colour) if question else leading_parameters(typed, along, colour)
    except InputError:  # the points that are compared say so, if it holds for them too
        found = "q", "ratio"
    names = models.parameters_of(shown)
    own = [name for name in names if name in typed and name not in PARAMETERS]
    spare = [*own, *([leading_parameter(shown[0])] if len(shown) == 1 else []), "ratio", "u"]
    first = next(name for name in (along or found[0], *spare) if name in names)
    return first, next(name for name in (colour or "", found[1], *spare) if name in names and name != first)


def _newest() -> int | None:
    """The newest experiment when this view was opened. Queueing from the page makes a newer one."""
    if st.session_state.get("newest", (None,))[0] != history.view_id():
        st.session_state["newest"] = (history.view_id(), lab()._listings.newest_experiment())
    number: int | None = st.session_state["newest"][1]
    return number


def _parameter_choice(name: str, label: str, choices: list[str]) -> str | None:
    chosen = choice(name, label, [_AUTOMATIC, *choices])
    return None if chosen == _AUTOMATIC else chosen


def _in_words(question: Question | None, typed: dict[str, str], folded: list[str]) -> str:
    """What the fields that are folded away hold, and what the experiment adds to them."""
    aside = question.set_aside(typed) if question else []
    parts = [f"{ANY_PARAMETER[name].label} = {typed[name]}" for name in folded if name in typed and name not in aside]
    parts += [f"{ANY_PARAMETER[name].label} follows from the other two payoff values" for name in aside]
    if question is None:
        return "; ".join(parts)
    if own := [name for name in question.layout().varied if name in question.in_rows and name not in typed]:
        parts.insert(0, f"its own values of {series.symbols(own)}")
    return f"From experiment {question.experiment}: {'; '.join(parts)}"
