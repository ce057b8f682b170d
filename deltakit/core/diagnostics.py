"""Residuals, and the influence of each term on each year."""

import numpy as np

from deltakit_validators.arrays import Array

from .fit import Fit
from .inference import Inference
from .terms import YEAR, Term


def pearson_residuals(fit: Fit) -> Array:
    """One for each station, not divided by the dispersion: the papers' chi-square residuals."""
    at = fit.cells.of_row
    return np.asarray(
        (fit.cells.y - fit.family.mean(fit.eta)[at]) / np.sqrt(fit.family.variance(fit.eta))[at]
    )


def quantile_residuals(fit: Fit, seed: int = 0) -> Array:
    """Dunn and Smyth's (1996) residuals, which are standard normal under the model.

    They are randomized for a discrete response.
    """
    from scipy.special import betainc, gammainc, ndtri

    cells = fit.cells
    y, mu = cells.y, fit.family.mean(fit.eta)[cells.of_row]
    phi = fit.phi[cells.factors[YEAR].codes][cells.of_row]
    if fit.exact:
        return np.zeros(len(y))
    if fit.spec.family == "lognormal":
        return np.asarray((y - mu) / np.sqrt(phi))
    if fit.spec.family == "gamma":
        below = through = gammainc(1 / phi, y / (mu * phi))
    elif fit.spec.family == "binomial":
        below, through = y * (1 - mu), np.where(y > 0, 1, 1 - mu)
    else:
        size, whole = fit.family.theta, np.ceil(y - 1e-9)
        below = np.where(whole > 0, betainc(size, np.maximum(whole, 1), size / (size + mu)), 0)
        through = betainc(size, whole + 1, size / (size + mu))
    uniform = below + np.random.default_rng(seed).random(len(y)) * (through - below)
    return np.asarray(ndtri(np.clip(uniform, 1e-15, 1 - 1e-15)))


def influence(inference: Inference) -> dict[Term, Array]:
    """Bentley et al. (2012): each year's mean of a term's effect, less its overall mean.

    On the scale of the linear predictor, for every fixed term without year. Effects sum to zero
    over their levels, so the reference level does not matter.
    """
    fit = inference.fit
    cells, design = fit.cells, fit.design
    beta = np.zeros(len(design.kept))
    beta[design.kept] = fit.beta
    year, found = cells.factors[YEAR], {}
    for block in design.blocks[1:]:
        if YEAR in block.term or not design.kept[block.columns].any():
            continue
        table = np.zeros([size + 1 for size in block.shape])
        table[(slice(1, None),) * table.ndim] = (inference.contrasts(block) @ beta).reshape(
            block.shape
        )
        for axis in range(table.ndim):
            table = table - table.mean(axis=axis, keepdims=True)
        effect = table[tuple(cells.factors[name].codes for name in block.factors)] * cells.n
        for name in block.covariates:
            effect = effect * cells.covariates[name]
        found[block.term] = year.count(effect) / year.count(cells.n) - effect.sum() / fit.n
    return found
