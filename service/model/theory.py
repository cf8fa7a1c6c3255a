"""The paper's appendix: which benefit-to-cost ratios favour cooperation as δ tends to 0."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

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


def theory(parameters: Parameters | None = None, **changes: object) -> Theory:
    """The weak-selection results for exact n and their large-n limits. They do not depend on δ."""
    parameters = amended(parameters, changes)
    # Fractions, because g and h differ only by a term of the order of u.
    p, q, u = (Fraction(str(each)) for each in (parameters.p, parameters.q, parameters.u))
    nu, mu = parameters.n * (1 - q), 2 * parameters.n * u
    setting = {name: getattr(parameters, name) for name in ("n", "p", "q", "u", "update", "memory")}
    setting |= {"nu": float(nu), "mu": float(mu)}
    if parameters.memory > 0:
        return Theory(**setting, notes=("The appendix does not cover memory above 0. A run at δ = 0 measures σ.",))

    z, g, h = _chances_per_link(parameters, q, u or _VANISHING_MUTATION)
    z_limit, g_limit, h_limit = _large_n_chances_per_link(nu, mu)
    values: dict[str, Fraction | None] = {"z": p * z, "g": p * g, "h": p * h}
    values |= {"z_large_n": p * z_limit, "g_large_n": p * g_limit, "h_large_n": p * h_limit}
    values["neutral_prosperity"] = 50 * p * z if parameters.b > parameters.c else Fraction(0)
    if p > 0:
        others = parameters.n - 2
        for suffix, (cost, benefit) in {
            "": (others * (z - h) + z - g, others * (g - h) - z + g),  # Eq. 16
            "_large_n": _large_n_condition(nu, mu),
            "_rare_mutation": _large_n_condition(nu, Fraction(0)),
        }.items():
            values[f"critical_ratio{suffix}"] = cost / benefit if benefit > 0 else None
            values[f"sigma{suffix}"] = (cost + benefit) / (cost - benefit)  # Eq. 43
    numbers: dict[str, Any] = {name: float(value) for name, value in values.items() if value is not None}
    return Theory(**setting, **numbers, notes=_notes(parameters, "critical_ratio" in numbers))


def large_n_critical_ratio(nu: float, mu: float = 0) -> float | None:
    """Equation 28, the curves of Fig. A2. None at ν = 0, where no ratio favours cooperation."""
    cost, benefit = _large_n_condition(Fraction(nu), Fraction(mu))
    return float(cost / benefit) if benefit > 0 else None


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


def _large_n_condition(nu: Fraction, mu: Fraction) -> tuple[Fraction, Fraction]:
    """The weights of c and of b in equation 28."""
    return 3 + mu**2 + 2 * mu * (2 + nu) + nu * (3 + nu), nu * (2 + mu + nu)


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
