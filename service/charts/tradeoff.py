"""Charts of pooled points: prosperity against instability, and each measure against a parameter."""

import altair as alt
import pandas as pd

from prosperity.service.charts import style
from prosperity.service.charts.lines import Lines, instability_axis
from prosperity.service.charts.style import Chart
from prosperity.service.experiments import series
from prosperity.service.experiments.values import value_text


def _ends(name: str) -> list[str]:
    return [name, f"{name}_low", f"{name}_high"]


def _tips(name: str, title: str) -> list[alt.Tooltip]:
    titles = (title, "95% from", "95% to")
    # Tooltips with equal titles would merge, so each interval's carry the start of their measure's.
    return [
        alt.Tooltip(f"{column}:Q", title=text if text == title else f"{title.split(' (')[0]}, {text}", format=".4~g")
        for column, text in zip(_ends(name), titles, strict=True)
    ]


def _drawable(points: pd.DataFrame, log: bool) -> pd.DataFrame:
    points = series.with_instability(points)
    if log:  # zero has no place on the axis, and an interval that reaches it starts well left of its point
        points = points[points["instability"] > 0]
        points = points.assign(instability_low=points["instability_low"].clip(lower=points["instability"] / 100))
    return points


def tradeoff(points: pd.DataFrame, along: str = "q", colour: str = "ratio", *, log: bool = False) -> Chart:
    """Prosperity against instability, with both intervals. The two peaks of each line are labelled."""
    drawn = _drawable(points, log).dropna(subset=["prosperity", "instability"])
    lines = Lines(drawn, along, colour, [*_ends("prosperity"), *_ends("instability")])
    x = alt.X("instability:Q", title=style.INSTABILITY, **instability_axis(log))
    y = alt.Y("prosperity:Q", title=style.title("prosperity"))
    tips = [
        *_tips("prosperity", "Prosperity (%)"),
        *_tips("instability", style.INSTABILITY),
        alt.Tooltip("evidence:N", title="Instability is"),
    ]
    layers = [
        lines.line(x=x, y=y),
        lines.interval(x="instability_low:Q", x2="instability_high:Q", y=y),
        lines.interval(x=x, y="prosperity_low:Q", y2="prosperity_high:Q"),
        *lines.caveats(x=x, y=y),
        lines.marks(tips, bound="triangle-left", x=x, y=y),
    ]
    tops = drawn[drawn["point"].isin(series.peaks(points, along)["point"])]
    if 0 < len(tops) <= 2 * len(style.SERIES_COLOURS):
        named = lines.frame.loc[tops.index].assign(text=series.labels(tops, [along]))
        text = lines.base.properties(data=named).mark_text(align="left", dx=9, dy=-11, fontSize=11)
        layers.insert(0, text.encode(x=x, y=y, text="text:N"))
    return lines.layered(layers, 380)


def measure_curve(
    points: pd.DataFrame,
    measure: str,
    along: str = "q",
    colour: str = "ratio",
    *,
    log: bool = False,
    thresholds: pd.DataFrame | None = None,
) -> Chart:
    """One measure against a parameter. `thresholds` marks, by `colour` and `at`, where weak selection turns."""
    unstable = measure == "transition_rate"
    name = "instability" if unstable else measure
    lines = Lines(_drawable(points, log and unstable).dropna(subset=[name]), along, colour, [along, *_ends(name)])
    x = alt.X(
        along,
        type="nominal" if along == "update" else "quantitative",
        title=style.title(along),
        scale=alt.Scale(zero=False, padding=12, nice=False),
        axis=alt.Axis(tickCount=8),
    )
    y = alt.Y(f"{name}:Q", title=style.two_lines(measure), **(instability_axis(log) if unstable else {}))
    layers = [
        lines.line(x=x, y=y),
        lines.interval(x=x, y=f"{name}_low:Q", y2=f"{name}_high:Q"),
        *lines.caveats(legend=False, x=x, y=y),
        lines.marks(_tips(name, style.title(measure)), bound="triangle-down" if unstable else None, x=x, y=y),
    ]
    if thresholds is None or thresholds.empty:
        return lines.layered(layers, 200)
    marked = pd.DataFrame({"colour": thresholds[colour].map(value_text), "at": thresholds["at"]})
    rules = lines.base.properties(data=marked).mark_rule(strokeDash=[2, 4], strokeWidth=2).encode(x="at:Q")
    note = alt.Title(
        "Dotted: the weak-selection threshold, which holds only for δ → 0",
        fontSize=11,
        fontWeight="normal",
        color=style.GREY,
    )
    return lines.layered([*layers, rules], 200).properties(title=note)


def pure_state_bands(points: pd.DataFrame, along: str = "q") -> Chart:
    """Connectivity and the largest component, in bands from the all-defector to the all-cooperator state (Fig. 5B)."""
    names = ("connectivity", "largest_component")
    titles = [style.title(name) for name in names]
    other = series.labels(points, series.differing(points, [along]))
    frame = pd.concat(
        pd.DataFrame(
            {"at": points[along], "measure": title, "other": other, "value": points[name]}
            | {state: points[f"all_{state}_{name}"] for state in ("cooperators", "defectors")}
        )
        for name, title in zip(names, titles, strict=True)
    )
    colours = alt.Scale(domain=titles, range=[style.MEASURE_COLOURS[name] for name in names])
    base = alt.Chart(frame).encode(
        x=alt.X("at:Q", title=style.title(along), scale=alt.Scale(zero=False), axis=alt.Axis(tickCount=8)),
        color=alt.Color("measure:N", title=None, scale=colours, legend=alt.Legend(orient="top", labelLimit=300)),
        detail="other:N",
    )
    dash = {"strokeDash": alt.StrokeDash("other:N", title=None)} if len(set(other)) > 1 else {}
    band = base.transform_filter("isValid(datum.cooperators) && isValid(datum.defectors)").mark_area(opacity=0.2)
    line = base.mark_line(point=True).encode(y=alt.Y("value:Q", title="Mean degree, or nodes"), **dash)
    return alt.layer(band.encode(y="defectors:Q", y2="cooperators:Q"), line).properties(height=300)


def fragility(invasions: pd.DataFrame, against: str, along: str = "q", colour: str = "ratio") -> Chart:
    """A defector's chance of taking over, against a measure of the network that it invades."""
    frame = invasions[invasions["invader"] == "defector"].dropna(subset=[against])
    lines = Lines(frame, along, colour, [against, *_ends("fixation_probability")])
    x = alt.X(f"{against}:Q", title=style.title(against))
    y = alt.Y("fixation_probability:Q", title="One defector's chance of taking over", axis=alt.Axis(format="~%"))
    layers = [
        lines.line(x=x, y=y),
        lines.interval(x=x, y="fixation_probability_low:Q", y2="fixation_probability_high:Q"),
        lines.marks(_tips("fixation_probability", "Chance"), x=x, y=y),
    ]
    return lines.layered(layers, 320)
