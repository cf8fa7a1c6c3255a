"""A report's figures as SVG and PDF, with the same bytes each time they are drawn."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass

import vl_convert
from pypdf import PdfReader, PdfWriter
from pypdf.generic import ArrayObject, DictionaryObject, PdfObject

from prosperity.service.analysis.report import Findings
from prosperity.service.charts import sweeps
from prosperity.service.charts.images import to_image
from prosperity.service.charts.panels import Gallery, Panel
from prosperity.service.charts.style import Chart
from prosperity.service.display.measures import measures_of

_COUNTED_ID = re.compile(rb'(?:(?<=id=")|(?<=url\(#))(clip|gradient_)\d+')


@dataclass(frozen=True)
class Figure:
    name: str
    svg: bytes
    pdf: bytes

    def path(self, format: str) -> str:
        return f"figures/{self.name}.{format}"


@dataclass(frozen=True)
class Plate:
    """Figures under one title and over one caption. If there are none, the caption says why."""

    title: str
    caption: str
    figures: list[Figure]


def draw(found: Findings) -> list[Plate]:
    return [Plate(each.title, each.caption, list(_figures(each))) for each in _panels(found)]


def _panels(found: Findings) -> list[Panel | Gallery]:
    """Those of the experiment's page, and what a page leaves to other views."""
    points, invasions, layout = found.points, found.invasions, found.layout
    log = layout.logarithmic_instability
    panels = sweeps.summary(points, invasions, layout, log, measures_of(points))
    if len(points) > 1 and not any(isinstance(each, Gallery) for each in panels):
        panels.append(sweeps.measure_gallery(points, layout, log))
    if len(points) and len(invasions):
        panels += sweeps.fragility_panels(invasions, layout)
    return panels


def _figures(panel: Panel | Gallery) -> Iterator[Figure]:
    charts: dict[str, Chart | None] = {**panel.charts} if isinstance(panel, Gallery) else {panel.name: panel.chart}
    for name, chart in charts.items():
        if chart is not None:
            svg = _steady_svg(to_image(chart, "svg"))
            yield Figure(name, svg, _steady_pdf(vl_convert.svg_to_pdf(svg.decode())))


def _steady_svg(svg: bytes) -> bytes:
    """Vega numbers clipping paths and gradients on from those that the process drew before."""
    numbers: dict[bytes, int] = {}
    return _COUNTED_ID.sub(lambda found: b"%b%d" % (found[1], numbers.setdefault(found[0], len(numbers))), svg)


def _steady_pdf(pdf: bytes) -> bytes:
    """The converter lists fonts and other resources in a random order. A copy numbers them as it meets them."""
    [page] = PdfReader(io.BytesIO(pdf)).pages
    _sort_keys(page, set())
    writer, file = PdfWriter(), io.BytesIO()
    writer.add_page(page)
    writer.write(file)
    return file.getvalue()


def _sort_keys(reference: PdfObject, seen: set[int]) -> None:
    part = reference.get_object()
    if not isinstance(part, DictionaryObject | ArrayObject) or id(part) in seen:
        return
    seen.add(id(part))
    if isinstance(part, DictionaryObject):
        for key in sorted(part):
            part[key] = part.pop(key)
    for each in part.values() if isinstance(part, DictionaryObject) else part:
        _sort_keys(each, seen)
