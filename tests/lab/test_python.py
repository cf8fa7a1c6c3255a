"""What a notebook gets from `Lab` beside frames: charts, graphs, displays, and the commands' chores."""

import pickle
from html.parser import HTMLParser

import networkx as nx
import pandas as pd
import pytest

from prosperity.service import InputError, Lab, invade, simulate, theory
from prosperity.service.runs import direct
from tests.computing import SMALL, compute_all

MARKUP = '<img src=x onerror="alert(1)"> & $x$ </div>'


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """Runs 1 to 4 are plain ones, 5 is a `rate` and 6 an `invade`."""
    with Lab(home := tmp_path_factory.mktemp("filled"), database_url=f"sqlite:///{home}/prosperity.sqlite") as lab:
        lab.submit(**SMALL, q=[0.5, 0.8], ratio=[2, 3], start="cooperators", name=MARKUP, notes=MARKUP)
        lab.submit([{"kind": "rate", "precision": 0.5}, {"kind": "invade", "trials": 200}], n=10, u=0.01, q=0.5)
        compute_all(lab)
        yield lab


class Shown(HTMLParser):
    def __init__(self, value):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(value._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def rows_in(chart):
    return [row for rows in chart.to_dict()["datasets"].values() for row in rows]


def test_every_chart_of_the_pages_is_a_valid_altair_chart(filled):
    charts, transition = filled.charts, filled.networks(1)["transition"].max()
    expected = [
        (charts.report(1), "prosperity-against-instability"),
        (charts.compare(experiment=1), "prosperity-against-instability"),
        (charts.compare("heat maps", experiment=1), "heat-maps"),
        (charts.compare("transitions", q=0.8, ratio=3), "typical-collapse"),
        (charts.compare("networks", q=0.8, ratio=3), "networks-distributions"),
        (charts.compare("fragility"), "invasion-and-prosperity"),
        (charts.trajectory(1), "trajectory"),
        (charts.overlay([1, 2]), "overlaid-trajectories"),
        (charts.close_up(1, transition), "close-up"),
        (charts.networks(1, transition), "networks"),
        (charts.estimates(6), "takeover-times"),
        (charts.durations(direction="collapse"), "time-in-each-phase"),
        (charts.theory(n=10), "critical-ratio"),
        (filled.figure("figure-a2"), "figure-a2"),
    ]
    for figure, name in expected:
        assert name in figure
        assert rows_in(figure.chart()), name  # which checks it against the schema
    assert len(charts.estimates(5)) == 4 and len(expected[3][0].tables["typical-collapse"]) == 1


def test_a_chart_holds_the_points_and_can_be_changed_joined_and_saved(filled, tmp_path):
    figure = filled.charts.compare(experiment=1, measure=["cooperators"])
    [chart] = figure.values()
    drawn = {row["cooperators"] for row in rows_in(chart.properties(title="Mine") | chart) if "cooperators" in row}
    assert drawn == set(filled.compare(experiment=1)["cooperators"])
    figure.save(tmp_path / "a.svg")
    assert "Cooperators" in (tmp_path / "a.svg").read_text()
    assert len(rows_in(filled.charts.overlay([1, 2, 3, 4]).chart())) == sum(
        len(filled.trajectory(n)) for n in range(1, 5)
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda lab: lab.charts.compare("pie"), "view"),
        (lambda lab: lab.charts.compare(q=0.1), "No finished run matches"),
        (lambda lab: lab.charts.compare(experiment=9), "no experiment 9"),
        (lambda lab: lab.charts.trajectory(5), "Run 5 has no trajectory"),
        (lambda lab: lab.charts.overlay([1, 5]), "run 5 has no trajectory"),
        (lambda lab: lab.charts.estimates(1), "Run 1 has no estimate"),
        (lambda lab: lab.charts.networks(1, 99_999), "No such network"),
        (lambda lab: lab.charts.theory(model="signals"), "model"),
        (lambda lab: lab.figure("figure-5"), "No run of figure-5 has finished"),
        (lambda lab: lab.network(1, "early"), "kept no early network"),
        (lambda lab: lab.compare(queue="missing", within=0.1), "either it or within"),
    ],
)
def test_what_cannot_be_given_says_why(filled, call, message):
    with pytest.raises(InputError, match=message):
        call(filled)


def test_a_figure_of_the_paper_says_how_much_of_it_is_missing(filled):
    with pytest.warns(RuntimeWarning, match="Only 2 of its 3 points"):
        figure = filled.figure("figure-5", n=10, u=0.01, ratio=3, q=[0.5, 0.8, 0.9])
    assert list(figure) == ["figure-5a", "figure-5b", "prosperity-against-instability"]


