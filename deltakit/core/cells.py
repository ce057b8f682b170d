"""Stations with the same levels, collapsed to sufficient statistics."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from deltakit_validators.arrays import Array, first_rows, group_ids

from .stations import Factor, Stations
from .terms import YEAR, ModelSpec


@dataclass(frozen=True)
class Cells:
    """`rows` are the stations used, `y` their responses and `of_row` their cells.

    The rest has one entry per cell. Factors keep only the levels that occur, and `years` gives
    the place of each year level among all years.
    """

    rows: Array
    y: Array
    of_row: Array
    n: Array
    positives: Array
    mean: Array
    squares: Array
    offset: Array
    factors: Mapping[str, Factor]
    covariates: Mapping[str, Array]
    years: Array

    def __len__(self) -> int:
        return len(self.n)

    def describe(self, term: tuple[str, ...], cell: int) -> str:
        """The levels of a term in one cell, such as 'year = 2004, region = FL'."""
        factors = [(name, self.factors[name]) for name in term if name in self.factors]
        return ", ".join(f"{name} = {f.levels[f.codes[cell]]}" for name, f in factors)


def collapse(stations: Stations, rows: Array, spec: ModelSpec) -> Cells:
    """Cells of a submodel. With a covariate or an offset, each station is its own cell."""
    factors = {n: stations.factors[n].take(rows) for n in spec.variables if n in stations.factors}
    covariates = {n: stations.covariates[n][rows] for n in spec.variables if n not in factors}
    cpue, offset = stations.cpue[rows], np.zeros(len(rows))
    if spec.family == "binomial":
        y = (cpue != 0).astype(float)
    elif spec.family == "negative-binomial":
        y, offset = cpue * stations.exposure[rows], np.log(stations.exposure[rows])
    else:
        y = np.log(cpue) if spec.family == "lognormal" else cpue
    if covariates or spec.family == "negative-binomial":
        of_row = first = np.arange(len(rows))
    else:
        of_row, size = group_ids([factor.codes for factor in factors.values()])
        first = first_rows(of_row, size)
    n = np.bincount(of_row).astype(float)
    mean = np.bincount(of_row, y) / n
    at_cells = {name: factor.take(first) for name, factor in factors.items()}
    return Cells(
        rows=rows,
        y=y,
        of_row=of_row,
        n=n,
        positives=np.bincount(of_row, cpue != 0),
        mean=mean,
        squares=np.bincount(of_row, (y - mean[of_row]) ** 2),
        offset=offset[first],
        factors={name: _occurring(factor) for name, factor in at_cells.items()},
        covariates=covariates,
        years=np.flatnonzero(at_cells[YEAR].count()),
    )


def _occurring(factor: Factor) -> Factor:
    used = factor.count() > 0
    levels = tuple(level for level, occurs in zip(factor.levels, used, strict=True) if occurs)
    return Factor((np.cumsum(used) - 1)[factor.codes], levels)
