"""Pieces of HTML for what a notebook shows. They escape all text, so a user's never becomes markup."""

from collections.abc import Iterable, Sequence
from html import escape

# Notebooks also typeset whatever stands between two dollar signs, unless it is inside one of these classes.
_NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"


def block(*parts: str) -> str:
    """The whole of one output, from parts that are HTML already."""
    return f'<div class="{_NO_MATHEMATICS}">{"".join(parts)}</div>'


def heading(text: str) -> str:
    return f"<p><strong>{escape(text)}</strong></p>" if text else ""


def paragraphs(*texts: str | None) -> str:
    return "".join(
        f'<p style="max-width: 50em">{escape(line)}</p>' for text in texts for line in (text or "").splitlines()
    )


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f'<{tag} style="text-align: left">{escape(cell)}</{tag}>' for cell in cells) + "</tr>"

    head = f"<thead>{line('th', headings)}</thead>" if headings else ""
    return f"<table>{head}<tbody>{''.join(line('td', row) for row in rows)}</tbody></table>"


def picture(address: str, name: str) -> str:
    return f'<img alt="{escape(name)}" src="{escape(address)}" style="display: inline-block; max-width: 100%">'
