"""The views of Compare. Whatever kinds of run a comparison holds, each gives charts or says why it has none."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pandas as pd

from prosperity.service.analysis.comparison import Comparison
from prosperity.service.analysis.recordings import Recordings
from prosperity.service.charts import paper, sweeps
from prosperity.service.charts.panels import Gallery, Panel
from prosperity.service.display import series
from prosperity.service.display.layout import Layout, heat_map_layout

VIEWS = ("trade-off", "heat maps", "transitions", "networks", "fragility")

_MOST_CLOSE_POINTS = {"transitions": 12, "networks": 5}


@dataclass(frozen=True)
class View:
    name: str
    along: str | None = None
    colour: str | None = None
    log: bool = False
    threshold: bool = False
    measures: tuple[str, ...] = ()
    """Those to plot. Without any, all that the points have."""

    def panels(
        self, recordings: Recordings, comparison: Comparison, with_links: Callable[[pd.DataFrame], pd.DataFrame]
    ) -> Iterator[Panel | Gallery]:
        """One at a time, so that a browser can draw the first while the next is made."""
        layout = comparison.layout(self.along, self.colour)
        points = with_links(comparison.points)
        if self.name == "fragility" or points.empty:
            if self.name != "fragility":
                yield _note("These points have only invasions so far, which is what the fragility view shows.")
            yield from sweeps.fragility_panels(with_links(comparison.invasions), layout)
        elif self.name == "trade-off":
            points = series.with_instability(points)
            if not self.measures:
                yield sweeps.tradeoff_panel(points, layout, self.log)
            yield sweeps.measure_gallery(points, layout, self.log, self.measures, threshold=self.threshold)
        elif self.name == "heat maps":
            over = heat_map_layout(comparison.settings, self.along, self.colour, comparison.named)
            yield sweeps.heat_map_panel(points, over, self.measures)
        else:
            yield from self._close_ups(recordings, points[points["runs"] > 0], layout)

    def _close_ups(self, recordings: Recordings, plain: pd.DataFrame, layout: Layout) -> Iterator[Panel]:
        most = _MOST_CLOSE_POINTS[self.name]
        plain = plain.sort_values([*(layout.between_lines if layout.joined else []), layout.along])
        if plain.empty:
            yield _note(sweeps.NO_PLAIN_RUN)
            return
        if len(plain) > most:
            yield _note(f"This shows {most} of the {len(plain):,} points, evenly spread. Give fewer values to choose.")
            plain = plain.iloc[[round(index * (len(plain) - 1) / (most - 1)) for index in range(most)]]
        if self.name == "transitions":
            yield from paper.typical_panels(recordings.typical_transitions(plain))
        else:
            yield from paper.gallery_panels(recordings.gallery(plain))


def _note(text: str) -> Panel:
    return Panel("note", "", None, text)
