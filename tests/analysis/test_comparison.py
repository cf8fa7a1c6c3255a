import pandas as pd
import pytest

from prosperity.service import InputError, Parameters, theory
from prosperity.service.analysis.comparison import Comparison
from prosperity.service.display import series, theory_curves
from tests.computing import SMALL, compute_all

MODEL = {name: value for name, value in SMALL.items() if name != "steps"}
SETTLED = {"steps": 1_050_000, "burn_in": 10**6}


@pytest.fixture
def lab(sqlite_lab):
    return sqlite_lab


def request(lab, gap, question, **inputs):
    return Comparison(lab.database, MODEL | question).gaps.request(gap, **inputs)


def test_a_point_pools_everyones_runs_but_no_other_setting(lab):
    lab.submit(**SMALL, q=0.5)
    lab.submit(**SMALL | {"steps": 200_000}, q=0.5, p="0.6,0.9", seed=1, owner="second")
    compute_all(lab)
    runs = lab.runs(p=0.6)
    weights = runs["steps"] - runs["burn_in"]
    assert lab.compare(q=0.5)[["p", "runs"]].to_numpy().tolist() == [[0.6, 4], [0.9, 2]]
    [point] = lab.compare(experiment=1).to_dict("records")
    assert point["prosperity"] == pytest.approx((runs["prosperity"] * weights).sum() / weights.sum())
    assert point["transition_rate"] == pytest.approx(runs["transitions"].sum() / weights.sum())


def test_only_missing_and_provisional_points_are_queued(lab):
    lab.submit(**SMALL, q=0.1)
    lab.submit(**MODEL, **SETTLED, q=0.2)
    compute_all(lab)
    lab.submit(**MODEL, q=0.3)
    missing = request(lab, "missing", {"q": "0.1:0.4:0.1"}, steps=1_010_000)
    assert sorted(spec.parameters.q for spec in missing.specs.values()) == [0.1, 0.1, 0.4, 0.4]
    lab.cancel(experiment=3)
    lab.submit(missing)
    compute_all(lab)
    assert not lab.compare()["provisional"].any()
    assert request(lab, "missing", {"q": "0.1,0.2,0.4"}) is None
    with pytest.raises(InputError, match="within the burn-in"):
        request(lab, "missing", {"q": 0.5}, steps=1_000)


def test_replicates_go_to_the_widest_points_with_new_seeds(lab):
    lab.submit(**SMALL, q="0.1:0.4:0.1")
    lab.submit(**SMALL | {"steps": 3 * 10**6}, q="0.5,0.6")
    compute_all(lab)
    more = request(lab, "replicates", {}).specs.values()
    assert sorted(spec.parameters.q for spec in more) == [0.1, 0.1, 0.2, 0.2, 0.3, 0.3, 0.4, 0.4]
    assert not {str(spec.seed) for spec in more} & set(lab.runs()["seed"])


def test_rare_transitions_are_resolved_by_an_estimate_that_stays_apart(lab):
    lab.submit(**SMALL | {"u": "0.01,1e-7"}, start="cooperators")
    compute_all(lab)
    assert series.with_instability(lab.compare())["evidence"].tolist() == ["upper bound", "counted"]
    rates = lab.submit(request(lab, "rates", {"u": None})).runs
    assert rates[["kind", "u"]].to_numpy().tolist() == [["rate", 1e-7]]
    assert request(lab, "rates", {"u": None}) is None
    compute_all(lab)
    rare = series.with_instability(lab.compare()).iloc[0]
    assert (rare["evidence"], lab.compare()["transition_rate"][0]) == ("estimated", 0)
    assert rare["instability"] == pytest.approx(lab.run(3)["transition_rate"] * 1e8)


@pytest.mark.parametrize(
    ("settings", "beside", "expected"),
    [
        ([{"q": 0.1}, {"q": 0.2, "p": 0.1}], ["q"], ["p"]),
        ([{"ratio": 2}, {"ratio": 3}], [], ["ratio"]),
        ([{"ratio": 2}, {"ratio": 3}], ["ratio"], []),
        ([{"c": 1, "ratio": 2}, {"c": 1, "ratio": 3}], ["ratio"], []),
        ([{"b": 3}, {"b": 10}], ["ratio"], ["b"]),
        ([{"b": 3}, {"b": 10}], ["q"], ["b"]),
        ([{"b": 3}, {"b": 10, "ratio": 5}], ["ratio"], ["b"]),
    ],
)
def test_lines_are_told_apart_by_whatever_else_differs(settings, beside, expected):
    assert series.differing(pd.DataFrame(Parameters(**each).as_dict() for each in settings), beside) == expected


def test_the_marked_threshold_is_where_the_critical_ratio_equals_the_lines():
    [at] = theory_curves.thresholds(pd.DataFrame([Parameters(ratio=2).as_dict()]), "q")["at"]
    assert theory(q=at).critical_ratio == pytest.approx(2)


@pytest.mark.parametrize("given", [{"b": 10}, {"c": 3}, {}])
def test_a_rounded_ratio_means_the_stored_point_that_it_finds(lab, given):
    lab.submit(**SMALL, b=10, c=3)
    compute_all(lab)
    again = request(lab, "missing", given | {"ratio": 3.333333333}, **SETTLED)
    assert {(spec.parameters.b, spec.parameters.c) for spec in again.specs.values()} == {(10, 3)}
    lab.submit(again)
    assert request(lab, "missing", given | {"ratio": 3.333333333}) is None


def test_the_theory_is_drawn_for_the_stored_cost():
    settings = pd.DataFrame([Parameters(b=10, c=3).as_dict()])
    assert set(theory_curves.along_q(settings)["c"]) == set(theory_curves.thresholds(settings, "q")["c"]) == {3}


def test_the_results_of_a_corrected_engine_count_as_missing(lab, monkeypatch):
    lab.submit(**MODEL, steps=1.5e6, burn_in=1e6, q=0.1, start="cooperators")
    lab.submit(**MODEL, q=0.2, kind="rate")
    lab.submit(**MODEL, q=0.3, kind="invade", trials=10)
    compute_all(lab)

    def gaps():
        asked = {
            gap: request(lab, gap, {"q": "0.1,0.2,0.3"}) for gap in ("missing", "rates", "invasions", "replicates")
        }
        return {gap: sorted({row["q"] for row in each.rows}) for gap, each in asked.items() if each}

    assert gaps() == {"missing": [0.2, 0.3], "invasions": [0.1, 0.2], "replicates": [0.1]}
    monkeypatch.setattr("prosperity.service.model.versions.CORRECTED_ENGINES", frozenset({1}))
    assert gaps() == {"missing": [0.1, 0.2, 0.3], "rates": [0.2], "invasions": [0.3]}
    assert Comparison(lab.database, {}).warning.startswith("Results at 3 points are left out")


def test_a_replicate_never_takes_the_seed_of_a_stopped_run(lab):
    lab.submit(**SMALL)
    compute_all(lab)
    lab.cancel(experiment=lab.submit(request(lab, "replicates", {})).experiment)
    seeds = {str(spec.seed) for spec in request(lab, "replicates", {}, steps=2e6).specs.values()}
    assert len(seeds) == 2 and not seeds & set(lab.runs()["seed"])
