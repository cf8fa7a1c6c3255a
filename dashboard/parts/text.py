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

_STYLES = """<style>
.stMainBlockContainer { padding: 3.5rem 2.5rem 4rem; max-width: 1400px; }
.stMainBlockContainer h1 { font-size: 2rem; font-weight: 700; padding: 0; margin: 0 0 .5rem; overflow-wrap: anywhere; }
.stMainBlockContainer h3 { font-size: 1.3rem; }
[data-testid=stMetricValue] { font-size: 1.6rem; }
[data-stale=true] { opacity: 1 !important; } /* or each live refresh would fade the page */
[data-testid=stSkeleton] { animation: none !important; } /* its pulse has the page drawn 60 times a second */
.notice, .remark, .strong { white-space: pre-wrap; overflow-wrap: anywhere; }
.notice { padding: .55rem .9rem; border-radius: .5rem; border-left: 3px solid; }
.notice.error { background: #e5484d22; border-color: #e5484d; }
.notice.warning { background: #d9910022; border-color: #d99100; }
.notice.info { background: #2f7de11a; border-color: #2f7de1; }
.notice.success { background: #1a9e6e22; border-color: #1a9e6e; }
.remark { opacity: .7; font-size: .875rem; }
.strong { font-weight: 600; }
.command { display: flex; align-items: start; gap: 1rem; padding: 1rem; border-radius: .5rem; background: #8b8d9814; }
.command code { flex: 1; padding: 0; background: none; color: inherit; font-size: .875rem; white-space: pre-wrap; }
.command button { padding: 0; border: 0; background: none; color: inherit; font-size: .875rem; opacity: .7; }
</style>"""
# The newer `navigator.clipboard` is missing where a page comes from another machine without TLS.
_COPYING = """<script>
document.querySelectorAll(".command button").forEach((button) => button.onclick = () => {
  getSelection().selectAllChildren(button.previousElementSibling);
  if (document.execCommand("copy")) button.textContent = "Copied";
});
</script>"""


def add_styles() -> None:
    st.html(_STYLES)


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
