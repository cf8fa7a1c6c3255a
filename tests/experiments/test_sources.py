"""However values come in, they give the same runs, and nothing is dropped or replaced unsaid."""

import io
import json
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import tomli_w
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from prosperity.service import InputError, Parameters, simulate, theory
from prosperity.service.experiments.files import read_bytes
from prosperity.service.experiments.sources import make_request
from tests.computing import EXAMPLE


def asked(source=None, **keywords):
    return make_request(source, **keywords)[0]


def column(name, source=None, **keywords):
    return [spec.flat()[name] for spec in asked(source, start="defectors", **keywords).specs.values()]


def notes(source=None, **keywords):
    return "\n".join(make_request(source, **keywords)[1])


def chances(*names):
    return st.tuples(st.sampled_from(names), st.just(0), st.sampled_from([7, 10, 25, 100]))


# What names a model, and the ranges to try under it: an input, its lowest value, and the step in thousandths.
RATIOS = st.tuples(st.just("ratio"), st.just(1), st.sampled_from([10, 100, 250]))
SIZES = st.tuples(st.just("n"), st.just(3), st.sampled_from([1000, 7000]))
MODELS = {
    "imitation": ({}, chances("p", "q", "u", "delta", "memory") | RATIOS | SIZES),
    "signals": (
        {"model": "signals"},
        st.tuples(st.just("tau"), st.just(-1), st.sampled_from([125, 200])) | chances("trust_public"),
    ),
    "inheritance": ({"model": "inheritance", "game": "donation"}, chances("q", "random_links", "link_cost") | RATIOS),
    "poor-leave": ({"model": "poor-leave"}, chances("q")),  # its own flags were not there as this process began
}


@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=15, deadline=None, derandomize=True, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.data(), st.integers(3, 9), st.booleans(), st.booleans())
def test_every_entrance_gives_the_same_runs(cli, monkeypatch, model, data, count, falling, narrow):
    monkeypatch.setenv("PROSPERITY_MODELS", str(EXAMPLE))
    fixed, ranges = MODELS[model]
    name, lowest, thousandths = data.draw(ranges)
    step = Fraction(thousandths, 1000)
    exact = [lowest + step * index for index in range(count)][:: -1 if falling else 1]
    step *= -1 if falling else 1
    computed = np.arange(float(exact[0]), float(exact[-1] + step / 2), float(step))
    if narrow:
        computed = np.array([float(value) for value in exact], np.float32)
    typed = f"{exact[0]}:{exact[-1]}:{step}"
    frame = pd.DataFrame({name: computed, "remark": "as computed", **fixed})
    workbook = io.BytesIO()
    frame.astype({name: str}).astype({name: float}).to_excel(workbook)
    requests = {
        "form": asked(**fixed, **{name: typed}),
        "text": asked(**fixed, **{name: ", ".join(map(str, computed))}),
        "array": asked(**fixed, **{name: computed}),
        "series": asked(**fixed, **{name: frame[name]}),
        "fractions": asked(**fixed, **{name: iter(exact)}),
        "list": asked([{name: value, **fixed} for value in computed]),
        "parameters": asked([Parameters(**fixed, **{name: value}) for value in exact]),
        "arrays of no dimension": asked([{name: np.array(value)} for value in computed], **fixed),
        "frame": asked(frame),
        "index": asked(frame.set_index(name)),
        "two levels": asked(frame.set_index(["remark", *fixed, name])),
        "index and column": asked(frame.set_index(name, drop=False)),
        "categories": asked(frame.astype("category")),
        "nullable": asked(frame.convert_dtypes()),
        "csv": read_bytes(frame.to_csv().encode(), "a.csv").request,
        "decimal commas": read_bytes(frame.to_csv(sep=";", decimal=",", float_format="%.6f").encode(), "a").request,
        "xlsx": read_bytes(workbook.getvalue(), "a.xlsx").request,
        "json": read_bytes(
            json.dumps([{name: float(str(value)), **fixed} for value in computed]).encode(), "a"
        ).request,
        "toml": read_bytes(tomli_w.dumps({name: typed, **fixed}).encode(), "a.toml").request,
    }
    flags = " ".join(f"--{key.replace('_', '-')}={value}" for key, value in (fixed | {name: typed}).items())
    flag = cli(f"submit --dry-run --json {flags}").json["runs"]
    assert all(run.items() >= fixed.items() for run in flag)
    assert [run[name] for run in flag[::2]] == [float(value) for value in exact]
    for entrance, request in requests.items():
        found = [spec.flat() | {"seed": str(spec.seed)} for spec in request.specs.values()]
        assert found == flag, entrance


