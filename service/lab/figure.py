"""What a page draws, as a notebook or a script gets it."""

import base64
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import pandas as pd

from prosperity.service import markup
from prosperity.service.charts.images import to_image
from prosperity.service.charts.panels import Gallery, Panel, named_charts, together, with_widths
from prosperity.service.charts.style import Chart
from prosperity.service.errors import InputError, quoted, suggestion
from prosperity.service.export.writing import write_file
from prosperity.service.paths import expanded


class Figure(Mapping[str, Chart]):
    """Altair charts by their names, with their captions. A notebook shows them as pictures, which need no network."""

    def __init__(self, panels: Iterable[Panel | Gallery], nothing: str = "") -> None:
        """It refuses to hold no chart. `nothing` says why it has none, where no caption does."""
        self._panels = [with_widths(each) for each in panels]
        self._charts = {name: chart for each in self._panels for name, chart in named_charts(each).items()}
        if not self._charts:
            raise InputError(" ".join(["There is nothing to plot.", *(self.captions or [nothing])]))

    def __getitem__(self, name: str) -> Chart:
        if name not in self._charts:
            raise KeyError(f"There is no chart {quoted(name)}. {suggestion(str(name), self._charts)}")
        return self._charts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._charts)

    def __len__(self) -> int:
        return len(self._charts)

    def chart(self) -> Chart:
        """All of it as one Altair chart."""
        return next(iter(self.values())) if len(self) == 1 else together(self._panels)

    def save(self, path: str | Path) -> None:
        """Write all of it as PNG, SVG or PDF, by the file's suffix."""
        file = expanded(path)
        write_file(file, [to_image(self.chart(), file.suffix[1:])])

    @property
    def captions(self) -> list[str]:
        return list(dict.fromkeys(each.caption for each in self._panels if each.caption))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The numbers that a page prints under some charts, by the names of those."""
        return {each.name: each.table for each in self._panels if isinstance(each, Panel) and each.table is not None}

    def __repr__(self) -> str:
        return f"Figure({', '.join(map(repr, self))})"

    def _repr_html_(self) -> str:
        parts = []
        for each in self._panels:
            parts += [
                markup.heading(each.title),
                *map(self._picture, named_charts(each)),
                markup.paragraphs(each.caption),
            ]
            if isinstance(each, Panel) and each.table is not None:
                parts.append(each.table.to_html(index=False, border=0))
        return markup.block(*parts)

    def _picture(self, name: str) -> str:
        return markup.picture(
            f"data:image/svg+xml;base64,{base64.b64encode(to_image(self[name], 'svg')).decode()}", name
        )
