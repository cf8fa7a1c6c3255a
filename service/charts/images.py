"""Charts as Vega-Lite specifications, and as files for a paper. Drawing needs no network."""

from typing import Any

import altair as alt

from prosperity.service.charts.style import Chart
from prosperity.service.errors import InputError, quoted

Spec = dict[str, Any]
"""A Vega-Lite specification, which Altair gives and the converter takes as untyped JSON."""

IMAGE_FORMATS = {"png": "image/png", "svg": "image/svg+xml", "pdf": "application/pdf"}

_FONT = "Liberation Sans, Arial, Helvetica, sans-serif"  # The first comes with the converter.
_PRINT = {
    "background": "white",
    "font": _FONT,
    "padding": 12,
    "view": {"continuousWidth": 620, "continuousHeight": 360, "stroke": None},
    "axis": {"labelFontSize": 11, "titleFontSize": 12, "titleFontWeight": "normal", "gridColor": "#ececec"},
    "legend": {"labelFontSize": 11, "titleFontSize": 11, "labelLimit": 320},
    "header": {"labelFontSize": 12},
    "title": {"anchor": "start", "fontSize": 13},
}

# Every chart here bounds its own data, so Altair's refusal of more than 5,000 rows only gets in the way.
alt.data_transformers.disable_max_rows()


def to_spec(chart: Chart) -> Spec:
    spec = chart.to_dict(validate=False)  # Validating would double a page's time, so only the tests do it.
    spec.pop("config", None)
    return spec


def to_image(chart: Chart | Spec, format: str) -> bytes:
    """A chart, or its specification, as PNG at 300 dots an inch, SVG or PDF."""
    import vl_convert

    spec = _for_print(chart if isinstance(chart, dict) else to_spec(chart))
    match format.lower():
        case "png":
            return vl_convert.vegalite_to_png(spec, ppi=300, config=_PRINT, allowed_base_urls=[])
        case "svg":
            return vl_convert.vegalite_to_svg(spec, config=_PRINT, allowed_base_urls=[]).encode()
        case "pdf":
            return vl_convert.vegalite_to_pdf(spec, config=_PRINT, allowed_base_urls=[])
    raise InputError(
        f"plot: {quoted(format)} is not an image format. End the file's name in .png, .svg or .pdf.", "plot"
    )


def _for_print(spec: Spec) -> Spec:
    """A copy without links, and without the superscript that the converter's font lacks. The data stay as they are."""
    return {key: part if key == "datasets" else _part_for_print(part) for key, part in spec.items() if key != "href"}


def _part_for_print(part: object) -> object:
    if isinstance(part, dict):
        return _for_print(part)
    if isinstance(part, list):
        return [_part_for_print(item) for item in part]
    return part.replace("10⁸", "100 million") if isinstance(part, str) else part