def test_a_stored_network_is_the_exported_one(filled, tmp_path):
    kept = filled.networks(1).query("stage == 'early'").iloc[0]
    graph = filled.network(1, "early", kept["transition"])
    filled.export("networks", tmp_path / "a.graphml", run=1, transition=kept["transition"], stage="early")
    exported = nx.read_graphml(tmp_path / "a.graphml", node_type=int)
    assert nx.utils.edges_equal(graph.edges, exported.edges) and graph.graph["step"] == kept["step"]
    cooperates = dict(graph.nodes(data="cooperates"))
    assert cooperates == {node: word == "cooperator" for node, word in exported.nodes(data="strategy")}
    assert all(each is True for _, each in filled.network(1, "all-cooperators").nodes(data="cooperates"))


@pytest.mark.parametrize(("seconds", "inputs"), [(0, {}), (1e9, {}), (0, {"model": "signals", "steps": 20_000})])
def test_a_result_has_the_frames_of_the_stored_run(sqlite_lab, monkeypatch, seconds, inputs):
    monkeypatch.setattr(direct, "_WORTH_KEEPING_SECONDS", seconds)
    inputs = SMALL | {"start": "defectors", "seed": 5} | inputs
    sqlite_lab.submit([inputs])
    compute_all(sqlite_lab)
    result = pickle.loads(kept := pickle.dumps(simulate(**inputs)))
    assert (len(kept) < 5_000) == (seconds > 0)
    pd.testing.assert_frame_equal(result.trajectory(), sqlite_lab.trajectory(1))
    stored = sqlite_lab.transitions(1).drop(columns=["run", "close_up"])
    pd.testing.assert_frame_equal(result.transition_log(), stored)
    assert len(stored) > 0 and "trajectory" in sqlite_lab.charts.trajectory(result)


def test_a_result_says_what_it_does_not_list():
    with pytest.warns(UserWarning, match="Only the first 100,000 of"):
        assert len(simulate(n=3, u=0.5, steps=2 * 10**6).transition_log()) == 100_000
    with pytest.raises(InputError, match="kind invade has no trajectory"):
        invade(n=4, trials=10).trajectory()


def test_displays_hold_their_numbers_and_users_text_stays_text(filled):
    report = filled.report(1)
    shown = Shown(report)
    assert shown.text.count(MARKUP) == 2 and f"{report.points['prosperity'][0]:.4g}" in shown.text
    pictures = [attributes for tag, attributes in shown.tags if tag == "img"]
    assert [each["src"].partition(";")[0] for each in pictures] == ["data:image/svg+xml"]
    assert "Invasions" in Shown(filled.report(2)).text and rows_in(report.chart())

    result = simulate(**SMALL)
    assert f"{result.prosperity:.4g} %" in Shown(result).text
    assert f"{theory().sigma:.8g}" in Shown(theory()).text

    assert "2 runs" in Shown(filled.submit(q=0.5, dry_run=True)).text


def test_an_unfinished_report_displays(sqlite_lab):
    assert "No worker is running" in Shown(sqlite_lab.submit(**SMALL)).text
    assert "Not final (queued)" in (text := Shown(sqlite_lab.report(1)).text) and "None of its runs" in text


def test_a_gap_is_queued_as_the_command_queues_it(sqlite_lab, cli):
    points = sqlite_lab.compare(n=10, q=[0.1, 0.2], queue="missing", steps=2e6, seed=3, start="defectors")
    assert points.attrs["experiment"] == 1
    runs = sqlite_lab.runs()
    assert runs[["q", "steps", "start"]].to_numpy().tolist() == [[q, 2_000_000, "defectors"] for q in (0.1, 0.2)]
    assert sqlite_lab.compare(n=10, q=[0.1, 0.2], queue="missing").attrs["experiment"] is None
    sqlite_lab.cancel(experiment=1)
    assert cli("compare --n 10 --q 0.1,0.2 --queue missing --steps 2e6 --seed 3 --start defectors").code == 0
    assert sqlite_lab.runs(experiment=2)["id"].tolist() == runs["id"].tolist()


def test_backing_up_and_pruning(lab, tmp_path):
    lab.submit(**SMALL)
    compute_all(lab)
    before = lab.trajectory(1)
    lab.backup(file := tmp_path / "backup")
    with pytest.raises(InputError, match="exists"):
        lab.backup(file)
    assert lab.prune().runs == []
    lab.archive(1)
    assert (lab.prune(dry_run=True).runs, len(lab.runs())) == ([1, 2], 2)
    assert (lab.prune().deleted, len(lab.runs())) == (2, 0)
    with Lab.from_backup(file, database_url=f"sqlite:///{tmp_path}/restored", owner="second") as restored:
        pd.testing.assert_frame_equal(restored.trajectory(1), before)
        assert restored.doctor().query("not ok")["name"].tolist() == ["broker", "workers"]


def test_a_film_plays_in_a_notebook_and_its_chart_holds_its_curves(filled):
    film = filled.replay(1, first=100, last=119)
    assert [tag for tag, _ in Shown(film).tags] == ["div", "iframe"]
    drawn = {row["cooperators_mean"] for row in rows_in(film.chart()) if "cooperators_mean" in row}
    assert drawn == set(film.states["cooperators"])
