"""`Lab.charts`: the dashboard's charts, from the same code that its pages call."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from prosperity.service.analysis.report import Findings
from prosperity.service.charts import durations, estimates, paper, sweeps, theory, trajectory
from prosperity.service.charts.panels import Gallery, Panel
from prosperity.service.charts.views import VIEWS, View
from prosperity.service.display import theory_curves
from prosperity.service.display.measures import chosen_measures, leading_measures
from prosperity.service.display.models import NO_THEORY
from prosperity.service.errors import InputError
from prosperity.service.lab import MOST_MARKS, parse_id
from prosperity.service.lab.figure import Figure
from prosperity.service.model.inputs import Input
from prosperity.service.model.parameters import Parameters, amended
from prosperity.service.runs.direct import Result

if TYPE_CHECKING:
    from prosperity.service.lab import Lab

_VIEW = Input("", str, choices=tuple(each.replace(" ", "-") for each in VIEWS), name="view")


def figure_of(found: Findings) -> Figure:
    """As on an experiment's page."""
    layout, measures = found.layout, leading_measures(found.points)
    panels = sweeps.summary(found.points, found.invasions, layout, layout.logarithmic_instability, measures)
    return Figure(panels, "None of its runs has finished.")


class Charts:
    """Each method gives a `Figure`. Its `chart()` is an Altair chart of it all, and `figure[name]` is one part."""

    def __init__(self, lab: "Lab") -> None:
        self._lab = lab

    def report(self, experiment: int) -> Figure:
        """What an experiment found, from its own runs alone."""
        return figure_of(self._lab.report(experiment))

    def compare(
        self,
        view: str = "trade-off",
        *,
        along: str | None = None,
        colour: str | None = None,
        log: bool | None = None,
        measure: str | Iterable[str] = (),
        show_threshold: bool = False,
        **filters: object,
    ) -> Figure:
        """The points that `Lab.compare` pools, as `trade-off`, `heat-maps`, `transitions`, `networks` or `fragility`.

        Lines, colours and the axis of instability follow from what varies, unless `along`, `colour` or `log` say.
        `measure` plots only those measures, and `show_threshold` marks that of weak selection.
        """
        name = VIEWS[_VIEW.choices.index(_VIEW.parse(str(view).replace(" ", "-")))]
        self._lab._listings.require_named(filters)
        found = self._lab._comparisons.matching(filters)
        measures = chosen_measures(measure if isinstance(measure, str) else ",".join(measure), found.settings)
        if found.points.empty and found.invasions.empty:
            return Figure([], "No finished run matches.")
        log = found.layout(along, colour).logarithmic_instability if log is None else log
        shown = View(name, along, colour, log, show_threshold, measures)
        return Figure(shown.panels(self._lab._recordings, found, lambda points: points))

    def trajectory(self, run: int | Result) -> Figure:
        """The course of a stored run, or of a result of `simulate`, with its transitions marked."""
        if isinstance(run, Result):
            buckets, marks = run.trajectory(), run.transition_log()
            marks = marks if len(marks) <= MOST_MARKS else marks.head(0)
            steps, burn_in = run.steps, run.as_dict()["burn_in"]
        else:
            stored = self._lab._listings.run(run)
            if (buckets := self._lab.trajectory(stored.id)).empty:
                return Figure(
                    [], f"Run {stored.id} has no trajectory: it is {stored.status}, of kind {stored.kind.name}."
                )
            marks, steps, burn_in = self._lab._recordings.marks(stored.id), stored.steps, stored.burn_in
        chart = trajectory.trajectory(buckets, marks, steps, burn_in)
        caption = (
            f"Lines are means, in a band from minimum to maximum. Triangles mark transitions, up to {MOST_MARKS:,}."
        )
        return Figure([Panel("trajectory", "", chart, caption)])

    def overlay(self, runs: Iterable[int]) -> Figure:
        """The trajectories of several runs, over each other."""
        numbers = [self._lab._listings.require("run", each) for each in runs]
        if not 0 < len(set(numbers)) <= trajectory.MOST_OVERLAID:
            raise InputError(f"runs: give from 1 to {trajectory.MOST_OVERLAID}, which colours can tell apart.", "runs")
        buckets = self._lab._listings.read("trajectories", {"run": numbers})
        if lacking := sorted(set(numbers) - set(buckets["run"])):
            raise InputError(f"runs: run {lacking[0]} has no trajectory.", "runs")
        return Figure([Panel("overlaid-trajectories", "", trajectory.overlay(buckets))])

    def close_up(self, run: int, transition: int) -> Figure:
        """A transition whose close-up was kept."""
        return Figure([Panel("close-up", "", trajectory.close_up(self._lab._kept_close_up(run, transition)))])

    def networks(self, run: int, transition: int = 0) -> Figure:
        """The networks that a run kept of a transition, or else of the pure states, with their distributions."""
        number = self._lab._listings.require("run", run)
        kept = self._lab._recordings.snapshots(number, parse_id(transition, "transition"))
        return Figure(paper.stage_panels(kept, "The network"))

    def estimates(self, run: int) -> Figure:
        """How a finished run of kind `rate`, `split` or `invade` came to its result."""
        stored = self._lab._listings.run(run)
        sections = [Gallery(each.title, estimates.charts_of(each), 2, each.text) for each in stored.explanation]
        return Figure(sections, f"Run {stored.id} has no estimate: it is {stored.status}, of kind {stored.kind.name}.")

    def durations(self, **filters: object) -> Figure:
        """How long the matching transitions, and the phases before them, take."""
        self._lab._listings.require_named(filters)
        if (sample := self._lab._listings.sample_transitions(filters, durations.SAMPLE)).empty:
            return Figure([], "No transition matches.")
        charts = {"durations": durations.durations(sample), "time-in-each-phase": durations.phases(sample)}
        return Figure([Gallery("How long they take", charts, 2, durations.caption(sample))])

    def theory(self, parameters: Parameters | None = None, **values: object) -> Figure:
        """The results for weak selection along q, at some `n`, `p` and `u`, with the stored neutral runs."""
        setting = amended(parameters, values)
        if not setting.is_papers:
            raise InputError(f"model: {NO_THEORY}", "model")
        rules = theory_curves.neutral_settings(setting)
        neutral = self._lab.compare(n=setting.n, p=setting.p, u=setting.u, delta=0, memory=0)
        ratio = Panel("critical-ratio", "The critical b/c along q", theory.critical_ratio(theory_curves.along_q(rules)))
        return Figure([ratio, paper.sigma_panel(neutral, rules), paper.large_n_panel()])
