"""Points as a table and as a plot, for `compare` and `report`."""

from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING

from prosperity.service.cli import output
from prosperity.service.display.columns import notable_parameters
from prosperity.service.display.measures import leading_measures, measures_of
from prosperity.service.errors import InputError
from prosperity.service.model.measures import INSTABILITY_STEPS
from prosperity.service.runs.readout import number_text

if TYPE_CHECKING:
    import pandas as pd

    from prosperity.service.display.layout import Layout

_CAVEATS = ("provisional", "not_converged", "phase_undersampled")


def draw(
    points: "pd.DataFrame",
    invasions: "pd.DataFrame",
    layout: "Layout",
    file: Path,
    log: bool,
    chosen: Sequence[str] = (),
) -> list[str]:
    """Draws the `chosen` measures alone, if there are any. Returns the captions."""
    from prosperity.service.charts import sweeps
    from prosperity.service.charts.panels import Panel, together

    measures = leading_measures(points) if layout.joined else measures_of(points)
    panels = (
        [sweeps.measure_gallery(points, layout, log, chosen)]
        if chosen and len(points)
        else sweeps.summary(points, invasions, layout, log, measures)
    )
    if not panels:
        raise InputError("There is nothing to plot yet: no finished run matches.")
    match panels:
        case [Panel(chart=chart)] if chart is not None:
            output.write_image(chart, file)
        case _:
            output.write_image(together(panels), file)
    return [panel.caption for panel in panels if panel.caption]


def print_points(points: "pd.DataFrame", layout: "Layout", empty: str, chosen: Sequence[str] = ()) -> None:
    """A report's points have one transition rate, the best. A comparison's have the counted and the estimated one."""
    of_report = "reached" in points
    shown = _settings(points, layout, *(["method"] if of_report else ["runs"]))
    if not of_report and points["splitting_runs"].any():
        shown["method"] = points["method"]
    measures: list[tuple[str, str, float]] = [
        ("prosperity (%)", "prosperity", 1),
        ("transitions per 10^8 steps", "transition_rate", INSTABILITY_STEPS),
        ("cooperators", "cooperators", 1) if of_report else ("estimated by rate", "estimated_rate", INSTABILITY_STEPS),
    ]
    measures += [(name, name, 1) for name in chosen if name in points and name not in [each for _, each, _ in measures]]
    for title, name, scale in measures:
        if points[[name, f"{name}_high"]].notna().any(axis=None):
            shown[title] = _intervals(points, name, scale)
    flags = {name.replace("_", " "): points[name] for name in _CAVEATS}
    if of_report:
        flags["precision not reached"] = ~points["reached"].fillna(True)
    shown["remarks"] = [", ".join(compress(flags, row)) for row in zip(*flags.values(), strict=True)]
    output.print_table(shown, list(shown.columns), empty)


def print_invasions(invasions: "pd.DataFrame", layout: "Layout") -> None:
    shown = _settings(invasions, layout, "invader")
    shown["chance of taking over"] = _intervals(invasions, "fixation_probability")
    output.print_table(shown, list(shown.columns), "")


def _settings(frame: "pd.DataFrame", layout: "Layout", *more: str) -> "pd.DataFrame":
    return frame[[*dict.fromkeys([*notable_parameters(frame), *layout.varied]), *more]].copy()


def _intervals(frame: "pd.DataFrame", name: str, scale: float = 1) -> list[str]:
    def interval(value: float, low: float, high: float) -> str:
        if not abs(value) > 0 and high > 0 and not low < 0:
            return f"below {number_text(high * scale, 3)}"
        ends = f"{number_text(low * scale, 3)} to {number_text(high * scale, 3)}"
        return f"{number_text(value * scale)} ({ends})" if high > 0 or low < 0 else output.text(value)

    return [interval(*row) for row in frame[[name, f"{name}_low", f"{name}_high"]].itertuples(index=False)]
