"""Reports on other models than the paper's."""

import json
import os
import subprocess

import frictionless
import pytest

from prosperity.service import InputError, Lab, Parameters
from prosperity.service.model.finding import BUILT_INS
from prosperity.service.package.literature import SOURCES
from tests.computing import EXAMPLE, compute_all
from tests.package.support import edited, files_of, rehashed, rows_of, zipped
from tests.processes import PROSPERITY

EXPERIMENTS = {
    "inheritance": [{"model": "inheritance", "link_cost": cost, "synergy": 20 * (not cost)} for cost in (0, 1)],
    "mixed": [{"q": 0.5}, {"model": "signals", "tau": -1}, {"model": "poor-leave", "theta": 0.3}],
}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("models")
    with pytest.MonkeyPatch.context() as patch, Lab(home, database_url=f"sqlite:///{home}/prosperity.sqlite") as lab:
        patch.setenv("PROSPERITY_MODELS", str(EXAMPLE))
        for name, rows in EXPERIMENTS.items():
            experiment = lab.submit(rows, n=8, u=0.02, steps=20_000, start="cooperators").experiment
            compute_all(lab)
            lab.report(experiment, output=home / f"{name}.zip")
    return home


@pytest.fixture(autouse=True)
def _with_the_example(monkeypatch, _own_home):
    monkeypatch.setenv("PROSPERITY_MODELS", str(EXAMPLE))


def fields_of(files, name):
    [resource] = [each for each in json.loads(files["datapackage.json"])["resources"] if each["path"] == name]
    return {each["name"]: each for each in resource["schema"]["fields"]}


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_it_is_a_valid_data_package_and_is_computed_again(home, name, tmp_path):
    for path, data in files_of(home / f"{name}.zip").items():
        (tmp_path / path).parent.mkdir(exist_ok=True)
        (tmp_path / path).write_bytes(data)
    report = frictionless.validate(tmp_path / "datapackage.json")
    assert report.valid, report.flatten(["type", "message"])
    found = Lab.verify(home / f"{name}.zip")
    assert (found.differences, found.notes, len(found.recomputed)) == ((), (), len(EXPERIMENTS[name]))


def test_it_speaks_of_its_own_model_and_clamps_no_prosperity(home):
    files = files_of(home / "inheritance.zip")
    low, high = sorted(float(row["prosperity"]) for row in rows_of(files["points.csv"]))
    assert low < 0 and high > 100
    methods, fields = files["methods.txt"].decode(), fields_of(files, "runs.csv")
    assert "Akçay (2018)" in methods and "Nature Communications" in methods and "link cost = 0 and 1;" in methods
    assert not any(b"Cavaliere" in files[name] for name in ("methods.txt", "index.html", "datapackage.json"))
    assert "memory" not in fields and "(1+δ)^payoff" not in fields["delta"]["description"]
    assert "negative" in fields["prosperity"]["description"] and b"<th>Mean q</th>" in files["index.html"]
    assert any("clustering" in name for name in files)
    assert SOURCES.keys() == BUILT_INS.keys()


def test_each_of_several_models_is_named_with_its_own_settings(home):
    files, code = files_of(home / "mixed.zip"), Parameters(model="poor-leave").model_code
    paper, own, signals = files["methods.txt"].decode().split("We also simulated")
    assert "Cavaliere et al. (2012)" in paper and "q = 0.5;" in paper and "theta" not in paper
    assert f"poor-leave (version 1, code digest {code})" in own and "theta = 0.3" in own
    assert "Yang et al. (2020)" in signals and "tau = -1;" in signals and "q =" not in signals
    fields = fields_of(files, "points.csv")
    assert (fields["poor_nodes_low"]["unit"], fields["misled_links"]["unit"]) == ("nodes", "per step")
    assert (fields["theta"]["unit"], fields["tau"]["unit"]) == ("not stated", "dimensionless")
    assert f"poor-leave@{code}".encode() in files["experiment.toml"]
    assert not any(each in files["index.html"] for each in (b">nan", b"&lt;NA"))


def test_a_changed_measure_of_the_model_is_named(home, tmp_path):
    file = edited(home / "inheritance.zip", tmp_path / "a.zip", "runs.csv", lambda rows: rows[0].update(mean_q="0.25"))
    found = {(each.file, each.column) for each in Lab.verify(file).differences}
    assert found >= {("runs.csv", "mean_q"), ("points.csv", "mean_q")}


def test_without_just_that_code_it_is_refused(home, tmp_path, monkeypatch):
    monkeypatch.delenv("PROSPERITY_MODELS")
    with pytest.raises(InputError, match=r"needs the model poor-leave \(version 1, code \w{12}\), which is not inst"):
        Lab.verify(home / "mixed.zip")
    (changed := tmp_path / "changed.py").write_text(EXAMPLE.read_text().replace("return 1 if", "return 2 if"))
    monkeypatch.setenv("PROSPERITY_MODELS", str(changed))
    with pytest.raises(InputError, match="the one installed here differs"):
        Lab.verify(home / "mixed.zip")


@pytest.mark.parametrize(
    ("models", "words"),
    [
        ([{"name": "../rule.py", "version": 1, "code": ""}], "damaged"),
        ([{"name": "later", "version": 1, "code": ""}], "not installed here. Verify it with the release that made it"),
        ([{"name": "inheritance", "version": 2, "code": ""}], "differs"),
        ([], "knows no column 'model'"),
    ],
)
def test_what_a_zip_says_of_its_models_is_checked(home, tmp_path, models, words):
    files = files_of(home / "inheritance.zip")
    descriptor = json.loads(files["datapackage.json"])
    descriptor["prosperity"]["models"] = models
    with pytest.raises(InputError, match=words):
        Lab.verify(zipped(tmp_path / "a.zip", rehashed(files | {"datapackage.json": json.dumps(descriptor)})))


def test_a_removed_model_gives_the_same_zip(home, tmp_path):
    done = subprocess.run(
        [*PROSPERITY, "report", "2", "--output", tmp_path / "again.zip"],
        env=os.environ | {"PROSPERITY_HOME": str(home), "PROSPERITY_MODELS": ""},
        capture_output=True,
    )
    assert done.returncode == 0 and b"poor-leave" in done.stdout, done.stderr
    assert files_of(tmp_path / "again.zip") == files_of(home / "mixed.zip")
