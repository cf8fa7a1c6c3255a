"""The cache of compiled code, tried on a tiny kernel of two modules beside a copy of `compiling.py`."""

import os
import shutil
import subprocess
import sys

import pytest

from prosperity.service.model.kernel import compiling

MAIN = """
import numba, compiling, part
def entry(number):
    return part.scaled(number)
print(compiling.entry(entry, numba.int64)(21), compiling.entry(entry, numba.float64)(0.25))
print(sum(len(each.stats.cache_hits) for each in compiling._LOADED))
"""
PART = """
from compiling import inlined
@inlined
def scaled(number):
    return {} * number
"""


@pytest.fixture
def kernel(tmp_path):
    folder = tmp_path / "kernel"
    folder.mkdir()
    shutil.copy(compiling.__file__, folder)
    (folder / "main.py").write_text(MAIN)
    (folder / "part.py").write_text(PART.format(2))
    return folder


def start(kernel):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"HOME": str(kernel.parent / "home"), "XDG_CACHE_HOME": str(kernel.parent / "home" / "cache")}
    command = [sys.executable, "-B", "-W", "error", kernel / "main.py"]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def output(process):
    """The two results, and the number of entries that came from the cache."""
    return process.communicate(timeout=120)[0].split()


def test_processes_share_the_cache_until_an_inlined_module_changes(kernel):
    assert [output(each)[:2] for each in [start(kernel), start(kernel)]] == [["42", "0.5"]] * 2
    assert output(start(kernel)) == ["42", "0.5", "2"]
    (kernel / "part.py").write_text(PART.format(3))
    assert output(start(kernel)) == ["63", "0.75", "0"]


def test_it_runs_where_nothing_can_be_written_and_caches_in_the_home_if_it_can(kernel):
    """A file in a folder's place stops root too, unlike a permission."""
    home = kernel.parent / "home"
    (kernel / "__pycache__").touch()
    home.touch()
    assert output(start(kernel)) == ["42", "0.5", "0"]
    home.unlink()
    assert output(start(kernel)) == ["42", "0.5", "0"]
    assert len(list(home.rglob("*.nbc"))) == 2
