"""`submit --within`, `report` and `compare --save`, and the same through `Lab`."""

import pytest

from prosperity.service import InputError
from prosperity.service.statistics.precision import MAIN_MEASURES
from tests.computing import SMALL, compute_all

SWEEP = "--n 8 --u 1e-6 --q 0.2,0.5,0.8"


def as_json(cli, line):
    return cli(f"{line} --json").json


def test_a_study_is_submitted_and_reported(cli, sqlite_lab, tmp_path):
    assert "A study of 3 points" in cli(f"submit {SWEEP} --within 0.2 --budget 1e8").out
    assert "not final (queued)" in cli("report 1").out and not as_json(cli, "report 1")["finished"]
    compute_all(sqlite_lab)

    report = as_json(cli, "report 1")
    assert report["finished"] and report["steps"] == sqlite_lab.runs()["steps_done"].sum()
    assert [(point["q"], point["reached"]) for point in report["points"]] == [(0.2, True), (0.5, True), (0.8, True)]
    for point in report["points"]:
        assert point["method"] == "splitting"
        assert all(point[f"{name}_low"] < point[name] < point[f"{name}_high"] for name in MAIN_MEASURES)
    # Links are copied more as q rises, and so small a network never gets too dense.
    [peak] = [each for each in report["peaks"] if each["measure"] == "prosperity"]
    assert (peak["along"], peak["low"], peak["value"], peak["high"], peak["n"]) == ("q", 0.5, 0.8, 0.8, 8)
    printed = cli(f"report 1 --plot {tmp_path}/plot.svg --output {tmp_path}/report.zip").out
    assert cli(f"verify {tmp_path}/report.zip --dry-run").code == 0
    assert "Prosperity peaks between q = 0.5 and 0.8, or beyond the edge" in printed
    assert "Prosperity" in (tmp_path / "plot.svg").read_text()
    assert "prosperity report 2" in cli(f"submit {SWEEP} --within 0.2 --budget 1e8 --wait").err


def test_a_kept_comparison_computes_nothing_and_stays(cli, lab):
    lab.submit(**SMALL, q=[0.3, 0.6], b=10, c=3)
    lab.submit(n=10, u=0.01, q=0.3, b=10, c=3, kind="invade", trials=20)
    lab.submit(n=10, u=0.01, q=0.6, b=10, c=3, kind="rate", seed=2**64 - 1)
    compute_all(lab)
    lab.submit(**SMALL, q=0.3, b=10, c=3, seed=1)  # still queued
    assert "pool everyone's runs" in cli("compare --n 10").err
    refused = cli("compare --n 10 --save Draft --queue replicates")
    assert refused.code == 2 and "queue: " in refused.err

    saved = as_json(cli, "compare --n 10 --save =Draft")
    kept = lab.report(saved["experiment"])
    assert kept.finished and kept.request.name == "=Draft" and sorted(kept.runs["id"]) == [1, 2, 3, 4, 5, 6]
    assert len(lab.runs()) == 8 and len(kept.invasions) == 1
    assert kept.points["prosperity"].tolist() == pytest.approx([each["prosperity"] for each in saved["points"]])
    compute_all(lab)
    assert lab.report(kept.experiment).points.equals(kept.points)
    assert lab.compare(n=10)["prosperity"][0] != pytest.approx(kept.points["prosperity"][0])


def test_a_comparison_is_sharpened_at_its_points_and_at_those_that_it_lacks(sqlite_lab):
    lab = sqlite_lab
    lab.submit(**SMALL, q=[0.3, 0.6], p=0.2)
    lab.submit(**SMALL, q=0.9)
    number = lab.compare(n=10, u=0.01, q=[0.3, 0.7], within=0.2).attrs["experiment"]
    runs = lab.runs(experiment=number)
    assert set(zip(runs["q"], runs["p"], strict=True)) == {(0.3, 0.2), (0.7, 0.6)}
    number = lab.compare(experiment=1, within=0.2, peak_within=0.1).attrs["experiment"]
    assert set(lab.runs(experiment=number)["q"]) == {0.3, 0.6}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"save": "Draft"}, "nothing to keep"),
        ({"save": " "}, "name is empty"),
        ({"save": "Draft", "within": 0.1}, "save: give either it or within"),
        ({"q": [0.1, 0.2], "peak_within": 0.1}, "Give within too"),
        ({"within": 0.1, "owner": "nobody"}, "no point to study"),
    ],
)
def test_what_cannot_be_kept_or_sharpened_is_refused(sqlite_lab, options, words):
    with pytest.raises(InputError, match=words):
        sqlite_lab.compare(**options)
    assert sqlite_lab.experiments().empty
