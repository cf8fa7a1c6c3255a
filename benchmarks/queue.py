"""What the queue costs: beside the bare kernel, for tiny runs, for a large submission, and after a crash."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import psutil
import redis

from benchmarks.databases import BACKENDS, database_url
from benchmarks.report import Row, report, spread
from prosperity.service import Lab
from prosperity.service.broker.address import embedded_socket
from prosperity.service.store.database import now
from tests.processes import PROSPERITY, Processes, Started, wait_for

_LONG = {"steps": 6 * 10**8, "start": "cooperators"}  # more than a slice
_TINY_RUNS = 1_000
_TURNS = 3


@contextmanager
def _service(backend: str) -> Iterator[tuple[Lab, Processes]]:
    with tempfile.TemporaryDirectory() as home, database_url(backend, Path(home)) as url, Processes() as processes:
        os.environ.update(PROSPERITY_HOME=home, PROSPERITY_DATABASE_URL=url)
        with Lab() as lab:
            processes.broker(lab.settings.home)
            yield lab, processes


def _warm_worker(lab: Lab, processes: Processes, slots: int) -> Started:
    worker = processes.worker(slots)
    worker.wait_for(lambda: lab.workers()["alive"].any())
    lab.wait(lab.submit(steps=1_000, seed=worker.pid).experiment)
    return worker


def _queued_seconds(lab: Lab, **inputs: object) -> tuple[float, list[str]]:
    """From submitting until the last run has finished, by the database's clock; and the runs' seeds."""
    with lab.database.read() as connection:
        began = now(connection)
    experiment = lab.submit(**inputs).experiment
    while lab.experiments(experiment=experiment)["status"][0] != "finished":
        time.sleep(2)  # seldom, because this process takes its time from the same cores
    runs = lab.runs(experiment=experiment)
    return (runs["finished_at"].max() - began).total_seconds(), runs["seed"].tolist()


def _bare_seconds(seeds: list[str]) -> float:
    """The same runs side by side with no queue and no database, their start-up left out."""
    flags = [f"--{name}={value}" for name, value in _LONG.items()]
    commands = [[*PROSPERITY, "simulate", "--json", *flags, f"--seed={seed}"] for seed in seeds]
    started = [subprocess.Popen(command, stdout=subprocess.PIPE) for command in commands]
    return max(_LONG["steps"] / json.loads(each.communicate()[0])["steps_per_second"] for each in started)


def _broker_commands(lab: Lab) -> int:
    with redis.Redis(unix_socket_path=str(embedded_socket(lab.settings.home))) as broker:
        return int(broker.info("stats")["total_commands_processed"])


def _server_seconds(lab: Lab) -> float:
    """The CPU time of PostgreSQL's processes so far."""
    with lab.database.read() as connection:
        folder = Path(connection.exec_driver_sql("SHOW data_directory").scalar_one())
    server = psutil.Process(int((folder / "postmaster.pid").read_text().split()[0]))
    return sum(sum(each.cpu_times()[:4]) for each in [server, *server.children()])


def _log_bytes(lab: Lab) -> int:
    with lab.database.read() as connection:
        return int(connection.exec_driver_sql("SELECT pg_current_wal_lsn() - '0/0'").scalar_one())


def _load(lab: Lab) -> list[Row]:
    """What a slot that computes the paper's runs asks of the servers, for each second."""
    gauges = {"PostgreSQL's CPU time": (_server_seconds, 1e3, "ms"), "its log": (_log_bytes, 1e-3, "kB")}
    gauges |= {"the broker": (_broker_commands, 1, "commands")}
    before = {name: gauge(lab) for name, (gauge, _, _) in gauges.items()}
    seconds, _ = _queued_seconds(lab, steps=1e8, q="0.1:0.9:0.2,0.85,0.95")
    return [
        Row(f"Load on {name}", (gauge(lab) - before[name]) * scale / (2 * seconds), f"{unit} a slot-second")
        for name, (gauge, scale, unit) in gauges.items()
    ]


