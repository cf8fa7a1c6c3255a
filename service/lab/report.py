"""A report as `Lab` gives it, which can draw itself."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from prosperity.service import markup
from prosperity.service.analysis import report
from prosperity.service.errors import InputError
from prosperity.service.wording import plural

if TYPE_CHECKING:
    from prosperity.service.charts.style import Chart

_SHOWN_ROWS = 30


@dataclass(frozen=True, kw_only=True, repr=False)
class Report(report.Report):
    def chart(self) -> "Chart":
        """Its plots as one Altair chart."""
        from prosperity.service.lab.charts import figure_of  # Altair is slow to import

        return figure_of(self).chart()

    def __repr__(self) -> str:
        tables = ", ".join(f"{name}={len(getattr(self, name)):,} rows" for name in ("points", "peaks", "invasions"))
        return f"Report(experiment={self.experiment}, name={self.request.title!r}, status={self.status!r}, {tables})"

    def _repr_html_(self) -> str:
        from prosperity.service.lab.charts import figure_of
        from prosperity.service.package.page import tables

        try:
            plots = figure_of(self)._repr_html_()
        except InputError as nothing:
            plots = markup.paragraphs(str(nothing))
        state = "Finished" if self.finished else f"Not final ({self.status})"
        facts = f"{state}: {plural(len(self.runs), 'run')} and {plural(self.steps, 'step')}."
        parts = [markup.heading(f"Experiment {self.experiment}: {self.request.title}")]
        parts += [markup.paragraphs(facts, self.request.notes, *self.notes), plots]
        for name, table in tables(self, _SHOWN_ROWS).items():
            more = len(getattr(self, name)) - _SHOWN_ROWS
            rest = f"Its frame `{name}` has {more:,} more." if more > 0 else None
            parts += [markup.heading(f"{name.capitalize()}, with 95% intervals"), table, markup.paragraphs(rest)]
        return markup.block(*parts)
