"""The plain step is checked without sampling."""

import pytest

from tests.model.exact_chain import exact_values
from tests.runs.support import EXACT_ROWS, parameters_of, row_name


@pytest.mark.parametrize("row", EXACT_ROWS, ids=row_name)
def test_the_plain_step_has_the_exact_stationary_averages(row):
    means = exact_values(parameters_of(row))
    expected = {name: value for name, value in row.items() if name in means and value is not None}
    assert len(expected) >= 5
    assert {name: means[name] for name in expected} == pytest.approx(expected, rel=1e-7)