@pytest.mark.parametrize(
    ("name", "given", "meant"),
    [
        ("q", np.arange(0.5, -0.01, -0.1), [0.5, 0.4, 0.3, 0.2, 0.1, 0]),
        ("q", np.arange(0.5, -0.01, -0.1, dtype="float32"), [0.5, 0.4, 0.3, 0.2, 0.1, 0]),
        ("u", np.arange(1, -0.01, -1 / 3), [1, 0.666666666667, 0.333333333333, 0]),
        ("delta", np.arange(0.05, -0.001, -0.01), [0.05, 0.04, 0.03, 0.02, 0.01, 0]),
        ("p", np.arange(1, 0, -0.001), [index / 1000 for index in range(1000, 0, -1)]),
        ("p", 0.1 + 0.2 - 0.3, [0]),
        ("u", 0.3 - 0.2 - 0.1, [0]),
        ("n", np.geomspace(10, 160, 5), [10, 20, 40, 80, 160]),
        ("n", "log:10:1000:5", [10, 32, 100, 316, 1000]),
        ("steps", ["10^6", np.float32(1e8)], [10**6, 10**8]),
        ("q", np.array(0.5), [0.5]),
        ("u", [1e-18, 0.5, 1], [1e-18, 0.5, 1]),
        ("u", 2.0 ** np.array([-60, -53, -1]), [8.67361737988e-19, 1.11022302463e-16, 0.5]),
        ("q", np.logspace(-18, -16, 3), [1e-18, 1e-17, 1e-16]),
        ("q", 1.11022302463e-16, [1.11022302463e-16]),
    ],
)
def test_rounding_residue_is_mended_and_a_small_value_that_is_meant_stays(name, given, meant):
    assert column(name, **{name: given}) == meant


def test_a_logarithmic_range_is_numpys():
    assert asked(u="log:1e-5:0.1:9").specs == asked(u=np.logspace(-5, -1, 9)).specs


@pytest.mark.parametrize(
    ("source", "keywords", "words"),
    [
        (pd.DataFrame({"delta": [0.1, np.inf]}), {}, "Row 2, column 'delta': inf is not a finite"),
        (pd.DataFrame([[0.5, 0.6]], columns=["q", "q"]), {}, "both give q"),
        (pd.DataFrame({"q": [0.5]}, index=pd.Index([0.6], name="q")), {}, "both give q"),
        (pd.DataFrame({("q", "a"): [0.5]}), {}, "several levels"),
        (pd.DataFrame({"q": [0.5], "ratoi": [2]}), {}, "Did you mean 'ratio'"),
        (pd.DataFrame({"q": []}), {}, "empty"),
        (pd.DataFrame({"seed": [2**63 + 1, None]}), {}, "lost digits"),
        (pd.DataFrame({"seed": np.float32([123456789])}), {}, "lost digits"),
        (pd.DataFrame({"seed": ["1.84467E+19"]}), {}, "seems rounded"),
        (pd.DataFrame({"q": [0.5]}), {"q": 0.6}, "Keep one"),
        ([{"q": 0.5}, {"q": np.nan}], {}, "Parameter set 2: q: nan is not a finite"),
        (None, {"q": pd.DataFrame([0.5, 0.6])}, "one column"),
        (None, {"n": 19.9999}, "whole number"),
        (None, {"steps": "100%"}, "whole number"),
        (None, {"delta": -1e-18}, "not allowed"),
    ],
)
def test_what_cannot_be_taken_whole_is_refused(source, keywords, words):
    with pytest.raises(InputError, match=words):
        asked(source, **keywords)


def test_what_is_set_aside_or_left_to_a_default_is_said():
    frame = pd.DataFrame({"q": [0.5, None], "why": ["a", "b"], "prosperity": 1}, index=[0.1, 0.2])
    assert column("q", frame) == [0.5, 0.85]
    assert [part for part in ("the index", "'why'", "prosperity", "default, in: q") if part not in notes(frame)] == []
    assert notes(pd.DataFrame({"q": [0.5, 0.6]})[1:]) == notes([{"q": 0.5}], p=0.1) == ""


def test_a_keyword_that_replaces_a_value_says_so(tmp_path):
    assert asked([{"q": 0.5, "seed": 3}], seed=4).specs == asked(q=0.5, seed=4).specs
    assert "seed replaces the value of 1 parameter set(s): 3." in notes([{"q": 0.5, "seed": 3}], seed=4)
    assert "q replaces the value of 2 parameter set(s): 0.5, 0.6." in notes([{"Q": 0.5}, Parameters(q=0.6)], q=0.7)
    assert "q replaces" in notes(Parameters(q=0.5), q=0.7) and notes(Parameters(p=0.5), q=0.7) == ""
    assert "no part in the 1 parameter set" in notes(pd.DataFrame({"seed": [3]}), seed=4)
    (file := tmp_path / "a.toml").write_text("q = [0.5, 0.6]\nreplicates = 2")
    assert "replaces its own q, replicates" in notes(file, q=0.7, p=0.1, replicates=1)


def test_a_table_is_counted_and_checked_with_the_keywords_beside_it():
    frame = pd.DataFrame({"q": [0.5, 0.6, 0.5], "precision": 0.1})
    assert "2 of the runs are distinct; 1 more" in notes(frame[["q"]], start="cooperators")
    assert len(asked(frame, kind="rate").specs) == 2
    assert notes(kind="simulate,rate") == "" and asked(kind="simulate,rate").size == 3


def test_a_keyword_that_is_none_changes_nothing():
    parameters = Parameters(n=5, q=0.5)
    assert simulate(parameters, q=None, steps=10).as_dict()["q"] == theory(parameters, q=None).q == 0.5
