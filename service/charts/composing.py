"""Charts over, above and beside each other.

Altair's constructors copy every part, at each level, to merge selections, which no chart here has. These hand the parts
over afterwards instead.
"""

from collections.abc import Iterable
from typing import Any

import altair as alt

from prosperity.service.charts.style import Chart


def layered(layers: Iterable[Chart], **properties: Any) -> alt.LayerChart:
    chart = alt.LayerChart(**properties)
    chart.layer = list(layers)
    return chart


def stacked(rows: Iterable[Chart], **properties: Any) -> alt.VConcatChart:
    chart = alt.VConcatChart(**properties)
    chart.vconcat = list(rows)
    return chart


def side_by_side(columns: Iterable[Chart], **properties: Any) -> alt.HConcatChart:
    chart = alt.HConcatChart(**properties)
    chart.hconcat = list(columns)
    return chart
