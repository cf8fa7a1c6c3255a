"""The paper's figures, and tests of later papers' statements, as requests in a quick size and at the paper's length."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from prosperity.service.errors import InputError
from prosperity.service.experiments.request import Request
from prosperity.service.model.inputs import Input
from prosperity.service.model.parameters import FULL_BURN_IN, PAPER_MODEL
from prosperity.service.model.registry import ANY_PARAMETER
from prosperity.service.model.values import parse_values
from prosperity.service.wording import precision_text


@dataclass(frozen=True)
class Preset:
    title: str
    choices: str
    """What the paper leaves open, and what is chosen here."""
    quick: Mapping[str, object] | None = None
    paper: Mapping[str, object] | None = None
    """The grid of each size, with any replicates. None for a figure that needs no runs."""
    rows: Mapping[str, Sequence[Mapping[str, object]]] = field(default_factory=dict)
    """By size, the values of inputs that vary together."""
    of_points: bool = False
    """Whether it shows only long-term values, so that a study can compute it."""
    model: str = PAPER_MODEL


def _length(steps: float) -> dict[str, float]:
    return {"steps": steps, "burn_in": FULL_BURN_IN}


_FIGURE_3 = {"p": "0.3,0.6,0.9", "q": "0.8,0.85,0.9"}
_FIGURE_5 = {"q": "0.1:0.7:0.1,0.75,0.8,0.85:1:0.025"}
_FIGURE_A3 = {"p": 0.5, "delta": 0}
_FIGURE_A3_ROWS = [{"n": 3, "u": 0.1}, {"n": 10, "u": 0.05}, {"n": 20, "u": 0.01}]

_SIGNALS = {"u": 0.01, "ratio": "1.25,3", "delta": "0.001,0.01,0.1"}
_SIGNALS_ROWS = [{"trust_public": 0.0, "trust_private": 1.0}, {"trust_public": 0.8, "trust_private": 0.8}]
_GENEROUS = {"b": 2, "delta": 0.1, "fitness": "exponential"}
_LINKS = {"q": "0.5,0.8", "random_links": "0.001,0.002,0.005,0.01,0.02,0.05,0.1"}
_LINKS_ROWS = [{"b": 1, "delta": 1, "fitness": "linear"}, _GENEROUS]
_HABITS = {"n": 40, **_GENEROUS, "q": 0.8, "random_links": 0.001, "trait_mutation": "0,0.05"}
_HABITS |= {"link_cost": "0,0.2,0.4,0.8,1.6", "start": "cooperators", "replicates": 8}

PRESETS = {
    "figure-2": Preset(
        "A typical run",
        "The paper does not say which stretch of a run it shows. This is a whole run from all cooperators, with the "
        "first collapse and recovery whose networks were kept.",
        quick={"start": "cooperators", **_length(2e7)},
        paper={"start": "cooperators", **_length(1e8)},
    ),
    "figure-3": Preset(
        "The typical transition",
        "The paper's text gives neither its values of p and q nor its alignment. Those here are our choice.",
        quick=_FIGURE_3 | _length(3e7),
        paper=_FIGURE_3 | _length(1e8),
    ),
    "figure-4": Preset(
        "The effects of p, q and b/c",
        "The paper's text names b/c = 1, 1.1, 1.5 and 3 but gives no grid of p and q. The grid here is our choice.",
        quick={"ratio": "1,1.1,1.5,3", "p": "0:1:0.2", "q": "0:1:0.1", **_length(1e7)},
        paper={"ratio": "1,1.1,1.5,3", "p": "0:1:0.05", "q": "0:1:0.05", **_length(1e8)},
        of_points=True,
    ),
    "figure-5": Preset(
        "The trade-off between stability and prosperity",
        "The paper gives no grid of q. The one here is our choice, and is finest around the peaks.",
        quick=_FIGURE_5 | _length(3e7),
        paper=_FIGURE_5 | _length(1e8),
        of_points=True,
    ),
    "figure-6": Preset(
        "Networks across q",
        "At q = 0.6 a collapse comes once in some 3 × 10^9 steps, so the paper size runs 5 × 10^9 steps there, and "
        "3 × 10^8 at q = 0.3, in order to have one to show. The quick size usually sees none at these two.",
        quick={"q": "0.3,0.6,0.75,0.9", **_length(5e7)},
        paper={},
        rows={"paper": [{"q": q, "steps": steps} for q, steps in ((0.3, 3e8), (0.6, 5e9), (0.75, 1e8), (0.9, 1e8))]},
    ),
    "figure-a2": Preset("The critical b/c in large networks", "The range of ν is our choice."),
    "figure-a3": Preset(
        "σ from neutral runs, against theory",
        "The paper gives no grid of q and does not name the update rule. The grid and birth-death are our choice.",
        quick={**_FIGURE_A3, "q": "0:1:0.2", **_length(1e7)},
        paper={**_FIGURE_A3, "q": "0:1:0.1", "steps": 1e9, "burn_in": 1e7},
        rows={"quick": _FIGURE_A3_ROWS, "paper": _FIGURE_A3_ROWS},
    ),
    "signals-threshold": Preset(
        "The private threshold and public information",
        "The settings are our choice. δ lies ten times to either side of its default, and tau runs from almost no "
        "private yes to almost always one. With trust_public = 0 and trust_private = 1, no public information is used.",
        quick={**_SIGNALS, "tau": "-2:2:1", **_length(2e6)},
        paper={**_SIGNALS, "tau": "-2:2:0.25", **_length(1e8)},
        rows={"quick": _SIGNALS_ROWS, "paper": _SIGNALS_ROWS},
        of_points=True,
        model="signals",
    ),
    "inheritance-links": Preset(
        "Cooperation and random links",
        "The settings are our choice: the model's defaults, and twice the benefit under exponential fitness.",
        quick=_LINKS | _length(2e6),
        paper=_LINKS | _length(1e8),
        rows={"quick": _LINKS_ROWS, "paper": _LINKS_ROWS},
        of_points=True,
        model="inheritance",
    ),
    "inheritance-habits": Preset(
        "Evolving habits and the cost of links",
        "The settings are our choice. Each run begins with cooperators who make few random links. At "
        "trait_mutation = 0 their habits stay as they are, for comparison.",
        quick=_HABITS | _length(2e6),
        paper=_HABITS,
        # A long run's first bucket would hide how it begins.
        rows={"paper": [_length(2e6), {"steps": 1e8, "burn_in": 1e7}]},
        model="inheritance",
    ),
}

PRESET = Input("A figure of the paper, or one for a later paper.", str, choices=tuple(PRESETS), name="preset")
SIZE = Input("A preset's length.", str, "quick", choices=("quick", "paper"), name="size")


def preset_request(figure: object, length: object, /, **changes: object) -> Request | None:
    """A figure's runs, or None if it needs none. `changes` replace the preset's own values."""
    name, size = PRESET.parse(figure), SIZE.parse(length)
    preset = PRESETS[name]
    values = preset.quick if size == "quick" else preset.paper
    if values is None:
        return None
    _check_model(name, changes.pop("model", None))
    # A burn-in that suits the preset's length may not fit another, nor its ratio another cost.
    dropped = {*changes, *(["burn_in"] if "steps" in changes else []), *(["ratio"] if "c" in changes else [])}
    if changes.get("within") is not None:
        if not preset.of_points:
            raise InputError(f"within: {name} shows more than long-term values, so it needs plain runs.", "within")
        dropped |= {key for key in values if key not in ANY_PARAMETER}
    grid = {key: value for key, value in values.items() if key not in dropped}
    rows = [{key: value for key, value in row.items() if key not in dropped} for row in preset.rows.get(size, ())]
    model = {} if preset.model == PAPER_MODEL else {"model": preset.model}
    request = Request(rows=rows, tags=[name]).amended(**model, **grid).amended(**changes)
    extent = f"{size} grid, to {precision_text(request.within)}" if request.within else size
    source = preset.model.capitalize() if model else f"Figure {name.removeprefix('figure-').upper()}"
    return request.amended(name=request.name or f"{source}: {preset.title} ({extent})")


def _check_model(name: str, given: object) -> None:
    """A figure's titles and captions speak of its own model."""
    own = PRESETS[name].model
    if given is not None and parse_values(ANY_PARAMETER["model"], given) != (own,):
        raise InputError(f"model: {name} is of the model {own}. Leave model out, or use no preset.", "model")
