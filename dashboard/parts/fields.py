"""Form fields made from the declared inputs. Each lives in the page's address, and shows its error beside it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TypedDict, Unpack

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from prosperity.dashboard.parts.text import literal, notice
from prosperity.service.errors import InputError
from prosperity.service.experiments.studies.goal import WITHIN
from prosperity.service.model.inputs import Input, Value
from prosperity.service.model.parameters import DEFAULTS
from prosperity.service.model.registry import ANY_PARAMETER
from prosperity.service.model.values import value_text

OnChange = Callable[[], None] | None

USUAL_PRECISION = "10%"
_PRECISIONS = ("20%", USUAL_PRECISION, "5%", "2%", "1%")


class TextOptions(TypedDict, total=False):
    """What a field passes on to Streamlit."""

    placeholder: str
    help: str
    icon: str


def default_text(field: Input, usual: Mapping[str, Value] = DEFAULTS) -> str:
    """What a field holds at first. That of c is empty, since b and b/c fix it."""
    default = None if field.name == "c" else usual.get(field.name, field.default)
    if isinstance(default, int) and default >= 10**6 and float(f"{default:.0e}") == default:
        return f"{default:.0e}".replace("e+0", "e").replace("e+", "e")
    return "" if default is None else value_text(default)


def meaning(field: Input) -> str:
    """As Markdown. That of a model's own parameter may be a user's text."""
    return literal(field.meaning) if field.name not in DEFAULTS and field.name in ANY_PARAMETER else field.meaning


class Fields:
    """The fields of one page. All hold text, so that lists, ranges, `1e8` and 64-bit seeds arrive as typed."""

    def __init__(self, on_change: OnChange = None) -> None:
        self.values: dict[str, str] = {}
        self.errors: list[str] = []
        self._slots: dict[str, DeltaGenerator] = {}
        self._on_change = on_change

    @property
    def failed(self) -> bool:
        return bool(self.errors)

    @property
    def names(self) -> set[str]:
        """The fields drawn so far, filled in or not."""
        return set(self._slots)

    def text(self, name: str, label: str, value: str = "", *, line: str = "", **options: Unpack[TextOptions]) -> str:
        typed = st.text_input(label, value, key=name, bind="query-params", on_change=self._on_change, **options)
        return self._keep(name, typed, line)

    def picks(
        self, name: str, label: str, offered: Sequence[str], value: str, *, line: str, help: str, placeholder: str
    ) -> str:
        """Some of the values offered, and any that are typed. The address names the field once for each."""
        first = [each.strip() for each in value.split(",") if each.strip()]
        picked = st.multiselect(
            label,
            list(dict.fromkeys([*offered, *first])),
            first,
            key=name,
            bind="query-params",
            on_change=self._on_change,
            accept_new_options=True,
            filter_mode="prefix",
            wrap=True,
            help=help,
            placeholder=placeholder,
        )
        return self._keep(name, ", ".join(each for each in picked if each.strip()), line)

    def precision(self, value: str | None = USUAL_PRECISION, *, line: str = "", labelled: bool = True) -> str:
        """A study's `within`. Without a first value it is a file's, and may stay empty.

        That one has its own name in the address, or the form's usual precision would carry over to a file.
        """
        offered = list(dict.fromkeys([*_PRECISIONS, *filter(None, [value])]))
        picked = st.selectbox(
            "Precision (±)",
            offered,
            offered.index(value) if value else None,
            key=WITHIN.name if value else "file_within",
            bind="query-params",
            accept_new_options=True,
            filter_mode="prefix",
            placeholder="Pick or type one",
            label_visibility="visible" if labelled else "collapsed",
            width="stretch" if labelled else 100,
        )
        return self._keep(WITHIN.name, picked or "", line)

    def _keep(self, name: str, typed: str, line: str) -> str:
        typed = typed.strip()
        if line:
            st.caption(line)
        self._slots[name] = st.empty()
        if typed:
            self.values[name] = typed
        return typed

    def inputs(
        self,
        fields: Iterable[Input],
        defaults: Mapping[str, str] | None = None,
        *,
        columns: int = 5,
        placeholder: str = "",
        explained: bool = False,
        picked: bool = False,
        hint: Callable[[Input], str] = lambda _: "",
    ) -> None:
        """A grid of fields, explained in a line below each or else in a tooltip. `hint` adds to the tooltip.

        With `picked`, an input that has choices offers them.
        """
        listed = list(fields)
        for first in range(0, len(listed), columns):
            for field, column in zip(listed[first : first + columns], st.columns(columns), strict=False):
                with column, st.container(gap="xxsmall"):
                    name, label = field.name, field.label.replace("_", " ")
                    value, line = (defaults or {}).get(name, ""), meaning(field) if explained else ""
                    help = ("" if explained else f"{meaning(field)} ") + f"Allowed: {field.allowed}. {hint(field)}"
                    if picked and field.choices:
                        self.picks(name, label, field.choices, value, line=line, help=help, placeholder=placeholder)
                    else:
                        self.text(name, label, value, line=line, help=help, placeholder=placeholder)

    @contextmanager
    def checked(self) -> Iterator[None]:
        """Shows an `InputError` beside the field that it names, or else here."""
        try:
            yield
        except InputError as error:
            self.errors.append(str(error))
            with self._slots.get(error.field or "") or st.container():
                notice("error", str(error))


def choice(name: str, label: str, options: list[str], on_change: OnChange = None) -> str:
    """A choice that lives in the address. Streamlit puts its label there, so options show as they are."""
    return str(st.selectbox(label, options, key=name, bind="query-params", on_change=on_change))


def switch(name: str, label: str, *, value: bool = False, disabled: bool = False, on_change: OnChange = None) -> bool:
    return st.toggle(label, value, key=name, bind="query-params", disabled=disabled, on_change=on_change)
