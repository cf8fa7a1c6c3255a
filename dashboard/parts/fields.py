"""Form fields made from the declared inputs. Each lives in the page's address, and shows its error beside it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import streamlit as st

from prosperity.dashboard.parts.text import notice
from prosperity.service.errors import InputError
from prosperity.service.model.inputs import Input
from prosperity.service.model.values import value_text


def default_text(field: Input) -> str:
    if isinstance(field.default, int) and field.default >= 10**6:
        return f"{field.default:.0e}".replace("e+0", "e").replace("e+", "e")
    return "" if field.default is None else value_text(field.default)


class Fields:
    """The fields of one page. All are text, so that lists, ranges, `1e8` and 64-bit seeds arrive as typed."""

    def __init__(self, **options: Any) -> None:
        self.values: dict[str, str] = {}
        self.failed = False
        self._slots: dict[str, Any] = {}
        self._options = options

    @property
    def names(self) -> set[str]:
        """The fields drawn so far, filled in or not."""
        return set(self._slots)

    def text(self, name: str, label: str, value: str = "", *, line: str = "", **options: Any) -> str:
        typed: str = st.text_input(label, value, key=name, bind="query-params", **self._options | options).strip()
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


def choice(name: str, label: str, options: list[str], default: str | None = None, **more: Any) -> str:
    """A choice that lives in the address. Streamlit puts its label there, so options show as they are."""
    index = options.index(default) if default in options else 0
    return str(st.selectbox(label, options, index, key=name, bind="query-params", **more))


def switch(name: str, label: str, **options: Any) -> bool:
    return st.toggle(label, key=name, bind="query-params", **options)
