import pytest

from prosperity.service import InputError
from prosperity.service.experiments.presets import PRESETS, preset_request
from prosperity.service.experiments.request import Request
from prosperity.service.model.values import parse_values, values_text
from prosperity.service.runs.kinds import INPUTS


def seeds(request):
    return {spec.seed for spec in request.specs.values()}


@pytest.mark.parametrize(
    ("typed", "values"),
    [
        ("0.3", (0.3,)),
        ("0.3, 0.6,0.3", (0.3, 0.6)),
        ("0.5:0.9:0.1", (0.5, 0.6, 0.7, 0.8, 0.9)),
        ("0:1:0.3", (0, 0.3, 0.6, 0.9)),
        ("0.9:0.6:-0.1", (0.9, 0.8, 0.7, 0.6)),
        ("0.1,0.85:0.9:0.025", (0.1, 0.85, 0.875, 0.9)),
        ([0.1, "0.2"], (0.1, 0.2)),
        ("0:1:1/6", (0, 0.166666666667, 0.333333333333, 0.5, 0.666666666667, 0.833333333333, 1)),
        ("1:0:-1/3", (1, 0.666666666667, 0.333333333333, 0)),
        ("0:1:0.666666666667", (0, 0.666666666667)),
        ("1e-9:0.2:0.1", (1e-9, 0.100000001)),
        ("50%:70%:10%", (0.5, 0.6, 0.7)),
        ("0, log:1e-3:0.1:3", (0, 0.001, 0.01, 0.1)),
        ("log:1:0.01:5", (1, 0.316227766017, 0.1, 0.0316227766017, 0.01)),
    ],
)
def test_lists_and_ranges_give_exact_values_and_read_back(typed, values):
    assert parse_values(INPUTS["q"], typed) == values
    assert parse_values(INPUTS["q"], values_text(values)) == values


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("0:1", "three parts"),
        ("0:1:0", "never reaches"),
        ("1:0:0.1", "never reaches"),
        ("0:1:1e-12", "over 100,000 values"),
        ("0:1:1e-999999", "over 100,000 values"),
        ("0,01", "comma"),
        ("log:0:1:5", "above 0"),
        ("log:0.1:1", "three parts"),
        ("log:0.1:1:0.5", "number of values"),
        ("log:0.1:1:1e9", "number of values"),
        ("0.5:1.5:0.5", "1.5 is not allowed"),
        (" , ", "no value"),
    ],
)
def test_a_wrong_list_or_range_is_refused_with_its_cause(typed, words):
    with pytest.raises(InputError, match=words):
        parse_values(INPUTS["q"], typed)


def test_a_grid_is_crossed_with_both_starts_and_the_replicates():
    request = Request(grid={"q": "0.3,0.6", "ratio": "2,3,5"}, replicates=4)
    assert request.size == len(request.specs) == len(seeds(request)) == 2 * 3 * 2 * 4
    assert len(Request(grid={"start": "defectors"}).specs) == len(Request(grid={"kind": "rate"}).specs) == 1


def test_a_huge_grid_is_refused_before_it_is_expanded():
    with pytest.raises(InputError, match="2,006,006,002 runs"):
        Request(grid=dict.fromkeys(("p", "q", "u"), "0:1:0.001"))


def test_more_replicates_or_values_only_add_runs():
    small = Request(grid={"q": 0.3}, replicates=2)
    assert small.specs.keys() < Request(grid={"q": "0.6,0.3"}, replicates=3).specs.keys()


def test_seeds_follow_the_base_seed_but_not_the_length():
    assert seeds(Request(grid={"steps": 100})) == seeds(Request())
    assert not seeds(Request(seed=1)) & seeds(Request())


def test_a_rows_seed_is_the_runs_own():
    assert seeds(Request(rows=[{"seed": str(2**64 - 1)}])) == {2**64 - 1}


def test_a_row_that_contradicts_the_grid_is_named():
    with pytest.raises(InputError, match="Parameter set 2: q"):
        Request(rows=[{"q": 0.5}, {"q": 0.6}], grid={"q": 0.5})


@pytest.mark.parametrize("name", ["a\0b", "a\nb", "\ud800", "x" * 201, 7])
def test_a_name_that_cannot_be_stored_is_refused(name):
    with pytest.raises(InputError, match="name"):
        Request(name=name)


@pytest.mark.parametrize("name", [name for name in PRESETS if name != "figure-a2"])
def test_a_presets_sizes_both_settle_their_points_and_the_quick_one_is_shorter(name):
    quick, paper = (preset_request(name, size).specs.values() for size in ("quick", "paper"))
    assert min(spec.inputs.burn_in for spec in [*quick, *paper]) >= 10**6
    longest = {spec.parameters: spec.inputs.steps for spec in sorted(paper, key=lambda spec: spec.inputs.steps)}
    assert max(spec.inputs.steps for spec in quick) < 10**8 <= min(longest.values())


def test_a_change_replaces_a_presets_own_values():
    specs = preset_request("figure-a3", "paper", n=5, steps=1_000, q=0.5).specs.values()
    assert {(spec.parameters.n, spec.parameters.u, spec.inputs.burn_in) for spec in specs} == {
        (5, u, 100) for u in (0.1, 0.05, 0.01)
    }
