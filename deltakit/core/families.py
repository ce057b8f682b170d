"""Error distributions: each one's working model, deviance and likelihood, on station rows."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, gammaln, xlogy

from deltakit_validators.arrays import Array

from .cells import Cells


@dataclass(frozen=True)
class Working:
    """A weighted linear model on cells: each station of a cell has weight `w`.

    `z` is the cell's mean response without the offset, and `squares` the weighted sum of squares
    about it.
    """

    n: Array
    w: Array
    z: Array
    squares: Array


@dataclass(frozen=True)
class Family:
    """`theta` is the negative binomial's size: its variance is μ + μ²/θ."""

    name: str
    theta: float = np.inf

    def mean(self, eta: Array) -> Array:
        if self.name == "lognormal":
            return eta
        return np.asarray(expit(eta) if self.name == "binomial" else np.exp(eta))

    def slope(self, eta: Array) -> Array:
        """dμ/dη."""
        if self.name == "binomial":
            # Floored, so that a station far out on a covariate has next to no weight, not NaN.
            return np.asarray(np.maximum(expit(eta) * expit(-eta), 1e-100))
        return np.ones_like(eta) if self.name == "lognormal" else np.exp(eta)

    def variance(self, eta: Array) -> Array:
        if self.name in ("binomial", "lognormal"):
            return self.slope(eta)
        mu = np.exp(eta)
        return np.asarray(mu**2 if self.name == "gamma" else mu + mu**2 / self.theta)

    def start(self, cells: Cells) -> Array:
        if self.name == "binomial":
            return np.asarray(np.log((cells.positives + 0.5) / (cells.n - cells.positives + 0.5)))
        if self.name == "negative-binomial":
            return np.asarray(np.log((cells.mean + cells.mean.mean()) / 2))
        return cells.mean if self.name == "lognormal" else np.log(cells.mean)

    def working(self, cells: Cells, eta: Array) -> Working:
        slope, variance = self.slope(eta), self.variance(eta)
        z = eta - cells.offset + (cells.mean - self.mean(eta)) / slope
        return Working(cells.n, slope * (slope / variance), z, cells.squares / variance)

    def deviance(self, cells: Cells, eta: Array) -> float:
        if self.name == "binomial":
            zeros = cells.n - cells.positives
            return float(
                2 * (cells.positives @ np.logaddexp(0, -eta) + zeros @ np.logaddexp(0, eta))
            )
        if self.name == "lognormal":
            return float(cells.squares.sum() + cells.n @ (cells.mean - eta) ** 2)
        y, mu = cells.y, np.exp(eta)[cells.of_row]
        if self.name == "gamma":
            return float(2 * np.sum((y - mu) / mu - np.log(y / mu)))
        excess = (y + self.theta) * np.log1p((y - mu) / (mu + self.theta))
        return float(2 * np.sum(xlogy(y, y / mu) - excess))

    def log_likelihood(self, cells: Cells, eta: Array) -> float:
        """As R's logLik() gives it for lm, glm and glm.nb."""
        deviance, n = self.deviance(cells, eta), len(cells.y)
        if self.name == "binomial":
            return -deviance / 2
        if self.name != "negative-binomial" and deviance <= 0:
            return np.nan
        if self.name == "lognormal":
            return float(-n / 2 * (np.log(2 * np.pi * deviance / n) + 1))
        y, mu = cells.y, np.exp(eta)[cells.of_row]
        if self.name == "gamma":
            ratio = (n / deviance) * y / mu
            return float(
                np.sum(n / deviance * np.log(ratio) - ratio - np.log(y) - gammaln(n / deviance))
            )
        size = self.theta
        ways = gammaln(y + size) - gammaln(size) - gammaln(y + 1)
        return float(np.sum(ways - size * np.log1p(mu / size) + xlogy(y, mu / (mu + size))))
