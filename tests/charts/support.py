"""Ways to check a chart against Vega-Lite's schema, and to look at what it draws."""

import io
import re

import altair as alt
import jsonschema
import numpy as np
from altair.utils.schemapi import validate_jsonschema
from PIL import Image

from prosperity.service.charts.images import to_image, to_spec

SCHEMA = alt.load_schema()

_BRIEF = {"n": 9, "steps": 5_000}
SMALL_LITERATURE = {
    "signals-threshold": _BRIEF | {"tau": "-1,1", "ratio": 3, "delta": "0.001,0.1"},
    "inheritance-links": _BRIEF | {"fitness": "linear", "q": 0.5, "random_links": "0.001,0.1"},
    "inheritance-habits": _BRIEF | {"fitness": "linear", "link_cost": "0,1.6", "replicates": 2},
}
"""Changes that make the later papers' presets quick."""


def _any_of(validator, alternatives, instance, _):
    """jsonschema's own `anyOf` gathers every error of every alternative, which takes seconds for nested charts."""
    if not any(next(validator.descend(instance, each), None) is None for each in alternatives):
        yield jsonschema.ValidationError("No alternative fits.")


_QUICK = jsonschema.validators.extend(jsonschema.Draft7Validator, {"anyOf": _any_of})(SCHEMA)


def check_schema(spec):
    # A row of data may be any object, so there is nothing to check in the thousands of them.
    spec = spec | {"datasets": {name: rows[:1] for name, rows in spec.get("datasets", {}).items()}}
    if not _QUICK.is_valid(spec):
        raise validate_jsonschema(spec, SCHEMA, raise_error=False)  # Altair finds the part that is at fault.


def drawn(chart):
    """The chart as SVG, which describes each mark in words. It must be valid Vega-Lite."""
    spec = to_spec(chart)
    check_schema(spec)
    return to_image(spec, "svg").decode()


def marks(svg, role):
    return re.findall(rf'aria-label="([^"]*)" role="graphics-symbol" aria-roledescription="{role}"', svg)


def screen_pixels(chart):
    """Red, green and blue from 0 to 1, with one pixel for each of the chart's own, as on an ordinary screen."""
    image = Image.open(io.BytesIO(to_image(chart, "png"))).convert("RGB")
    size = [round(side * 72 / 300) for side in image.size]
    return np.asarray(image.resize(size, Image.Resampling.BOX)) / 255
