"""The fields of Compare. They begin as an experiment's values, and the address holds only what was changed."""

from dataclasses import dataclass
from typing import Unpack

import streamlit as st

from prosperity.dashboard.parts import history, links
from prosperity.dashboard.parts.fields import Fields, TextOptions, choice, default_text
from prosperity.dashboard.parts.text import remark
from prosperity.dashboard.shared import lab
from prosperity.service.display import series
from prosperity.service.lab import Comparison, Question, leading_parameters, parse_filters
from prosperity.service.model.parameters import PARAMETERS
from prosperity.service.runs.kinds import RUN_INPUTS

_AUTOMATIC = "automatic"
_AS_IN_ROWS = "As in the experiment"
_STEPS = default_text(RUN_INPUTS["steps"])
_USUAL = {name: default_text(each) for name, each in PARAMETERS.items() if name != "c"} | {"q": "0.7:1:0.05"}


@dataclass(frozen=True)
class Asked:
    question: Question | None
    values: dict[str, str]
    along: str | None
    colour: str | None
    steps: str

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
    address = st.query_params.to_dict()
    is_bare = not address.keys() & {"experiment", *PARAMETERS}
    experiment = _newest() if is_bare else address.get("experiment")
    question = None if experiment is None else lab()._comparisons.question(experiment)
    defaults = _USUAL if is_bare else {}
    if question:
        defaults = question.values
    in_rows = question.in_rows if question else []

    fields, extra = _FieldsOutsideAddress() if is_bare else Fields(), Fields()
    first, first_values, second, second_values = st.columns([1.2, 3, 1.2, 2])
    with first:
        along = _parameter_choice("along", "Along")
    with second:
        colour = _parameter_choice("colour", "A colour for each")
    leading = question.leading(along, colour) if question else leading_parameters(defaults | address, along, colour)
    for place, name in zip((first_values, second_values), leading, strict=True):
        with place:
            placeholder = _AS_IN_ROWS if name in in_rows else "Any; or 0.3, 0.6; or 0.5:0.9:0.1"
            fields.text(name, f"Values of {PARAMETERS[name].label}", defaults.get(name, ""), placeholder=placeholder)
    rest = [each for name, each in PARAMETERS.items() if name not in leading]
    folded = {each.name: "" if each.name in in_rows else defaults.get(each.name, "") for each in rest}
    if fold := history.fold("The other parameters, and the length of new runs", "folded-values", [*folded, "steps"]):
        with fold:
            fields.inputs([each for each in rest if each.name not in in_rows], defaults, columns=4, placeholder="Any")
            fields.inputs([each for each in rest if each.name in in_rows], columns=4, placeholder=_AS_IN_ROWS)
            extra.inputs([RUN_INPUTS["steps"]], {"steps": _STEPS}, columns=4)
    else:
        fields.values |= history.take(folded)
        extra.values |= history.take({"steps": _STEPS})

    if is_bare and fields.values != defaults:
        changed = [name for name in PARAMETERS if fields.values.get(name) != defaults.get(name)]
        # A link leaves out what is empty, so a field that was cleared is written as a space.
        values = {name: fields.values.get(name, " ") for name in changed} if question else fields.values
        links.go("compare", experiment=experiment, **address | values)
    parse_filters(fields.values)
    remark(_in_words(question, fields.values, [each.name for each in rest]))
    return Asked(question, fields.values, along, colour, extra.values.get("steps", _STEPS))


def _newest() -> int | None:
    """The newest experiment when this view was opened. Queueing from the page makes a newer one."""
    if st.session_state.get("newest", (None,))[0] != history.view_id():
        found = lab().experiments(sort="-id", limit=1)["id"].tolist()
        st.session_state["newest"] = (history.view_id(), found[0] if found else None)
    number: int | None = st.session_state["newest"][1]
    return number


def _parameter_choice(name: str, label: str) -> str | None:
    chosen = choice(name, label, [_AUTOMATIC, *PARAMETERS])
    return None if chosen == _AUTOMATIC else chosen


def _in_words(question: Question | None, typed: dict[str, str], folded: list[str]) -> str:
    """What the fields that are folded away hold, and what the experiment adds to them."""
    aside = question.set_aside(typed) if question else []
    parts = [f"{PARAMETERS[name].label} = {typed[name]}" for name in folded if name in typed and name not in aside]
    parts += [f"{PARAMETERS[name].label} follows from the other two payoff values" for name in aside]
    if question is None:
        return "; ".join(parts)
    if own := [name for name in question.layout().varied if name in question.in_rows and name not in typed]:
        parts.insert(0, f"its own values of {series.symbols(own)}")
    return f"From experiment {question.experiment}: {'; '.join(parts)}"
