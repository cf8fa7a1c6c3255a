"""The charts of a set of points, with their captions. Each gives a chart, or says why there is none."""

from collections.abc import Sequence

import pandas as pd

from prosperity.service.charts import curves, heatmaps, scatter, tradeoff
from prosperity.service.charts.lines import MOST_DETAILED_POINTS
from prosperity.service.charts.panels import Gallery, Panel
from prosperity.service.display import peaks, series, theory_curves
from prosperity.service.display.layout import Layout
from prosperity.service.display.measures import MEASURES, measures_of
from prosperity.service.display.models import NO_THEORY
from prosperity.service.model.description import PAPER
from prosperity.service.model.frames import models_of
from prosperity.service.model.measures import AVERAGES
from prosperity.service.model.parameters import MODEL_NAMES
from prosperity.service.model.registry import ANY_PARAMETER
from prosperity.service.wording import listed

NO_PLAIN_RUN = "This needs finished plain runs, and these points have none. Queue the missing points."
_MOST_HEAT_MAPS = 20
_NUMBER_WORDS = {5: "Five", 6: "Six", 7: "Seven", 8: "Eight", 9: "Nine"}


def summary(
    points: pd.DataFrame, invasions: pd.DataFrame, layout: Layout, log: bool, measures: Sequence[str]
) -> list[Panel | Gallery]:
    """What an experiment's results look like, whatever their kind. It is empty while there are none.

    The paper's own sweep along q gets only the trade-off. Any other also gets `measures` against what it varies.
    """
    if points.empty:
        return [] if invasions.empty else list(fragility_panels(invasions, layout))
    points = series.with_instability(points)
    if series.with_averages(points).empty:
        return [measure_gallery(points, layout, log)]
    if layout.axes == ("q",) and "q" not in layout.logarithmic and models_of(points) == [PAPER]:
        return [tradeoff_panel(points, layout, log)]
    return [tradeoff_panel(points, layout, log), measure_gallery(points, layout, log, measures)]


def tradeoff_panel(points: pd.DataFrame, layout: Layout, log: bool = False) -> Panel:
    name, title = "prosperity-against-instability", "Prosperity against instability"
    averaged = series.with_averages(points)
    if averaged.empty:
        return Panel(name, title, None, NO_PLAIN_RUN)
    sentences = [_how_joined(layout), _how_sure(averaged, layout)]
    if len(averaged) < len(points):
        sentences.append(f"Points with only an estimated rate ({len(points) - len(averaged):,}) have no place here.")
    caption = "\n".join([" ".join(filter(None, sentences)), *peaks.sentences_about(averaged, layout)])
    return Panel(name, title, tradeoff.tradeoff(averaged, layout, log=log), caption)


def measure_gallery(
    points: pd.DataFrame, layout: Layout, log: bool, measures: Sequence[str] = (), *, threshold: bool = False
) -> Gallery:
    """These measures, or else each that the points have, against each of the layout's axes."""
    notes = _left_out(points, [*layout.axes, *measures])
    measures = ["transition_rate"] if series.with_averages(points).empty else measures or measures_of(points)
    is_all = len(measures) > 2 and set(measures) >= set(measures_of(points))
    title = f"{'Each measure' if is_all else 'Results'} against {series.symbols(layout.axes)}"
    measures = [name for name in measures if name in points]
    marked = None
    if threshold:
        marked, remarks = _thresholds(points, layout)
        notes += remarks
    if not measures:
        return Gallery(title, {}, 1, " ".join(notes))
    if len(layout.axes) == 1 and (layout.joined or len(points) <= MOST_DETAILED_POINTS):
        charts = {
            f"{name}-against-{layout.along}".replace("_", "-"): curves.measure_curve(
                points, name, layout, log=log, thresholds=marked
            )
            for name in measures
        }
        return Gallery(title, charts, min(len(charts), 2), " ".join(notes))
    scattered = scatter.scatters(points, measures, layout, log=log)
    charts = {f"measures-against-{name}": chart for name, chart in scattered.items()}
    if "transition_rate" in measures and series.with_instability(points)["evidence"].str.contains("bound").any():
        mark = "A grey dot or a triangle" if len(points) > MOST_DETAILED_POINTS else "A triangle"
        notes.append(f"{mark} is an upper bound, where no transition was seen.")
    return Gallery(title, charts, scatter.charts_in_a_row(layout), " ".join(notes))


def _thresholds(points: pd.DataFrame, layout: Layout) -> tuple[pd.DataFrame | None, list[str]]:
    """Those of weak selection, and what to say of them."""
    models = models_of(points)
    notes = [] if models == [PAPER] else [NO_THEORY]
    if PAPER not in models:
        return None, notes
    if not layout.joined or layout.with_along or layout.along not in theory_curves.HAVE_THRESHOLDS:
        return None, [*notes, "The weak-selection threshold is marked only on lines along q, u or b/c alone."]
    marked = theory_curves.thresholds(points, layout.along)
    if _count_lines(theory_curves.covered(points), layout) > theory_curves.MOST_LINES:
        notes.append(f"Only the first {theory_curves.MOST_LINES} lines have their threshold marked.")
    if marked.empty:
        notes.append(f"Weak selection has no threshold on {'these' if models == [PAPER] else 'its'} lines.")
    return marked, notes


