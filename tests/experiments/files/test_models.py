"""Files that name other models than the paper's."""

import pandas as pd
import pytest

from prosperity.service import InputError, Parameters
from prosperity.service.experiments.files import experiment_file, read_bytes, template
from prosperity.service.experiments.sources import make_request
from prosperity.service.model import registry
from tests.computing import EXAMPLE
from tests.experiments.files.support import book, notes, read, refusal, rows, saved


@pytest.fixture(autouse=True)
def _with_the_example(monkeypatch, _own_home):
    monkeypatch.setenv("PROSPERITY_MODELS", str(EXAMPLE))


def test_one_table_holds_several_models():
    table = "Model;q;Tau;Link cost;game;theta (%)\n;0,5;;;;\nSignals;;−1,5;;;\ninheritance;0,4;;0,25;Donation;\n"
    assert read(table + "poor leave;;;;;30\n").request.settings == [
        Parameters(q=0.5),
        Parameters(model="signals", tau=-1.5),
        Parameters(model="inheritance", q=0.4, link_cost=0.25, game="donation"),
        Parameters(model="poor-leave", theta=0.3),
    ]


@pytest.mark.parametrize(
    ("table", "settings"),
    [
        ("model\nsignals\ninheritance\n", [{"model": "signals"}, {"model": "inheritance"}]),
        ("Fitness\nmodel tau\nsignals -1\n", [{"model": "signals", "tau": -1}]),
        ("model,game,label\ninheritance,donation,b\n", [{"model": "inheritance", "game": "donation"}]),
    ],
)
def test_a_table_needs_none_of_the_papers_inputs(table, settings):
    assert rows(table) == settings
    assert rows(saved(book(*(line.replace(" ", ",").split(",") for line in table.splitlines())))) == settings


@pytest.mark.parametrize(
    "title", ["Model", "Fitness model", "game,noise", "Fitness\n2024", "noise = 0.5", "model,imitation", "p q game"]
)
def test_a_title_that_release_1_0_0_set_aside_stays_a_title(title):
    assert rows(f"{title}\nq,id\n0.5,1\n") == [{"q": 0.5}]


def test_a_sheet_of_other_data_stays_aside_and_one_that_names_a_model_does_not():
    workbook = book(["q"], [0.5])
    sheet = workbook.create_sheet("Field data")
    sheet.append(["model", "fitness", "noise"])
    sheet.append(["linear", 1.2, 0.3])
    assert rows(saved(workbook)) == [{"q": 0.5}] and "the sheet 'Field data'" in notes(saved(workbook))
    sheet["A2"] = "signals"
    assert "Several sheets" in refusal(saved(workbook))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("q,noise\n0.5,0.1\n", "Row 2, column 'noise': the model imitation has no such parameter"),
        ("model,q\nsignals,0.5\n", "Row 2, column 'q': the model signals has no such parameter"),
        ("model,q\nmy fit,0.5\n", "Row 2, column 'model': 'my fit' is unknown"),
        ("model,trust_pubic\nsignals,0.5\n", "column 'trust_pubic': there is no such input.*'trust_public'"),
        ("model,trust public value\nsignals,0.5\n", "Did you mean 'trust_public'"),
        ("modle,n\nsignals,5\n", "Did you mean 'model'"),
        ("model,link_cots,cost\ninheritance,1,1\n", "column 'cost'"),
        ("model = signals\nn,u\n5,0.1\n", "Row 1: .* stands above the header"),
        ('Model: "Signals"\nn,u\n5,0.1\n', "Row 1: .* stands above the header"),
        ("tau,1\nmodel,n\nsignals,5\n", "Row 1: .* stands above the header"),
        ('model = "signals"\ngame = "donation"', "Key 'game': the model signals has no such parameter"),
        ('model = "signals"\nnose = 1', "Key 'nose'.*Did you mean 'noise'"),
        ('model = "signals"\n[[rows]]\nn = 5\nnose = 1', "Key 'nose'.*Did you mean 'noise'"),
        ('model = "examples/poor_leave.py"', "Key 'model': .* is unknown"),
        ('k = 1\nmodel = "absent"', "'absent' is unknown.*PROSPERITY_MODELS"),
        ("model,x\nabsent,1\n", "'absent' is unknown.*PROSPERITY_MODELS"),
        ("model,k\nabsent,1\n", "'absent' is unknown.*PROSPERITY_MODELS"),
        ('[{"model": "absent", "k": 1}]', "'absent' is unknown.*PROSPERITY_MODELS"),
        ("model,model_code\npoor-leave,0123456789ab\n", "Row 2, column 'model': this needs poor-leave with the code"),
    ],
)
def test_what_would_give_other_runs_is_refused_by_name(content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_a_parameter_may_have_a_name_that_otherwise_labels_the_rows(tmp_path, monkeypatch):
    (file := tmp_path / "rule.py").write_text(EXAMPLE.read_text().replace("theta", "x").replace("poor-leave", "by-x"))
    monkeypatch.setenv("PROSPERITY_MODELS", str(file))
    monkeypatch.setattr(registry, "_known", registry._known)  # so that it is forgotten afterwards
    assert read("X,model,x\n1,by-x,0.2\n").request.settings == [Parameters(model="by-x", x=0.2)]
    assert rows("X,q\n1,0.5\n") == [{"q": 0.5}]


def test_a_near_miss_is_refused_only_under_its_model():
    frame = pd.DataFrame({"n": [5], "noise level": [0.1], "clustering": 0.2})
    assert "'noise level'" in "".join(make_request(frame)[1])
    for source in (frame, frame.to_dict("records")):
        with pytest.raises(InputError, match=r"'noise level'.*Did you mean 'noise'"):
            make_request(source, model="signals")


def test_a_keyword_names_the_model_of_a_table_or_replaces_that_of_a_list():
    assert read_bytes(b"tau\n1\n", "a", model="signals").request.settings == [Parameters(model="signals", tau=1)]
    own = Parameters(model="poor-leave", n=5)
    for source in (own, [own], [{"model": "poor-leave", "model_code": own.model_code, "n": 5}]):
        request, said = make_request(source, model="signals")
        assert request.settings == [Parameters(model="signals", n=5)] and "model replaces" in said[0]


@pytest.mark.parametrize("format", ["toml", "json"])
def test_an_experiments_file_keeps_the_model_and_its_code(format):
    own = Parameters(model="poor-leave", theta=0.1)
    for source, keywords in [
        (None, {"model": "signals", "tau": "-1:1:1", "within": 0.1}),
        (None, {"model": "imitation,inheritance,poor-leave", "q": 0.5}),
        (own, {}),
        ([own, Parameters(), Parameters(model="inheritance", game="donation")], {}),
    ]:
        request = make_request(source, **keywords)[0]
        data = experiment_file(request, format)
        assert read(data, f"a.{format}").request.specs == request.specs
        assert (own.model_code.encode() in data) == (b"poor-leave" in data)


@pytest.mark.parametrize("format", ["csv", "xlsx", "toml"])
def test_a_template_gives_its_model_at_the_defaults(format, cli, tmp_path):
    for model in ("signals", "inheritance", "poor-leave"):
        assert read(template(format, model), f"a.{format}").request.settings == [Parameters(model=model)]
    assert cli("template --model signals", file := tmp_path / f"a.{format}").code == 0
    assert cli("submit --dry-run --json", file).json["runs"][0]["trust_public"] == 0.8
