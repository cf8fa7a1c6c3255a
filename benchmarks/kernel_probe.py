"""Measurements that need a process of their own: peak memory, the first compilation, and other CPU settings."""

import json
import os
import subprocess
import sys
import time
from importlib import import_module
from pathlib import Path
from typing import Any

from benchmarks.kernel_timing import kernel_nanoseconds
from prosperity.service.model.parameters import Parameters
from prosperity.service.runs.simulate.simulation import Simulation
from prosperity.service.runs.spec import read_spec
from prosperity.worker.process import save_memory


def probe(name: str, environment: dict[str, str] | None = None, **inputs: Any) -> list[float]:
    command = [sys.executable, "-m", __name__, name, json.dumps(inputs)]
    done = subprocess.run(command, env=os.environ | (environment or {}), check=True, stdout=subprocess.PIPE)
    return json.loads(done.stdout)


def _peak_megabytes() -> float:
    """Linux's own high-water mark. `ru_maxrss` would start from that of the parent."""
    status = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024 / 1e6


def _memory(**inputs: Any) -> list[float]:
    """With a worker's libraries and allocator: the peak after each of ten slices, each resumed from a checkpoint."""
    for module in ("celery.apps.worker", "psycopg", "prosperity.worker.task", "prosperity.service.runs.computation"):
        import_module(module)
    save_memory()
    spec, checkpoint, peaks = read_spec(inputs), None, []
    for _ in range(10):
        simulation = Simulation(spec, checkpoint)
        simulation.advance(spec.inputs.steps // 10)
        for snapshot in simulation.take_records().snapshots:
            snapshot.to_row()
        checkpoint = simulation.checkpoint()
        del simulation
        peaks.append(_peak_megabytes())
    return peaks


def _speed() -> list[float]:
    """The seconds to get the compiled code, and a step's nanoseconds at q = 0.3 and 0.85."""
    began = time.process_time()
    Simulation(read_spec({}))
    return [time.process_time() - began, *(kernel_nanoseconds(Parameters(q=q), 10**7, 0) for q in (0.3, 0.85))]


if __name__ == "__main__":
    print(json.dumps({"memory": _memory, "speed": _speed}[sys.argv[1]](**json.loads(sys.argv[2]))))
