"""What one experiment found, from its own runs alone. Finished runs never change, so neither does its report."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from prosperity.service.display.layout import Layout, choose_layout
from prosperity.service.display.peaks import PEAK_NAMES, peaks_of
from prosperity.service.experiments.request import Request
from prosperity.service.experiments.studies.planning import in_canonical_order
from prosperity.service.model import versions
from prosperity.service.model.frames import parameters_of
from prosperity.service.runs.kinds import ROLES
from prosperity.service.statistics.evidence import with_best_rate
from prosperity.service.statistics.intervals import Floats
from prosperity.service.statistics.invasions import pool_invasions
from prosperity.service.statistics.points import Pool
from prosperity.service.store import browse, catalogue, studies
from prosperity.service.store.conditions import Filters, Match
from prosperity.service.store.database import Database
from prosperity.service.store.frames import read_frame
from prosperity.service.wording import precision_text

if TYPE_CHECKING:
    from sqlalchemy import Connection

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Findings:
    """All that follows from a request and its runs."""

    points: pd.DataFrame
    """As in a comparison, but `transition_rate` is the estimate where that says more, and `evidence` tells which.

    `steps` were spent on the point, and its intervals reach at most `imprecision` from their values, as a share.
    `reached` says whether that is within a study's precision, and is absent where none was asked for.
    """
    peaks: pd.DataFrame
    """`located` says whether a peak's range is as narrow as a study asked for, and is absent where none was."""
    invasions: pd.DataFrame
    layout: Layout


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """How an experiment stands, without its numbers."""

    experiment: int
    request: Request
    """With the experiment's name, tags and notes as they are now."""
    owner: str
    created_at: datetime
    status: str
    finished: bool
    """Whether every run that it will ever want has finished, and is still stored."""
    notes: tuple[str, ...]
    """What a reader of its numbers should know."""


@dataclass(frozen=True, kw_only=True)
class Report(Outcome, Findings):
    steps: int
    runs: pd.DataFrame

    def as_dict(self) -> dict[str, object]:
        """With the tables as frames."""
        names = ("experiment", "status", "finished", "steps", "points", "peaks", "invasions", "notes")
        request = {"name": self.request.name, "within": self.request.within, "peak_within": self.request.peak_within}
        return {name: getattr(self, name) for name in names} | request


def findings(request: Request, runs: pd.DataFrame) -> Findings:
    """`runs` may hold unfinished ones, which only keep the layout from changing while the points fill in."""
    goal = request.goal
    finished = in_canonical_order(runs[runs["status"] == "finished"])
    pool = Pool(finished, ROLES)
    imprecision = np.minimum(pool.counting_imprecision, pool.splitting_imprecision)
    points = with_best_rate(pool.table())
    points = points.assign(
        steps=points["point"].map(finished.groupby("point")["steps_done"].sum()).astype("int64"),
        imprecision=np.where(np.isfinite(imprecision), imprecision, np.nan),
        reached=_verdicts(imprecision, request.within),
    )
    along = goal.peaks.along if goal and goal.peaks else None
    layout = choose_layout(runs[parameters_of(runs)], along, named=request.named)
    peaks = peaks_of(points if layout.joined else points.head(0), layout.along, layout.between_lines)
    reach = np.asarray(np.maximum(peaks["high"] - peaks["value"], peaks["value"] - peaks["low"]), float)
    peaks["located"] = _verdicts(reach / (1 + _ROUNDING), request.peak_within)
    points = points.sort_values(
        [name for name in (*layout.between_lines, layout.along) if name in points], ignore_index=True
    )
    return Findings(points, peaks, pool_invasions(finished, ROLES), layout)


def read_report(database: Database, experiment: int) -> Report:
    with database.read() as connection:  # one transaction, so that a study cannot move on in between
        outcome, runs = _stored_outcome(connection, experiment), _runs(connection, experiment)
    found = findings(outcome.request, runs)
    return Report(
        **vars(found), **vars(_with_shortfalls(outcome, found)), steps=int(runs["steps_done"].sum()), runs=runs
    )


def read_outcome(database: Database, experiment: int) -> Outcome:
    """As in its report. Only a finished study has its runs pooled for this, to tell where it fell short."""
    with database.read() as connection:
        outcome = _stored_outcome(connection, experiment)
        if not (outcome.finished and outcome.request.goal):
            return outcome
        runs = _runs(connection, experiment)
    return _with_shortfalls(outcome, findings(outcome.request, runs))


def _runs(connection: "Connection", experiment: int) -> pd.DataFrame:
    return read_frame(connection, browse.results_query(Filters(experiment=(experiment,))))


def _stored_outcome(connection: "Connection", experiment: int) -> Outcome:
    """With the notes that take no pooling."""
    this = Filters(experiment=(experiment,))
    request = Request.as_stored(catalogue.read_request(connection, experiment))
    summary = catalogue.read_experiments(connection, this, browse.Page("id")).iloc[0]
    error = studies.error_of(connection, experiment)
    notes = [f"Its next round could not be planned: {error}"] if error else []
    if summary["pruned"]:
        notes.append(f"{summary['pruned']:,} of its runs were pruned. Retrying it computes them again, bit for bit.")
    left_out = replace(this, columns={"engine_version": Match(tuple(versions.CORRECTED_ENGINES))})
    if versions.CORRECTED_ENGINES and (corrected := browse.count(connection, browse.results_query(left_out))):
        notes.append(f"{corrected:,} of its runs are left out, because the engine that computed them was corrected.")
    return Outcome(
        experiment=experiment,
        request=request,
        owner=summary["owner"],
        created_at=summary["created_at"].to_pydatetime(),
        status=summary["status"],
        finished=summary["status"] == "finished" and not summary["pruned"],
        notes=tuple(notes),
    )


def _with_shortfalls(outcome: Outcome, found: Findings) -> Outcome:
    return (
        replace(outcome, notes=(*outcome.notes, *shortfalls(outcome.request, found))) if outcome.finished else outcome
    )


def shortfalls(request: Request, found: Findings) -> list[str]:
    """Where a study that has ended falls short of what was asked."""
    if not (goal := request.goal):
        return []
    notes = []
    if missed := (~found.points["reached"]).sum():
        notes.append(
            f"{missed:,} of the {len(found.points):,} points did not reach {precision_text(goal.within)} within the "
            f"budget of {goal.budget:.3g} steps, or cannot at all. They keep their wider intervals, or a bound."
        )
    if goal.peaks:
        for measure, count in found.peaks.loc[~found.peaks["located"], "measure"].value_counts().sort_index().items():
            name = PEAK_NAMES[str(measure)]
            lines = f" on {count:,} of the lines" if found.layout.between_lines else ""
            notes.append(
                f"The top of {name} is too flat{lines} to be located within {goal.peaks.within:g} on this budget."
            )
    return notes


def _verdicts(found: Floats, limit: float | None) -> pd.Series:
    return pd.Series(found <= limit if limit else [None] * len(found), dtype="boolean")
