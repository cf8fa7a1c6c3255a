"""What a release stored opens, whole, in every later one."""

import gzip
import json
import os
import subprocess

import pytest

from prosperity.service import Lab, invade, rate, simulate, split
from prosperity.service.export.formats import plain
from prosperity.service.runs.kinds import ANY_INPUT, ANY_MEASURE, MEASURES
from prosperity.service.settings import load_settings
from tests.computing import compute_all
from tests.films.support import assert_replays
from tests.release.databases import FILES, RELEASES, contents


def assert_holds(found, expected, where="contents"):
    """Equal, but that later releases may add keys."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_holds(found[key], value, f"{where}[{key!r}]")
    elif isinstance(expected, list):
        for index, (one, other) in enumerate(zip(found, expected, strict=True)):
            assert_holds(one, other, f"{where}[{index}]")
    else:
        assert found == expected, where


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_a_released_database_upgrades_reads_whole_and_finishes_its_runs(release, backend, cli, request):
    data = gzip.decompress((release / FILES[backend]).read_bytes())
    expected = json.loads(gzip.decompress((release / f"{backend}.json.gz").read_bytes()))
    if backend == "sqlite":
        (home := load_settings().home).mkdir()
        (home / "prosperity.sqlite").write_bytes(data)
    else:
        psql = [request.getfixturevalue("postgresql").programs / "psql", "--quiet", "--set=ON_ERROR_STOP=1"]
        subprocess.run([*psql, os.environ["PROSPERITY_DATABASE_URL"]], input=data, check=True)

    assert cli("db upgrade").code == 0
    with Lab() as lab:
        assert all(expected["stored"].values())
        assert_holds(contents(lab), expected["stored"])
        stopped = lab.runs(status="queued").query("steps_done > 0")
        assert set(stopped["kind"]) >= {"simulate", "rate", "invade"}

        compute_all(lab)
        results = [{name: run[name] for name in run.keys() & {"id", *ANY_MEASURE}} for run in expected["finished"]]
        assert_holds(cli("runs --status finished --sort id --json").json, results)
        for number in stopped["id"]:
            run = lab.run(number)
            assert lab.events(number)["event"].tolist()[-3:] == ["interrupted", "resumed", "finished"]
            direct = {"simulate": simulate, "rate": rate, "split": split, "invade": invade}[run["kind"]]
            inputs = {name: run[name] for name in run.keys() & set(ANY_INPUT) - {"kind"} if run[name] is not None}
            again = direct(**inputs)
            assert {name: run[name] for name in MEASURES} == {name: getattr(again, name) for name in MEASURES}
        for study, points in expected.get("studies", {}).items():
            assert_holds(plain(lab.report(study).points), points)
        assert all(assert_replays(lab, 1))
        for number in stopped.query("kind == 'simulate'")["id"]:
            assert_replays(lab, number)
        assert lab.submit(n=10, u=0.002, kind="rate").reused == 1, "a request still finds its run"
        assert lab.submit(n=3, steps=10).runs["id"].min() > max(run["id"] for run in expected["stored"]["runs"])
