"""The weak-selection results as curves to draw."""

import itertools

import numpy as np
import pandas as pd

from prosperity.service.display import series
from prosperity.service.model.frames import settings_in
from prosperity.service.model.parameters import PAPER_MODEL, PARAMETERS, Parameters
from prosperity.service.model.theory import large_n_critical_ratio, theory

# Finer toward 1, where the curves of large networks bend.
_CHANCES = np.round(1 - np.linspace(1, 0, 101) ** 2, 6).tolist()
MOST_LINES = 12

HAVE_THRESHOLDS = ("q", "u", "ratio")


def neutral_settings(parameters: Parameters) -> pd.DataFrame:
    """A row for each update rule, with no selection."""
    return pd.DataFrame([parameters.replace(update=rule, delta=0).as_dict() for rule in PARAMETERS["update"].choices])


def along_q(settings: pd.DataFrame) -> pd.DataFrame:
    """σ and the critical ratio from q = 0 to 1, for each of these settings."""
    rows = []
    for line in _lines(settings, "q"):
        for q in _CHANCES:
            result = theory(line, q=q)
            rows.append(line.as_dict() | {"q": q, "sigma": result.sigma, "critical_ratio": result.critical_ratio})
    return pd.DataFrame(rows).astype({"sigma": float, "critical_ratio": float})


def large_n() -> pd.DataFrame:
    """Fig. A2's curves."""
    rows = [(nu, mu, large_n_critical_ratio(nu, mu)) for mu in (0, 10, 100) for nu in np.geomspace(0.05, 100, 150)]
    return pd.DataFrame(rows, columns=["nu", "mu", "critical_ratio"])


def thresholds(points: pd.DataFrame, along: str) -> pd.DataFrame:
    """Each line's parameters, and `at` which value of q, u or b/c weak selection changes whom it favours."""
    from scipy.optimize import brentq  # slow to import

    rows = []
    for line in _lines(points, along):

        def advantage(value: float, line: Parameters = line) -> float:
            sigma = theory(line, **{along: value}).sigma
            return np.nan if sigma is None else (sigma - 1) * line.ratio - (sigma + 1)  # Eq. 43

        crossings: list[float | None] = [theory(line).critical_ratio] if along == "ratio" else []
        if along in ("q", "u"):
            signs = [(value, advantage(value)) for value in _CHANCES]
            crossings = [
                brentq(advantage, a, b) for (a, at_a), (b, at_b) in itertools.pairwise(signs) if at_a * at_b < 0
            ]
        rows += [line.as_dict() | {"at": at} for at in crossings if at is not None]
    return pd.DataFrame(rows).assign(model=PAPER_MODEL) if "model" in points else pd.DataFrame(rows)


def covered(settings: pd.DataFrame) -> pd.DataFrame:
    """Those of the paper's model, for which alone the theory holds."""
    return settings[settings["model"] == PAPER_MODEL] if "model" in settings else settings


def _lines(settings: pd.DataFrame, along: str) -> list[Parameters]:
    """One setting of each line, as stored: b/c is rounded, so a c made from it could be another one."""
    settings = covered(settings)
    between = series.differing(settings, [along])
    firsts = settings.drop_duplicates(between) if between else settings.head(1)
    return settings_in(firsts.head(MOST_LINES))
