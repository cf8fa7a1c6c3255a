import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.stats import qmc

from prosperity.service import InputError, Parameters
from prosperity.service.display.layout import choose_layout, heat_map_layout

Q = [0.5, 0.6, 0.7, 0.8, 0.9]


def settings(rows=({},), **grid):
    combinations = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    return pd.DataFrame(Parameters(**row, **each).as_dict() for row in rows for each in combinations)


def design(names, size, digits=12):
    sample = qmc.Sobol(len(names), rng=0).random(size).round(digits).tolist()
    return [dict(zip(names, values, strict=True)) for values in sample]


@pytest.mark.parametrize(
    ("given", "along", "colour", "dashes"),
    [
        ({}, "q", "ratio", []),
        ({"p": Q}, "p", "ratio", []),
        ({"n": [10, 20]}, "n", "ratio", []),
        ({"update": ["birth-death", "death-birth"]}, "update", "ratio", []),
        ({"c": [1, 3, 7]}, "c", "q", []),
        ({"b": [3, 5, 10]}, "b", "q", []),
        ({"ratio": [2, 3, 7]}, "ratio", "q", []),
        ({"q": Q, "ratio": [1.5, 2, 3, 4, 5, 7]}, "q", "ratio", []),
        ({"q": [0.8, 0.9], "memory": Q}, "memory", "q", []),
        ({"update": ["birth-death", "death-birth"], "p": [0.1, 0.2]}, "p", "update", []),
        ({"b": [4, 8, 16], "c": [1, 2]}, "b", "c", []),
        ({"q": Q, "ratio": [2, 3], "p": [0.3, 0.6, 0.9]}, "q", "p", ["ratio"]),
        ({"q": Q, "rows": [{"n": 3, "u": 0.1}, {"n": 10, "u": 0.2}, {"n": 20, "u": 0.05}]}, "q", "n", []),
    ],
)
def test_a_sweep_is_joined_along_what_varies(given, along, colour, dashes):
    layout = choose_layout(settings(**given))
    assert (layout.along, layout.colour, layout.others, layout.axes) == (along, colour, dashes, (along,))


def test_a_sweep_of_payoffs_goes_by_the_name_that_was_asked_for():
    halving = settings(c=[1, 2, 5])
    assert [choose_layout(halving, named=[name]).along for name in ("c", "ratio")] == ["c", "ratio"]


def test_parameters_that_rise_and_fall_together_make_one_line():
    layout = choose_layout(settings([{"q": q, "p": 1 - q, "ratio": 4 * q} for q in Q]))
    assert (layout.joined, layout.along, layout.with_along, layout.between_lines) == (True, "q", ("ratio", "p"), [])


@pytest.mark.parametrize(
    "given",
    [
        {"rows": design(["q", "p"], 8)},
        {"rows": design(["q", "p", "memory", "u"], 256)},
        {"rows": design(["q", "p"], 512, digits=2)},
        {"rows": design(["q", "p"], 32), "ratio": [2, 3, 5]},
        {name: [0.1, 0.2] for name in ("p", "q", "u", "delta", "memory")} | {"n": [5, 6], "ratio": [2, 3]},
    ],
)
def test_a_scattered_design_is_not_joined_and_has_an_axis_for_each_parameter(given):
    layout = choose_layout(settings(**given))
    varied = {*given.get("rows", [{}])[0], *given} - {"rows"}
    assert (layout.joined, set(layout.axes)) == (False, varied)


@pytest.mark.parametrize(
    ("name", "values", "logarithmic"),
    [
        ("u", np.logspace(-5, -1, 9), True),
        ("u", [0, 1e-4, 1e-2], True),
        ("u", [1e-5, 1e-4, 0.01], True),
        ("n", [10, 20, 40, 80, 160], True),
        ("u", 10 ** np.random.default_rng(0).uniform(-6, -2, 50), True),
        ("p", np.random.default_rng(0).uniform(0, 1, 50), False),
        ("q", np.linspace(0, 1, 21), False),
        ("q", [0.1, 0.2, 0.3, 0.5, 0.7, 0.8, 0.85, 0.9, 0.95, 1], False),
        ("ratio", [1, 1.1, 1.5, 3], False),
    ],
)
def test_an_axis_is_logarithmic_where_the_values_are(name, values, logarithmic):
    assert choose_layout(settings(**{name: values})).logarithmic == ((name,) if logarithmic else ())


def test_a_choice_overrules_the_layout_and_a_wrong_one_is_refused():
    grid = settings(q=Q, p=[0.3, 0.6], ratio=[2, 3])
    chosen = choose_layout(grid, along="p", colour="c")
    assert (chosen.along, chosen.colour, chosen.others) == ("p", "c", ["q"])
    assert choose_layout(grid, colour="q").along != "q"
    assert choose_layout(settings(design(["q", "p"], 16)), along="p").axes == ("p",)
    assert (heat_map_layout(grid).colour, heat_map_layout(grid, colour="ratio").colour) == ("p", "ratio")
    with pytest.raises(InputError, match=r"along: 'ratoi' is unknown.*ratio"):
        choose_layout(grid, along="ratoi")