def _left_out(points: pd.DataFrame, names: Sequence[str]) -> list[str]:
    """A sentence for each model that lacks one of these parameters or measures."""
    notes = []
    for model in models_of(points):
        has = {*MODEL_NAMES, *model.parameters, *model.averages, *MEASURES}
        if lacking := [name for name in names if name not in has]:
            notes.append(f"{model.key} has no {listed(lacking, 'or')}, so its points are left out there.")
    return notes


def heat_map_panel(points: pd.DataFrame, layout: Layout, measures: Sequence[str] = ()) -> Panel:
    """Maps over the layout's two parameters, with a column of maps for each setting of the others."""
    name, title = "heat-maps", "Heat maps"
    averaged = series.with_averages(points)
    if averaged.empty:
        return Panel(name, title, None, NO_PLAIN_RUN)
    if len(averaged) > 1 and not layout.joined:
        reason = "Heat maps need a grid over a few parameters. For these points, see the trade-off view."
        return Panel(name, title, None, reason)
    if layout.colour in (layout.along, *layout.with_along):
        reason = f"Heat maps need two parameters that vary apart. Choose a colour other than {layout.colour}."
        return Panel(name, title, None, reason)
    if layout.others and (count := averaged.groupby(layout.others, dropna=False).ngroups) > _MOST_HEAT_MAPS:
        reason = f"There would be a map for each of {count:,} settings of {series.symbols(layout.others)}."
        return Panel(name, title, None, f"{reason} Give fewer values, for at most {_MOST_HEAT_MAPS}.")
    caption = "A cell with no transition, counted or estimated, shows as zero, which is only an upper bound."
    notes = _left_out(averaged, [layout.along, *measures])
    averaged = averaged.dropna(subset=[layout.along])
    had = dict.fromkeys([*AVERAGES, *measures_of(averaged)])
    measures = [each for each in measures or had if each in had]
    if averaged.empty or not measures:
        return Panel(name, title, None, " ".join(notes) or NO_PLAIN_RUN)
    caption = " ".join([caption, *notes] if "transition_rate" in measures else notes)
    what = f"{_NUMBER_WORDS[len(measures)]} measures" if len(measures) in _NUMBER_WORDS else "Results"
    title = f"{what} over {series.symbols([layout.along, layout.colour])}"
    return Panel(name, title, heatmaps.heat_maps(averaged, layout, measures), caption, stretches=False)


def fragility_panels(invasions: pd.DataFrame, layout: Layout) -> list[Panel | Gallery]:
    """For each strategy that was tried as an invader, its chance against the residents' network."""
    panels: list[Panel | Gallery] = []
    measured = invasions.dropna(subset=["fixation_probability"])
    for invader, residents, title in (
        ("defector", "cooperators", "Why prosperity is fragile"),
        ("cooperator", "defectors", "How cooperation returns"),
    ):
        own = measured[measured["invader"] == invader]
        if not own.empty:
            # Defectors have no prosperity to speak of, so only their connectivity is worth an axis.
            axes = ["prosperity", "connectivity"] if invader == "defector" else ["connectivity"]
            prefix = "invasion" if invader == "defector" else "recovery"
            charts = {f"{prefix}-and-{name}": tradeoff.fragility(own, f"resident_{name}", layout) for name in axes}
            caption = f"One {invader}, with mutation off, in a settled network of {residents}. "
            panels.append(Gallery(title, charts, 2, f"{caption}Without selection its chance is 1/N."))
    reason = "No invasion has been measured at these points yet." if invasions.empty else "No invasion came to an end."
    return panels or [Panel("fragility", "Why prosperity is fragile", None, reason)]


def _how_joined(layout: Layout) -> str:
    if not layout.varied:
        return ""
    if not layout.joined:
        return f"The points differ in {series.symbols(layout.varied)}, and form no lines."
    sentence = f"Points are joined along {ANY_PARAMETER[layout.along].label}"
    if layout.with_along:
        sentence += f", together with {series.symbols(layout.with_along)}"
    if layout.others:
        sentence += f", and only where they agree in {series.symbols(layout.others)}"
    return f"{sentence}."


def _how_sure(points: pd.DataFrame, layout: Layout) -> str:
    if len(points) <= MOST_DETAILED_POINTS:
        outlined = set(series.with_instability(points)["caveat"])
        meanings = [
            f"{label.capitalize()}: {series.CAVEAT_MEANINGS[flag]}."
            for flag, label in series.CAVEATS.items()
            if label in outlined
        ]
        return " ".join(["Bars are 95% intervals.", *meanings])
    sentence = f"The table of these {len(points):,} points has their intervals"
    caveats = series.with_instability(points)["caveat"].value_counts().drop("", errors="ignore")
    if len(caveats):
        sentence += f" and caveats ({'; '.join(f'{name}: {count:,}' for name, count in caveats.items())})"
    return f"{sentence}." + ("" if layout.joined else " Of points that would cover each other, one is drawn.")


def _count_lines(points: pd.DataFrame, layout: Layout) -> int:
    return points.groupby(layout.between_lines, dropna=False).ngroups if layout.between_lines else 1
