import itertools
import json

import pytest

from prosperity.service.errors import InputError
from prosperity.service.model.parameters import Parameters
from prosperity.service.model.theory import large_n_critical_ratio, theory
from tests.reference import table

SETTING = ("n", "p", "q", "u", "update")


@pytest.mark.parametrize("row", table("weak_selection"))
def test_exact_n_values_match_the_reference(row):
    result = theory(**{name: row[name] for name in SETTING}).as_dict()
    for name in ("z", "g", "h", "critical_ratio", "sigma"):
        assert result[name] == (row[name] and pytest.approx(row[name], rel=1e-10))


def test_sigma_matches_the_exact_chain():
    rows = [row for row in table("exact_small_n") if row["sigma"]]
    sigmas = [theory(**{name: row[name] for name in SETTING}).sigma for row in rows]
    assert sigmas == pytest.approx([1.54924893, 1.31671018])


@pytest.mark.parametrize("update", ["birth-death", "death-birth"])
def test_exact_values_approach_the_large_n_limits(update):
    result = theory(n=10_000, q=0.9995, u=0.0001, update=update)
    assert (result.nu, result.mu) == (5, 2)
    for name in ("z", "g", "h", "critical_ratio", "sigma"):
        assert getattr(result, name) == pytest.approx(getattr(result, f"{name}_large_n"), rel=2e-3)


def test_rare_mutation_gives_equations_29_and_30():
    result = theory(n=100, q=0.97)
    assert result.critical_ratio_rare_mutation == large_n_critical_ratio(3) == pytest.approx(21 / 15)
    assert result.sigma_rare_mutation == pytest.approx(6)


def test_the_critical_ratio_does_not_depend_on_p():
    assert theory(p=0.1).critical_ratio == theory(Parameters(p=0.9)).critical_ratio


def test_without_mutation_the_ratio_is_equation_42_at_u_0():
    n, q = 10, 0.5
    shared = 2 * n**3 * (1 - q) ** 2 - 2 * q * (1 + 2 * q)
    numerator = shared - 2 * n**2 * (1 - 5 * q + 4 * q * q) + n * (-1 - 3 * q + 10 * q * q)
    denominator = shared - 4 * n**2 * (1 - 3 * q + 2 * q * q) + n * (-3 - 7 * q + 10 * q * q)
    assert theory(n=n, q=q, u=0).critical_ratio == pytest.approx(numerator / denominator, rel=1e-12)


def test_every_edge_gives_a_finite_value_or_a_reason():
    edges = itertools.product([3, 10_000], [0, 1e-300, 1], [0, 1], [0, 1e-300, 0.5, 1], ["birth-death", "death-birth"])
    for values in edges:
        result = theory(**dict(zip(SETTING, values, strict=True))).as_dict()
        json.dumps(result, allow_nan=False)
        assert result["notes"] or None not in result.values()


@pytest.mark.parametrize(
    ("changes", "reason"), [({"q": 1}, "No ratio"), ({"p": 0}, "links die out"), ({"memory": 0.2}, "memory")]
)
def test_a_missing_ratio_is_explained(changes, reason):
    result = theory(**changes)
    assert result.critical_ratio is None
    assert result.critical_ratio_large_n is None
    assert reason in result.notes[0]


def test_an_unknown_parameter_is_refused():
    with pytest.raises(InputError, match="steps"):
        theory(steps=5)
