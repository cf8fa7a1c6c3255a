"""An experiment's outcome, and how often its runs are pooled."""

from unittest.mock import Mock

import pytest

from prosperity.service import InputError
from prosperity.service.analysis import report
from tests.computing import SMALL, compute_all


@pytest.fixture
def pooling(monkeypatch):
    monkeypatch.setattr(report, "findings", spy := Mock(wraps=report.findings))
    return spy


def test_waiting_tells_of_corrected_runs_without_pooling(cli, lab, pooling, monkeypatch):
    lab.submit(**SMALL, q=[0.3, 0.6, 0.9], start="cooperators")
    compute_all(lab)
    line = "submit --n 10 --u 0.01 --steps 100000 --q 0.3,0.6 --start cooperators --wait"
    assert "left out" not in cli(line).err
    monkeypatch.setattr("prosperity.service.model.versions.CORRECTED_ENGINES", frozenset({1}))
    told = cli(line).err
    assert "2 of its runs are left out" in told and "Finished. See `prosperity report 3`." in told
    pooling.assert_not_called()


def test_waiting_tells_where_a_study_fell_short(cli, sqlite_lab):
    line = "submit --n 10 --within 0.005 --budget 1000"
    cli(line)
    compute_all(sqlite_lab)
    assert "1 of the 1 points did not reach ±0.5%" in cli(f"{line} --wait").err


def test_a_report_and_its_zip_are_pooled_once(sqlite_lab, pooling, tmp_path):
    sqlite_lab.submit(**SMALL)
    compute_all(sqlite_lab)
    with pytest.raises(InputError, match="cannot be written as 'csv'"):
        sqlite_lab.report(1, output=tmp_path / "report.csv")
    found = sqlite_lab.report(1, output=tmp_path / "report.zip")
    assert pooling.call_count == 1 and (tmp_path / "report.zip").exists()
    unpacked = sqlite_lab.report(1)
    assert found.points.equals(unpacked.points) and found.runs.equals(unpacked.runs)
