import json
import math
import signal
import subprocess
import sys

import pytest

from prosperity.service import InputError, Lab
from prosperity.service.model import versions
from tests.package.support import EVERY_KIND, STUDY, edited, files_of, rehashed, rows_of, zipped
from tests.processes import PROSPERITY, lives, wait_for


@pytest.fixture
def file(tmp_path):
    return tmp_path / "report.zip"


def said(path):
    """All that is found without computing."""
    return "\n".join(map(str, Lab.verify(path, sample=0).differences))


def test_the_last_bit_of_one_result_is_named(file, cli):
    [row] = [each for each in rows_of(files_of(EVERY_KIND)["runs.csv"]) if each["id"] == "1"]
    true = float(row["prosperity"])
    false = math.nextafter(true, 0)
    edited(EVERY_KIND, file, "runs.csv", lambda rows: rows[rows.index(row)].update(prosperity=repr(false)))
    outcome = cli("verify --json", file)
    found = json.loads(outcome.out)
    assert outcome.code == 1 and found["agrees"] is False and found["recomputed"] == [1, 2, 3, 4, 5, 6]
    [difference] = found["differences"]
    assert "seed = 18446744073709551615" in difference.pop("message")
    assert difference == {"file": "runs.csv", "run": 1, "column": "prosperity", "stored": false, "recomputed": true}
    assert outcome.err.startswith("To compute again: 6 runs: about")


@pytest.mark.parametrize(
    ("source", "name", "change", "expected"),
    [
        (STUDY, "points.csv", lambda rows: rows[0].update(prosperity_low="1.5"), "q = 0.2) is stored as 1.5, and"),
        (STUDY, "points.csv", lambda rows: rows[0].update(prosperity_low=""), "is stored as empty"),
        (STUDY, "points.csv", lambda rows: rows[0].update(method="guess"), "is stored as 'guess'"),
        (STUDY, "points.csv", lambda rows: rows.pop(0), "points.csv: it lacks the row of point"),
        (STUDY, "points.csv", lambda rows: rows.append(rows[0] | {"point": "new"}), "give no row for 'new'"),
        (STUDY, "peaks.csv", lambda rows: rows[0].update(high="0.123"), "peaks.csv: high of point"),
        (STUDY, "runs.csv", lambda rows: rows.pop(), "lacks a run that experiment.toml asks for"),
        (STUDY, "runs.csv", lambda rows: rows.append(rows[-1] | {"id": "99", "seed": "7"}), "not ask for run 99"),
        (
            STUDY,
            "runs.csv",
            lambda rows: [each.update(transitions="-5", steps_done="0") for each in rows],
            "points.csv",
        ),
        (EVERY_KIND, "invasions.csv", lambda rows: rows[0].update(takeovers="199"), "is stored as 199"),
        (EVERY_KIND, "runs.csv", lambda rows: rows[0].update(seed="7"), "does not ask for run 1 (simulate; N = 8"),
        (EVERY_KIND, "runs.csv", lambda rows: rows.append(rows[0] | {"id": "99"}), "repeats another"),
        (EVERY_KIND, "runs.csv", lambda rows: rows[0].update(point="other"), "point of run 1 is stored as 'other'"),
    ],
)
def test_what_does_not_follow_from_the_experiment_and_its_runs_is_named(file, source, name, change, expected):
    assert expected in said(edited(source, file, name, change))


@pytest.mark.parametrize(("factor", "agrees"), [(1 + 1e-13, True), (1 + 1e-8, False)])
def test_a_pooled_value_may_differ_only_in_its_last_digits(file, factor, agrees):
    edited(STUDY, file, "points.csv", lambda rows: rows[0].update(prosperity=float(rows[0]["prosperity"]) * factor))
    assert bool(Lab.verify(file, sample=0)) is agrees


def test_a_study_that_claims_a_finer_precision_lacks_runs(file):
    files = files_of(STUDY)
    files["experiment.toml"] = files["experiment.toml"].replace(b"within = 0.1", b"within = 0.01")
    assert "lacks a run" in said(zipped(file, rehashed(files)))


def test_changed_missing_and_added_files_are_named_and_none_is_written_out(file, cli, monkeypatch):
    files = files_of(STUDY) | {"index.html": b"other", "../extra\x1b[2J.py": b"raise SystemExit(7)"}
    del files["methods.txt"]
    (work := file.with_name("work")).mkdir()
    monkeypatch.chdir(work)
    outcome = cli("verify --sample 0", zipped(file, files))
    assert outcome.code == 1 and outcome.out.splitlines()[:3] == [
        "index.html: it was changed, since its hash or size is not the one in datapackage.json.",
        "methods.txt: it is missing.",
        "datapackage.json: it does not list '../extra\\x1b[2J.py', which is in the zip.",
    ]
    assert sorted(each.name for each in file.parent.rglob("*")) == ["report.zip", "work"]


def test_zipped_again_in_a_folder_it_still_agrees(file):
    files = {f"My report/{name}": data for name, data in files_of(STUDY).items()}
    files["My report/datapackage.json"] = b"\xef\xbb\xbf" + files["My report/datapackage.json"]
    assert Lab.verify(zipped(file, files | {"My report/": b"", "__MACOSX/._x": b"x"}), sample=0)


def test_a_report_from_a_corrected_engine_says_so(monkeypatch):
    monkeypatch.setattr(versions, "ENGINE_VERSION", 2)
    monkeypatch.setattr(versions, "CORRECTED_ENGINES", frozenset({1}))
    found = Lab.verify(EVERY_KIND, sample=0)
    assert found.notes[0].startswith("6 of its runs came from engine 1, whose results were later corrected.")
    assert found.differences == ()


def endless(file, count):
    def change(rows):
        rows[:] = [rows[0] | {"id": each + 1, "steps": 10**12, "seed": each} for each in range(count)]

    return edited(EVERY_KIND, file, "runs.csv", change)


def test_a_dry_run_gives_the_cost_and_years_of_work_are_refused(file, cli):
    found = cli("verify --dry-run --json", endless(file, 2000)).json
    assert found["agrees"] is None and found["recomputed"] == [] and found["cost"]["seconds"] > 365 * 86_400
    assert cli("verify --dry-run --sample 3", file).out.startswith("To compute again: 3 runs: about")
    with pytest.raises(InputError, match="the limit is a year"):
        Lab.verify(file)
    with pytest.raises(InputError, match="sample: -1 is not allowed"):
        Lab.verify(file, sample=-1)


def test_a_script_with_no_main_guard_checks_a_sample(tmp_path):
    (script := tmp_path / "check.py").write_text(
        "from prosperity.service import Lab\n"
        "shares = []\n"
        f"found = Lab.verify({str(STUDY)!r}, sample=1, progress=shares.append)\n"
        "print(found.agrees, len(found.recomputed), shares[-1])\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("True 1 1.0\n", "")


@pytest.mark.parametrize("ending", ["Ctrl-C", "killed", "a computer killed"])
def test_however_it_is_ended_it_leaves_no_process(file, processes, ending):
    started = processes.start([*PROSPERITY, "verify", str(endless(file, 1))])
    [computer] = started.wait_for(started.children)
    if ending == "a computer killed":
        computer.kill()
        assert started.exit_code() == 1 and "Nothing was verified" in started.output
    else:
        started.send_signal(signal.SIGINT if ending == "Ctrl-C" else signal.SIGKILL)
        assert started.exit_code() == (130 if ending == "Ctrl-C" else -signal.SIGKILL)
    wait_for(lambda: not lives(computer))
    assert "Traceback" not in started.output
