"""Charts of the weak-selection theory."""

import altair as alt
import pandas as pd

from prosperity.service.charts import style
from prosperity.service.charts.style import Chart
from prosperity.service.display import series

_RATIO = "Critical benefit-to-cost ratio (b/c)*"
_HIGHEST_RATIO = 20
_RATIO_TICKS = [multiple * 10**power for power in range(8) for multiple in (1, 2, 5)]


def _labelled(frame: pd.DataFrame, names: list[str], *columns: str) -> pd.DataFrame:
    return frame[["q", *columns]].assign(line=series.labels(frame, names)).dropna(subset=[columns[0]])


def _colour(lines: pd.Series) -> alt.Color:
    scale = style.series_scale(list(dict.fromkeys(lines)))
    return alt.Color("line:N", title=None, scale=scale, legend=alt.Legend(orient="top", labelLimit=300))


def sigma(curves: pd.DataFrame, points: pd.DataFrame) -> Chart:
    """Measured σ over the exact curves (Fig. A3)."""
    names = series.differing(curves, ["q"]) or ["n"]
    exact = _labelled(curves, names, "sigma")
    measured = _labelled(points, names, "sigma", "sigma_low", "sigma_high", *(["link"] if "link" in points else []))
    colour = _colour(pd.concat([exact["line"], measured["line"]]))
    y = alt.Y("sigma:Q", title="Structure coefficient σ")
    dots = alt.Chart(measured).encode(x="q:Q", color=colour)
    return alt.layer(
        alt.Chart(exact).mark_line(strokeWidth=1.5).encode(y=y, x="q:Q", color=colour),
        dots.mark_rule().encode(y="sigma_low:Q", y2="sigma_high:Q"),
        dots.mark_circle(size=55, opacity=1).encode(
            y=y, tooltip=["line:N", "q:Q", "sigma:Q", "sigma_low:Q", "sigma_high:Q"], **style.linked(measured)
        ),
    ).properties(height=340)


def critical_ratio(curves: pd.DataFrame) -> Chart:
    exact = _labelled(curves, series.differing(curves, ["q"]), "critical_ratio")
    y = alt.Y("critical_ratio:Q", title=_RATIO, scale=alt.Scale(type="log"), axis=alt.Axis(values=_RATIO_TICKS))
    x = alt.X("q:Q", scale=alt.Scale(domain=[0, 1]))
    # The two updates differ so little that one solid line would hide the other.
    dashes = alt.StrokeDash("line:N", sort=None, legend=None)
    lines = alt.Chart(exact, height=280).mark_line()
    chart: Chart = lines.encode(x=x, y=y, color=_colour(exact["line"]), strokeDash=dashes)
    return chart


def large_n(curves: pd.DataFrame) -> Chart:
    """The critical ratio against ν for several μ (Fig. A2)."""
    frame = curves.assign(line=[f"μ = {mu}" for mu in curves["mu"]])
    chart: Chart = (
        alt.Chart(frame, height=320)
        .mark_line(clip=True)
        .encode(
            x=alt.X("nu:Q", title="Effective mutation rate of links, ν = N (1 − q)"),
            y=alt.Y("critical_ratio:Q", title=_RATIO, scale=alt.Scale(domain=[1, _HIGHEST_RATIO], nice=False)),
            color=_colour(frame["line"]),
        )
    )
    return chart
