"""How a user's model is found, and what its identity covers. Nothing here is compiled."""

import importlib
import sys

import pytest
import typer

from prosperity.service import InputError, Parameters
from prosperity.service.analysis import filters
from prosperity.service.cli.app import app
from prosperity.service.model import finding, registry
from prosperity.service.model.description import Description
from prosperity.service.model.kernel.general import views
from prosperity.service.model.reserved import OF_EVERY_NODE, is_reserved
from prosperity.service.runs.kinds import INPUTS, MEASURES
from prosperity.service.runs.spec import read_spec
from prosperity.service.store import tables
from tests.model.family.support import POOR_LEAVE, install


def spec_of(model):
    return read_spec({"model": model}).replicate(0, 0)


def test_an_edit_gives_a_new_identity_and_keeps_the_seeds(monkeypatch, tmp_path):
    (file := tmp_path / "copy.py").write_text(text := POOR_LEAVE.read_text())
    install(monkeypatch, POOR_LEAVE)
    original = spec_of("poor-leave")
    install(monkeypatch, file)
    assert spec_of("poor-leave").key == original.key
    file.write_text(text.replace("node.payoff <", "node.payoff <="))
    edited = spec_of("poor-leave")
    assert edited.key != original.key and edited.seed == original.seed
    assert spec_of(original.parameters.description.key).key == original.key


@pytest.mark.parametrize(
    ("helper", "use"),
    [
        ("def weight(node): return {}", "from own_helpers import weight as w; RULE = lambda world, node: w(node)"),
        ("class Scale: k = {}", "from own_helpers import Scale; RULE = lambda world, node: Scale.k"),
        ("K = {}", "def RULE(world, node):\n    import own_helpers\n    return own_helpers.K"),
    ],
    ids=["a function", "a class", "an import within a function"],
)
def test_the_identity_covers_the_files_that_a_model_imports(helper, use, monkeypatch, tmp_path):
    def key_with(number):
        (tmp_path / "own_helpers.py").write_text(helper.format(number))
        (file := tmp_path / f"model_{len(list(tmp_path.iterdir()))}.py").write_text(text)
        importlib.invalidate_caches()
        install(monkeypatch, file)
        return spec_of("m").key

    text = f"from prosperity.service import Model\n{use}\nMODEL = Model(name='m', leaving=RULE)"
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    first = key_with(1)
    if "own_helpers" in sys.modules:
        with pytest.raises(InputError, match="has changed since it was imported"):
            key_with(2)
        del sys.modules["own_helpers"]
    assert key_with(2) != first
    sys.modules.pop("own_helpers", None)


def test_an_entry_point_offers_a_model(monkeypatch, tmp_path, request):
    (tmp_path / "offered.py").write_text(POOR_LEAVE.read_text())
    (info := tmp_path / "offered-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: offered\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[prosperity.models]\npoor-leave = offered:POOR_LEAVE\n")
    monkeypatch.syspath_prepend(tmp_path)
    for cached in (finding._entry_points, finding._found):
        cached.cache_clear()
        request.addfinalizer(cached.cache_clear)
    assert Parameters(model="poor-leave", theta=0.1).theta == 0.1
    assert registry.installed().models["poor-leave"].origin == "entry point offered:POOR_LEAVE"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (None, "it cannot be read"),
        ("x = (", "line 2"),
        ("1 / 0", "line 2: ZeroDivisionError"),
        ("raise SystemExit", "SystemExit"),
        ("x = 1", "it declares no model"),
        ("M = Model(name='signals', version=1)", "the name signals is taken"),
        ("M = Model(name='My model', version=1)", "must be like poor-leave"),
        ("M = Model(name='m', version=1, parameters={'steps': Parameter('', 1)})", "means something else"),
        ("M = Model(name='m', version=1, parameters={'q': Parameter('', 1)})", "Give its value in `defaults`"),
        ("M = Model(name='m', version=1, parameters={'game': Parameter('', 1)})", "a word in inheritance"),
        ("M = Model(name='m', version=1, parameters={'k': Parameter('', 2, high=1)})", "k: "),
        ("M = Model(name='m', version=1, link=0.5)", "must be a function"),
        ("M = Model(name='m', link=lambda world, node: 0)", "(bad.py, line 2) must take (world, newcomer, node)"),
        ("def payoff(world, node): return 1\nM = Model(name='m')", "Add payoff=payoff"),
        ("M = Model(name='m', traits=['tag'])", "must be a dictionary"),
        ("M = Model(name='m', traits={'degree': 0})", "every node has degree already"),
        ("M = Model(name='m', traits={'tag': 'absent'})", "must begin at a number"),
    ],
)
def test_a_bad_file_is_named_and_the_others_work(text, words, monkeypatch, tmp_path):
    file = tmp_path / "bad.py"
    if text:
        file.write_text(f"from prosperity.service import Model, Parameter\n{text}")
    install(monkeypatch, file, POOR_LEAVE)
    [problem] = registry.installed().problems
    assert problem.startswith(str(file)) and words in problem
    assert Parameters(model="poor-leave").theta == 0.4
    with pytest.raises(InputError, match="Not loaded"):
        Parameters(model="absent")


def test_what_a_file_prints_stays_out_of_the_output(monkeypatch, tmp_path, cli):
    (file := tmp_path / "loud.py").write_text(f"print('hello')\n{POOR_LEAVE.read_text()}")
    install(monkeypatch, file)
    assert "poor-leave" in [each["name"] for each in cli("models --json").json]


def test_a_description_survives_json(monkeypatch):
    install(monkeypatch, POOR_LEAVE)
    for name in ("signals", "inheritance", "poor-leave"):
        model = registry.model_named(name)
        again = Description.from_json(model.to_json())
        assert (again.key, again.parameters, again.measures) == (model.key, model.parameters, model.measures)


def test_every_flag_column_and_filter_of_our_own_is_reserved():
    names = {*INPUTS, *MEASURES, *tables.runs.c.keys(), *tables.transitions.c.keys(), *filters._OTHERS}
    for command in typer.main.get_command(app).commands.values():
        flags = {option[2:] for each in command.params for option in each.opts if option.startswith("--")}
        names |= {flag.replace("-", "_") for flag in flags if "model" in flags}
    assert {*views.RIVAL, *views.CANDIDATE, *views.NEWCOMER} == OF_EVERY_NODE
    assert sorted(name for name in names - set(registry.ANY_PARAMETER) if not is_reserved(name)) == []
