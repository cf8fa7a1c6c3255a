import io
import json
import os
import subprocess
from contextlib import closing

import frictionless
import pytest
from pypdf import PdfReader

from prosperity.service import InputError, Lab
from prosperity.service.experiments.files import read_bytes
from prosperity.service.package import contents
from prosperity.worker.attempt import Attempt
from prosperity.worker.identity import Worker
from tests.computing import SMALL, compute_all
from tests.package.support import files_of, rows_of
from tests.processes import PROSPERITY
from tests.release.reports import EXPERIMENTS

NAME, NOTES = '<img src=x onerror="alert(1)"> & δ', "=1+1\n<script>alert(2)</script>"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A lab with the two experiments, and a folder with their zips."""
    home = tmp_path_factory.mktemp("reports")
    with Lab(home, database_url=f"sqlite:///{home}/prosperity.sqlite") as lab:
        for name, inputs in EXPERIMENTS.items():
            experiment = lab.submit(**inputs, name=NAME, notes=NOTES, tags=["<i>"]).experiment
            compute_all(lab)
            assert lab.report(experiment, output=home / f"{name}.zip").finished
        yield lab, home


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_it_is_a_valid_data_package_that_describes_every_column(made, name, tmp_path):
    files = files_of(made[1] / f"{name}.zip")
    for path, data in files.items():
        (tmp_path / path).parent.mkdir(exist_ok=True)
        (tmp_path / path).write_bytes(data)
    report = frictionless.validate(tmp_path / "datapackage.json")
    assert report.valid, report.flatten(["type", "message"])
    assert len(report.tasks) == len(files) - 1
    resources = json.loads(files["datapackage.json"])["resources"]
    fields = [field for each in resources for field in each.get("schema", {}).get("fields", [])]
    assert all(each["description"] and (each["type"] != "number" or each["unit"]) for each in fields)
    assert {each["unit"] for each in fields if each["name"] == "prosperity_low"} == {"% of the maximum"}
    assert ("invasions.csv" in files) == (name == "every-kind")

    (tmp_path / "runs.csv").write_bytes(files["runs.csv"].replace(b"0.8", b"0.9"))
    assert ["hash-count"] in frictionless.validate(tmp_path / "datapackage.json").flatten(["type"])


def test_its_tables_keep_every_digit(made):
    lab, folder = made
    files, report = files_of(folder / "every-kind.zip"), lab.report(1)
    runs = {int(row["id"]): row for row in rows_of(files["runs.csv"])}
    assert runs[1]["seed"] == "18446744073709551615" and len(runs) == 6
    assert float(runs[1]["prosperity"]) == lab.run(1)["prosperity"]
    points = rows_of(files["points.csv"])
    assert [float(row["transition_rate_high"]) for row in points] == report.points["transition_rate_high"].tolist()


def test_its_page_needs_nothing_else_and_keeps_text_as_text(made):
    files = files_of(made[1] / "study.zip")
    page = files["index.html"].decode()
    assert "<h1>&lt;img src=x onerror=&quot;alert(1)&quot;&gt; &amp; δ</h1>" in page
    assert not any(each in page for each in ("<script", "<i>", "<link", "http:", "https:", "url("))
    figures = [name for name in files if name.endswith(".pdf")]
    assert page.count("<img") == page.count('src="data:image/svg+xml') == len(figures) == 6
    assert all(f"<h2>{title}</h2>" in page for title in ("Peaks", "Points", "Methods"))
    [drawn] = PdfReader(io.BytesIO(files["figures/prosperity-against-instability.pdf"]), strict=True).pages
    assert "Prosperity" in drawn.extract_text()


def test_its_methods_give_the_settings_that_ran(made):
    mixed, study = (files_of(made[1] / f"{name}.zip")["methods.txt"].decode() for name in EXPERIMENTS)
    for words in ("N = 8; b = 10;", "q = 0.5, 0.6, 0.7 and 0.8;", "3 runs, with steps = 20,000; burn-in = 2,000;"):
        assert words in mixed
    assert "precision = 0.5" in mixed and "trials = 200" in mixed and "2 of 4 points had a burn-in under" in mixed
    assert "±" not in mixed and "Wilson" not in study
    assert "within ±10% of the value, or a budget of 10,000,000 steps" in study and "located within 0.6 in q" in study
    assert "Journal of Theoretical Biology 299, 126–138, 2012, doi 10.1016/j.jtbi.2011.09.005" in study


def test_its_bytes_stay_the_same_in_another_process_and_after_more_runs(made):
    """The study was the second to be drawn here, and is the first there."""
    lab, home = made
    lab.submit(n=8, u=1e-6, q=0.2, steps=10_000)
    compute_all(lab)
    again = subprocess.run(
        [*PROSPERITY, "export", "report", "--experiment", "2"],
        env=os.environ | {"PROSPERITY_HOME": str(home), "TZ": "Asia/Tokyo"},
        capture_output=True,
    )
    assert again.stdout == (home / "study.zip").read_bytes(), again.stderr


@pytest.mark.parametrize("format", ["toml", "json"])
def test_a_study_survives_its_experiment_file(made, format):
    lab, folder = made
    data = b"".join(lab._exports.stream("experiment", format, {"experiment": 2}))
    request = read_bytes(data, f"experiment.{format}").request
    assert (request.within, request.peak_within, request.goal.budget) == (0.1, 0.6, 10**7)
    assert (request.name, request.notes) == (NAME, NOTES)
    assert lab.submit(request, dry_run=True).reused == len(lab.report(2).runs)
    assert format == "json" or data == files_of(folder / "study.zip")["experiment.toml"]


def test_a_kept_comparison_names_each_version_that_computed_it_and_verifies(lab, tmp_path):
    lab.submit(**SMALL)
    worker = Worker(lab.settings, slots=1)
    with closing(worker.database):
        for release in ("1.0.0", "1.0.1"):
            Attempt(worker, worker.claims.claim(os.getpid(), {"prosperity": release, "numba": "0.68"})).run()
    lab.report(lab.compare(save="Kept").attrs["experiment"], output=tmp_path / "kept.zip")
    methods = files_of(tmp_path / "kept.zip")["methods.txt"].decode()
    assert "numba 0.68, prosperity 1.0.0, for 1 run) and (engine 1; numba 0.68, prosperity 1.0.1, for 1 run)" in methods
    assert Lab.verify(tmp_path / "kept.zip", sample=0).differences == ()


@pytest.mark.parametrize(
    ("inputs", "said"),
    [
        ({"kind": "invade", "trials": 50}, "Wilson interval"),
        ({"kind": "rate", "budget": 1000}, "only an upper bound at 1 of 1 point"),
        ({"within": 0.01, "budget": 5000}, "did not reach ±1%"),
    ],
)
def test_an_experiment_with_little_to_show_says_so(sqlite_lab, tmp_path, inputs, said):
    sqlite_lab.submit(n=8, **inputs)
    compute_all(sqlite_lab)
    sqlite_lab.report(1, output=tmp_path / "report.zip")
    files = files_of(tmp_path / "report.zip")
    assert said in files["methods.txt"].decode() and b">nan" not in files["index.html"]
    assert Lab.verify(tmp_path / "report.zip", sample=0).differences == ()


def test_only_a_whole_experiment_makes_a_zip_and_an_earlier_file_stays(sqlite_lab, tmp_path, monkeypatch):
    lab, file = sqlite_lab, tmp_path / "report.zip"
    file.write_text("earlier")

    def refused(cause, output=file):
        with pytest.raises(InputError, match=cause):
            lab.report(1, output=output)
        assert file.read_text() == "earlier"

    refused("there is no experiment 1")
    lab.submit(n=8, kind="invade", trials=50)
    refused("has not finished")
    lab.cancel(experiment=1)
    refused("was cancelled")
    lab.retry(experiment=1)
    compute_all(lab)
    refused("cannot be written as 'pdf'", tmp_path / "report.pdf")
    monkeypatch.setattr(contents, "MOST_BYTES", 1000)
    refused("too large for one zip: its files together")
    monkeypatch.setattr(contents, "MOST_FILES", 5)
    refused("too large for one zip: .* over 5 files")
    lab.archive(1)
    lab._queue.prune(lab._queue.prunable(), "first")
    refused("pruned")
