"""The cache of compiled code, tried on a tiny kernel of two modules."""

import runpy

import numba
import pytest

from prosperity.service.model.kernel import compiling

MAIN = """
def main(number):
    return scaled(number)
"""
PART = """
from prosperity.service.model.kernel.compiling import inlined
@inlined
def scaled(number):
    return {} * number
"""


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    folder = tmp_path / "kernel"
    folder.mkdir()
    (folder / "main.py").write_text(MAIN)
    (folder / "part.py").write_text(PART.format(2))
    monkeypatch.setattr(compiling, "__file__", str(folder / "compiling.py"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    return folder


def start(kernel, kind=numba.int64):
    """Load the sources afresh, as a new process would. Returns a result, and whether the code came from the cache."""
    part = runpy.run_path(kernel / "part.py", run_name=__name__)
    main = runpy.run_path(str(kernel / "main.py"), {"scaled": part["scaled"]}, run_name=__name__)
    return compiling.entry(main["main"], kind).call(21), bool(compiling._LOADED[-1].stats.cache_hits)


def test_the_cache_is_used_until_an_inlined_module_changes(kernel):
    assert [start(kernel), start(kernel)] == [(42, False), (42, True)]
    (kernel / "part.py").write_text(PART.format(3))
    assert start(kernel) == (63, False)


def test_variants_share_no_file_that_two_processes_could_mix_up(kernel):
    start(kernel, numba.int64)
    start(kernel, numba.float64)
    assert len(list(kernel.rglob("*.nbi"))) == len(list(kernel.rglob("*.nbc"))) == 2


def test_a_read_only_package_caches_in_the_home_or_not_at_all(kernel):
    """A file in a folder's place stops root too, unlike a permission."""
    home = kernel.parent / "home"
    (kernel / "__pycache__").touch()
    home.touch()
    assert [start(kernel), start(kernel)] == [(42, False), (42, False)]
    home.unlink()
    assert [start(kernel), start(kernel)] == [(42, False), (42, True)]
