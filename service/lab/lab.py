"""`Lab`: what the commands do, from Python."""

import os
import warnings
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from prosperity.service.analysis.comparison import Comparison
from prosperity.service.analysis.filters import parse_id
from prosperity.service.analysis.listing import Listings
from prosperity.service.analysis.recordings import Recordings
from prosperity.service.analysis.report import read_report
from prosperity.service.broker.wakeup import wake_workers
from prosperity.service.cores import MOST_SLOTS
from prosperity.service.display.models import describe_models
from prosperity.service.errors import InputError, quoted
from prosperity.service.experiments import design, submitting
from prosperity.service.experiments.files import template
from prosperity.service.experiments.labels import check_tags, check_text
from prosperity.service.experiments.presets import PRESET, preset_request
from prosperity.service.experiments.sources import Source, make_request
from prosperity.service.experiments.submitting import Submission
from prosperity.service.experiments.waiting import seconds_of, wait_for
from prosperity.service.export.streams import STAGE, Exports
from prosperity.service.export.writing import write_file
from prosperity.service.films.film import Film
from prosperity.service.films.planning import Planner
from prosperity.service.lab import maintenance
from prosperity.service.lab.comparisons import Comparisons
from prosperity.service.lab.queue import Pruned, Queue
from prosperity.service.lab.report import Report
from prosperity.service.launcher.doctor import examine
from prosperity.service.launcher.following import Worked
from prosperity.service.model.inputs import Input
from prosperity.service.model.records import CloseUp
from prosperity.service.package.packing import report_zip
from prosperity.service.package.verifying import Verification, Verifier
from prosperity.service.paths import expanded
from prosperity.service.runs.kinds import RUN_INPUTS
from prosperity.service.settings import load_settings
from prosperity.service.store import catalogue, requests
from prosperity.service.store.schema import open_database

if TYPE_CHECKING:
    import networkx as nx
    from sqlalchemy import Connection

    from prosperity.service.lab.charts import Charts
    from prosperity.service.lab.figure import Figure

_Change = Callable[["Connection", int, str], int]
_WORKERS = Input("", int, low=1, high=MOST_SLOTS, name="workers")
_OF_NEW_RUNS = (RUN_INPUTS.keys() - {"kind"}) | {"replicates", "seed"}


