"""Jackknife and bootstrap variances. The model's terms stay as they are in every replicate."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from deltakit_validators.arrays import Array, first_rows, group_ids
from deltakit_validators.errors import DeltakitError

from ..errors import ModelError
from .combine import Series, back_transform, point_index, probability
from .estimate import Estimate, fit_part, frequency, one_thread
from .fit import Fit
from .margins import YearMeans, year_rows
from .stations import Stations, drop_thin_levels
from .terms import IndexSpec

# Applies function(shared, task) to each task and yields the results in order.
Mapper = Callable[[Callable[[Any, Any], Any], Any, Sequence[Any], str], Iterable[Any]]


def in_turn(
    function: Callable[[Any, Any], Any], shared: Any, tasks: Sequence[Any], title: str
) -> Iterator[Any]:
    return (function(shared, task) for task in tasks)


@dataclass(frozen=True)
class Resampling:
    """`failures` counts replicates by cause. `usable` counts, by year, those with an index."""

    series: Series
    replicates: int
    failures: dict[str, int]
    usable: Array
    lone_groups: int = 0


@dataclass(frozen=True)
class _Job:
    stations: Stations
    spec: IndexSpec
    min_positives: int

    def kept(self, rows: Array) -> Stations:
        # A level that passed min_positives must not vanish because a replicate has one fewer.
        return drop_thin_levels(self.stations.take(rows), min(self.min_positives, 1))[0]

    def p(self, stations: Stations) -> Array:
        """p by year; for a one-part model, whether the year has a catch."""
        share = frequency(stations)
        if self.spec.presence is None:
            return np.asarray(np.ceil(share))
        return probability(fit_part(stations, self.spec.presence, quick=True).means, share)[0]

    def c(self, stations: Stations) -> Array:
        means = fit_part(stations, self.spec.positive, quick=True).means
        return back_transform(means, self.spec.back_transform)[0]


def _attempt(job: _Job, rows: Array, parts: str) -> Array | str:
    try:
        with one_thread():
            stations = job.kept(rows)
            return np.array([job.p(stations) if part == "p" else job.c(stations) for part in parts])
    except DeltakitError as error:
        return str(error).split(":")[0].split(". ")[0]


def _without(job: _Job, task: tuple[int, str]) -> Array | str:
    return _attempt(job, np.delete(np.arange(len(job.stations)), task[0]), task[1])


def jackknife(
    stations: Stations, spec: IndexSpec, min_positives: int, full: Estimate, mapper: Mapper
) -> Resampling:
    """Leave out each station in turn. Stations that are alike to a submodel share one refit."""
    job, n = _Job(stations, spec, min_positives), len(stations)
    values = {"p": np.tile(job.p(stations), (n, 1)), "c": np.tile(job.c(stations), (n, 1))}
    pending = np.ones(n, dtype=bool) if spec.presence is None else stations.cpue > 0
    inference = full.positive.inference
    if inference and _has_closed_form(inference.fit):
        for rows, means in _downdated(inference.fit, len(stations.year.levels)):
            values["c"][rows], pending[rows] = back_transform(means, spec.back_transform)[0], False

    alike = {"p": _presence_classes(stations, spec), "c": _positive_classes(stations, spec)}
    wanted = {"p": np.arange(n), "c": np.flatnonzero(pending)}
    tasks, members = [], []
    for part, rows in wanted.items():
        order = rows[np.argsort(alike[part][rows], kind="stable")]
        for group in np.split(order, np.flatnonzero(np.diff(alike[part][order])) + 1):
            if len(group):
                tasks.append((int(group[0]), part))
                members.append(group)
    causes: dict[int, str] = {}
    outcomes = mapper(_without, job, tasks, "Jackknife")
    for outcome, (_, part), group in zip(outcomes, tasks, members, strict=True):
        if isinstance(outcome, str):
            causes |= dict.fromkeys(group.tolist(), outcome)
        else:
            values[part][group] = outcome[0]
    good = np.delete(np.arange(n), list(causes))
    failures = Counter(causes.values())
    return _summary(
        full.series, values["p"][good], values["c"][good], failures, lambda k: (k - 1) / k
    )


def _presence_classes(stations: Stations, spec: IndexSpec) -> Array:
    names = spec.presence.variables if spec.presence else ["year"]
    present = stations.present
    # Leaving out a level's only positive takes the level's other stations with it.
    sole = np.zeros(len(stations), dtype=bool)
    for factor in stations.factors.values():
        sole |= present & (factor.count(present) == 1)[factor.codes]
    own = np.where(sole, np.arange(1, len(stations) + 1), 0)
    return group_ids([*_codes(stations, names), present.astype(int), own])[0]


def _positive_classes(stations: Stations, spec: IndexSpec) -> Array:
    amounts = [np.unique(v, return_inverse=True)[1] for v in (stations.cpue, stations.exposure)]
    return group_ids([*_codes(stations, spec.positive.variables), *amounts])[0]


def _codes(stations: Stations, names: Iterable[str]) -> list[Array]:
    return [
        stations.factors[name].codes
        if name in stations.factors
        else np.unique(stations.covariates[name], return_inverse=True)[1]
        for name in names
    ]


def _has_closed_form(fit: Fit) -> bool:
    plain = fit.spec.family == "lognormal" and not fit.spec.random and fit.spec.dispersion != "year"
    return plain and not fit.exact and fit.residual_df > 1


def _downdated(fit: Fit, years: int) -> Iterator[tuple[Array, YearMeans]]:
    """Least squares without each station, by a rank-one update, one cell at a time."""
    cells, x = fit.cells, fit.design.x
    inverse, df = fit.covariance / fit.phi[0], fit.residual_df - 1
    order = np.argsort(cells.of_row, kind="stable")
    for cell, members in enumerate(np.split(order, np.cumsum(cells.n[:-1]).astype(int))):
        row = x[cell] if isinstance(x, np.ndarray) else x[[cell]].toarray()[0]
        pull = inverse @ row
        room = 1 - row @ pull
        if room < 1e-6:
            continue
        rows = year_rows(fit, fit.spec.margins, cells.n - (np.arange(len(cells)) == cell))
        residuals = (cells.y[members] - fit.eta[cell])[:, None]
        s2 = np.maximum(fit.phi[0] * fit.residual_df - residuals**2 / room, 0) / df
        means = np.full((4, len(members), years), np.nan)
        means[0][:, cells.years] = rows @ fit.beta - rows @ pull * residuals / room
        means[1][:, cells.years] = s2 * (
            np.sum(rows @ inverse * rows, axis=1) + (rows @ pull) ** 2 / room
        )
        means[2], means[3] = s2, df
        yield cells.rows[members], YearMeans(*means)


def _drawn(shared: tuple[_Job, Array, Array, int], replicate: int) -> Array | str:
    job, starts, sizes, seed = shared
    # Each replicate has its own stream, so that the workers do not matter.
    return _attempt(job, starts + np.random.default_rng([seed, replicate]).integers(sizes), "pc")


def bootstrap(
    stations: Stations,
    spec: IndexSpec,
    min_positives: int,
    full: Estimate,
    mapper: Mapper,
    replicates: int,
    seed: int,
) -> Resampling:
    """Resample stations within year and stratum."""
    # Sorted by content, so that the order of the file does not matter.
    keys = [stations.exposure, stations.cpue, *stations.covariates.values()]
    keys += [factor.codes for factor in stations.factors.values()]
    stations = stations.take(np.lexsort([*keys, stations.strata, stations.year.codes]))
    ids, groups = group_ids([stations.year.codes, stations.strata])
    sizes = np.bincount(ids)
    shared = (_Job(stations, spec, min_positives), first_rows(ids, groups)[ids], sizes[ids], seed)
    outcomes = list(mapper(_drawn, shared, range(replicates), "Bootstrap"))
    failures = Counter(outcome for outcome in outcomes if isinstance(outcome, str))
    good = np.array([outcome for outcome in outcomes if not isinstance(outcome, str)])
    good = good.reshape(-1, 2, len(stations.year.levels))
    summary = _summary(full.series, good[:, 0], good[:, 1], failures, lambda k: 1 / (k - 1))
    return replace(summary, lone_groups=int((sizes == 1).sum()))


def _summary(
    full: Series, p: Array, c: Array, failures: Counter[str], multiplier: Callable[[Array], Array]
) -> Resampling:
    failed = failures.total()
    if failed >= len(p):
        raise ModelError(
            f"{failed:,} of {failed + len(p):,} replicates failed, too many for a variance. "
            f"Most often: {failures.most_common(1)[0][0]}. Simplify the model, "
            "or raise min_positives."
        )

    def standard_error(values: Array, analytic: Array) -> Array:
        known = np.isfinite(values)
        count = np.where(known.sum(axis=0) > 1, known.sum(axis=0), np.nan)
        spread = np.nansum((values - np.nansum(values, axis=0) / count) ** 2, axis=0)
        return np.where(np.isnan(analytic), np.nan, np.sqrt(multiplier(count) * spread))

    index = point_index(p, c, p)
    series = replace(
        full,
        p_se=standard_error(p, full.p_se),
        c_se=standard_error(c, full.c_se),
        se=standard_error(index, full.se),
    )
    return Resampling(series, failed + len(p), dict(failures), np.isfinite(index).sum(axis=0))
