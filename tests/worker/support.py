"""A run that faults can strike, and the comparison with one that nothing disturbed."""

import functools
import sys
import tempfile

from sqlalchemy import select

from prosperity.service import Lab
from prosperity.service.runs.kinds import MEASURES
from prosperity.service.store import tables
from tests.computing import compute_all
from tests.processes import wait_for
from tests.worker import crawling

LONG = {"n": 20, "u": 0.0005, "ratio": 3, "steps": 10**7, "start": "cooperators"}
TINY = {"n": 10, "steps": 1000, "start": "cooperators"}

CRAWLING = {"save_seconds": 1e-9, "slice_seconds": 3600, "lease_seconds": 2, "max_attempts": 100}
"""Such a worker saves after every thousand steps. However quick the kernel is, `LONG` then takes 10,000 commits."""


def crawling_worker(processes, slots=1, **settings):
    return processes.start([sys.executable, "-P", crawling.__file__, f"--slots={slots}"], **CRAWLING | settings)


def row(lab, run=1):
    with lab.database.read() as connection:
        return connection.execute(select(tables.runs).where(tables.runs.c.id == run)).one()


def story(lab, run=1):
    return lab.events(run)["event"].tolist()


def advances(lab, run=1, after_attempt=0):
    """Wait until an attempt later than this one saves progress, and return the run's row."""
    first = wait_for(lambda: (found := row(lab, run)).attempt > after_attempt and found, "an attempt")
    return wait_for(lambda: (found := row(lab, run)).steps_done > first.steps_done and found, "progress")


def slot_of(found):
    """The id of the process that holds a run."""
    return int(found.worker.rpartition("/")[2])


def spawned(process):
    """Whether a process is a slot that began as a new interpreter. A forked one has its worker's command line."""
    return "--billiard-fork" in process.cmdline()


def stored(lab, run=1):
    """All that a finished run leaves, but for the lots, which are drawn as the rows are written."""
    found = lab.run(run)
    kept = {name: found[name] for name in (*MEASURES, "status", "steps_done", "progress", "details")}
    with lab.database.read() as connection:
        for table in (tables.transitions, tables.trajectories, tables.close_ups, tables.snapshots):
            columns = [column for column in table.c if column.name not in ("run_id", "lot")]
            query = select(*columns).where(table.c.run_id == run).order_by(*table.primary_key)
            kept[table.name] = [tuple(each) for each in connection.execute(query)]
    return kept


@functools.cache
def undisturbed():
    with tempfile.TemporaryDirectory() as home, Lab(database_url=f"sqlite:///{home}/undisturbed") as lab:
        lab.submit(**LONG)
        compute_all(lab)
        kept = stored(lab)
    assert all(kept[name] for name in ("transitions", "trajectories", "windows", "snapshots"))
    return kept


def assert_undisturbed(lab, run=1):
    found = stored(lab, run)
    assert [name for name, expected in undisturbed().items() if found[name] != expected] == []
    events = story(lab, run)
    assert events.count("finished") == 1 and events[-1] == "finished"


def finish_and_compare(lab, worker):
    """Stop a crawling worker, do the rest of the run at full speed, and compare it."""
    worker.stop()
    compute_all(lab)
    assert_undisturbed(lab)
    assert story(lab)[-2:] == ["resumed", "finished"]
