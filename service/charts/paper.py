"""The paper's figures, as charts with their captions. Pages and the `figure` command show the same."""

from collections.abc import Callable, Sequence

import altair as alt
import pandas as pd

from prosperity.service.analysis.figures import FigureData
from prosperity.service.analysis.recordings import GALLERY_ROWS, Typical
from prosperity.service.charts import curves, literature, networks, sweeps, theory, trajectory
from prosperity.service.charts.panels import Gallery, Panel
from prosperity.service.display import series, theory_curves
from prosperity.service.display.layout import choose_layout, heat_map_layout
from prosperity.service.model.records import DIRECTIONS, Snapshot
from prosperity.service.statistics.typical_transition import ALIGNMENT, FOLLOWED, TIMINGS


def typical_panels(typical: Typical) -> list[Panel]:
    panels = []
    for direction in DIRECTIONS:
        name, title = f"typical-{direction}", f"The typical {direction}"
        if typical.timings.empty or direction not in set(typical.timings["direction"]):
            panels.append(Panel(name, title, None, f"These runs kept no {direction} past their burn-in."))
            continue
        timings = typical.timings[typical.timings["direction"] == direction]
        table = timings[[*series.naming(typical.timings, ["p", "q"]), "transitions"]].copy()
        for timing in TIMINGS:
            rows = timings[[timing, f"{timing}_low", f"{timing}_high"]].itertuples(index=False)
            table[timing] = [_with_interval(*row) for row in rows]
        meanings = [f"{timing.replace('_', ' ').capitalize()}: {meaning}." for timing, meaning in TIMINGS.items()]
        caption = "\n".join(
            [
                f"Medians, in 10% to 90% bands. {ALIGNMENT} Times are in steps, with 95% intervals.",
                *meanings,
            ]
        )
        panels.append(
            Panel(name, title, trajectory.typical_transition(typical.bands, direction), caption, table, False)
        )
    return panels


def _with_interval(value: float, low: float, high: float) -> str:
    if pd.isna(value):
        return ""
    return f"{value:,.0f}" if pd.isna(low) else f"{value:,.0f} ({low:,.0f} to {high:,.0f})"


def network_panels(snapshots: networks.Panels, name: str, title: str, columns: int = 4) -> list[Panel]:
    if not any(snapshots.values()):
        return [Panel(name, title, None, "No such network was kept.")]
    spreads = alt.vconcat(*(networks.distribution(snapshots, of, columns) for of in ("degree", "component")))
    return [
        Panel(name, title, networks.networks(snapshots, columns), stretches=False),
        Panel(f"{name}-distributions", "Their degrees and components", spreads, stretches=False),
    ]


def stage_panels(snapshots: Sequence[Snapshot], title: str) -> list[Panel]:
    """The networks of one transition, or of the pure states."""
    named = {f"{each.stage.replace('-', ' ').capitalize()}, step {each.step:,}": each for each in snapshots}
    return network_panels(named, "networks", title)


def gallery_panels(gallery: pd.DataFrame) -> list[Panel]:
    titled = gallery.assign(label=series.labels(gallery, series.naming(gallery, ["q"])))
    snapshots = {
        f"{state}, {row['label']}": row["snapshot"]
        for state in GALLERY_ROWS
        for row in titled[titled["state"] == state].to_dict("records")
    }
    return network_panels(snapshots, "networks", "Typical networks", gallery["point"].nunique())


def figure(name: str, data: FigureData) -> Sequence[Panel | Gallery]:
    """A preset's figure from what is stored. It is empty while none of the runs that it needs has finished."""
    needs_runs = name != "figure-a2"
    return [] if needs_runs and data.points.empty else _FIGURES[name](data)


def _figure_2(data: FigureData) -> list[Panel]:
    if (run := data.one_run()) is None:
        return []
    whole = trajectory.trajectory(run.buckets, run.marks, run.steps, run.burn_in, ["cooperators"])
    which = f"Run {run.id}: {run.steps:,} steps from all {run.start}."
    if not run.as_named:
        which += " It stands in for the run that the preset names, which has not been computed."
    if len(data.settings) > 1:
        which += " Only the first of the settings is shown."
    panels = [Panel("figure-2a", "A: cooperators through a run", whole, which)]
    pictures = {}
    for letter, direction in zip("BC", DIRECTIONS, strict=True):
        shown, pictures[direction] = data.one_transition(run.id, direction)
        chart, caption = (trajectory.close_up(shown, FOLLOWED), "") if shown else (None, "This run kept none.")
        panels.append(Panel(f"figure-2{letter.lower()}", f"{letter}: a {direction}", chart, caption))
    lettered = {
        "D: before the collapse": pictures["collapse"].get("before"),
        "E: defectors invade": pictures["collapse"].get("early"),
        "F: few cooperators are left": pictures["collapse"].get("late"),
        "G: after the collapse": pictures["collapse"].get("after"),
        "H: cooperators rebuild": pictures["recovery"].get("early"),
    }
    return panels + network_panels(lettered, "figure-2d-h", "D to H: the network", 5)


def _figure_5(data: FigureData) -> Sequence[Panel | Gallery]:
    layout = choose_layout(data.settings)
    log = layout.logarithmic_instability
    trade_off = sweeps.tradeoff_panel(data.points, layout, log)
    if len(layout.axes) > 1:
        return [sweeps.measure_gallery(data.points, layout, log), trade_off]
    measures = [
        curves.measure_curve(data.points, name, layout, log=log).properties(height=170)
        for name in ("cooperators", "prosperity", "transition_rate")
    ]
    stacked = alt.vconcat(*measures).resolve_scale(x="shared", shape="independent")
    bands = (
        "Each band runs from the average with all defectors to the average with all cooperators. "
        "It is left out where the plain runs never saw one of the two."
    )
    return [
        Panel(
            "figure-5a",
            "A: cooperation, prosperity and instability",
            stacked,
            "The paper counts transitions in 2 × 10⁸ steps: twice these. The last panel explains any outlines.",
        ),
        Panel(
            "figure-5b",
            "B: connectivity and the largest component",
            curves.pure_state_bands(data.points, layout),
            bands,
        ),
        trade_off,
    ]


def sigma_panel(points: pd.DataFrame, settings: pd.DataFrame) -> Panel:
    chart = theory.sigma(theory_curves.along_q(settings), points)
    caption = "Lines are exact. Points come from neutral runs (δ = 0) by equation 44, with 95% intervals."
    return Panel("sigma", "The structure coefficient σ", chart, caption)


def large_n_panel() -> Panel:
    caption = "Equation 28, with ν = N (1 − q) and μ = 2 N u. Cooperators are favoured above a line, for δ → 0."
    return Panel("figure-a2", "The critical b/c in large networks", theory.large_n(theory_curves.large_n()), caption)


_FIGURES: dict[str, Callable[[FigureData], Sequence[Panel | Gallery]]] = {
    "figure-2": _figure_2,
    "figure-3": lambda data: typical_panels(data.typical()),
    "figure-4": lambda data: [sweeps.heat_map_panel(data.points, heat_map_layout(data.settings))],
    "figure-5": _figure_5,
    "figure-6": lambda data: gallery_panels(data.gallery()),
    "figure-a2": lambda _: [large_n_panel()],
    "figure-a3": lambda data: [sigma_panel(data.points, data.settings)],
    "signals-threshold": literature.threshold,
    "inheritance-links": literature.random_links,
    "inheritance-habits": literature.habits,
}
