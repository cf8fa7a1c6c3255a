"""How a rare-event estimate or an invasion's chance came about, from a run's details."""

from collections.abc import Mapping, Sequence

import altair as alt
import pandas as pd

from prosperity.service.charts import style
from prosperity.service.charts.style import Chart
from prosperity.service.runs.kind import Explanation, Repeats


def charts_of(section: Explanation) -> dict[str, Chart]:
    """Those that a section has the numbers for, by their names."""
    if not section.reach:
        return {}
    charts = {f"{section.name}-reach": reach(section.reach, section.invader)}
    if section.repeats:
        charts[f"{section.name}-repeats"] = repeats(section.repeats, section.invader)
    if section.takeover_times:
        charts["takeover-times"] = takeover_times(section.takeover_times, section.invader)
    return charts


def reach(chances: Mapping[int, float], invader: str) -> Chart:
    """The chance that an invasion gets as far as each number of invaders."""
    frame = pd.DataFrame({"invaders": list(chances), "chance": list(chances.values())}).query("chance > 0")
    colour = style.STRATEGY_COLOURS[invader]
    chart: Chart = (
        alt.Chart(frame, height=220)
        .mark_line(point=alt.OverlayMarkDef(color=colour), color=colour)
        .encode(
            x=alt.X(
                "invaders:Q", title=f"{invader.capitalize()}s reached (nodes)", scale=alt.Scale(type="log", nice=False)
            ),
            y=alt.Y(
                "chance:Q", title="Chance of getting this far", **style.powers_of_ten("format(datum.value, '.0e')")
            ),
            tooltip=["invaders:Q", alt.Tooltip("chance:Q", format=".3g")],
        )
    )
    return chart


def repeats(found: Repeats, invader: str) -> Chart:
    """Each independent repeat's rate, over the interval that follows from their spread."""
    colour = style.STRATEGY_COLOURS[invader]
    frame = pd.DataFrame({"repeat": range(1, len(found.rates) + 1), "rate": found.rates})
    result = alt.Chart(pd.DataFrame([{"rate": found.rate, "low": found.low, "high": found.high}]).astype(float))
    dots = (
        alt.Chart(frame)
        .mark_circle(color=colour, size=35)
        .encode(
            x=alt.X("repeat:Q", title="Independent repeat", axis=alt.Axis(tickMinStep=1)),
            y=alt.Y("rate:Q", title="Rate (per step in its phase)", axis=alt.Axis(format=".1e", tickCount=5)),
        )
    )
    band = result.mark_rect(color=colour, opacity=0.15).encode(y="low:Q", y2="high:Q")
    return alt.layer(band, result.mark_rule(color=colour).encode(y="rate:Q"), dots).properties(height=220)


def takeover_times(bins: Sequence[Mapping[str, object]], invader: str) -> Chart:
    colour = style.STRATEGY_COLOURS[invader]
    chart: Chart = (
        alt.Chart(pd.DataFrame(bins), height=220)
        .mark_rect(color=colour, opacity=0.8)
        .encode(
            x=alt.X("from:Q", title="Time to take over (steps)", axis=alt.Axis(labelExpr=style.SHORT)),
            x2="to:Q",
            y=alt.Y("takeovers:Q", title="Takeovers", axis=alt.Axis(tickMinStep=1)),
            y2=alt.datum(0),
        )
    )
    return chart
