"""The stratified mean, and the allocation of stations to strata."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from deltakit_validators.arrays import Array
from deltakit_validators.errors import InvalidDataError, SettingsError, counted, listing, suggestion
from deltakit_validators.table import Table

from .rows import columns
from .rows.stations import Sample


def stratum_statistics(sample: Sample, strata: Table) -> tuple[Array, Array, Array, Array]:
    """n, mean and variance of CPUE by year and stratum, and the stations by year that fit none."""
    stations = sample.stations
    codes, levels = columns.labels(sample.table, sample.table.column_named("stratum", "needed with a strata table"))
    at = np.append(pd.Index(strata.frame["stratum"].astype(str)).get_indexer(levels), -1)[codes[stations.origin]]
    usable = (at >= 0) & ~np.isnan(stations.cpue)
    shape = (len(stations.year.levels), len(strata))
    cell, cpue = (stations.year.codes * len(strata) + at)[usable], stations.cpue[usable]
    n = np.bincount(cell, minlength=shape[0] * shape[1])
    mean = np.bincount(cell, cpue, len(n)) / np.maximum(n, 1)
    variance = np.bincount(cell, (cpue - mean[cell]) ** 2, len(n)) / np.maximum(n - 1, 1)
    return n.reshape(shape), mean.reshape(shape), variance.reshape(shape), stations.year.count(~usable)


def stratified_mean(sample: Sample, strata: Table) -> pd.DataFrame:
    """Mean CPUE over the area that was sampled each year. A lone station adds no variance."""
    n, mean, variance, unplaced = stratum_statistics(sample, strata)
    area, names = strata.numbers("area_km2"), strata.frame["stratum"].to_numpy(dtype=object)
    covered = (area * (n > 0)).sum(axis=1)
    sampled = np.where(covered > 0, 1, np.nan)
    weights = area * (n > 0) / (covered * sampled)[:, None]
    estimate = (weights * mean).sum(axis=1)
    se = np.sqrt((weights**2 * variance / np.maximum(n, 1)).sum(axis=1))
    se[(n > 1).sum(axis=1) == 0] = np.nan

    def note(year: int) -> str:
        if not n[year].any() and not unplaced[year]:
            return "not sampled"
        flags = [("one station, so no variance", n[year] == 1), ("no station", n[year] == 0)]
        parts = [f"{text}: {listing(names[rows], 1000)}" for text, rows in flags if rows.any()]
        if unplaced[year]:
            parts.append(f"{counted(unplaced[year], 'station')} of unknown stratum or catch left out")
        return "; ".join(parts)

    return pd.DataFrame(
        {
            "year": np.array(sample.stations.year.levels, dtype=int),
            "n": pd.array(n.sum(axis=1) * sampled, dtype="Int64"),
            "mean": estimate,
            "se": se,
            "cv": se / np.where(estimate > 0, estimate, np.nan),
            "area_covered": covered * sampled / (area.sum() or np.nan),
            "strata_with_one": pd.array((n == 1).sum(axis=1) * sampled, dtype="Int64"),
            "strata_with_none": pd.array((n == 0).sum(axis=1) * sampled, dtype="Int64"),
            "note": [note(year) for year in range(len(n))],
        }
    )


def pooled_sd(sample: Sample, strata: Table) -> Array:
    """Each stratum's standard deviation of CPUE within years."""
    n, _, variance, _ = stratum_statistics(sample, strata)
    df = np.maximum(n - 1, 0)
    if (unknown := df.sum(axis=0) == 0).any():
        raise InvalidDataError(
            f"No year has two stations in stratum {listing(strata.frame['stratum'][unknown])}, so its "
            "variance is unknown. Allocate by area, or merge it with a neighbour."
        )
    return np.asarray(np.sqrt((df * variance).sum(axis=0) / df.sum(axis=0)))


def share_weights(strata: Table, by: str, shares: Mapping[str, float]) -> Array:
    """Each group of strata gets its share, which its strata split by area."""
    codes, levels = columns.labels(strata, strata.column_named(by, "named by --by"))
    for name in (name for name in shares if name not in levels):
        raise SettingsError(f"{strata.file} has no {by} '{name}'. {suggestion(name, levels)}")
    given = np.array([*(shares.get(level, np.nan) for level in levels), np.nan])[codes]
    columns.refuse(strata, np.isnan(given), strata.column_named(by, ""), "has no share", "Give it one, even if 0.")
    area = strata.numbers("area_km2")
    totals = np.bincount(codes, area)[codes]
    return np.asarray(given * area / np.where(totals > 0, totals, 1))


def allocate(strata: Table, weights: Array, stations: int, minimum: int) -> pd.DataFrame:
    """Whole stations in proportion to the weights, by largest remainders, with a floor."""
    if not weights.sum() > 0:
        raise InvalidDataError("Every stratum has weight zero, so there is nothing to share by.")
    if stations < minimum * len(weights):
        raise SettingsError(
            f"{stations} stations cannot give {len(weights)} strata {minimum} each. Lower --minimum."
        )
    floored = np.zeros(len(weights), dtype=bool)
    while True:
        free = np.where(floored, 0, weights)
        exact = np.where(floored, minimum, (stations - minimum * floored.sum()) * free / (free.sum() or 1))
        if not (exact < minimum - 1e-9).any():
            break
        floored |= exact < minimum
    whole = np.floor(exact + 1e-9).astype(int)
    whole[np.argsort(whole - exact, kind="stable")[: stations - whole.sum()]] += 1
    table = strata.frame[["stratum", "area_km2"]]
    return table.assign(share=weights / weights.sum(), stations=whole)
