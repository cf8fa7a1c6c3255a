"""Charts over time: a whole run, several runs together, one transition, and the typical transition."""

from collections.abc import Sequence

import altair as alt
import pandas as pd

from prosperity.service.charts import style
from prosperity.service.charts.composing import layered, stacked
from prosperity.service.charts.style import Chart
from prosperity.service.display import series
from prosperity.service.model.measures import AVERAGES
from prosperity.service.model.records import CloseUp
from prosperity.service.model.registry import MODEL_MEASURES
from prosperity.service.statistics.typical_transition import FOLLOWED

MOST_OVERLAID = len(style.SERIES_COLOURS)

_HEIGHT = 120


def _x(field: str, title: str, domain: Sequence[float], last: bool) -> alt.X:
    label = style.SHORT if domain[0] <= domain[1] - domain[0] else "format(datum.value, ',')"  # or all would read alike
    axis = alt.Axis(labelExpr=label, tickCount=8, labels=last, title=title if last else None)
    return alt.X(f"{field}:Q", scale=alt.Scale(domain=list(domain), nice=False, zero=False), axis=axis)


def _y(field: str, measure: str) -> alt.Y:
    return alt.Y(f"{field}:Q", title=style.two_lines(measure), axis=alt.Axis(minExtent=32, tickCount=4))


def _stacked(rows: Sequence[Chart], frame: pd.DataFrame) -> Chart:
    return stacked((row.properties(height=_HEIGHT) for row in rows), data=frame, spacing=10)


def _measures_in(buckets: pd.DataFrame) -> list[str]:
    means = [name.removesuffix("_mean") for name in buckets.columns if name.endswith("_mean")]
    own = [name for name in means if name not in AVERAGES and name in MODEL_MEASURES]
    return [*AVERAGES, *(name for name in own if buckets[f"{name}_mean"].notna().any())]


def trajectory(
    buckets: pd.DataFrame,
    transitions: pd.DataFrame,
    steps: int,
    burn_in: int,
    measures: Sequence[str] = (),
    first: int = 0,
) -> Chart:
    """Each bucket's mean, over a band from its minimum to its maximum in which the briefest collapse still shows.

    A model's own measures have only their means.
    """
    measures = measures or _measures_in(buckets)
    frame = buckets.assign(step=(buckets["first_step"] + buckets["last_step"]).astype(float) / 2)
    shade = alt.Chart(pd.DataFrame({"from": [first], "to": [min(max(first, burn_in), steps)]})).mark_rect(
        color=style.GREY, opacity=0.15
    )
    rows, title = [], "Time (steps); the burn-in is shaded" if burn_in > first else "Time (steps)"
    for name in measures:
        colour = style.measure_colour(name)
        base = alt.Chart().encode(x=_x("step", title, [first, steps], name == measures[-1]))
        # The outline keeps a spike one pixel wide however narrow its bucket is.
        band = base.mark_area(
            color=colour, stroke=colour, strokeWidth=1, opacity=0.35, interpolate="step", **style.SILENT
        )
        line = base.mark_line(color=colour, strokeWidth=1, tooltip=None, description=f"{style.title(name)} over time")
        layers = [shade.encode(x=alt.X("from:Q"), x2=alt.X2("to:Q"))]
        if name in AVERAGES:
            layers.append(band.encode(y=_y(f"{name}_min", name), y2=alt.Y2(f"{name}_max:Q")))
        layers.append(line.encode(y=_y(f"{name}_mean", name)))
        rows.append(layered([*layers, *(_transition_marks(transitions) if name == measures[0] else [])]))
    columns = [f"{name}_{part}" for name in measures for part in ("min", "mean", "max")]
    return _stacked(rows, frame[["step", *(name for name in columns if name in frame)]])


