"""Form fields made from the declared inputs. Each lives in the page's address, and shows its error beside it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypedDict, Unpack

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from prosperity.dashboard.parts.text import notice
from prosperity.service.errors import InputError
from prosperity.service.model.inputs import Input
from prosperity.service.model.parameters import DEFAULTS
from prosperity.service.model.values import value_text

OnChange = Callable[[], None] | None


class TextOptions(TypedDict, total=False):
    """What a field passes on to Streamlit."""

    placeholder: str
    help: str
    icon: str


def default_text(field: Input) -> str:
    """What a field holds at first. That of c is empty, since b and b/c fix it."""
    default = None if field.name == "c" else DEFAULTS.get(field.name, field.default)
    if isinstance(default, int) and default >= 10**6:
        return f"{default:.0e}".replace("e+0", "e").replace("e+", "e")
    return "" if default is None else value_text(default)


class Fields:
    """The fields of one page. All are text, so that lists, ranges, `1e8` and 64-bit seeds arrive as typed."""

    def __init__(self, on_change: OnChange = None) -> None:
        self.values: dict[str, str] = {}
        self.failed = False
        self._slots: dict[str, DeltaGenerator] = {}
        self._on_change = on_change

    @property
    def names(self) -> set[str]:
        """The fields drawn so far, filled in or not."""
        return set(self._slots)

    def text(self, name: str, label: str, value: str = "", *, line: str = "", **options: Unpack[TextOptions]) -> str:
        typed = st.text_input(label, value, key=name, bind="query-params", on_change=self._on_change, **options).strip()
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
        hint: Callable[[Input], str] = lambda _: "",
    ) -> None:
        """A grid of fields, explained in a line below each or else in a tooltip. `hint` adds to the tooltip."""
        listed = list(fields)
        for first in range(0, len(listed), columns):
            for field, column in zip(listed[first : first + columns], st.columns(columns), strict=False):
                with column, st.container(gap="xxsmall"):
                    self.text(
                        field.name,
                        field.label.replace("_", " "),
                        (defaults or {}).get(field.name, ""),
                        line=field.meaning if explained else "",
                        help=("" if explained else f"{field.meaning} ") + f"Allowed: {field.allowed}. {hint(field)}",
                        placeholder=placeholder,
                    )

    @contextmanager
    def checked(self) -> Iterator[None]:
        """Shows an `InputError` beside the field that it names, or else here."""
        try:
            yield
        except InputError as error:
            self.failed = True
            with self._slots.get(error.field or "") or st.container():
                notice("error", str(error))


def choice(name: str, label: str, options: list[str], on_change: OnChange = None) -> str:
    """A choice that lives in the address. Streamlit puts its label there, so options show as they are."""
    return str(st.selectbox(label, options, key=name, bind="query-params", on_change=on_change))


def switch(name: str, label: str, *, value: bool = False, disabled: bool = False, on_change: OnChange = None) -> bool:
    return st.toggle(label, value, key=name, bind="query-params", disabled=disabled, on_change=on_change)
