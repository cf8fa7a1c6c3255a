"""Both layouts take the very course that they took in release 1.0.0."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from prosperity.service.model.kernel.large_memory import View
from prosperity.service.model.kernel.state import NETWORK_OFFSET
from tests.model.kernel.cpus import CPUS
from tests.model.kernel.released import SIZES, numbers
from tests.programs import left_out

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())


@pytest.mark.parametrize("n", SIZES)
def test_states_are_those_of_the_release_bit_for_bit(n):
    assert numbers(n).split() == RELEASED[str(n)].split()


def test_candidates_sifted_in_128_bit_vectors_give_the_same_states():
    """`test_seeds.py` tries the other lesser CPUs, with which this one shares the rest of its code."""
    if "128-bit vectors" not in CPUS:
        left_out("this processor has no SSE4.2")
    sizes, environment = ["5", "100", "128"], os.environ | CPUS["128-bit vectors"]
    command = [sys.executable, "-m", "tests.model.kernel.released", *sizes]
    done = subprocess.run(command, env=environment, cwd=Path(__file__).parents[3], stdout=subprocess.PIPE, check=True)
    assert json.loads(done.stdout) == {n: RELEASED[n] for n in sizes}


def test_a_large_network_takes_the_memory_that_it_took_in_the_release():
    """A run spaces its keyframes by that size, so another would change which close-ups it keeps."""
    for n in range(129, 10_001):
        width = -(-n // 64)
        records, rows, summaries = 32 * n, 8 * (n + 1) * width, 8 * (n + 1) * -(-width // 64)
        assert View.size(n) == NETWORK_OFFSET + records + rows + summaries + 8 * width + 8 * (n // 2 + 2), n
