"""Computes the replays of all of a dashboard's visitors in one other process, which so takes one core at most.

The replay that has had the least time goes next, so a short one never waits for a long one.
"""

import dataclasses
import itertools
import os
import pickle
import subprocess
import sys
import threading
import time
from dataclasses import dataclass, field

from prosperity.service.errors import ProsperityError
from prosperity.service.films.orders import Footage, Order, Stretch

_COMMAND = (sys.executable, "-P", "-m", "prosperity.service.films.process")
MOST_AT_ONCE = 16
_MOST_KEPT = 16
_ABANDONED_SECONDS = 90
"""A browser lets a hidden tab ask only once a minute."""
_IDLE_SECONDS = 600


@dataclass(eq=False)
class Job:
    number: int
    order: Order
    watchers: dict[str, float] = field(default_factory=dict)
    """When each last asked."""
    progress: float = 0.0
    seconds: float = 0.0
    """Those that it has been served."""
    footage: Footage | None = None
    error: str | None = None
    ended: threading.Event = field(default_factory=threading.Event)


class Studio:
    def __init__(self) -> None:
        self._jobs: dict[tuple[str, Stretch], Job] = {}
        """In the order in which they were last asked for."""
        self._changed, self._numbers = threading.Condition(), itertools.count()
        self._thread: threading.Thread | None = None

    def nearest(self, order: Order) -> Order:
        """The same order, from a later state if some finished replay has passed one."""
        before = order.stretch.first - order.lead
        with self._changed:
            footages = [job.footage for (run, _), job in self._jobs.items() if job.footage and run == order.spec.key]
        states = [each for footage in footages for each in footage.waypoints if each.step < before]
        states += [order.origin] if order.origin else []
        return dataclasses.replace(order, origin=max(states, key=lambda each: each.step, default=None))

    def has(self, order: Order) -> bool:
        return (order.spec.key, order.stretch) in self._jobs

    def watch(self, order: Order, visitor: str) -> Job:
        """Begin it, unless that is done. It goes on while someone keeps asking, and a visitor watches one at a time."""
        key = order.spec.key, order.stretch
        with self._changed:
            job = self._jobs.pop(key, None)
            self.leave(visitor)
            if job is None:
                if len(self._unfinished()) >= MOST_AT_ONCE:
                    raise ProsperityError(f"{MOST_AT_ONCE} replays are being computed. Try again in a moment.")
                job = Job(next(self._numbers), self.nearest(order))
            job.watchers[visitor] = time.monotonic()
            self._jobs[key] = job
            for old in [each for each, other in self._jobs.items() if other.ended.is_set()][:-_MOST_KEPT]:
                del self._jobs[old]
            if self._thread is None:
                self._thread = threading.Thread(target=self._serve, daemon=True)
                self._thread.start()
            self._changed.notify()
            return job

    def forget(self, job: Job) -> None:
        with self._changed:
            self._jobs.pop((job.order.spec.key, job.order.stretch), None)

    def leave(self, visitor: str) -> None:
        """Cancels the visitor's replay, unless another watches it too."""
        with self._changed:
            for job in self._jobs.values():
                job.watchers.pop(visitor, None)
            self._unfinished()

    def _unfinished(self) -> list[Job]:
        """It drops those that nobody watches."""
        since = time.monotonic() - _ABANDONED_SECONDS
        for key, job in list(self._jobs.items()):
            if not job.ended.is_set() and not any(asked > since for asked in job.watchers.values()):
                del self._jobs[key]
        return [job for job in self._jobs.values() if not job.ended.is_set()]

    def _serve(self) -> None:
        process: _Process | None = None
        while True:
            with self._changed:
                if not (jobs := self._changed.wait_for(self._unfinished, _IDLE_SECONDS)):
                    self._thread = None
                    break
            try:
                process = process or _Process()
                process.serve(min(jobs, key=lambda job: job.seconds), jobs)
            except (OSError, EOFError, pickle.UnpicklingError):
                for job in jobs:
                    job.error = "The process that computes replays ended early. The dashboard's log may say why."
                    job.ended.set()
                if process:
                    process.end()
                process = None
        if process:
            process.end()


class _Process:
    def __init__(self) -> None:
        # In a session of its own, Ctrl-C does not reach it. It ends when the dashboard's end of its input closes.
        environment, pipe = os.environ | {"OPENBLAS_NUM_THREADS": "1"}, subprocess.PIPE
        self._process = subprocess.Popen(_COMMAND, stdin=pipe, stdout=pipe, env=environment, start_new_session=True)

    def serve(self, job: Job, wanted: list[Job]) -> None:
        """For one slice."""
        assert self._process.stdin and self._process.stdout
        began, order = time.perf_counter(), None if job.seconds else pickle.dumps(job.order)
        pickle.dump((job.number, order, [each.number for each in wanted]), self._process.stdin)
        self._process.stdin.flush()
        answer = pickle.load(self._process.stdout)
        job.seconds += time.perf_counter() - began
        if isinstance(answer, Footage):
            job.footage = answer
        elif isinstance(answer, str):
            job.error = answer
        else:
            job.progress = answer
            return
        job.ended.set()

    def end(self) -> None:
        self._process.kill()
        self._process.communicate()
