"""Text that may hold a user's words. Streamlit's own titles and alerts would read it as Markdown."""

import functools
import logging
import re
import string
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from typing import Literal

import streamlit as st

from prosperity.service.errors import ProsperityError

# The newer `navigator.clipboard` is missing where a page comes from another machine without TLS.
_COPYING = """<script>
document.querySelectorAll(".command button").forEach((button) => button.onclick = () => {
  getSelection().selectAllChildren(button.previousElementSibling);
  if (document.execCommand("copy")) button.textContent = "Copied";
});
</script>"""


def literal(text: str) -> str:
    """Markdown that reads as this text, for a label or a tooltip, which cannot be HTML.

    Streamlit finds links, emoji and arrows after it has undone the escapes. An unseen word joiner breaks those up.
    """
    return re.sub(f"[{re.escape(string.punctuation)}]", "\N{WORD JOINER}\\\\\\g<0>", text)


def heading(text: str) -> None:
    st.html(f"<h1>{escape(text)}</h1>")


def notice(kind: Literal["error", "warning", "info", "success"], text: str) -> None:
    st.html(f'<div class="notice {kind}" role="{"alert" if kind == "error" else "status"}">{escape(text)}</div>')


def remark(text: str) -> None:
    st.html(f'<div class="remark">{escape(text)}</div>')


def strong(text: str) -> None:
    st.html(f'<div class="strong">{escape(text)}</div>')


def command(text: str) -> None:
    """A command to copy. For `st.code`, a browser would first load the grammars of some hundreds of languages."""
    block = f'<div class="command"><code>{escape(text)}</code><button type="button">Copy</button></div>'
    st.html(block + _COPYING, unsafe_allow_javascript=True)


@contextmanager
def explained_errors() -> Iterator[None]:
    """Shows a failure as a sentence. A traceback goes only to the log."""
    try:
        yield
    except ProsperityError as error:
        notice("error", str(error))
    except Exception:
        logging.getLogger(__name__).exception("A page failed")
        notice("error", "This part of the page failed. Nothing stored was harmed, and the server's log has the cause.")


def live(show: Callable[[], bool], busy: bool, seconds: float = 2) -> None:
    """While `busy`, repeat `show`, leaving the rest of the page alone, until it returns False."""

    @st.fragment(run_every=seconds if busy else None)
    @functools.wraps(show)
    def part() -> None:
        with explained_errors():
            if not show() and busy:
                st.rerun()

    part()
