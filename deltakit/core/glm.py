"""Fixed-effects GLMs.

statsmodels fits a model that is to be reported, and scoring steps confirm that it reached the
optimum. Candidates, replicates and sparse designs use those steps alone, for speed and memory.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.special import digamma

from deltakit_validators.arrays import Array

from . import linear
from .cells import Cells
from .families import Family

LARGEST_THETA = 1e6
_ITERATIONS = 500
_SETTLED = 1e-9
_RUNNING_AWAY = 0.1
_LONGEST_STEP = 10.0


@dataclass(frozen=True)
class Glm:
    """`eta` includes the offset. `drift` is the last step of η: far from zero under separation."""

    family: Family
    eta: Array
    deviance: float
    drift: Array

    @property
    def converged(self) -> bool:
        return bool(np.abs(self.drift).max() < _SETTLED * 1e3)

    @property
    def separated(self) -> Array:
        """Cells whose η is still running away."""
        return np.asarray(np.abs(self.drift) > _RUNNING_AWAY)


def fit_glm(
    x: linear.Matrix, cells: Cells, name: str, quick: bool = False, theta: float | None = None
) -> Glm:
    """The maximum-likelihood fit, or as near as separation allows. `theta` fixes θ."""
    family = Family(name, theta or 1.0)
    library = not quick and name != "lognormal" and isinstance(x, np.ndarray)
    fit = _score(x, cells, family, _statsmodels(x, cells, family) if library else None)
    if name != "negative-binomial" or theta:
        return fit
    for _ in range(_ITERATIONS):
        theta = _theta(cells.y, np.exp(fit.eta))
        if abs(1 / theta - 1 / fit.family.theta) < _SETTLED * (1 + 1 / theta) or not fit.converged:
            return fit
        fit = _score(x, cells, Family(name, theta), fit.eta)
    return Glm(fit.family, fit.eta, fit.deviance, np.full(len(cells), np.nan))


def _statsmodels(x: Array, cells: Cells, family: Family) -> Array | None:
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    with warnings.catch_warnings():
        # Separation and failure are diagnosed afterwards, by term and level.
        warnings.simplefilter("ignore")
        if family.name == "binomial":
            errors = families.Binomial()
        elif family.name == "gamma":
            errors = families.Gamma(families.links.Log())
        else:
            errors = families.NegativeBinomial(alpha=1 / family.theta)
        try:
            model = GLM(cells.mean, x, errors, cells.offset, var_weights=cells.n, hasconst=True)
            # A start from the cells' own means halves the iterations.
            working = family.working(cells, family.start(cells))
            weights = working.n * working.w
            start = np.linalg.solve(linear.gram(x, weights), x.T @ (weights * working.z))
            beta = model.fit(start, maxiter=25, tol=1e-6, scale=1.0, wls_method="qr").params
        except (ValueError, np.linalg.LinAlgError):
            return None
    eta = x @ beta + cells.offset
    return eta if np.abs(eta).max() < 20 else None


def _score(x: linear.Matrix, cells: Cells, family: Family, start: Array | None) -> Glm:
    """Newton steps, halved where they would raise the deviance."""
    eta = family.start(cells) if start is None else start
    deviance, drift = np.inf, np.full(len(cells), np.nan)
    for _ in range(_ITERATIONS):
        working = family.working(cells, eta)
        expected = working.n * working.w
        weights = expected * _curvature(family, cells, eta) if np.isfinite(deviance) else expected
        base = eta - cells.offset
        try:
            factor = linear.cholesky(linear.gram(x, weights))
        except np.linalg.LinAlgError:
            break
        if np.isfinite(deviance):
            drift = x @ linear.solve(factor, x.T @ (expected * (working.z - base)))
        else:
            drift = x @ linear.solve(factor, x.T @ (expected * working.z)) - base
        # A long step can land where the likelihood is too flat to find the way back.
        reach = min(1, _LONGEST_STEP / np.abs(drift).max()) if np.isfinite(deviance) else 1
        for halvings in range(30):
            trial = eta + drift * reach / 2**halvings
            reached = family.deviance(cells, trial)
            if reached <= deviance + 1e-12 * (1 + abs(deviance)):
                break
        else:
            break
        gain, eta, deviance = deviance - reached, trial, reached
        step = np.abs(drift).max()
        if family.name == "lognormal":
            return Glm(family, eta, deviance, np.zeros(len(cells)))
        if step < _SETTLED or (gain < 1e-11 * (1 + deviance) and not 1e-7 < step < _RUNNING_AWAY):
            break
    return Glm(family, eta, deviance, drift)


def _curvature(family: Family, cells: Cells, eta: Array) -> Array | float:
    """Observed over expected information. Without it, skewed catches converge very slowly."""
    if family.name == "gamma":
        return np.asarray(cells.mean / np.exp(eta))
    if family.name == "negative-binomial":
        return np.asarray((cells.mean + family.theta) / (np.exp(eta) + family.theta))
    return 1.0


def _theta(y: Array, mu: Array) -> float:
    """The negative binomial's maximum-likelihood size, for given means."""
    from scipy.optimize import brentq

    caught = y[y > 0]

    def slope(log_theta: float) -> float:
        theta = np.exp(log_theta)
        ways = np.sum(digamma(caught + theta) - digamma(theta))
        return float(ways + np.sum((mu - y) / (mu + theta) - np.log1p(mu / theta)))

    # With no overdispersion the likelihood rises all the way to the Poisson.
    if np.sum((y - mu) ** 2 - y) <= 0 or slope(np.log(LARGEST_THETA / 100)) > 0:
        return LARGEST_THETA
    return float(np.exp(brentq(slope, -25, np.log(LARGEST_THETA / 100), xtol=1e-13)))
