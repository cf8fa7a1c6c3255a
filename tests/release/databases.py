"""Small databases as each release wrote them. As a script, it writes this release's into a new folder."""

import gzip
import json
import os
import socket
import subprocess
import tempfile
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from unittest import mock

from prosperity.service import Lab
from prosperity.service.export.formats import plain
from prosperity.service.runs.computation import begin
from prosperity.service.runs.spec import read_spec
from prosperity.service.store.claims import Claims, Save
from prosperity.worker.attempt import Attempt
from prosperity.worker.identity import Worker
from prosperity.worker.steering import steer_studies
from tests.computing import EXAMPLE, compute_all
from tests.postgresql import running

RELEASES = sorted(folder for folder in Path(__file__).parent.glob("[0-9]*"))
FILES = {"sqlite": "prosperity.sqlite.gz", "postgresql": "postgresql.sql.gz"}

_TINY = {"n": 10, "u": 0.002}
_STOPPED = [
    _TINY | {"steps": 200_000, "start": "defectors", "memory": 0.1},
    {"n": 130, "steps": 200_000, "start": "cooperators"},
    _TINY | {"kind": "rate", "q": 0.5},
    _TINY | {"kind": "invade", "q": 0.5, "trials": 5_000},
    _TINY | {"kind": "split", "q": 0.5, "steps": 10**6},
    _TINY | {"model": "signals", "steps": 200_000, "start": "cooperators"},
    _TINY | {"model": "inheritance", "trait_mutation": 0.05, "steps": 200_000, "start": "cooperators"},
]
_STUDY = {"n": 8, "u": 1e-5, "q": [0.3, 0.7], "within": 0.05, "name": "A study in mid-course"}


def contents(lab):
    """All that a user can read, as JSON would hold it."""
    runs = lab.runs(sort="id")["id"].tolist()
    transitions = lab.transitions()
    kept = transitions[transitions["close_up"]][["run", "number"]].to_numpy().tolist()
    networks = [
        {name: value.tolist() if hasattr(value, "tolist") else value for name, value in vars(snapshot).items()}
        for run, number in [*([run, 0] for run in runs), *kept]
        for snapshot in lab._recordings.snapshots(run, number)
    ]
    return {
        "experiments": plain(lab.experiments(archived=None)),
        "runs": [plain(lab.run(run)) for run in runs],
        "events": plain(lab.events()),
        "transitions": plain(transitions),
        "trajectories": [plain(lab.trajectory(run)) for run in runs],
        "close_ups": [plain(lab.close_up(run, number)) for run, number in kept],
        "networks": networks,
    }


def _fill(lab):
    lab.submit(**_TINY, steps=100_000, seed=2**64 - 1, name="Plain, δ = 0.01", tags=["kept"], notes="=1+1\n**two**")
    lab.submit(**_TINY, steps=1_000, delta=0, update="death-birth", start="cooperators", owner="second")
    lab.submit(**_TINY, kind="rate")
    lab.archive(lab.submit(**_TINY, kind="invade", trials=500).experiment)
    with mock.patch.dict(os.environ, PROSPERITY_MODELS=str(EXAMPLE)):  # it is read later without its code
        for model in ("signals", "inheritance", "poor-leave"):
            lab.submit(**_TINY, model=model, steps=20_000, start="cooperators")
        compute_all(lab)
    lab.cancel(experiment=lab.submit(q=0.1, start="cooperators").experiment)
    claims = Claims(lab.database, lab.settings.model_copy(update={"max_attempts": 1}), "worker", "localhost")
    lab.submit(q=0.2, start="cooperators")
    claims.fail(claims.claim(1, {}), "It was made to fail.")
    for inputs in _STOPPED:
        lab.submit(**inputs)
    stopped = [claims.claim(1, {}) for _ in _STOPPED]
    _begin_study(lab)
    for claim in stopped:
        computation = begin(read_spec(claim.inputs))
        computation.advance(80_000)
        assert not computation.finished
        records, checkpoint = computation.take_records(), computation.checkpoint()
        claims.save(claim, Save(records, checkpoint, computation.steps_done, computation.progress, 1))
        claims.release(claim, 1, "Its worker was stopped.")


def _begin_study(lab):
    """Its first round is finished, and its second is queued."""
    study, worker = lab.submit(**_STUDY).experiment, Worker(lab.settings, slots=1)
    with closing(worker.database):
        while claim := worker.claims.claim(os.getpid(), {}):
            Attempt(worker, claim).run()
        steer_studies(worker)
    assert set(lab.runs(experiment=study)["status"]) == {"finished", "queued"}


def _write(folder, backend, url, dump):
    with Lab(database_url=url, owner="first") as lab:
        _fill(lab)
        stored, data = contents(lab), dump(lab)
        compute_all(lab)
        expected = {"stored": stored, "finished": plain(lab.runs(status="finished", sort="id"))}
        [study] = lab.experiments(text=_STUDY["name"])["id"].tolist()
        expected["studies"] = {study: plain(lab.report(study).points)}
    (folder / FILES[backend]).write_bytes(gzip.compress(data, mtime=0))
    (folder / f"{backend}.json.gz").write_bytes(gzip.compress(json.dumps(expected).encode(), mtime=0))


if __name__ == "__main__":
    (folder := Path(__file__).with_name(version("prosperity"))).mkdir()  # a release's files are never written again
    with tempfile.TemporaryDirectory() as home, mock.patch.object(socket, "gethostname", lambda: "localhost"):
        os.environ["PROSPERITY_HOME"] = home

        def copy(lab):
            lab.database.copy_file(Path(home, "copy"))
            return Path(home, "copy").read_bytes()

        _write(folder, "sqlite", f"sqlite:///{home}/prosperity.sqlite", copy)
        with running() as server:
            dump = [server.programs / "pg_dump", "--no-owner", server.url()]
            _write(folder, "postgresql", server.url(), lambda _: subprocess.check_output(dump))
