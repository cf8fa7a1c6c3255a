"""Each average and the instability over two parameters, with a column for each value of a third (Fig. 4)."""

from collections.abc import Sequence
from typing import Literal

import altair as alt
import pandas as pd

from prosperity.service.charts import style
from prosperity.service.charts.style import Chart
from prosperity.service.display import series
from prosperity.service.display.layout import Layout
from prosperity.service.model.measures import INSTABILITY_STEPS
from prosperity.service.model.parameters import PAYOFF_NAMES
from prosperity.service.statistics.evidence import with_best_rate

_COLUMNS = 5
_SCHEMES: dict[str, Literal["yelloworangebrown", "teals", "greens", "purples"]] = {
    "connectivity": "yelloworangebrown",
    "largest_component": "teals",
    "prosperity": "greens",
    "transition_rate": "purples",
}
_PALE = "#f1eef2"


def heat_maps(points: pd.DataFrame, layout: Layout, measures: Sequence[str]) -> Chart:
    """The points must have averages. The axes hold all the layout's values, so cells stay put as they fill in."""
    x, y = layout.along, layout.colour
    # A single map is headed by its b/c, unless a payoff varies within it.
    shows_payoff = any(name in PAYOFF_NAMES for name in (x, y, *layout.varied))
    names = layout.others or ([] if shows_payoff else ["ratio"])
    panels = list(dict.fromkeys(series.labels(points.sort_values(names), names)))
    texts = {name: series.short_texts(layout.values[name]) for name in (x, y)}
    frame = points[[x, y, *measures, *(["link"] if "link" in points else [])]].assign(
        **{name: points[name].map(texts[name]) for name in (x, y)},
        transition_rate=with_best_rate(points)["transition_rate"] * INSTABILITY_STEPS,
        panel=series.labels(points, names),
        caveat=series.with_instability(points)["caveat"],
    )
    size = min(220, 720 // min(len(panels), _COLUMNS) - 14)

    axis = alt.Axis(labelAngle=0, labelOverlap="greedy", labelSeparation=4, ticks=False, grid=False)
    left_to_right = alt.Scale(domain=list(texts[x].values()))
    top_to_bottom = alt.Scale(domain=list(reversed(texts[y].values())))

    rows = []
    for measure in measures:
        legend = alt.Legend(gradientLength=min(size, 150) - 40, titleLimit=220)
        tips = [f"{x}:N", f"{y}:N", alt.Tooltip(f"{measure}:Q", title=style.title(measure), format=".4~g"), "caveat:N"]
        cells = (
            alt.Chart(width=size, height=min(size, 150))
            .mark_rect()
            .encode(
                x=alt.X(f"{x}:O", title=style.title(x), scale=left_to_right, axis=axis),
                y=alt.Y(f"{y}:O", title=style.title(y), scale=top_to_bottom, axis=axis),
                color=alt.Color(
                    f"{measure}:Q",
                    title=style.two_lines(measure),
                    scale=_colour_scale(measure, frame[measure], layout),
                    legend=legend,
                ),
                tooltip=tips,
                **style.linked(frame),
            )
        )
        facet = alt.Facet("panel:N", title=None, sort=panels)
        rows.append(cells.facet(facet, data=frame, columns=_COLUMNS, spacing=14))
    # Single maps stand two abreast. Several in a row already fill the width.
    whole = alt.concat(*rows, columns=2, spacing=12) if len(panels) == 1 else alt.vconcat(*rows, spacing=12)
    chart: Chart = whole.resolve_scale(color="independent")
    return chart


def _colour_scale(measure: str, values: pd.Series, layout: Layout) -> alt.Scale:
    if measure == "cooperators":
        n = float(layout.values["n"].max())
        return alt.Scale(domain=[0, n / 2, n], range=[style.RED, _PALE, style.BLUE], interpolate="rgb")
    domain = [min(0, float(values.min())), float(values.max()) or 1.0]
    if measure in _SCHEMES:
        return alt.Scale(domain=domain, scheme=_SCHEMES[measure])
    return alt.Scale(domain=domain, range=[_PALE, style.measure_colour(measure)], interpolate="rgb")