class Lab:
    """The experiments of one database. Arguments that are left out come from the `PROSPERITY_` variables.

    Lists take filters as keywords: any input or measure, `status`, `experiment`, `run`, `owner`, `tag`, `text`,
    `since`, `until` and `archived`. A value may be a list or a range, `"0.5:0.9"`. They also take `sort` (with a
    leading minus for the largest first), `limit` and `offset`.

    With `upgrade`, a database of an older release is brought to this one's schema.
    """

    def __init__(
        self,
        home: str | Path | None = None,
        *,
        database_url: str | None = None,
        broker_url: str | None = None,
        owner: str | None = None,
        upgrade: bool = False,
    ) -> None:
        self.settings = load_settings(home=home, database_url=database_url, broker_url=broker_url)
        self.owner = submitting.owner_name(owner or self.settings.owner)
        self.database = open_database(self.settings, upgrade=upgrade)
        self._listings = Listings(self.database)
        self._listings.load_models()
        self._recordings = Recordings(self.database)
        self._comparisons = Comparisons(self.database)
        self._exports = Exports(self.database, report_zip)
        self._queue = Queue(self.database)
        self._replays = Planner(self.database)

    @classmethod
    def from_backup(
        cls, path: str | Path, home: str | Path | None = None, *, database_url: str | None = None, **others: str | None
    ) -> Self:
        """Fill an empty database from a backup, and open it. It takes the arguments of `Lab`."""
        maintenance.restore(load_settings(home=home, database_url=database_url), expanded(path))
        return cls(home, database_url=database_url, upgrade=True, **others)

    def __repr__(self) -> str:
        return f"<Lab of {self.owner} at {self.database.name}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.database.close()

    def submit(
        self, source: Source = None, *, owner: str | None = None, dry_run: bool = False, **values: Any
    ) -> Submission:
        """Queue an experiment, or with `dry_run` only say what it would be.

        `source` is a file, a `Parameters`, or a frame or list of parameter sets. The keywords are inputs, each a
        value, a list or a range (`"0.5:0.9:0.1"`, `"log:1e-5:0.1:9"`), and `replicates`, `seed`, `name`, `tags`,
        `notes`, `preset` and `size`. `within` makes it a study, which takes `peak_within` and `budget` too.
        The result's `notes` say what was set aside or replaced.
        """
        request, notes = make_request(source, **values)
        if dry_run or request is None:
            return submitting.preview(self.database, request, notes)
        return submitting.submit(self.database, self.settings, request, self._actor(owner), notes)

    def work(
        self,
        experiment: int | None = None,
        *,
        workers: int | None = None,
        timeout: float | None = None,
        progress: bool | Callable[[float], None] = True,
    ) -> Worked:
        """Compute on this machine until the queue is done, or just this experiment. A study gets all its rounds.

        `workers` is the number of runs at once. By default it is one for each core, or none while a service on this
        machine does the work. `progress` shows a bar, or is a function that is told the share done.

        An interrupt, or the `TimeoutError` after `timeout` seconds, saves the runs, and the next call goes on. It warns
        of runs that failed or cannot be computed here, and the result is then false.
        """
        from prosperity.service.launcher.working import work_in_caller

        number = None if experiment is None else self._listings.require("experiment", experiment)
        slots, seconds = None if workers is None else _WORKERS.parse(workers), seconds_of(timeout)
        worked = work_in_caller(self.database, number, slots, seconds, progress)
        for problem in worked.problems:
            warnings.warn(problem, RuntimeWarning, stacklevel=2)
        if worked.stopped:
            raise TimeoutError(f"The work is unfinished after {seconds:g} s. It is saved, and the next call goes on.")
        return worked

    def wait(self, experiment: int, timeout: float | None = None) -> pd.DataFrame:
        """An experiment's distinct runs in the request's order, once it has none left to wait for.

        Raises `TimeoutError` after `timeout` seconds, and warns once if no worker is alive.
        """
        number = self._listings.require("experiment", experiment)
        wait_for(self.database, number, timeout, lambda message: warnings.warn(message, RuntimeWarning, stacklevel=4))
        return design.runs_in_order(self.database, number)

    def report(self, experiment: int, *, output: str | Path | None = None) -> Report:
        """What an experiment found, from its own runs alone. Once it has finished, `output` can name a zip to write."""
        if output is not None:
            return Report(**vars(self._exports.write_report(experiment, expanded(output))))
        return Report(**vars(read_report(self.database, self._listings.require("experiment", experiment))))

    @staticmethod
    def verify(
        path: str | Path,
        *,
        sample: int | None = None,
        dry_run: bool = False,
        progress: Callable[[float], None] = lambda share: None,
    ) -> Verification:
        """Compute a report's zip again, on all cores. Called as `Lab.verify(path)`, it opens no database.

        `sample` computes only so many runs, `dry_run` only finds the cost, and `progress` is told the share done.
        The result is true if all agrees, and has the `differences` if not.
        """
        verifier = Verifier(path, sample)
        return verifier.forecast if dry_run else verifier.verify(progress)

    def design(self, experiment: int) -> pd.DataFrame:
        """A row for each run that an experiment asked for, repeats included, with its results so far.

        `row` is the position of its parameter set in the frame, list or file that was submitted, from 0.
        """
        return design.design(self.database, self._listings.require("experiment", experiment))

    def cancel(self, run: int | None = None, *, experiment: int | None = None, owner: str | None = None) -> int:
        """Stop a run, or those runs of an experiment that no other one wants. Returns how many were stopped."""
        what, number = _run_or_experiment(run, experiment)
        return self._change(what, number, owner, requests.cancel_run if what == "run" else requests.cancel_experiment)

    def retry(self, run: int | None = None, *, experiment: int | None = None, owner: str | None = None) -> int:
        """Queue failed and cancelled runs again, from their checkpoints, and pruned ones afresh. Returns how many."""
        what, number = _run_or_experiment(run, experiment)
        if what == "run":
            count = self._change(what, number, owner, requests.retry_run)
        else:
            count = submitting.retry(self.database, self._listings.require("experiment", number), self._actor(owner))
        wake_workers(self.settings, min(count, 1))
        return count

    def edit(
        self, experiment: int, *, name: str | None = None, tags: Iterable[str] | None = None, notes: str | None = None
    ) -> None:
        """Change an experiment's labels. One that is left out stays."""
        if name is not None and not check_text(name, "name"):
            raise InputError("name: it is empty. Give the experiment a name.", "name")
        number = parse_id(experiment, "experiment")
        with self.database.write() as connection:
            old = catalogue.read_labels(connection, number)
            catalogue.write_labels(
                connection,
                number,
                old.name if name is None else check_text(name, "name"),
                old.tags if tags is None else check_tags(tags),
                old.notes if notes is None else check_text(notes, "notes"),
            )

    def archive(self, experiment: int) -> None:
        """Put an experiment away. Its runs stay, until `prune`."""
        self._set_archived(experiment, True)

    def restore(self, experiment: int) -> None:
        self._set_archived(experiment, False)

    def experiments(self, **filters: object) -> pd.DataFrame:
        """Experiments with their progress. Archived ones show with `archived=True`, all with `archived=None`."""
        default = {} if filters.get("experiment") is not None else {"archived": False}
        return self._listings.read("experiments", default | filters)

    def runs(self, **filters: object) -> pd.DataFrame:
        return self._listings.read("runs", filters)

    def run(self, run: int) -> dict[str, Any]:
        """One run: its row, `experiments`, `versions`, `details`, `notes`, and the `command` that reproduces it."""
        return self._listings.run(run).as_dict()

    def transitions(self, run: int | None = None, **filters: object) -> pd.DataFrame:
        """Collapses and recoveries. It also filters by `direction`, `duration`, `phase_steps`, `prosperity_before`."""
        self._listings.require_named({"run": run})
        return self._listings.read("transitions", filters | {"run": run})

    def events(self, run: int | None = None, **filters: object) -> pd.DataFrame:
        found = self._listings.read("events", filters | {"run": run})
        if run is not None and found.empty:  # only then, because a pruned run still has its events
            self._listings.require("run", run)
        return found

    def trajectory(self, run: int) -> pd.DataFrame:
        """A run in buckets of steps, with each measure's minimum, mean and maximum."""
        return self._listings.read("trajectories", {"run": self._listings.require("run", run)}).drop(columns="run")

    def close_up(self, run: int, transition: int) -> pd.DataFrame:
        """Finely spaced states around a transition whose `close_up` was kept."""
        return pd.DataFrame(self._kept_close_up(run, transition).samples)

    def networks(self, run: int | None = None, **filters: object) -> pd.DataFrame:
        """The networks that runs kept, each with its `run`, `transition`, `stage` and `step`."""
        self._listings.require_named({"run": run})
        return self._listings.read("snapshots", filters | {"run": run})

    def network(self, run: int, stage: str, transition: int = 0) -> "nx.Graph":
        """One of `networks` as a NetworkX graph, whose nodes have `cooperates`.

        `stage` is all-cooperators or all-defectors, or with a `transition` before, early, late or after.
        """
        from prosperity.service.export.networks import to_graph  # NetworkX is slow to import

        stored, number, stage = self._listings.run(run), parse_id(transition, "transition"), STAGE.parse(stage)
        for snapshot in self._recordings.snapshots(stored.id, number):
            if snapshot.stage == stage:
                return to_graph(stored.id, snapshot, stored.spec.parameters)
        which = f"{stage} network" + f" of transition {number}" * (number > 0)
        raise InputError(f"Run {stored.id} kept no {which}. `networks({stored.id})` lists those that it kept.")

    def replay(
        self,
        run: int,
        *,
        first: float | None = None,
        last: float | None = None,
        frames: int | None = None,
        transition: int | None = None,
        invasion: int | None = None,
        progress: Callable[[float], None] = lambda share: None,
    ) -> Film:
        """A stretch of a stored run, computed again here: from step `first` to `last`, or around a logged `transition`,
        or around a failed `invasion`, of which 1 is the largest. It has up to 240 `frames`, or as many as you say.
        """
        return self._replays.compute(self._replays.plan(run, first, last, frames, transition, invasion), progress)

    def compare(
        self,
        *,
        save: str | None = None,
        within: float | None = None,
        peak_within: float | None = None,
        queue: str | None = None,
        **filters: object,
    ) -> pd.DataFrame:
        """The points at which some run matches, each pooled from everyone's runs, with 95% intervals.

        `save` keeps the runs behind them as an experiment of that name, and `within` submits a study of them. `queue`
        submits the runs that close a gap: missing, replicates, rates or invasions. With either of these two, keywords
        like `steps` and `seed` are those of the new runs. The frame's `attrs["experiment"]` is then the new
        experiment's number, or None if there was no gap.
        """
        goal = {name: value for name, value in (("within", within), ("peak_within", peak_within)) if value is not None}
        inputs = {name: filters.pop(name) for name in list(filters) if name in _OF_NEW_RUNS and (goal or queue)}
        comparison = Comparison(self.database, filters)
        points = comparison.points
        request = comparison.follow_up(save, queue, goal, inputs)
        if request or queue:
            points.attrs["experiment"] = self.submit(request).experiment if request else None
        return points

    @cached_property
    def charts(self) -> "Charts":
        """The dashboard's charts: `lab.charts.report(1)`, `lab.charts.trajectory(1)` and so on."""
        from prosperity.service.lab.charts import Charts  # Altair is slow to import

        return Charts(self)

    def figure(self, preset: str, *, size: str = "quick", **values: object) -> "Figure":
        """A preset's figure, such as `figure-5`, from stored runs. Parameters replace the preset's own."""
        from prosperity.service.charts import paper
        from prosperity.service.lab.figure import Figure

        name = PRESET.parse(preset)
        data = self._comparisons.figure(preset_request(name, size, **values))
        figure = Figure(
            paper.figure(name, data), f"No run of {name} has finished. `submit(preset={name!r})` queues them."
        )
        if len(data.points) < len(data.settings):
            shortfall = f"Only {len(data.points):,} of its {len(data.settings):,} points have finished runs."
            warnings.warn(shortfall, RuntimeWarning, stacklevel=2)
        return figure

    def models(self) -> pd.DataFrame:
        """The models that are installed here, and those that only stored runs have, each with its parameters."""
        return pd.DataFrame(describe_models(self._listings.load_models()))

    def workers(self) -> pd.DataFrame:
        with self.database.read() as connection:
            return catalogue.read_workers(connection)

    def export(self, what: str, path: str | Path, *, format: str | None = None, **filters: object) -> None:
        """Write all that matches to a file, in the format that its suffix names.

        `what` is runs, points, invasions, transitions, trajectories, events, experiments, networks, design,
        experiment or report.
        """
        self._exports.write(what, expanded(path), format, filters)

    @staticmethod
    def template(path: str | Path, *, model: str | None = None) -> None:
        """Write an example of a file that `submit` reads. Its name must be new, and end in .csv, .xlsx or .toml."""
        if os.path.exists(file := expanded(path)):  # noqa: PTH110 (Path.exists raises where it cannot look)
            raise InputError(f"{quoted(str(file))} exists already. Choose a new name.")
        write_file(file, [template(file.suffix[1:].lower(), model)])

    def backup(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Copy the whole database to one file, consistently, also while workers write. `from_backup` reads it."""
        maintenance.write_backup(self.database.settings, expanded(path), overwrite)

    def prune(self, *, dry_run: bool = False) -> Pruned:
        """Delete for good the runs that only archived experiments want, or with `dry_run` only say which they are."""
        found = self._queue.prunable()
        deleted = self._queue.prune(found, self.owner) if found.runs and not dry_run else 0
        return Pruned(**vars(found), deleted=deleted)

    def doctor(self) -> pd.DataFrame:
        """A row for each part, with whether it is `ok`, and a `message` that names the remedy if it is not."""
        return pd.DataFrame(examine(self.database.settings))

    def _kept_close_up(self, run: int, transition: int) -> CloseUp:
        found = self._recordings.close_up(self._listings.require("run", run), parse_id(transition, "transition"))
        if found is None:
            raise InputError(f"transition: run {run} kept no close-up of transition {transition}.", "transition")
        return found

    def _actor(self, owner: str | None) -> str:
        return submitting.owner_name(owner or self.owner)

    def _change(self, what: str, number: int, owner: str | None, change: _Change) -> int:
        actor = self._actor(owner)
        with self.database.write() as connection:
            catalogue.require(connection, what, number)
            return change(connection, number, actor)

    def _set_archived(self, experiment: int, archived: bool) -> None:
        number = self._listings.require("experiment", experiment)
        with self.database.write() as connection:
            catalogue.set_archived(connection, number, archived)


def _run_or_experiment(run: int | None, experiment: int | None) -> tuple[str, int]:
    """Which of the two was given, and its number."""
    if (run is None) == (experiment is None):
        raise InputError("Give the number of either a run or an experiment.")
    return ("experiment", parse_id(experiment, "experiment")) if run is None else ("run", parse_id(run, "run"))
