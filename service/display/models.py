"""The models as `models` lists them, and what does not apply to some of them."""

from collections.abc import Iterable
from typing import TypedDict

from prosperity.service.model import registry
from prosperity.service.model.description import Description
from prosperity.service.model.inputs import Value
from prosperity.service.model.parameters import PAPER_MODEL, Parameters
from prosperity.service.runs.settling import can_settle, slow_traits_text

NO_THEORY = (
    f"The weak-selection theory is derived for the paper's model, {PAPER_MODEL}, and does not apply to any other."
)


class ListedParameter(TypedDict):
    name: str
    default: Value
    allowed: str
    meaning: str


class ListedModel(TypedDict):
    name: str
    version: int
    code: str | None
    origin: str
    summary: str
    parameters: list[ListedParameter]
    measures: list[dict[str, str]]


def describe_models(stored: Iterable[str] = ()) -> list[ListedModel]:
    """Those that are installed, and then the others among these keys."""
    origins = {each.description.key: each.origin for each in registry.installed().models.values()}
    origins |= {key: "not installed" for key in stored if key not in origins}
    return [_listed(registry.model_named(key), origin) for key, origin in origins.items()]


def _listed(model: Description, origin: str) -> ListedModel:
    usual = model.usual.as_dict()
    return {
        "name": model.name,
        "version": model.version,
        "code": model.code or None,
        "origin": origin,
        "summary": model.summary,
        "parameters": [
            {"name": name, "default": usual[name], "allowed": each.allowed, "meaning": each.meaning}
            for name, each in model.parameters.items()
        ],
        "measures": [{"name": name, "label": each.label, "unit": each.unit} for name, each in model.averages.items()],
    }


def why_no_splitting(settings: Iterable[Parameters]) -> str | None:
    """None if it applies at all of them."""
    if slow := next((each for each in settings if not can_settle(each)), None):
        return f"Splitting and invasions do not apply where a population forgets too slowly: {slow_traits_text(slow)}."
    return None
