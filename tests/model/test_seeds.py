"""One seed gives one result, on any CPU and in every release of an engine version."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from prosperity.service.model.versions import ENGINE_VERSION
from tests.model.pinned import CPU_SETTINGS, FAMILY_RUNS, RUNS, numbers
from tests.programs import left_out

# If a change alters these, raise ENGINE_VERSION and write the file again with `python -m tests.model.pinned`.
PINNED = json.loads(Path(__file__).with_name("pinned.json").read_text())
PINNED |= json.loads(Path(__file__).with_name("pinned_family.json").read_text())


@pytest.mark.parametrize("name", RUNS | FAMILY_RUNS)
def test_a_seed_gives_the_numbers_of_its_engine_version(name):
    assert (ENGINE_VERSION, numbers(name)) == (PINNED["engine version"], PINNED[name])


@pytest.mark.parametrize("cpu", ["No vector extensions", "AVX2"])
def test_fewer_vector_extensions_give_the_same_numbers(cpu):
    if cpu not in CPU_SETTINGS:
        left_out(f"this processor has no {cpu}")
    names = [*RUNS, "inheritance"]  # it uses all of the general kernel's arithmetic, and each model is compiled anew
    command, root = [sys.executable, "-m", "tests.model.pinned", *names], Path(__file__).parents[2]
    done = subprocess.run(command, env=os.environ | CPU_SETTINGS[cpu], cwd=root, stdout=subprocess.PIPE, check=True)
    assert json.loads(done.stdout) == {name: PINNED[name] for name in ["engine version", *names]}
