"""A rule that goes wrong is named, with its line."""

import pytest

from prosperity.service import rate, simulate
from prosperity.service.errors import RuleError
from tests.model.family.support import CROWDING, FAULTY, install, line_of

RULES = ("leaving", "gift", "payoff", "fitness", "link", "inherit", "lineage")
TEMPLATE = """import numpy as np
from prosperity.service import Model, Parameter

def helper(node):
    return node.wealth

{rule}

MODEL = Model(name="broken", version=1, {keywords})
"""


def failure(compute=simulate, **inputs):
    with pytest.raises(RuleError) as error:
        compute(**{"model": "faulty", "n": 10} | inputs)
    return str(error.value)


@pytest.mark.parametrize("rule", RULES)
def test_nan_infinities_and_errors_name_the_rule(rule, monkeypatch):
    install(monkeypatch, FAULTY)
    place = f"{rule} (faulty.py, line {line_of(FAULTY, f'def {rule}(')})"
    for wrong, what in ((0, "NaN"), (1, "an infinite number"), (-1, "an infinite number")):
        assert f"{place} gave {what}" in failure(culprit=RULES.index(rule) + 1, wrong=wrong, divisor=0, steps=100)
    assert f"{place} raised an error, or indexed past" in failure(culprit=RULES.index(rule) + 1, place=3, steps=100)


@pytest.mark.parametrize(
    ("rule", "wrong", "words"),
    [
        ("link", 1.0001, "over 1. It must give a chance from 0 to 1"),
        ("link", -1e-9, "under 0"),
        ("fitness", -1, "under 0"),
        ("leaving", -1, "under 0"),
        ("gift", 2, "over 1"),
    ],
)
def test_a_value_out_of_range_is_refused(rule, wrong, words, monkeypatch):
    install(monkeypatch, FAULTY)
    message = failure(culprit=RULES.index(rule) + 1, wrong=wrong, steps=100)
    assert f"the rule {rule} " in message and words in message


def test_a_link_rule_that_tells_strangers_apart_is_checked_too(monkeypatch):
    install(monkeypatch, CROWDING)
    message = failure(model="crowding", q=0.6, start="cooperators", steps=1)
    assert "the rule link " in message and "over 1" in message


def test_it_comes_through_the_compiled_loop_of_splitting(monkeypatch):
    install(monkeypatch, FAULTY)
    assert "the rule link" in failure(rate, culprit=5, wrong=2)


def test_weights_at_the_limits_are_fine_and_traits_are_inherited(monkeypatch):
    """With a uniform role model, a node's ancestors grow by one a generation."""
    install(monkeypatch, FAULTY)
    for culprit, wrong in ((1, 0), (4, 0), (4, 1e308)):
        result = simulate(model="faulty", n=10, culprit=culprit, wrong=wrong, steps=100_000, burn_in=0)
        assert result.lineage == pytest.approx(100_000 / 10 / 2, rel=0.05)


@pytest.mark.parametrize(
    ("rule", "keywords", "words"),
    [
        (
            "def payoff(world, node):\n    return 2 * helper(node)",
            "payoff=payoff",
            "the rule payoff (broken.py, line 5) does not compile: there is no wealth here, only cooperates, degree",
        ),
        (
            "def link(world, newcomer, node):\n    return np.random.rand()",
            "link=link",
            "the rule link (broken.py, line 7) draws random numbers that no seed decides",
        ),
        (
            "def gift(world, node):\n    return world.mood == 'kidn'",
            "gift=gift, parameters={'mood': Parameter('', 'kind', choices=('kind', 'mean'))}",
            "the rule gift (broken.py, line 7) does not compile: mood is never 'kidn', only kind or mean",
        ),
        ("def gift(world, node):\n    node.degree += 1\n    return 0", "gift=gift", "cannot change what it is shown"),
        (
            "def leaving(world, node):\n    if node.cooperates:\n        return 1",
            "leaving=leaving",
            "the rule leaving (broken.py, line 7) must return a number on every path",
        ),
        (
            "def inherit(world, role_model, random):\n    return role_model.tag",
            "inherit=inherit, traits={'tag': 0, 'age': 0}",
            "must return a number for each trait, in this order: tag, age",
        ),
        (
            "def constants(given):\n    return {'share': 1 / (given.n - 10)}",
            "constants=constants",
            "constants (broken.py, line 8) failed with ZeroDivisionError",
        ),
    ],
    ids=["unknown field", "another generator", "unknown word", "assignment", "no result", "no tuple", "constants"],
)
def test_a_rule_that_does_not_compile_is_named(rule, keywords, words, monkeypatch, tmp_path):
    (file := tmp_path / "broken.py").write_text(TEMPLATE.format(rule=rule, keywords=keywords))
    install(monkeypatch, file)
    assert words in failure(model="broken", steps=100)
