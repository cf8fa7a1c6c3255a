"""`Film`: a replayed stretch of a run."""

from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from prosperity.service.errors import InputError, quoted
from prosperity.service.export.writing import write_file
from prosperity.service.films.orders import MAX_FILM_LINKS, Footage
from prosperity.service.model.parameters import Parameters
from prosperity.service.model.records import Snapshot, Transition
from prosperity.service.paths import expanded
from prosperity.service.runs.readout import inputs_text
from prosperity.service.wording import listed

if TYPE_CHECKING:  # these libraries take a second to load, which every command would wait for
    import networkx as nx

    from prosperity.service.charts.style import Chart
    from prosperity.service.films.scene import Scene

FILM_FORMATS = {"gif": "image/gif", "html": "text/html", "gexf": "application/xml"}


def film_format(path: str | Path) -> str:
    if (format := Path(path).suffix[1:].lower()) not in FILM_FORMATS:
        suffixes = listed([f".{each}" for each in FILM_FORMATS], "or")
        raise InputError(f"output: {quoted(str(path))} must end in {suffixes}.", "output")
    return format


class Film:
    """A stretch of a run, computed again. In Jupyter it plays."""

    def __init__(
        self, run: int, parameters: Parameters, subject: str, footage: Footage, transitions: Sequence[Transition]
    ) -> None:
        self.run, self.parameters, self._footage, self._transitions = run, parameters, footage, transitions
        self.first, self.last = (int(step) for step in footage.states["step"][[0, -1]])
        steps = f"steps {self.first:,} to {self.last:,}" if self.first < self.last else f"step {self.last:,}"
        self.title = f"Run {run}, {steps}" + (f": {subject}" if subject else "")

    @property
    def states(self) -> pd.DataFrame:
        """A row for each frame: its `step`, and each measure's value after that step."""
        return pd.DataFrame(self._footage.states)

    @property
    def trajectory(self) -> pd.DataFrame:
        """Each frame's minimum, mean and maximum since the one before. Sampled measures have just its value."""
        return pd.DataFrame(self._footage.buckets)

    def graph(self, step: int | None = None) -> "nx.Graph":
        """The network after one of the frames' steps, by default the last."""
        from prosperity.service.export.networks import graph_of

        by_step = {each.step: each for each in self._footage.networks}
        if (network := by_step.get(self.last if step is None else step)) is None:
            raise InputError(f"step: no frame shows step {step}. Take one of `states.step`, or replay it.", "step")
        return graph_of(self._with_links(network))

    @property
    def _has_links(self) -> bool:
        return all(each.links is not None for each in self._footage.networks)

    def _with_links(self, network: Snapshot) -> Snapshot:
        if network.links is None:
            raise InputError(
                f"The network after step {network.step:,} has {network.degrees.sum() // 2:,} links, and all frames "
                f"together keep about {MAX_FILM_LINKS:,}. Replay fewer frames."
            )
        return network

    def chart(self) -> "Chart":
        """The curves, as an Altair chart."""
        from prosperity.service.charts.trajectory import trajectory

        marks = pd.DataFrame(self._transitions, columns=Transition._fields)
        marks["duration"] = marks["ended"] - marks["began"]
        return trajectory(self.trajectory, marks, self.last, 0, first=self.first)

    def save(self, path: str | Path) -> None:
        """As a GIF, as one HTML file that plays by itself, or as dynamic GEXF for Gephi. The suffix decides."""
        write_file(expanded(path), [self._encoded(film_format(path))])

    @property
    def _scene(self) -> "Scene":
        from prosperity.service.films.scene import Scene

        return Scene(
            self.title, inputs_text(self.parameters.as_dict()), self.parameters, self._footage, self._transitions
        )

    def _encoded(self, format: str) -> bytes:
        from prosperity.service.films import gexf, gif, player

        if format == "gexf":
            return gexf.encode(self.title, [*map(self._with_links, self._footage.networks)], self._footage.places)
        return gif.encode(self._scene) if format == "gif" else player.page(self._scene).encode()

    def _fragment(self) -> str:
        """The player, for a page that has its own title."""
        from prosperity.service.films import player

        return player.fragment(self._scene)

    def _repr_html_(self) -> str:
        from prosperity.service.films import player

        style = f"width: 100%; height: {player.page_height(self._scene)}px; border: 0"
        return f'<div><iframe title="Film" style="{style}" srcdoc="{escape(player.page(self._scene))}"></iframe></div>'

    def __repr__(self) -> str:
        return f"Film({self.title}; {len(self._footage.states):,} frames)"
