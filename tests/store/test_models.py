"""Runs of several models in one database."""

import pandas as pd
import pytest

from prosperity.service import InputError, Lab, simulate
from prosperity.service.model import registry
from tests.computing import compute_all
from tests.conftest import new_postgresql_database
from tests.model.family.support import POOR_LEAVE, install

SMALL = {"n": 10, "u": 0.01, "steps": 20_000, "start": "cooperators"}


def test_models_are_filtered_by_their_own_values_and_never_pooled(lab):
    lab.submit(**SMALL)
    lab.submit(**SMALL, model="signals", tau=[-0.5, 0, 0.5])
    lab.submit(**SMALL, model="inheritance", link_cost=[0, 2])
    compute_all(lab)
    assert lab.runs(tau="-1:0.1", sort="-tau")["tau"].tolist() == [0, -0.5]
    assert len(lab.runs(game="coauthor")) == 2 and lab.runs(game="donation").empty
    assert lab.runs(model="inheritance", prosperity="-1e6:-1")["link_cost"].tolist() == [2]
    assert len(lab.runs(misled_links="0:100")) == 3
    assert len(lab.compare(n=10)) == 1 and "model" not in lab.compare(n=10)
    assert lab.compare(model="imitation,signals,inheritance")["runs"].tolist() == [1] * 6

    [stored] = lab.runs(tau=0.5).to_dict("records")
    direct = simulate(**SMALL, model="signals", tau=0.5, seed=stored["seed"])
    assert (stored["prosperity"], stored["misled_links"]) == (direct.prosperity, direct.misled_links)
    assert lab.trajectory(stored["id"])["clustering_mean"].between(0, 1).all()


def test_runs_outlive_their_model_and_its_edits_through_a_backup(lab, postgresql, cli, monkeypatch, tmp_path):
    unaware = registry._known
    (file := tmp_path / "own.py").write_text(POOR_LEAVE.read_text())
    install(monkeypatch, file)
    lab.submit(**SMALL, model="poor-leave", theta=0.3)
    compute_all(lab)
    before = lab.runs(), lab.trajectory(1), lab.compare(model="poor-leave")

    file.write_text(POOR_LEAVE.read_text().replace("return 1 if", "return 2 if"))
    again = lab.submit(**SMALL, model="poor-leave", theta=0.3)
    assert again.runs["id"].tolist() == [2] and lab.runs()["point"].nunique() == 2
    assert cli("db backup", tmp_path / "backup").code == 0

    install(monkeypatch)
    other = f"sqlite:///{tmp_path}/restored" if lab.database.file is None else new_postgresql_database(postgresql)
    monkeypatch.setenv("PROSPERITY_DATABASE_URL", other)
    assert cli("db restore", tmp_path / "backup").code == 0
    monkeypatch.setattr(registry, "_known", unaware)
    with Lab() as restored:
        after = restored.runs(run=1), restored.trajectory(1), restored.compare(theta=0.3).head(1)
        for old, new in zip(before, after, strict=True):
            pd.testing.assert_frame_equal(old, new)
        with pytest.raises(InputError, match="poor-leave is not installed here"):
            restored.submit(model="poor-leave")
