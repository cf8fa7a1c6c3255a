"""Which measures a set of points can be plotted by, and which of them come first."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from prosperity.service.errors import InputError, quoted, suggestion
from prosperity.service.model.description import PAPER, Description
from prosperity.service.model.frames import averages_of, models_of
from prosperity.service.model.inputs import as_word
from prosperity.service.model.measures import AVERAGES, TRANSITION_RATE
from prosperity.service.model.registry import MODEL_MEASURES

if TYPE_CHECKING:  # the commands import this module, and their help must not wait for pandas
    import pandas as pd

MEASURES = ("prosperity", TRANSITION_RATE.name, *(name for name in AVERAGES if name != "prosperity"))
"""Those of every model."""


def measures_of(points: "pd.DataFrame") -> list[str]:
    """With their models' own, where some point has a value."""
    return [*MEASURES, *(name for name in averages_of(points) if name not in AVERAGES and points[name].notna().any())]


def leading_measures(points: "pd.DataFrame") -> tuple[str, ...]:
    """For a first look. In another model, prosperity need not follow from cooperation and links, so they show too."""
    return MEASURES[:2] if models_of(points) == [PAPER] else MEASURES[:4]


def offered_measures(models: Iterable[Description]) -> list[str]:
    return list(dict.fromkeys([*MEASURES, *(name for model in models for name in model.measures)]))


def chosen_measures(given: str, settings: "pd.DataFrame") -> tuple[str, ...]:
    """The names in a typed list. Refuses one that no setting's model has. Without settings, any model's will do."""
    if not given.strip():
        return ()
    of_any = [*MEASURES, *(each.name for each in MODEL_MEASURES.values() if not each.auxiliary)]
    known = of_any if settings.empty else offered_measures(models_of(settings))
    chosen = []
    for item in given.split(","):
        name = as_word(item).replace("-", "_")
        if (name := TRANSITION_RATE.name if name == "instability" else name) in known:
            chosen.append(name)
        elif name in of_any:
            raise InputError(f"measure: these points have no {name}. Use one of: {', '.join(known)}.", "measure")
        else:
            raise InputError(f"measure: {quoted(item.strip())} is unknown. {suggestion(name, known)}", "measure")
    return tuple(dict.fromkeys(chosen))
