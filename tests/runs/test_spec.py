import pytest

from prosperity.service import InputError, Parameters
from prosperity.service.runs.spec import read_spec


def test_defaults_are_the_papers():
    assert Parameters().as_dict() == {
        **{"n": 100, "b": 10, "c": 3.33333333333, "ratio": 3, "p": 0.6, "q": 0.85, "u": 0.0001, "delta": 0.01},
        **{"update": "birth-death", "memory": 0},
    }


@pytest.mark.parametrize(
    ("given", "payoffs"),
    [
        ({"ratio": 5}, (10, 2, 5)),
        ({"c": 2}, (10, 2, 5)),
        ({"b": 6}, (6, 2, 3)),
        ({"b": 3, "c": 1}, (3, 1, 3)),
        ({"c": 2, "ratio": 4}, (8, 2, 4)),
        ({"b": 8, "ratio": 4}, (8, 2, 4)),
        ({"ratio": 7}, (10, 1.42857142857, 7)),
        ({"b": 10, "c": "10/3", "ratio": 3}, (10, 3.33333333333, 3)),
        ({"ratio": 1}, (10, 10, 1)),
    ],
)
def test_any_two_payoffs_fix_the_third(given, payoffs):
    parameters = Parameters(**given)
    assert (parameters.b, parameters.c, parameters.ratio) == payoffs


@pytest.mark.parametrize(
    ("change", "payoffs"),
    [({"q": 0.1}, (8, 2, 4)), ({"ratio": 2}, (8, 4, 2)), ({"c": 1}, (8, 1, 8)), ({"b": 4}, (4, 1, 4))],
)
def test_replacing_one_payoff_keeps_the_benefit_or_the_ratio(change, payoffs):
    parameters = Parameters(b=8, c=2).replace(**change)
    assert (parameters.b, parameters.c, parameters.ratio) == payoffs


@pytest.mark.parametrize(
    ("given", "field", "words"),
    [
        ({"n": 2}, "n", "3 to 10,000"),
        ({"n": 10_001}, "n", "10001"),
        ({"n": 10.5}, "n", "whole number"),
        ({"n": True}, "n", "not a number"),
        ({"q": 1.01}, "q", "0 to 1"),
        ({"q": "nan"}, "q", "finite"),
        ({"delta": "1e999"}, "delta", "finite"),
        ({"delta": -1}, "delta", "-1"),
        ({"u": "1/0"}, "u", "not a number"),
        ({"c": 0}, "c", "above 0"),
        ({"c": 11}, "c", "more than the benefit"),
        ({"b": 10, "c": 2, "ratio": 3}, "ratio", "contradicts"),
        ({"b": 1e300, "c": 1e-300}, "b", "too far apart"),
        ({"update": "deathbirth"}, "update", "Did you mean 'death-birth'"),
        ({"steps": "1e13"}, "steps", "1,000,000,000,000"),
        ({"steps": 100, "burn_in": 100}, "burn_in", "none of the 100 steps"),
        ({"seed": 2**64}, "seed", "18446744073709551616"),
        ({"seed": float(2**60)}, "seed", "lost digits"),
        ({"kind": "rate", "steps": 10}, "steps", "kind rate"),
        ({"detla": 1}, "detla", "Did you mean 'delta'"),
    ],
)
def test_bad_input_names_its_field_and_cause(given, field, words):
    with pytest.raises(InputError, match=words) as refusal:
        read_spec(given)
    assert refusal.value.field == field


@pytest.mark.parametrize(("steps", "burn_in"), [(9, 0), (1_000, 100), (10**7, 10**6), (10**9, 10**6)])
def test_the_burn_in_is_a_tenth_up_to_a_million(steps, burn_in):
    assert read_spec({"steps": steps}).inputs.burn_in == burn_in


def test_spelling_does_not_change_a_runs_identity():
    spellings = [
        {"q": 0.3},
        {"q": 0.1 + 0.2, "n": "1e2", "steps": "10_000_000", "burn_in": 1e6, "memory": "-0"},
        {"q": "3e-1", "c": "10/3", "update": " Birth Death ", "component_every": 100},
    ]
    assert len({read_spec(each).key for each in spellings}) == 1


def test_every_input_changes_a_runs_identity():
    changes = {"n": 99, "b": 9, "c": 1, "p": 0, "q": 0, "u": 0, "delta": 0, "update": "death-birth", "memory": 0.1}
    changes |= {
        "steps": 10**8,
        "burn_in": 0,
        "start": "defectors",
        "initial_degree": 0,
        "component_every": 1,
        "seed": 1,
    }
    keys = {read_spec({name: value}).key for name, value in changes.items()}
    assert (
        len(keys | {read_spec({}).key, read_spec({"kind": "rate"}).key, read_spec({"kind": "invade"}).key})
        == len(changes) + 3
    )
