"""The paper's appendix: which benefit-to-cost ratios favour cooperation as δ tends to 0."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from prosperity.service import markup
from prosperity.service.errors import InputError
from prosperity.service.model.parameters import Parameters, amended

# At u = 0 equation 16 is 0/0. In exact fractions, a u this small gives its limit to every digit of a float.
_VANISHING_MUTATION = Fraction(1, 10**40)


@dataclass(frozen=True, kw_only=True)
class Theory:
    """The appendix's quantities for one setting. Each None has its reason in `notes`."""

    n: int
    p: float
    q: float
    u: float
    update: str
    memory: float
    nu: float
    """ν = n (1 − q), the effective mutation rate of links."""
    mu: float
    """μ = 2 n u, the effective mutation rate of strategies."""
    z: float | None = None
    """The chance that two nodes are linked."""
    g: float | None = None
    """The chance that two nodes are linked and share their strategy."""
    h: float | None = None
    """The chance that a node is linked to a second and shares its strategy with a third."""
    critical_ratio: float | None = None
    """Selection favours cooperation above this b/c."""
    sigma: float | None = None
    neutral_prosperity: float | None = None
    z_large_n: float | None = None
    g_large_n: float | None = None
    h_large_n: float | None = None
    critical_ratio_large_n: float | None = None
    sigma_large_n: float | None = None
    critical_ratio_rare_mutation: float | None = None
    """The large-n limit with μ = 0 as well."""
    sigma_rare_mutation: float | None = None
    notes: tuple[str, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        return vars(self) | {"notes": list(self.notes)}

    def _repr_html_(self) -> str:
        values = {name: value for name, value in vars(self).items() if name != "notes"}
        rows = [(name, f"{value:.8g}" if isinstance(value, float) else str(value)) for name, value in values.items()]
        return markup.block(markup.table([], rows), markup.paragraphs(*self.notes))


@dataclass(frozen=True)
class _Condition:
    """The weights of c and of b in the condition for selection to favour cooperation."""

    cost: Fraction
    benefit: Fraction

    @property
    def critical_ratio(self) -> float | None:
        return float(self.cost / self.benefit) if self.benefit > 0 else None

    @property
    def sigma(self) -> float:
        return float((self.cost + self.benefit) / (self.cost - self.benefit))  # Eq. 43


def theory(parameters: Parameters | None = None, **changes: object) -> Theory:
    """The weak-selection results for exact n and their large-n limits. They do not depend on δ."""
    parameters = amended(parameters, changes)
    if not parameters.is_papers:
        raise InputError(
            "model: the weak-selection theory is for the paper's model, "
            f"and does not apply to {parameters.description.name}.",
            "model",
        )
    # Fractions, because g and h differ only by a term of the order of u.
    p, q, u = (Fraction(str(each)) for each in (parameters.p, parameters.q, parameters.u))
    nu, mu = parameters.n * (1 - q), 2 * parameters.n * u
    found = Theory(
        n=parameters.n,
        p=parameters.p,
        q=parameters.q,
        u=parameters.u,
        update=parameters.update,
        memory=parameters.memory,
        nu=float(nu),
        mu=float(mu),
    )
    if parameters.memory > 0:
        return replace(found, notes=("The appendix does not cover memory above 0. A run at δ = 0 measures σ.",))

    z, g, h = _chances_per_link(parameters, q, u or _VANISHING_MUTATION)
    z_limit, g_limit, h_limit = _large_n_chances_per_link(nu, mu)
    found = replace(
        found,
        z=float(p * z),
        g=float(p * g),
        h=float(p * h),
        z_large_n=float(p * z_limit),
        g_large_n=float(p * g_limit),
        h_large_n=float(p * h_limit),
        neutral_prosperity=float(50 * p * z) if parameters.b > parameters.c else 0.0,
    )
    if p > 0:
        others = parameters.n - 2
        exact = _Condition(cost=others * (z - h) + z - g, benefit=others * (g - h) - z + g)  # Eq. 16
        large_n, rare_mutation = _large_n_condition(nu, mu), _large_n_condition(nu, Fraction(0))
        found = replace(
            found,
            critical_ratio=exact.critical_ratio,
            sigma=exact.sigma,
            critical_ratio_large_n=large_n.critical_ratio,
            sigma_large_n=large_n.sigma,
            critical_ratio_rare_mutation=rare_mutation.critical_ratio,
            sigma_rare_mutation=rare_mutation.sigma,
        )
    return replace(found, notes=_notes(parameters, found.critical_ratio is not None))


def large_n_critical_ratio(nu: float, mu: float = 0) -> float | None:
    """Equation 28, the curves of Fig. A2. None at ν = 0, where no ratio favours cooperation."""
    return _large_n_condition(Fraction(nu), Fraction(mu)).critical_ratio


def _chances_per_link(parameters: Parameters, q: Fraction, u: Fraction) -> tuple[Fraction, Fraction, Fraction]:
    """z, g and h at p = 1, to which they are proportional: equations 32, 36 and 41, from one step's balance."""
    role_models = parameters.n - (parameters.update == "death-birth")
    fidelity = 1 - 2 * u
    # With strategies written as ±1, each `alike` is the mean of a product of two.
    alike = fidelity / (role_models - fidelity * (role_models - 1))
    z = 1 / (role_models - q * (role_models - 1))
    linked_alike = fidelity / (role_models - q * fidelity * (role_models - 1))
    third_alike = ((1 + fidelity) * alike + (q + fidelity) * linked_alike + (1 + q) * fidelity * z) / (
        3 * role_models - (role_models - 2) * (q + q * fidelity + fidelity)
    )
    return z, (z + linked_alike) / 2, (z + third_alike) / 2


def _large_n_chances_per_link(nu: Fraction, mu: Fraction) -> tuple[Fraction, Fraction, Fraction]:
    """Equation 27 at p = 1."""
    z = 1 / (1 + nu)
    g = z * (2 + 2 * nu + mu) / (2 * (1 + nu + mu))
    polynomial = mu**3 + 2 * mu**2 * (3 + nu) + 2 * (1 + nu) * (3 + nu) + mu * (11 + nu * (9 + nu))
    return z, g, z * polynomial / (2 * (1 + mu) * (1 + mu + nu) * (3 + mu + nu))


def _large_n_condition(nu: Fraction, mu: Fraction) -> _Condition:
    """Equation 28."""
    return _Condition(cost=3 + mu**2 + 2 * mu * (2 + nu) + nu * (3 + nu), benefit=nu * (2 + mu + nu))


def _notes(parameters: Parameters, has_critical_ratio: bool) -> tuple[str, ...]:
    if parameters.p == 0:
        return ("With p = 0 the links die out, so nobody plays the game: there is no critical ratio and no σ.",)
    reasons = {
        "No ratio b/c favours cooperation here, however large.": not has_critical_ratio,
        "With q = 1, ν is 0 and the large-n critical ratio grows without limit.": parameters.q == 1,
        "With u = 0 the population stays pure. These values are the limits as u tends to 0.": parameters.u == 0,
        "From u = 1/2 on, newcomers do not tend to inherit their strategy, so the strategy that selection favours "
        "is no longer the commoner one.": parameters.u >= 0.5,
    }
    return tuple(note for note, applies in reasons.items() if applies)
