import itertools
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from prosperity.service import InputError, Lab
from prosperity.service.experiments.request import Request
from prosperity.service.store import browse, pruning
from tests.computing import SMALL, compute_all

AWKWARD = "=100% [x](y) <b>'\"_\\"


@pytest.fixture
def stocked(lab):
    """Runs 1 to 3 are finished, at q = 0.3, 0.6 and 0.9. Run 4 is queued."""
    lab.submit(**SMALL, q="0.3,0.6", start="cooperators", name="Größe sweep", tags="pilot, b")
    lab.submit(**SMALL, q="0.6,0.9", start="cooperators", name=AWKWARD, notes="1000 more", owner="second", tags=["b"])
    compute_all(lab)
    lab.submit(Request(rows=[{"ratio": 7, "start": "defectors", "seed": 2**64 - 1}]), owner="second")
    return lab


def test_filters_pick_runs_and_experiments(stocked):
    today = datetime.now(UTC).date()
    day = timedelta(days=1)
    for filters, runs, experiments in [
        ({"q": 0.6}, [2], [1, 2]),
        ({"q": "0.3,0.9"}, [1, 3], [1, 2]),
        ({"q": "0.6:0.85"}, [2, 4], [1, 2, 3]),
        ({"q": "0.86:"}, [3], [2]),
        ({"q": "0.3:0.9:0.6"}, [1, 3], [1, 2]),
        ({"n": "99.5:1e30"}, [4], [3]),
        ({"ratio": 7}, [4], [3]),
        ({"seed": 2**64 - 1}, [4], [3]),
        ({"seed": 2**64 - 2}, [], []),
        ({"prosperity": "0:"}, [1, 2, 3], [1, 2]),
        ({"status": "queued"}, [4], [3]),
        ({"owner": "second"}, [2, 3, 4], [2, 3]),
        ({"tag": "b"}, [1, 2, 3], [1, 2]),
        ({"tag": "b,pilot"}, [1, 2], [1]),
        ({"text": "SWEEP GRÖSSE"}, [1, 2], [1]),
        ({"text": "100%"}, [2, 3], [2]),
        ({"text": "_"}, [2, 3], [2]),
        ({"text": "1_00"}, [], []),
        ({"text": AWKWARD}, [2, 3], [2]),
        ({"since": today - day, "until": str(today)}, [1, 2, 3, 4], [1, 2, 3]),
        ({"since": today + 2 * day}, [], []),
        ({"until": today - 2 * day}, [], []),
    ]:
        assert stocked.runs(**filters)["id"].tolist() == runs, filters
        assert stocked.experiments(**filters)["id"].tolist() == experiments, filters
        assert stocked._listings.count("runs", filters) == len(runs), filters


@pytest.mark.parametrize("name", ["prosperity", "prosperity_error"], ids=["with an index", "without"])
def test_pages_follow_the_sort_with_absent_results_last(stocked, name):
    rising = stocked.runs(status="finished").sort_values(name)["id"].tolist()
    for sort, expected in ((name, [*rising, 4]), (f"-{name}", [*reversed(rising), 4])):
        pages = [stocked.runs(sort=sort, limit=3, offset=offset)["id"].tolist() for offset in (0, 3)]
        assert pages[0] + pages[1] == stocked.runs(sort=sort)["id"].tolist() == expected


@pytest.mark.parametrize("few", [1, 10**6], ids=["walking an index", "sorting them all"])
def test_transitions_are_filtered_across_runs(stocked, monkeypatch, few):
    monkeypatch.setattr(browse, "_FEW_TRANSITIONS", few)
    every = stocked.transitions()
    expected = every.query("direction == 'collapse' and q >= 0.6 and 20 <= duration <= 90 and prosperity_before >= 10")
    filters = {"direction": "collapse", "q": "0.6:", "duration": "20:90", "prosperity_before": "10:"}
    found = stocked.transitions(sort="-duration", limit=5, **filters)
    assert 5 < len(expected) < len(every)
    assert found["duration"].tolist() == sorted(expected["duration"], reverse=True)[:5]
    assert stocked._listings.count("transitions", filters) == len(expected)
    assert sorted(stocked._listings.sample_transitions(filters, 10**4)["duration"]) == sorted(expected["duration"])


def test_a_kept_transition_opens_up_close(stocked):
    kept = stocked.transitions(3).query("close_up").iloc[0]
    samples = stocked.close_up(3, kept["number"]).set_index("step")["cooperators"]
    assert {samples[kept["began"]], samples[kept["ended"]]} == {0, SMALL["n"]}


def test_labels_can_be_edited_and_are_found_by_their_new_words(stocked):
    stocked.edit(1, name="Renamed", tags=["c"])
    stocked.edit(1, notes="line one\nline two")
    [found] = stocked.experiments(text="renamed two", tag="c").to_dict("records")
    assert (found["id"], found["tags"], found["notes"]) == (1, ["c"], "line one\nline two")
    assert stocked.experiments(text="pilot").empty


def test_prune_takes_only_what_archived_experiments_alone_want(stocked):
    kept = stocked.transitions(2)
    stocked.archive(1)
    stocked.archive(3)
    assert stocked.experiments()["id"].tolist() == [2]
    assert len(stocked.runs()) == 4
    with stocked.database.read() as connection:
        shown = pruning.find_prunable(connection)
    assert (shown.runs, shown.transitions) == ([1], len(stocked.transitions(1)))

    stocked.restore(1)
    assert pruning.prune(stocked.database, shown, "first") == 0, "it was restored after the question was asked"
    stocked.archive(1)
    assert pruning.prune(stocked.database, shown, "first") == 1
    assert stocked.runs()["id"].tolist() == [2, 3, 4]
    assert set(stocked.transitions()["run"]) == {2, 3}
    assert stocked.transitions(2).equals(kept)
    assert stocked.events(1)["event"].tolist() == ["submitted", "started", "finished", "pruned"]
    assert stocked.submit(stocked._listings.request_of(1)).runs["id"].tolist() == [5, 2]


@pytest.mark.parametrize(
    ("filters", "words"),
    [
        ({"prosperty": 1}, "Did you mean 'prosperity'"),
        ({"status": "done"}, "finished"),
        ({"q": "0.9:0.1"}, "backwards"),
        ({"since": "yesterday"}, "not a date"),
        ({"sort": "id; DROP TABLE runs"}, "not a column"),
        ({"limit": -1}, "limit"),
        ({"run": 2**70}, "run"),
        ({"text": "\0"}, "control character"),
    ],
)
def test_a_wrong_filter_is_refused(filters, words):
    with Lab() as lab, pytest.raises(InputError, match=words):
        lab.runs(**filters)


def test_huge_pages_and_lists_give_a_result_or_a_refusal_by_name(lab):
    lab.submit(c=3, start="defectors")
    assert lab.runs(offset=2**62, limit=2**62, sort="prosperity").empty
    many = range(1, 70_001)
    points = [*lab.runs()["point"], *map(str, many), "it's"]
    assert lab.runs(experiment=many, run=many, point=points, steps=range(10**7, 10**7 + 70_000))["id"].tolist() == [1]
    with pytest.raises(InputError, match="experiment: there are too many"):
        lab.runs(experiment=itertools.count(1))


def test_a_filter_takes_values_as_a_submission_does(sqlite_lab):
    sqlite_lab.submit(c=3, start="defectors")
    filters = {"q": pd.Series([0.85], dtype="float32"), "experiment": np.array(1), "archived": np.False_}
    assert len(sqlite_lab.runs(**filters, p=np.array(0.6), ratio="10/3:10/3", n=np.geomspace(25, 400, 5))) == 1
