import csv
import json
import zipfile

import networkx as nx
import pandas as pd
import pytest

from prosperity.service import InputError, Lab
from prosperity.service.experiments.request import Request
from prosperity.service.store import frames
from tests.computing import EXAMPLE, SMALL, compute_all

SEED = 2**64 - 1
READERS = {
    "csv": lambda path: pd.read_csv(path, dtype={"seed": str}),
    "json": lambda path: pd.DataFrame(json.loads(path.read_text())),
    "parquet": pd.read_parquet,
}


@pytest.fixture
def stocked(lab):
    rows = [SMALL | {"ratio": 7, "seed": SEED}, {"kind": "invade", "n": 5, "trials": 50}]
    lab.submit(Request(rows=rows, name="=1+1", tags=["@tag"], notes="-2\n+3"))
    compute_all(lab)
    return lab


def test_every_format_holds_every_row_to_its_last_digit(stocked, tmp_path, monkeypatch):
    monkeypatch.setattr(frames, "_CHUNK_ROWS", 2)
    runs, transitions, points, buckets = (
        stocked.runs(),
        stocked.transitions(1),
        stocked.compare(),
        stocked.trajectory(1),
    )
    for format, read in READERS.items():
        for what, expected, column, filters in [
            ("runs", runs, "seed", {}),
            ("runs", runs[:2], "prosperity", {"kind": "simulate"}),
            ("points", points, "prosperity_low", {}),
            ("transitions", transitions[:5], "prosperity_before", {"run": 1, "limit": 5}),
            ("trajectories", buckets[:5], "connectivity_mean", {"run": 1, "limit": 5}),
        ]:
            stocked.export(what, path := tmp_path / f"{what}.{format}", **filters)
            assert read(path)[column].tolist() == expected[column].tolist(), (what, format)
    assert runs["seed"][0] == str(SEED)


def test_a_large_export_comes_in_pieces(stocked, monkeypatch):
    monkeypatch.setattr(frames, "_CHUNK_ROWS", 20)
    for format in READERS:
        pieces = list(stocked._exports.stream("transitions", format, {}))
        assert len(pieces) >= len(stocked.transitions()) / 20 > 2


def test_exported_experiments_and_runs_give_the_same_runs_again(stocked, tmp_path):
    for what, name in (("experiment", "e.toml"), ("experiment", "e.json"), ("runs", "r.csv"), ("runs", "r.json")):
        stocked.export(what, tmp_path / name, experiment=1)
        again = stocked.submit(tmp_path / name)
        assert (again.runs["id"].tolist(), again.reused) == ([1, 2, 3], 3), name


def test_text_is_no_formula_in_a_spreadsheet_and_unchanged_elsewhere(stocked, tmp_path):
    for format in READERS:
        stocked.export("experiments", tmp_path / f"all.{format}")
    with (tmp_path / "all.csv").open(newline="") as file:
        [row] = csv.DictReader(file)
    assert (row["name"], row["tags"], row["notes"]) == ("'=1+1", "'@tag", "'-2\n+3")
    assert [READERS[format](tmp_path / f"all.{format}")["name"][0] for format in ("json", "parquet")] == ["=1+1"] * 2


def test_networks_open_as_graphml(stocked, tmp_path):
    stocked.export("networks", tmp_path / "one.graphml", run=1, stage="all-defectors")
    stocked.export("networks", tmp_path / "pure.zip", run=1, transition=0)
    graph = nx.read_graphml(tmp_path / "one.graphml", node_type=int)
    [kept] = [each for each in stocked._recordings.snapshots(1, 0) if each.stage == "all-defectors"]
    assert [graph.degree[node] for node in range(SMALL["n"])] == kept.degrees.tolist()
    assert set(nx.get_node_attributes(graph, "strategy").values()) == {"defector"}
    with zipfile.ZipFile(tmp_path / "pure.zip") as bundle:
        assert sorted(bundle.namelist()) == ["run-1-all-cooperators.graphml", "run-1-all-defectors.graphml"]


def test_exports_of_other_models_hold_their_settings_and_measures(stocked, tmp_path, monkeypatch):
    def exported(what, format="csv", **filters):
        stocked.export(what, path := tmp_path / f"{what}.{format}", **filters)
        return path

    tables = ("runs", "points", "transitions", "trajectories")
    before = [exported(what, experiment=1).read_bytes() for what in tables]
    monkeypatch.setenv("PROSPERITY_MODELS", str(EXAMPLE))
    rows = [{"q": 0.5}, {"model": "signals", "tau": -1.125}, {"model": "poor-leave", "theta": 0.3}]
    runs = stocked.submit(rows, n=6, u=0.05, steps=2000, start="defectors").runs["id"].tolist()
    compute_all(stocked)
    assert [exported(what, experiment=1).read_bytes() for what in tables] == before

    monkeypatch.setattr(frames, "_CHUNK_ROWS", 700)
    for what, measure in zip(tables, ("misled_links", "poor_nodes_low", "duration", "poor_nodes_mean"), strict=True):
        for format, read in READERS.items():
            table = read(exported(what, format, experiment=2))
            assert table[measure].notna().any(), (what, format)
            settings = table[["model", "q", "tau", "theta"]].fillna(0).drop_duplicates().sort_values("model")
            expected = [["imitation", 0.5, 0, 0], ["poor-leave", 0.85, 0, 0.3], ["signals", 0, -1.125, 0]]
            assert settings.to_numpy().tolist() == expected, (what, format)
    for source in (exported("runs", experiment=2), exported("runs", "json", experiment=2), stocked.runs(experiment=2)):
        assert sorted(stocked.submit(source).runs["id"]) == runs
    graphs = [nx.read_graphml(exported("networks", "graphml", run=run, stage="all-defectors")).graph for run in runs]
    assert "model" not in graphs[0] and (graphs[1]["model"], graphs[1]["tau"]) == ("signals", -1.125)


def test_an_empty_export_keeps_its_columns(tmp_path):
    with Lab() as lab:
        for what in ("runs", "points", "transitions", "experiments"):
            for format in ("csv", "parquet"):
                lab.export(what, path := tmp_path / f"{what}.{format}")
                assert READERS[format](path).shape[0] == 0 < READERS[format](path).shape[1]


@pytest.mark.parametrize(
    ("what", "name", "filters", "words"),
    [
        ("run", "old.csv", {}, "Did you mean 'runs'"),
        ("runs", "old.csv", {"q": 2}, "q: 2"),
        ("runs", "old.xlsx", {}, "csv or json or parquet"),
        ("runs", "missing/new.csv", {}, "cannot be written"),
        ("networks", "old.zip", {}, "0 networks match"),
    ],
)
def test_a_refused_export_leaves_an_earlier_file_whole(tmp_path, what, name, filters, words):
    earlier = tmp_path / name.removeprefix("missing/")
    earlier.write_text("earlier")
    with Lab() as lab, pytest.raises(InputError, match=words):
        lab.export(what, tmp_path / name, **filters)
    assert earlier.read_text() == "earlier"
