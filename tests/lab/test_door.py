import ast
from pathlib import Path

import pytest
from sqlalchemy import update

import prosperity.dashboard
import prosperity.service.charts
import prosperity.service.cli
from prosperity.service import InputError, ProsperityError
from prosperity.service.store import tables
from tests.computing import SMALL, compute_all


def test_no_command_page_or_chart_reaches_for_the_database():
    """import-linter sees only imports, and this is an attribute."""
    packages = (prosperity.dashboard, prosperity.service.cli, prosperity.service.charts)
    files = [file for package in packages for file in Path(package.__path__[0]).rglob("*.py")]
    reaching = [
        f"{file.name}:{node.lineno}"
        for file in files
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute) and node.attr in ("database", "_database")
    ]
    assert {"app.py", "browse.py", "paper.py"} <= {file.name for file in files}
    assert reaching == []


def test_a_run_as_a_record_agrees_with_its_request_and_its_row(lab):
    lab.submit([SMALL | {"start": "defectors", "seed": 2**64 - 1}])
    assert lab._listings.run(1).explanation == [] and lab.run(1)["details"] == {}
    compute_all(lab)
    run, row = lab._listings.run(1), lab.runs().iloc[0]
    assert (run.spec.seed, run.spec.inputs.start, run.spec.parameters.n) == (2**64 - 1, "defectors", SMALL["n"])
    assert run.measures["prosperity"] == row["prosperity"]
    assert list(lab.run(1)) == [*row.index, "versions", "details", "experiments", "notes", "command"]


def test_an_experiment_as_a_record_counts_its_runs_by_status(lab):
    lab.submit(**SMALL, name="Two starts", tags=["b", "a"])
    lab.cancel(1)
    lab.archive(1)
    [found] = lab._listings.experiments(experiment=1)
    assert (found.name, found.tags, found.is_archived, found.is_waiting) == ("Two starts", ["a", "b"], True, True)
    assert found.counts == {"queued": 1, "running": 0, "finished": 0, "failed": 0, "cancelled": 1}
    assert found.steps_per_second is None and found.seconds_left is None


def test_a_run_of_an_unknown_kind_is_an_error(lab):
    lab.submit(**SMALL)
    with lab.database.write() as connection:
        connection.execute(update(tables.runs).values(kind="anneal"))
    with pytest.raises(ProsperityError, match="does not know runs of kind 'anneal'"):
        lab.run(1)


def test_a_pruned_run_is_known_only_where_its_events_are_meant(lab):
    lab.submit(**SMALL)
    lab.cancel(experiment=1)
    lab.archive(1)
    assert lab._queue.prune(lab._queue.prunable(), "someone") == 2
    assert lab._listings.require("run", "1", or_pruned=True) == 1
    with pytest.raises(InputError, match="run 1 was pruned"):
        lab._listings.require_named({"run": 1})
    with pytest.raises(InputError, match="there is no run 3"):
        lab._listings.require_named({"run": 3}, or_pruned=True)
