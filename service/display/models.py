"""The models as `models` lists them."""

from collections.abc import Iterable
from typing import TypedDict

from prosperity.service.model import registry
from prosperity.service.model.description import Description
from prosperity.service.model.inputs import Value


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