def _long_turn(lab: Lab, processes: Processes, turn: int) -> tuple[float, float]:
    """The speed of two slots, in percent of the bare kernel's and as a multiple of one slot's."""
    worker = _warm_worker(lab, processes, 1)
    alone, _ = _queued_seconds(lab, **_LONG, seed=turn)
    worker.stop()
    worker = _warm_worker(lab, processes, 2)
    together, seeds = _queued_seconds(lab, **_LONG, replicates=2, seed=_TURNS + turn)
    worker.stop()
    return 100 * _bare_seconds(seeds) / together, 2 * alone / together


def _long_runs(lab: Lab, processes: Processes) -> list[Row]:
    """The sides cannot run at once, so a single turn would mostly show the drift of the machine's speed."""
    shares, gains = zip(*(_long_turn(lab, processes, turn) for turn in range(_TURNS)), strict=True)
    return [
        Row("Long runs, against the bare kernel", median(shares), "%", at_least=90, detail=spread(shares)),
        Row("Two slots, against one", median(gains), "times", at_least=1.8, detail=spread(gains)),
    ]


def _short_runs(lab: Lab, processes: Processes) -> list[Row]:
    worker = _warm_worker(lab, processes, 2)
    tiny, _ = _queued_seconds(lab, steps=1_000, replicates=_TINY_RUNS // 2)
    load = [] if lab.database.file else _load(lab)
    worker.stop()
    return [Row("Runs of 1,000 steps on two slots", _TINY_RUNS / tiny, "a second", at_least=20), *load]


def _crash(lab: Lab, processes: Processes) -> list[Row]:
    """Kill a worker with all its processes, with the default settings, and start another."""
    worker = _warm_worker(lab, processes, 1)
    submitted = lab.submit(steps=1e12, start="cooperators")
    run = int(submitted.runs["id"][0])
    wait_for(lambda: lab.run(run)["steps_done"])
    worker.kill_all()
    began, saved = time.monotonic(), lab.run(run)["steps_done"]
    worker = processes.worker(1)
    wait_for(lambda: lab.run(run)["steps_done"] > saved)
    seconds = time.monotonic() - began
    lab.cancel(run)
    worker.stop()
    return [Row("From SIGKILL of a worker to new progress", seconds, "s", at_most=45)]


def _memory(lab: Lab, processes: Processes) -> list[Row]:
    """A worker with one slot at the largest n, over several slices. Pages that its processes share count once."""
    rows = []
    for name, inputs in {"q = 0.3": {"q": 0.3}, "all linked": {"p": 1, "q": 1, "initial_degree": 9_999}}.items():
        submitted, peak = lab.submit(n=10_000, steps=1e12, start="cooperators", **inputs), 0
        worker = processes.worker(1, slice_seconds=4)
        while (lab.events(submitted.runs["id"][0])["event"] == "resumed").sum() < 4:
            peak = max(peak, sum(each.memory_full_info().pss for each in worker.family()))
        lab.cancel(experiment=submitted.experiment)
        worker.stop()
        rows.append(Row(f"A worker's memory at n = 10,000, {name}", peak / 1e6, "MB", at_most=400))
    return rows


def _submitting() -> list[Row]:
    began = time.monotonic()
    subprocess.run([*PROSPERITY, "submit", "--q=0.01:1:0.01", "--p=0.02:1:0.02"], check=True, capture_output=True)
    return [Row("The command that submits 10,000 runs", time.monotonic() - began, "s", at_most=5)]


def main() -> bool:
    met, environment = True, dict(os.environ)
    for backend in BACKENDS:
        with _service(backend) as (lab, processes):
            rows = [row for part in (_long_runs, _short_runs, _crash, _memory) for row in part(lab, processes)]
            met &= report(f"The queue on {backend}", rows + _submitting())
    os.environ.clear()
    os.environ.update(environment)
    return met
