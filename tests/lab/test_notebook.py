"""The example notebook, and an interrupt, in a real Jupyter kernel."""

import sys
import tempfile
from pathlib import Path

import nbformat
import psutil
import pytest
from jupyter_client import KernelManager
from nbclient import NotebookClient

from prosperity.service import Lab
from tests.processes import DEADLINE_SECONDS, lives, wait_for
from tests.worker.support import LONG, row

TOUR = Path(__file__).parents[2] / "examples" / "tour.ipynb"


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    """Of this Python, on unix sockets, and with none of the user's Jupyter settings."""
    for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path / name))
    with tempfile.TemporaryDirectory(dir="/tmp") as short:  # a socket's path has a limit
        manager = KernelManager(transport="ipc", ip=f"{short}/kernel")
        manager.kernel_spec.argv[0] = sys.executable
        manager.start_kernel(cwd=tmp_path)
        try:
            yield manager
        finally:
            manager.shutdown_kernel(now=True)


def shown(cell):
    return "".join(each.get("data", {}).get("text/html", "") for each in cell.outputs)


def test_the_tour_runs_and_its_kernel_can_then_be_interrupted(kernel, tmp_path):
    notebook = nbformat.read(TOUR, as_version=4)
    cells = [each for each in notebook.cells if each.cell_type == "code"]
    assert not any(each.outputs or each.execution_count for each in cells), "store it without its outputs"
    client = NotebookClient(notebook, km=kernel, timeout=DEADLINE_SECONDS, startup_timeout=DEADLINE_SECONDS)
    client.execute()
    client.kc.stop_channels()

    assert {each.output_type for cell in cells for each in cell.outputs} == {"execute_result", "display_data"}
    working = [each for each in cells if "lab.work(" in each.source]
    assert len(working) == 2 and all(shown(each).startswith('<progress value="1.0000"') for each in working)
    assert all("<img" in shown(each) for each in cells if "lab.charts." in each.source)
    assert "The report agrees" in shown(cells[-1]) and "Twenty nodes" in (tmp_path / "trade-off.svg").read_text()
    [film] = [each for each in cells if "lab.replay(" in each.source]
    assert "<iframe" in shown(film) and (tmp_path / "collapse.gif").read_bytes().startswith(b"GIF89a")
    process = psutil.Process(kernel.provisioner.pid)
    assert process.children() == []

    with Lab(tmp_path / "tour") as lab:
        assert lab.report(2).points["reached"].tolist() == [True] * 5
        run = int(lab.submit(**LONG | {"steps": 10**12}).runs["id"][0])
        console = kernel.blocking_client()
        console.start_channels()
        try:
            console.wait_for_ready(DEADLINE_SECONDS)
            console.execute("lab.work()")
            wait_for(lambda: row(lab, run).status == "running")
            family = process.children(recursive=True)
            kernel.interrupt_kernel()
            assert console.get_shell_msg(timeout=DEADLINE_SECONDS)["content"]["ename"] == "KeyboardInterrupt"
        finally:
            console.stop_channels()
        assert len(family) > 2 and not any(map(lives, family))
        assert row(lab, run).status == "queued" and row(lab, run).steps_done > 0
