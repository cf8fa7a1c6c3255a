"""Five measures over two parameters, with a column for each value of a third (Fig. 4)."""

from typing import Any

import altair as alt
import pandas as pd

from prosperity.service.charts import style
from prosperity.service.charts.style import Chart
from prosperity.service.display import series
from prosperity.service.display.layout import Layout
from prosperity.service.model.measures import AVERAGES, INSTABILITY_STEPS
from prosperity.service.model.parameters import PAYOFF_NAMES

_COLUMNS = 5
_SCALES: dict[str, dict[str, Any]] = {
    "cooperators": {"range": [style.RED, "#f1eef2", style.BLUE], "interpolate": "rgb"},
    "connectivity": {"scheme": "yelloworangebrown"},
    "largest_component": {"scheme": "teals"},
    "prosperity": {"scheme": "greens"},
    "transition_rate": {"scheme": "purples"},
}


def heat_maps(points: pd.DataFrame, layout: Layout) -> Chart:
    """Points that have plain runs. The axes hold all the layout's values, so cells stay put as they fill in."""
    x, y = layout.along, layout.colour
    names = layout.others or ([] if {x, y, *layout.varied} & set(PAYOFF_NAMES) else ["ratio"])
    panels = list(dict.fromkeys(series.labels(points.sort_values(names), names)))
    texts = {name: series.short_texts(layout.values[name]) for name in (x, y)}
    frame = points[[x, y, *AVERAGES, *(["link"] if "link" in points else [])]].assign(
        **{name: points[name].map(texts[name]) for name in (x, y)},
        transition_rate=points["transition_rate"] * INSTABILITY_STEPS,
        panel=series.labels(points, names),
        caveat=series.with_instability(points)["caveat"],
    )
    size = min(220, 720 // min(len(panels), _COLUMNS) - 14)

    def axis(name: str, reverse: bool) -> dict[str, Any]:
        domain = list(texts[name].values())[:: -1 if reverse else 1]
        labels = alt.Axis(labelAngle=0, labelOverlap="greedy", labelSeparation=4, ticks=False, grid=False)
        return {"title": style.title(name), "scale": alt.Scale(domain=domain), "axis": labels}

    rows = []
    for measure, scale in _SCALES.items():
        top = float(layout.values["n"].max() if measure == "cooperators" else frame[measure].max()) or 1.0
        domain = [0, top / 2, top] if measure == "cooperators" else [0, top]
        legend = alt.Legend(gradientLength=min(size, 150) - 40, titleLimit=220)
        tips = [f"{x}:N", f"{y}:N", alt.Tooltip(f"{measure}:Q", title=style.title(measure), format=".4~g"), "caveat:N"]
        cells = (
            alt.Chart(width=size, height=min(size, 150))
            .mark_rect()
            .encode(
                x=alt.X(f"{x}:O", **axis(x, False)),
                y=alt.Y(f"{y}:O", **axis(y, True)),
                color=alt.Color(
                    f"{measure}:Q",
                    title=style.two_lines(measure),
                    scale=alt.Scale(domain=domain, **scale),
                    legend=legend,
                ),
                tooltip=tips,
                **style.linked(frame),
            )
        )
        facet = alt.Facet("panel:N", title=None, sort=panels)
        rows.append(cells.facet(facet, data=frame, columns=_COLUMNS, spacing=14))
    return alt.vconcat(*rows, spacing=12).resolve_scale(color="independent")
