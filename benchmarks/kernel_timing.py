"""CPU time of a step, in the kernel and in the C baseline."""

import json
import subprocess
import time
from pathlib import Path

from prosperity.service.model.parameters import Parameters
from prosperity.service.runs.computation import run_for
from prosperity.service.runs.simulate.simulation import Simulation
from prosperity.service.runs.spec import read_spec

_SECONDS_BETWEEN_RECORDS = 2


def build_baseline(folder: Path, name: str = "plain") -> Path:
    program, source = folder / name, Path(__file__).with_name(f"{name}.c")
    subprocess.run(["cc", "-O3", "-march=native", "-ffast-math", source, "-o", program, "-lm"], check=True)
    return program


def baseline_nanoseconds(program: Path, parameters: Parameters, steps: int, seed: int) -> float:
    model = [getattr(parameters, name) for name in ("n", "b", "c", "p", "q", "u", "delta")]
    arguments = map(str, [*model, steps, 0, 1, seed])
    output = subprocess.run([program, *arguments], check=True, capture_output=True).stdout
    return 1e9 / json.loads(output)["steps_per_second"]


def kernel_nanoseconds(parameters: Parameters, steps: int, seed: int) -> float:
    """A whole run with the default measurements and all its records, as a worker drives it."""
    simulation = Simulation(read_spec({"steps": steps, "seed": seed}, parameters))
    began = time.process_time()
    while not simulation.finished:
        run_for(simulation, _SECONDS_BETWEEN_RECORDS)
        simulation.take_records()
    return (time.process_time() - began) / steps * 1e9
