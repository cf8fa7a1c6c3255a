import json
import re
from pathlib import Path

import pytest

from prosperity.service.errors import InputError
from prosperity.service.experiments.files import experiment_file, template
from prosperity.service.experiments.request import Request
from prosperity.service.export.formats import TABLE_WRITERS
from tests.experiments.files.support import notes, read, refusal, rows

SWEEP = Request(name="Sweep", replicates=2, grid={"n": 50, "ratio": [2, 3], "q": [0.8, 0.85, 0.9]})


@pytest.mark.parametrize("name", ["experiment.txt", "upload"])
@pytest.mark.parametrize(
    "text",
    [
        'name = "Sweep"\nreplicates = 2\nn = 50\nratio = [2, 3]\nq = "0.8:0.9:0.05"',
        '# mine\nName =\xa0"Sweep"\n[parameters]\nN = 5e1\n'
        '[grid]\n"b/c" = "2, 3"\nq = [0.8, "85%", 0.9]\nreplicates = 2',
        'q = [\n0.8,\n0.85,\n0.9,\n]\nname = "Sweep"\nreplicates = 2\ngrid.n = 50\ngrid.ratio = [2, 3]',
        '{"name": "Sweep", "replicates": 2, "p": null, "grid": {"N": 50, "b/c": [2, 3], "q": "0.8:0.9:0.05"}}',
    ],
)
def test_an_experiment_is_known_by_content_however_it_is_laid_out(text, name):
    assert read(text.replace("\n", "\r\n").encode("utf-16"), name).request == SWEEP


def test_rows_are_crossed_with_the_grid():
    text = 'start = "defectors"\nq = [0.1, 0.2]\n[[rows]]\nn = 10\n[[rows]]\nN = 20'
    specs = read(text, "e.toml").request.specs.values()
    assert [(spec.parameters.n, spec.parameters.q) for spec in specs] == [(10, 0.1), (10, 0.2), (20, 0.1), (20, 0.2)]


def test_a_bare_seed_keeps_all_its_digits():
    assert read("seed = 18446744073709551615", "e.toml").request.seed == 2**64 - 1
    assert rows('[{"seed": 18446744073709551615, "q": null}]') == [{"seed": 2**64 - 1}]


def test_a_comma_that_might_have_been_a_decimal_mark_is_noted():
    assert "For ratio, '2,5' was read as a list of two values." in notes('ratio = "2,5"')


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("replicate = 2", ["Key 'replicate'", "Did you mean 'replicates'?"]),
        ("N = 2", ["Key 'N': 2 is not allowed"]),
        ("q = nan", ["Key 'q'", "not a finite number"]),
        ('{"delta": Infinity}', ["Key 'delta'", "not a finite number"]),
        ('q = "0:1:1e-12"', ["Key 'q'", "larger step"]),
        ('q = "0:1:0.001"\np = "0:1:0.001"', ["2,004,002 runs"]),
        ("b = 10\nc = 2\nratio = 3", ["Key 'ratio'", "contradicts"]),
        ("seed = 1.84467e19", ["Key 'seed'", "rounded"]),
        ("name = 2026-01-02", ["Key 'name'", "quotes"]),
        ("q = 0.5\nq = 0.6", ["line 2", "Give each name once"]),
        ("n = 5\n[grid]\nN = 6", ["Key 'N'", "already given as 'n'"]),
        ('{"q": 0.5, "q": 0.6}', ["'q' is given twice"]),
        ("n = 5\nq = 0,85", ["line 2", "'q = 0,85'", "like 0.85"]),
        ('{"q": 0.5,\n}', ["not valid JSON", "line 2", "trailing commas"]),
        ("q = {from = 0, to = 1}", ["Key 'q'", "a range like"]),
        ("q = [[0.5]]", ["Key 'q'", "nested"]),
        ("q = []", ["Key 'q'", "no value"]),
        ("[[grid]]\nq = 0.5", ["under 'rows'"]),
        ("[rows]\nq = 0.5", ["[[rows]]"]),
        ("q = 0.5\n[[rows]]\nn = 5\n[[rows]]\nQ = 0.6", ["Row 2, key 'Q'", "Keep one"]),
        ('[{"q": 0.5}, {"Q": 2}, {"stepz": 1}]', ["Row 2, key 'Q'", "Row 3", "Did you mean 'steps'?"]),
        ('[{"n": 5, "N": 5}]', ["Row 1", "both give n"]),
        ('[{"id": 5}]', ["Row 1", "no key is an input"]),
        ("[[0.5]]", ["Row 1", "not a parameter set"]),
        ("{}", ["sets nothing"]),
        ("[]", ["sets nothing"]),
    ],
)
def test_a_wrong_experiment_is_refused_with_the_place_and_the_cause(text, parts):
    message = refusal(text, "experiment")
    assert [part for part in parts if part not in message] == [], message


@pytest.mark.parametrize("format", ["csv", "xlsx", "toml"])
def test_each_template_asks_for_the_same_small_sweep(format):
    specs = read(template(format), f"template.{format}").request.specs
    assert specs.keys() == Request(grid={"q": [0.8, 0.85, 0.9]}).specs.keys()


def test_the_manuals_examples_ask_for_the_runs_that_it_says():
    manual = (Path(__file__).parents[3] / "docs" / "files.md").read_text(encoding="utf-8")
    examples = re.findall(r"```(csv|toml)\n(.*?)```", manual, re.DOTALL)
    assert [len(read(text, format).request.specs) for format, text in examples] == [3, 48, 6]


def test_an_unknown_format_is_refused():
    with pytest.raises(InputError, match="Did you mean 'xlsx'"):
        template("xls")
    with pytest.raises(InputError, match="toml, json"):
        experiment_file(SWEEP, "csv")


def test_seeds_are_exported_as_text_which_no_json_reader_rounds():
    document = json.loads(experiment_file(Request(seed=2**64 - 1, rows=[{"seed": 2**63 + 1}]), "json"))
    assert (document["seed"], document["rows"]) == ("18446744073709551615", [{"seed": "9223372036854775809"}])


@pytest.mark.parametrize("lab", ["sqlite"], indirect=True)
@pytest.mark.parametrize("format", ["csv", "json"])
def test_exported_runs_are_the_same_runs_when_read_back(lab, format, tmp_path):
    sets = [{"ratio": 7, "b": 1.125, "seed": 2**64 - 1}, {"kind": "rate", "c": "10/3"}, {"kind": "invade", "u": 1e-7}]
    path = tmp_path / "sets.json"
    path.write_text(json.dumps(sets))
    lab.submit(path)
    reading = read(b"".join(TABLE_WRITERS[format]([lab.runs()])), f"runs.{format}")
    assert reading.request.specs.keys() == Request(rows=sets).specs.keys()
    assert any(note.startswith("Set aside") and "prosperity_error" in note for note in reading.notes)
