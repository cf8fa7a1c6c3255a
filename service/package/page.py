"""`index.html`: the report for a reader. It holds its figures, and has no script, so it needs no other file."""

import base64
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING

import pandas as pd

from prosperity.service.analysis.report import Report
from prosperity.service.display.columns import notable_parameters
from prosperity.service.display.series import CAVEATS
from prosperity.service.model.frames import averages_of, models_of
from prosperity.service.model.measures import AVERAGES, CLUSTERING, INSTABILITY_STEPS, TRANSITION_RATE
from prosperity.service.model.registry import ANY_PARAMETER
from prosperity.service.package.contents import INVASIONS, PEAKS, POINTS
from prosperity.service.package.methods import input_text
from prosperity.service.runs.kinds import MEASURES
from prosperity.service.runs.readout import number_text
from prosperity.service.statistics.intervals import ENDS
from prosperity.service.wording import plural

if TYPE_CHECKING:
    from prosperity.service.package.figures import Plate

_MOST_ROWS = 1_000
_FILES = {"peaks": PEAKS, "points": POINTS, "invasions": INVASIONS}
_INSTABILITY = "Instability (transitions per 10⁸ steps)"
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: white; max-width: 72rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: break-word }
p, li { max-width: 50rem } p { white-space: pre-line } h2 { margin-top: 2.2rem }
.quiet, figcaption, td small { color: #5c5c5c } .note { border-left: 4px solid #d98a00; padding-left: .7rem }
.figures { display: flex; flex-wrap: wrap; gap: 1rem } figure { margin: 0; max-width: 100% } img { max-width: 100% }
figure:not(:only-child) { width: 35rem } figcaption { font-size: .85rem }
.wide { overflow-x: auto } table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: .3rem .9rem .3rem 0; border-bottom: 1px solid #ddd }
td:not(:last-child) { white-space: nowrap } td small { display: block }
"""

Cells = Mapping[str, Sequence[str]]
"""Columns of HTML, by their headings."""


def page(report: Report, plates: Sequence["Plate"], methods: Sequence[str], files: Mapping[str, str]) -> bytes:
    """`methods` are paragraphs, and `files` has the description of each file to link to."""
    request = report.request
    facts = f"Experiment {report.experiment}, submitted on {report.created_at:%Y-%m-%d}: "
    facts += f"{plural(len(report.runs), 'run')} and {plural(report.steps, 'step')}."
    links = (f'<li><a href="{escape(name)}">{escape(name)}</a>: {escape(text)}</li>' for name, text in files.items())
    lines = [
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"{_text('title', request.title)}\n<style>{_STYLE}</style>\n</head>\n<body>",
        _text("h1", request.title),
        _text("p", facts + (f" Tags: {', '.join(request.tags)}." if request.tags else ""), "quiet"),
        _text("p", request.notes),
        *(_text("p", note, "note") for note in report.notes),
        *(line for plate in plates for line in _plate(plate)),
        *(line for name, table in tables(report, _MOST_ROWS).items() for line in _section(report, name, table)),
        *(_text("h2", "Methods"), *(_text("p", each) for each in methods)),
        *(_text("h2", "Files"), "<ul>", *links, "</ul>\n</body>\n</html>\n"),
    ]
    return "\n".join(filter(None, lines)).encode()


def tables(report: Report, rows: int) -> dict[str, str]:
    """The first rows of each of its frames that has any, as HTML, by the frames' names."""
    makers = {"peaks": _peaks, "points": _points, "invasions": _invasions}
    heads = {name: getattr(report, name).head(rows) for name in makers}
    return {name: _table(makers[name](report, head)) for name, head in heads.items() if len(head)}


def _text(tag: str, text: str, style: str = "") -> str:
    attribute = f' class="{style}"' if style else ""
    return f"<{tag}{attribute}>{escape(text)}</{tag}>" if text else ""


def _plate(plate: "Plate") -> Iterator[str]:
    yield _text("h2", plate.title)
    yield '<div class="figures">'
    for figure in plate.figures:
        source = f"data:image/svg+xml;base64,{base64.b64encode(figure.svg).decode()}"
        links = " ".join(f'<a href="{escape(figure.path(each))}">{each.upper()}</a>' for each in ("pdf", "svg"))
        image = f'<img alt="{escape(figure.name.replace("-", " "))}" src="{source}">'
        yield f"<figure>{image}<figcaption>{links}</figcaption></figure>"
    yield "</div>"
    yield _text("p", plate.caption, "quiet")


def _section(report: Report, name: str, table: str) -> Iterator[str]:
    rows, file = len(getattr(report, name)), _FILES[name]
    yield _text("h2", name.capitalize())
    shown = f"These are the first {_MOST_ROWS:,} of {rows:,} rows. " if rows > _MOST_ROWS else ""
    yield _text("p", f"{shown}Under each value is its 95% interval. The file {file} has every digit.", "quiet")
    yield f'<div class="wide">{table}</div>'


def _table(cells: Cells) -> str:
    cells = {heading: column for heading, column in cells.items() if any(column)}
    rows = (f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in zip(*cells.values(), strict=True))
    return "\n".join(["<table>", f"<tr>{''.join(_text('th', heading) for heading in cells)}</tr>", *rows, "</table>"])


def _points(report: Report, points: pd.DataFrame) -> Cells:
    flags = {label: points[name] for name, label in CAVEATS.items()}
    return {
        **_parameters(points, [*notable_parameters(points), *report.layout.varied]),
        AVERAGES["prosperity"].title: _intervals(points, "prosperity"),
        _INSTABILITY: _intervals(points, TRANSITION_RATE.name, INSTABILITY_STEPS),
        **{each.title: _intervals(points, name) for name, each in AVERAGES.items()},
        **{_title(points, name): _intervals(points, name) for name in averages_of(points) if name not in AVERAGES},
        "Method": [escape(each) for each in points["method"]],
        "Remarks": _remarks({"short of the precision": ~points["reached"], **flags}),
    }


def _title(points: pd.DataFrame, name: str) -> str:
    """Of a model's own measure. Labels need not differ, so a user's has its name too."""
    models = [each for each in models_of(points) if name in each.measures]
    titles = " or ".join(dict.fromkeys(each.measures[name].title for each in models))
    return f"{titles} [{name}]" if name != CLUSTERING.name and any(each.code for each in models) else titles


def _peaks(report: Report, peaks: pd.DataFrame) -> Cells:
    places = peaks[["value", "low", "high"]].itertuples(index=False)
    return {
        **_parameters(peaks, report.layout.between_lines),
        "Measure": [
            "Instability" if name == TRANSITION_RATE.name else MEASURES[name].label for name in peaks["measure"]
        ],
        f"Peaks at {ANY_PARAMETER[report.layout.along].label}": [_interval(*each) for each in places],
        "Remarks": _remarks({"may lie at the edge or beyond": peaks["at_edge"], "too flat": ~peaks["located"]}),
    }


def _invasions(report: Report, rows: pd.DataFrame) -> Cells:
    return {
        **_parameters(rows, [*notable_parameters(rows), *report.layout.varied]),
        "Invader": [escape(each) for each in rows["invader"]],
        MEASURES["fixation_probability"].title: _intervals(rows, "fixation_probability"),
        **{name.title(): [input_text(each) for each in rows[name].tolist()] for name in ("trials", "takeovers")},
    }


def _parameters(rows: pd.DataFrame, names: Iterable[str]) -> Cells:
    names = [name for name in names if name in rows]
    return {ANY_PARAMETER[name].label: [escape(input_text(each)) for each in rows[name].tolist()] for name in names}


def _intervals(rows: pd.DataFrame, name: str, scale: float = 1) -> list[str]:
    cells = []
    for value, low, high in (rows[[name + end for end in ENDS]] * scale).itertuples(index=False):
        is_bound = name in (TRANSITION_RATE.name, "fixation_probability") and not value > 0 and high > 0
        cells.append(f"below {number_text(high, 3)}" if is_bound else _interval(value, low, high))
    return cells


def _interval(value: float, low: float, high: float) -> str:
    if pd.isna(value):
        return ""
    ends = "no interval" if pd.isna(high) else f"{number_text(low)} to {number_text(high)}"
    return f"{number_text(value)} <small>{ends}</small>"


def _remarks(flags: Mapping[str, pd.Series]) -> list[str]:
    marks = pd.DataFrame(flags).astype("boolean").fillna(False)
    return [", ".join(marks.columns[row]) for row in marks.to_numpy(bool)]
