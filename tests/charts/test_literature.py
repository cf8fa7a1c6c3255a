import re

import pytest

from prosperity.service.analysis.figures import FigureData
from prosperity.service.charts import paper
from prosperity.service.experiments.presets import preset_request
from tests.charts.support import SMALL_LITERATURE, drawn, marks
from tests.computing import compute_all

HABITS = SMALL_LITERATURE["inheritance-habits"]


@pytest.fixture
def lab(sqlite_lab):
    return sqlite_lab


def computed(lab, name, **changes):
    lab.submit(request := preset_request(name, "quick", **changes))
    compute_all(lab)
    return request


def test_a_negative_prosperity_is_drawn_as_it_is(lab):
    # In a complete network of 9 cooperators each has b − c = 1.5 and pays for 8 links: (1.5 − 8 × 1.5) / 1.5 = −700%.
    complete = {"u": 0, "q": 1, "random_links": 1, "trait_mutation": 0, "link_cost": "0,1.5", "burn_in": 2_000}
    data = FigureData(lab.database, computed(lab, "inheritance-habits", **HABITS | complete))
    svg = drawn(paper.figure("inheritance-habits", data)[-1].chart)
    shown = [re.search(r"Prosperity \([^)]*\): ([^;]+)", mark)[1] for mark in marks(svg, "point") if "Point:" in mark]
    assert sorted(float(each.replace("−", "-")) for each in shown) == [-700, 100]
    low, high = re.search(r"Y-axis titled 'Prosperity[^']*' .*? from −(\d+) to (\d+)", svg).groups()
    assert int(low) >= 700 and int(high) >= 100


def test_a_course_takes_each_seed_once_from_runs_of_the_presets_start_and_length(lab):
    one = HABITS | {"link_cost": 0, "trait_mutation": 0.05}
    request = preset_request("inheritance-habits", "quick", **one)

    def runs_and_end_after(**changes):
        computed(lab, "inheritance-habits", **one | changes)
        courses = FigureData(lab.database, request).courses()
        return (set(courses["runs"]), courses["step"].max() > 5_000) if len(courses) else None

    assert runs_and_end_after(start="defectors") is None
    assert runs_and_end_after(steps=20_000, replicates=3) == ({3}, True), "Other runs stand in."
    assert runs_and_end_after() == ({2}, False)
    assert runs_and_end_after(component_every=3) == ({2}, False)


def test_a_figure_takes_no_runs_of_another_model(lab, cli):
    shared = {"n": 9, "b": 2, "ratio": 4, "p": 1, "q": 0.5, "u": 0.01, "delta": 0.1, "update": "death-birth"}
    lab.submit(model="inheritance", **shared, steps=5_000)
    lab.submit(**shared | {"n": 8}, steps=5_000)
    compute_all(lab)

    def points(name, **changes):
        return len(FigureData(lab.database, preset_request(name, "quick", **shared | changes)).points)

    own = {"fitness": "linear", "random_links": 0.01}
    assert (points("figure-5"), points("inheritance-links", **own)) == (0, 1)
    assert (points("figure-5", n=8), points("inheritance-links", n=8, **own)) == (1, 0)
    for command, model in (
        ("figure figure-5 --model inheritance", "imitation"),
        ("submit --preset signals-threshold --model signals,imitation", "signals"),
    ):
        refused = cli(command)
        assert refused.code != 0 and f"is of the model {model}" in refused.err
