"""How many runs a second one PostgreSQL can hand out and take back.

Each slot is a process that makes a worker's own claims, saves and finishes, with the records of a real run. It waits
in place of computing.
"""

import gc
import multiprocessing
import os
import random
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from multiprocessing.synchronize import Barrier
from pathlib import Path

import psutil
from sqlalchemy import Connection

from benchmarks.databases import database_url
from benchmarks.report import Row, report
from prosperity.service import Lab
from prosperity.service.model.measures import Measures
from prosperity.service.runs.computation import begin
from prosperity.service.runs.kind import Details
from prosperity.service.runs.spec import read_spec
from prosperity.service.store import studies
from prosperity.service.store.claims import Claims, Save
from prosperity.service.store.database import Database
from prosperity.service.store.locks import Lock
from prosperity.service.wording import plural

_SECONDS = 20
_FIGURE_4_SECONDS = 5  # about what one of its runs takes


@dataclass(frozen=True)
class Script:
    """What a run stores, and how long it would compute before each save."""

    saves: list[Save]
    measures: Measures
    details: Details
    pause: float


def _script(steps: int, saves: int, seconds: float) -> Script:
    computation, made = begin(read_spec({"steps": steps})), []
    for number in range(1, saves + 1):
        while computation.steps_done < steps * number // saves:
            computation.advance(steps * number // saves - computation.steps_done)
        records, checkpoint = computation.take_records(), computation.checkpoint()
        made.append(Save(records, checkpoint, computation.steps_done, computation.progress, number))
    return Script(made, computation.measures(), computation.details(), seconds / saves)


class _Timed(Database):
    """Adds up the time from getting a lock that shuts other slots out until the commit."""

    held = 0.0

    @contextmanager
    def write(self, lock: Lock = Lock.EXCLUSIVE) -> Iterator[Connection]:
        with super().write(lock) as connection:
            began = time.monotonic()
            yield connection
        if lock in (Lock.TURN, Lock.EXCLUSIVE):
            self.held += time.monotonic() - began


@dataclass(frozen=True)
class Tally:
    """Of one slot."""

    held: list[float]
    """The seconds for which each of its runs kept other slots from claiming."""
    seconds: float
    own_cpu: float
    server_cpu: float


def _one_run(database: Database, script: Script) -> None:
    claims = Claims(database, database.settings, "bench", "localhost")
    claim = claims.claim(os.getpid(), {})
    assert claim, "the queue ran dry"
    for save in script.saves:
        time.sleep(script.pause)
        assert claims.save(claim, save)
    claims.finish(claim, 1, script.measures, script.details)
    with database.read() as connection:
        studies.due(connection)


def _slot(database: _Timed, script: Script, ready: Barrier, out: "multiprocessing.Queue[Tally]") -> None:
    _one_run(database, replace(script, pause=0))  # a slot's first run connects, and copies its parent's memory
    with database.read() as connection:
        server = psutil.Process(connection.exec_driver_sql("SELECT pg_backend_pid()").scalar_one())
    ready.wait()
    until, own_cpu, server_cpu = time.monotonic() + _SECONDS, time.process_time(), sum(server.cpu_times()[:2])
    time.sleep(random.Random(os.getpid()).uniform(0, script.pause * len(script.saves)))
    began, held = time.monotonic(), []
    while time.monotonic() < until:
        database.held = 0
        _one_run(database, script)
        held.append(database.held)
    seconds = time.monotonic() - began
    out.put(Tally(held, seconds, time.process_time() - own_cpu, sum(server.cpu_times()[:2]) - server_cpu))
    ready.wait()  # ending takes time too


def _measure(name: str, script: Script, slots: int) -> list[Row]:
    with tempfile.TemporaryDirectory() as home, database_url("PostgreSQL", Path(home)) as url:
        with Lab(home, database_url=url) as lab:
            for owner in range(4):
                lab.submit(replicates=1_500, seed=owner, owner=f"owner {owner}")
        database = _Timed(lab.settings, worker=True)
        _one_run(database, replace(script, pause=0))  # which compiles the statements once for all slots
        database.close()
        gc.freeze()
        forks = multiprocessing.get_context("fork")
        ready, out = forks.Barrier(slots + 1, timeout=300), forks.Queue()
        started = [forks.Process(target=_slot, args=(database, script, ready, out)) for _ in range(slots)]
        for each in started:
            each.start()
        ready.wait()
        psutil.cpu_percent()
        tallies = [out.get(timeout=300) for _ in started]
        busy = psutil.cpu_percent()
        ready.wait()
        for each in started:
            each.join()
    held = [seconds for each in tallies for seconds in each.held]
    rate = sum(len(each.held) / each.seconds for each in tallies if each.held)
    wanted = f"of {slots / _FIGURE_4_SECONDS:.0f} wanted; " if script.pause else ""
    slot_cpu = f"the slot takes {1e3 * sum(each.own_cpu for each in tallies) / len(held):.0f} ms"
    return [
        Row(f"{name}, {plural(slots, 'slot')}", rate, "runs a second", detail=f"{wanted}cores {busy:.0f}% busy"),
        Row("  The lock is held", 1e3 * statistics.median(held), "ms a run"),
        Row(
            "  The server's CPU",
            1e3 * sum(each.server_cpu for each in tallies) / len(held),
            "ms a run",
            detail=slot_cpu,
        ),
    ]


def main() -> bool:
    figure, tiny = _script(10**8, 2, _FIGURE_4_SECONDS), _script(10, 1, 0)
    rows = [row for slots in (64, 256) for row in _measure("Runs of Fig. 4", figure, slots)]
    rows += [row for slots in (1, 64, 256) for row in _measure("Runs that take no time", tiny, slots)]
    return report("The queue's ceiling on PostgreSQL", rows)
