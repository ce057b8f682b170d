"""Both submodels, fitted and combined."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from deltakit_validators.arrays import Array

from .combine import Series, combine
from .fit import fit_submodel
from .inference import Inference
from .margins import YearMeans, year_means
from .stations import Stations, submodel_rows
from .terms import IndexSpec, ModelSpec


@dataclass(frozen=True)
class Part:
    """A submodel and its year means. `inference` is None where there was nothing to fit."""

    inference: Inference | None
    means: YearMeans


@dataclass(frozen=True)
class Estimate:
    presence: Part
    positive: Part
    series: Series


def fit_part(stations: Stations, spec: ModelSpec | None, quick: bool = False) -> Part:
    years = len(stations.year.levels)
    if spec is None or not len(rows := submodel_rows(stations, spec)):
        return Part(None, YearMeans.blank(years))
    inference = Inference(fit_submodel(stations, rows, spec, quick))
    return Part(inference, year_means(inference, years))


def frequency(stations: Stations) -> Array:
    """The share of each year's stations that are positive; NaN for a year with none."""
    n = stations.year.count()
    return np.asarray(stations.year.count(stations.present) / np.where(n > 0, n, np.nan))


def estimate(stations: Stations, spec: IndexSpec, quick: bool = False) -> Estimate:
    presence, positive = (
        fit_part(stations, part, quick) for part in (spec.presence, spec.positive)
    )
    series = combine(
        presence.means, positive.means, frequency(stations), spec, stations.year.levels
    )
    return Estimate(presence, positive, series)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Small matrices are far slower on several BLAS threads, and round differently."""
    with _thread_pools().limit(limits=1, user_api="blas"):
        yield