def _transition_marks(transitions: pd.DataFrame) -> list[alt.Chart]:
    if transitions.empty:
        return []
    columns = [name for name in ("number", "direction", "ended", "duration", "link") if name in transitions]
    marks = alt.Chart(transitions[columns]).mark_point(shape="triangle-down", filled=True, size=45, opacity=0.9)
    return [
        marks.encode(
            x="ended:Q",
            y=alt.value(alt.ExprRef("datum.direction == 'collapse' ? -16 : -7")),
            color=alt.Color("direction:N", title=None, scale=style.DIRECTIONS, legend=alt.Legend(orient="top")),
            tooltip=[
                "number:Q",
                "direction:N",
                alt.Tooltip("ended:Q", format=","),
                alt.Tooltip("duration:Q", format=","),
            ],
            **style.linked(transitions),
        )
    ]


def overlay(buckets: pd.DataFrame) -> Chart:
    """Several runs' bucket means, a colour for each `run`."""
    frame = buckets.assign(run=buckets["run"].astype(str), step=buckets["last_step"])
    scale = style.series_scale(list(frame["run"].unique()))
    measures = _measures_in(buckets)
    return _stacked(
        [
            alt.Chart()
            .mark_line(strokeWidth=1, opacity=0.85)
            .encode(
                x=_x("step", "Time (steps)", [0, float(frame["step"].max())], name == measures[-1]),
                y=_y(f"{name}_mean", name),
                color=alt.Color("run:N", title="Run", scale=scale, legend=alt.Legend(orient="top")),
            )
            for name in measures
        ],
        frame[["run", "step", *(f"{name}_mean" for name in measures)]],
    )


def close_up(shown: CloseUp, measures: Sequence[str] = ()) -> Chart:
    """One transition (Fig. 2B, 2C), shaded from its beginning to its end."""
    # A run from an older release may have stored fewer measures.
    stored = shown.samples.dtype.names or ()
    own = [name for name in stored if name not in ("step", *AVERAGES) and name in MODEL_MEASURES]
    measures = [name for name in measures or (*AVERAGES, *own) if name in stored]
    frame = pd.DataFrame(shown.samples).assign(step=shown.samples["step"] - shown.began)
    domain = [float(frame["step"].min()), float(frame["step"].max())]
    span = alt.Chart(pd.DataFrame({"from": [0], "to": [shown.ended - shown.began]}))
    shade = span.mark_rect(color=style.RED if shown.direction == "collapse" else style.BLUE, opacity=0.12)
    title = f"Steps since the {shown.direction} began, at step {shown.began:,}"
    return _stacked(
        [
            shade.encode(x="from:Q", x2="to:Q")
            + alt.Chart()
            .mark_line(color=style.measure_colour(name), strokeWidth=1.5)
            .encode(x=_x("step", title, domain, name == measures[-1]), y=_y(name, name))
            for name in measures
        ],
        frame,
    )


def typical_transition(bands: pd.DataFrame, direction: str) -> Chart:
    """Medians and 10% to 90% bands of aligned transitions, a panel for each point (Fig. 3)."""
    names = series.naming(bands, ["p", "q"])
    chosen = bands[bands["direction"] == direction].sort_values(names, kind="stable")
    titles = {name: style.title(name) for name in FOLLOWED}
    panels = [
        f"{label} ({count} aligned)"
        for label, count in zip(series.labels(chosen, names), chosen["transitions"], strict=True)
    ]
    frame = (
        chosen[["step", "low", "median", "high"]].round(1).assign(measure=chosen["measure"].map(titles), panel=panels)
    )
    colours = alt.Scale(domain=list(titles.values()), range=[style.measure_colour(name) for name in FOLLOWED])
    base = alt.Chart(width=250, height=130).encode(
        x=alt.X(
            "step:Q",
            title="Steps since the invaders' majority",
            axis=alt.Axis(labelExpr=style.SHORT, tickCount=5),
            scale=alt.Scale(nice=False),
        ),
        color=alt.Color(
            "measure:N", title=None, scale=colours, legend=alt.Legend(orient="top", labelLimit=300, symbolOpacity=1)
        ),
    )
    band = base.mark_area(opacity=0.2).encode(y="low:Q", y2="high:Q")
    median = base.mark_line(strokeWidth=2).encode(y=alt.Y("median:Q", title="Nodes"))
    facet = alt.Facet("panel:N", title=None, sort=list(dict.fromkeys(panels)))
    chart: Chart = (band + median).facet(facet, data=frame, columns=3)
    return chart
