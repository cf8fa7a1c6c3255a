import pytest
from scipy.stats import qmc

from prosperity.service.analysis.question import Question
from tests.computing import compute_all

SETTLED = {"n": 4, "steps": 1_000_100, "burn_in": 10**6, "start": "cooperators"}


def missing(question, **changes):
    typed = {name: text for name, text in (question.values | changes).items() if text}
    request = question.comparison(typed).gaps.request("missing", start="cooperators")
    return [spec.parameters for spec in request.specs.values()] if request else []


@pytest.mark.parametrize(
    ("payoffs", "texts"),
    [
        ({"b": 10, "c": 3}, {"b": "10", "c": "3"}),
        ({"c": "1,2,5"}, {"b": "10", "c": "1, 2, 5"}),
        ({"ratio": "2,7"}, {"b": "10", "ratio": "2, 7"}),
        ({"b": "2,7"}, {"b": "2, 7", "ratio": "3"}),
        ({"c": 3, "ratio": "2,7"}, {"c": "3", "ratio": "2, 7"}),
        ({"b": "7,10", "c": "3,6"}, {"b": "7, 10", "c": "3, 6"}),
    ],
)
def test_an_experiments_values_name_its_own_points_and_no_near_ones(sqlite_lab, payoffs, texts):
    stored = sqlite_lab.submit(**SETTLED, **payoffs).runs
    question = Question(sqlite_lab.database, 1)
    assert {name: text for name, text in question.values.items() if name in ("b", "c", "ratio")} == texts
    assert missing(question) == []
    added = missing(question, q="0.5,0.85")
    assert sorted((each.q, each.b, each.c) for each in added) == sorted(
        (0.5, b, c) for b, c in zip(stored["b"], stored["c"], strict=True)
    )


def test_a_typed_ratio_takes_the_place_of_the_experiments_cost(sqlite_lab):
    sqlite_lab.submit(**SETTLED, b=10, c=3)
    assert [(each.b, each.c) for each in missing(Question(sqlite_lab.database, 1), ratio="2,5")] == [(10, 5), (10, 2)]


def test_a_design_keeps_its_rows_while_other_values_change(lab):
    sample = qmc.LatinHypercube(2, rng=0).random(10).round(4).tolist()
    lab.submit([{"q": q, "ratio": 2 + ratio} for q, ratio in sample], **SETTLED)
    lab.submit(q=0.5, ratio=2.5, **SETTLED)
    compute_all(lab)
    question = Question(lab.database, 1)
    assert (question.values["n"], list(question.rows)) == ("4", ["ratio", "q"])
    assert missing(question) == []
    assert sorted((each.p, each.q) for each in missing(question, p="0.6,0.7")) == sorted((0.7, q) for q, _ in sample)
    picked = question.comparison(question.values | {"q": "0:0.6"}).points
    assert sorted(picked["q"]) == sorted(q for q, _ in sample if q < 0.6)


def test_the_points_of_a_cancelled_experiment_are_missing(sqlite_lab):
    sqlite_lab.submit([{"q": 0.1, "p": 0.2}, {"q": 0.3, "p": 0.4}], **SETTLED)
    sqlite_lab.cancel(experiment=1)
    assert {(each.q, each.p) for each in missing(Question(sqlite_lab.database, 1))} == {(0.1, 0.2), (0.3, 0.4)}
