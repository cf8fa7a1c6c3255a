"""What a report says of each model, and whom it cites for it."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from prosperity.service.model.description import Description
from prosperity.service.model.parameters import PAPER_MODEL


class Source(NamedTuple):
    authors: str
    """As a sentence names the paper."""
    citation: str
    rules: str = ""
    meanings: Mapping[str, str] = {}
    """Of the columns for which the declared description would not be the whole truth."""


SOURCES = {
    PAPER_MODEL: Source(
        "Cavaliere et al. (2012)",
        "M. Cavaliere, S. Sedwards, C. E. Tarnita, M. A. Nowak and A. Csikász-Nagy, "
        '"Prosperity is associated with instability in dynamical networks", Journal of Theoretical Biology '
        "299, 126–138, 2012, doi 10.1016/j.jtbi.2011.09.005.",
    ),
    "signals": Source(
        "Yang et al. (2020)",
        'Yang, Csikász-Nagy, Waites, Xiao and Cavaliere, "Information cascades and the collapse of cooperation", '
        "Scientific Reports, 2020, doi 10.1038/s41598-020-64800-z.",
        "In it, a newcomer judges its role model and each of that node's neighbours by two signals. The private one is "
        "a yes if a normal draw with variance noise, and mean −0.5 for a cooperator or 0.5 for a defector, is below "
        "tau. The public one is a yes if the candidate's degree is above the mean. It follows signals that agree, and "
        "links on one yes alone with the chance trust public or trust private. A cooperator pays c for each "
        "neighbour to gain b, and fitness is (1+δ)^payoff. These rules follow the authors' code "
        "(wwaites/MoranPy at c4b5d37).",
    ),
    "inheritance": Source(
        "Akçay (2018)",
        'Akçay, "Collapse and rescue of cooperation in evolving dynamic networks", Nature Communications, 2018.',
        "In it, a newcomer links to its role model with chance p, to each of that node's neighbours with chance q, and "
        "to every other node with the chance random links. It inherits the last two, each of which takes a normal step "
        "with the chance trait mutation. A cooperator gives a benefit to each neighbour (donation) or shares one among "
        "them (coauthor), and fitness is (1+δ)^payoff (exponential) or max(0, 1 + δ payoff) (linear). These rules "
        "follow the author's code (erolakcay/CooperationDynamicNetworks at 555ac9a), except that the cost of links "
        "always counts. Prosperity is the total payoff as a percentage of that of a complete network of cooperators "
        "without synergy or link cost, and can be negative or over 100.",
        {
            "b": "Benefit that a cooperator gives to each neighbour (donation), or shares among them (coauthor).",
            "c": "Cost that a cooperator pays for each neighbour (donation), or once (coauthor).",
            "q": "First value of each node's heritable chance of linking to each neighbour of its role model.",
            "random_links": "First value of each node's heritable chance of linking to each other node.",
            "delta": "Intensity of selection, in the formula that the column fitness names.",
            "prosperity": "Long-term mean of the total payoff, relative to a complete network of cooperators without "
            "synergy or link cost. It can be negative or over 100.",
        },
    ),
}
"""For each built-in model."""


def source_of(model: Description) -> Source | None:
    return None if model.code else SOURCES.get(model.name)


def citations(models: Iterable[Description]) -> list[str]:
    return [source.citation for model in models if (source := source_of(model))]


def title_of(model: Description) -> str:
    if source := source_of(model):
        return f"the model of {source.authors}" + f", named {model.name} here," * (model.name != PAPER_MODEL)
    if not model.code:  # built into a later release
        return f"the model {model.name} (version {model.version})"
    return f"the user-defined model {model.name} (version {model.version}, code digest {model.code})"


def rules_of(model: Description) -> list[str]:
    if source := source_of(model):
        return [source.rules] if source.rules else []
    summary = [f'Its author sums it up as: "{model.summary.removesuffix(".")}".'] if model.summary else []
    return [*summary, "Its code is not in this report, and must be installed to compute the runs again."]
