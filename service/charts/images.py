"""Charts as Vega-Lite specifications, and as files for a paper. Drawing needs no network."""

from typing import Any

import altair as alt

from prosperity.service.charts.style import Chart
from prosperity.service.errors import InputError, quoted

IMAGE_FORMATS = {"png": "image/png", "svg": "image/svg+xml", "pdf": "application/pdf"}

_FONT = "Liberation Sans, Arial, Helvetica, sans-serif"  # the first comes with the converter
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


def to_spec(chart: Chart) -> dict[str, Any]:
    spec: dict[str, Any] = chart.to_dict(validate=False)  # the tests validate; it would double a page's time
    spec.pop("config", None)
    return spec


def to_image(chart: Chart | dict[str, Any], format: str) -> bytes:
    """A chart, or its specification, as PNG at 300 dots an inch, SVG or PDF."""
    import vl_convert

    spec = _for_print(chart if isinstance(chart, dict) else to_spec(chart))
    options: dict[str, Any] = {"config": _PRINT, "allowed_base_urls": []}
    match format.lower():
        case "png":
            return vl_convert.vegalite_to_png(spec, ppi=300, **options)
        case "svg":
            return vl_convert.vegalite_to_svg(spec, **options).encode()
        case "pdf":
            return vl_convert.vegalite_to_pdf(spec, **options)
    raise InputError(
        f"plot: {quoted(format)} is not an image format. End the file's name in .png, .svg or .pdf.", "plot"
    )


def _for_print(part: Any) -> Any:
    """Without links, and without the superscript that the converter's font lacks."""
    if isinstance(part, dict):
        return {key: item if key == "datasets" else _for_print(item) for key, item in part.items() if key != "href"}
    if isinstance(part, list):
        return [_for_print(item) for item in part]
    return part.replace("10⁸", "100 million") if isinstance(part, str) else part
