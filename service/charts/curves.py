"""Measures as curves along the parameter of a sweep."""

import altair as alt
import numpy as np
import pandas as pd

from prosperity.service.charts import scales, style
from prosperity.service.charts.lines import (
    DASHES,
    MOST_DASHES,
    Lines,
    column_of,
    drawable,
    instability_axis,
    interval_tips,
    with_ends,
)
from prosperity.service.charts.style import Chart
from prosperity.service.display import series
from prosperity.service.display.layout import Layout


def measure_curve(
    points: pd.DataFrame, measure: str, layout: Layout, *, log: bool = False, thresholds: pd.DataFrame | None = None
) -> Chart:
    """One measure against the layout's parameter. A dotted line marks the value `at` of each of the `thresholds`."""
    name = column_of(measure)
    is_instability = name == "instability"
    drawn = drawable(points, log and is_instability).dropna(subset=[name, layout.along])
    lines = Lines(drawn, layout, [layout.along, *with_ends(name)])
    x = scales.parameter_axis(layout, layout.along)
    scale_and_axis = instability_axis(log) if is_instability else style.ScaleAndAxis()
    y = alt.Y(f"{name}:Q", title=style.two_lines(measure), **scale_and_axis)
    layers = [
        *lines.line(x=x, y=y),
        *lines.interval(x=x, y=alt.Y(f"{name}_low:Q"), y2=alt.Y2(f"{name}_high:Q")),
        *lines.caveats(legend=False, x=x, y=y),
        lines.marks(
            interval_tips(name, style.title(measure)), bound="triangle-down" if is_instability else None, x=x, y=y
        ),
    ]
    if thresholds is None or thresholds.empty:
        return lines.layered(layers, 200)
    marked = pd.DataFrame({"colour": lines.colours.column(thresholds), "at": thresholds["at"]})
    rules = alt.Chart(marked).mark_rule(strokeDash=[2, 4], strokeWidth=2).encode(x="at:Q", color=lines.line_colour)
    note = alt.Title(
        "Dotted: the weak-selection threshold, which holds only for δ → 0",
        fontSize=11,
        fontWeight="normal",
        color=style.GREY,
    )
    return lines.layered([*layers, rules], 200).properties(title=note)


def pure_state_bands(points: pd.DataFrame, layout: Layout) -> Chart:
    """Connectivity and the largest component, in bands from the all-defector to the all-cooperator state (Fig. 5B).

    A band stops at a point that never saw one of the states. Bridging it would draw values that are far from true.
    """
    points = points.sort_values(layout.along, ignore_index=True)
    names = ("connectivity", "largest_component")
    titles = [style.title(name) for name in names]
    other = series.labels(points, layout.between_lines)
    frame = pd.concat(
        (
            pd.DataFrame(
                {layout.along: points[layout.along], "measure": title, "other": other, "value": points[name]}
                | {state: points[f"all_{state}_{name}"] for state in ("cooperators", "defectors")}
            )
            for name, title in zip(names, titles, strict=True)
        ),
        ignore_index=True,
    )
    seen = frame[["cooperators", "defectors"]].notna().all(axis=1)
    frame["stretch"] = (~seen).groupby([frame["measure"], frame["other"]]).cumsum()
    alone = seen.groupby([frame["measure"], frame["other"], frame["stretch"]]).transform("sum") == 1
    frame["shape"] = np.select([~seen, alone], ["none", "bar"], "band")
    colours = alt.Scale(domain=titles, range=[style.measure_colour(name) for name in names])
    base = alt.Chart(frame).encode(
        x=scales.parameter_axis(layout, layout.along),
        color=alt.Color("measure:N", title=None, scale=colours, legend=alt.Legend(orient="top", labelLimit=300)),
        detail="other:N",
    )
    spanning = base.encode(y="defectors:Q", y2="cooperators:Q", detail=["other:N", "stretch:N"])
    band = spanning.transform_filter("datum.shape == 'band'").mark_area(opacity=0.2)
    bar = spanning.transform_filter("datum.shape == 'bar'").mark_rule(opacity=0.2, strokeWidth=8)
    line = base.mark_line(point=True).encode(y=alt.Y("value:Q", title="Mean degree, or nodes"))
    if 1 < len(set(other)) <= MOST_DASHES:
        line = line.encode(strokeDash=alt.StrokeDash("other:N", title=None, scale=alt.Scale(range=DASHES)))
    return alt.layer(band, bar, line).properties(height=300)
