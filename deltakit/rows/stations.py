"""The stations of an analysis and their variables: all that is the same for every species."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from deltakit_validators import limits
from deltakit_validators.arrays import Array
from deltakit_validators.errors import (
    InvalidDataError,
    SettingsError,
    counted,
    listing,
    suggestion,
)
from deltakit_validators.names import find_column, label_key
from deltakit_validators.standard import standard
from deltakit_validators.table import Table

from ..analysis import Analysis
from ..core.stations import Factor, Stations
from ..core.terms import YEAR, label
from ..plan import Plan
from . import columns
from .derive import derive

_FEW_VALUES = 12


@dataclass(frozen=True)
class LeftOut:
    """Stations left out for one reason. `origin` holds their rows in the stations table."""

    reason: str
    origin: Array
    for_lack_of_data: bool = False


@dataclass
class Account:
    """What happened on the way to a result."""

    left_out: list[LeftOut] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def leave(self, origin: Array, reason: str, warn: bool = False) -> None:
        if len(origin):
            self.left_out.append(LeftOut(reason, origin, warn))
            if warn:
                self.warnings.append(f"{counted(len(origin), 'station')} left out: {reason}.")

    def copy(self) -> "Account":
        return Account(list(self.left_out), list(self.notes), list(self.warnings))


@dataclass(frozen=True)
class Sample:
    """Stations with their variables. `table` has the derived columns too."""

    table: Table
    stations: Stations
    account: Account


class _Sieve:
    """Leaves stations out, counting each under the first reason that applies."""

    def __init__(self, table: Table) -> None:
        self.kept = np.ones(len(table), dtype=bool)
        self.account = Account()

    def leave(self, rows: Array, reason: str, warn: bool = False) -> None:
        self.account.leave(np.flatnonzero(rows & self.kept), reason, warn)
        self.kept &= ~rows


def select_stations(table: Table, analysis: Analysis, plan: Plan) -> Sample:
    """Filter the stations, and turn their columns into factors and covariates."""
    data, sieve = analysis.data, _Sieve(table)
    sieve.leave(~table.valid, "marked invalid")
    years = _years(table, sieve.kept)
    if data.years:
        outside = (years < data.years[0]) | (years > data.years[1])
        sieve.leave(outside, f"outside the years {data.years[0]} to {data.years[1]}")
    if data.table and data.species and "species" in table:
        _keep(table, "species", data.species, sieve, loosely=True)
    table = _filter_and_derive(table, analysis, sieve)
    if data.table:
        _check_one_table(table, analysis, sieve)

    exposure = np.full(len(table), 1 / data.per)
    for name in data.effort:
        column = table.column_named(name, "named in effort")
        effort = columns.numbers(table, column, sieve.kept)
        remedy = "Correct the effort, leave it blank, or set valid to false."
        columns.refuse(table, (effort <= 0) & sieve.kept, column, "must be above zero", remedy)
        sieve.leave(np.isnan(effort), f"no value for {name} (effort)", warn=True)
        exposure = exposure * effort
    factors, covariates = _variables(table, analysis, plan, sieve)

    rows = np.flatnonzero(sieve.kept)
    if not len(rows):
        reasons = [f"{len(item.origin):,} {item.reason}" for item in sieve.account.left_out]
        raise InvalidDataError(
            f"No station of {table.file} is left: {'; '.join(reasons) or 'it is empty'}."
        )
    first, last = data.years or (int(years[rows].min()), int(years[rows].max()))
    limits.enforce(
        last - first, limits.YEARS, f"Span of years in {table.file}", "Check the year column."
    )
    year = Factor((years[rows] - first).astype(int), tuple(map(str, range(first, last + 1))))
    stations = Stations(
        {YEAR: year} | {n: _factor(n, *parts, rows, sieve.account) for n, parts in factors.items()},
        {name: values[rows] for name, values in covariates.items()},
        np.zeros(len(rows)),
        exposure[rows],
        columns.labels(table, "stratum")[0][rows] + 1
        if "stratum" in table
        else np.zeros(len(rows), int),
        rows,
    )
    _check_covariates(stations, plan, sieve.account)
    return Sample(table, stations, sieve.account)


def _check_one_table(table: Table, analysis: Analysis, sieve: _Sieve) -> None:
    """Each row is taken as a station, which is wrong for a table with a row for each species."""
    if "species" in table:
        codes, levels = columns.labels(table, "species")
        names = {label_key(levels[code]) for code in np.unique(codes[sieve.kept]) if code >= 0}
        if len(names) > 1:
            raise SettingsError(
                f"{table.file} has rows for several species ({listing(sorted(names))}), "
                "and one-table input takes each row "
                "as a station. Name one species, "
                "or split it into stations and catch with `deltakit import mapping`."
            )
    elif analysis.data.species:
        sieve.account.warnings.append(
            f"{table.file} has no species column, so species is only a label and every row is used."
        )


def _years(table: Table, rows: Array) -> Array:
    column = table.column_named(YEAR, "every station needs a year or a date")
    years = columns.numbers(table, column, rows)
    columns.refuse(
        table,
        (years != np.round(years)) & rows,
        column,
        "is not a year",
        "Give every station its year.",
    )
    return years


def _filter_and_derive(table: Table, analysis: Analysis, sieve: _Sieve) -> Table:
    """Each filter applies as soon as its column exists, so a derivation sees only kept stations."""
    keep, require = dict(analysis.data.keep), list(analysis.data.require)

    def apply_filters(last: bool) -> None:
        for name in [n for n in keep if last or find_column(n, table.frame.columns)]:
            _keep(table, name, keep.pop(name), sieve)
        for name in [n for n in require if last or find_column(n, table.frame.columns)]:
            require.remove(name)
            blank = table.frame[table.column_named(name, "named in require")].isna().to_numpy()
            sieve.leave(blank, f"no value for {name} (require)")

    for name, rule in analysis.derive.items():
        if find_column(name, table.frame.columns):
            raise SettingsError(
                f"[derive.{name}]: {table.file} has that column already. Choose another name."
            )
        apply_filters(False)
        values = derive(table, name, rule, sieve.kept, analysis.read.date_order)
        table = replace(table, frame=table.frame.assign(**{name: values}))
    apply_filters(True)
    return table


def _keep(table: Table, name: str, wanted: list[str], sieve: _Sieve, loosely: bool = False) -> None:
    codes, levels = columns.labels(table, table.column_named(name, "named in keep"))
    key = label_key if loosely else str
    known, chosen = set(map(key, levels)), set(map(key, wanted))
    for value in (value for value in wanted if key(value) not in known):
        message = f"No station in {table.file} has {name} = '{value}'. {suggestion(value, levels)}"
        if loosely or not known & chosen:
            raise SettingsError(message)
        sieve.account.warnings.append(message)
    matches = np.array([*(key(level) in chosen for level in levels), False])
    sieve.leave(~matches[codes], f"{name} is not one of {listing(wanted)} (keep)")


def _variables(
    table: Table, analysis: Analysis, plan: Plan, sieve: _Sieve
) -> tuple[dict[str, tuple[Array, list[str]]], dict[str, Array]]:
    classes = {table.column_named(name, "named in classes") for name in analysis.data.classes}
    classes |= {name for name, f in standard("stations").fields.items() if f.type == "string"}
    factors, covariates = {}, {}
    for name in plan.variables[1:]:
        column = table.column_named(name, "named in a model term")
        kind = table.frame[column].dtype.kind
        if kind in "mM":
            raise SettingsError(
                f"{name} is a date or time, which cannot be a model term. Make one from it under "
                '[derive], with take = "month", "season", "hour" or "day-night".'
            )
        if analysis.data.table and column == find_column(
            analysis.data.response, table.frame.columns
        ):
            raise SettingsError(f"{name} is the response, so it cannot be a model term too.")
        if kind in "fiu" and column not in classes:
            covariates[name] = columns.numbers(table, column, sieve.kept)
            blank = np.isnan(covariates[name])
        else:
            factors[name] = columns.labels(table, column)
            blank = factors[name][0] < 0
            levels = factors[name][1]
            if (
                column not in classes
                and len(levels) > _FEW_VALUES
                and all(re.fullmatch(r"[-\d.]+", text) for text in levels)
            ):
                sieve.account.warnings.append(
                    f"{name} holds numbers as text, or with leading zeros, "
                    f"and is fitted as a factor with {len(levels)} levels. "
                    "For a slope, write plain numbers; for a factor, list it in classes."
                )
        sieve.leave(blank, f"no value for {name}", warn=True)
    return factors, covariates


def _factor(name: str, codes: Array, levels: list[str], rows: Array, account: Account) -> Factor:
    factor = Factor(codes[rows], tuple(levels))
    used = factor.count() > 0
    remedy = "Group its levels under [derive]; if it is a measurement, take it out of classes."
    limits.enforce(int(used.sum()), limits.FACTOR_LEVELS, f"Levels of {name}", remedy)
    gone = np.flatnonzero(~used & (np.bincount(codes + 1, minlength=len(levels) + 1)[1:] > 0))
    if len(gone):
        names = listing(levels[code] for code in gone)
        account.notes.append(
            f"No station is left with {name} = {names}, so the model has no such level."
        )
    return factor


def _check_covariates(stations: Stations, plan: Plan, account: Account) -> None:
    for name, values in stations.covariates.items():
        for term in (term for spec in plan.spec.submodels for term in spec.random if name in term):
            raise SettingsError(
                f"The random term {label(term)} needs factors, and {name} is a number. Add "
                f'"{name}" to classes under [data].'
            )
        for term in (term for term in plan.starred if name in term):
            raise SettingsError(
                f"{'*'.join(term)} has the covariate {name}, "
                "so it means different models in R and SAS. Write "
                f'"{label(term)}" for the product alone, and list each main effect that you want.'
            )
        whole = (values == np.round(values)).all()
        if whole and 1 < len(distinct := np.unique(values)) <= _FEW_VALUES:
            account.warnings.append(
                f"{name} has only {len(distinct)} whole values ({distinct[0]:g} to "
                f"{distinct[-1]:g}) "
                "and is fitted as a slope. If it is a factor, "
                f'add "{name}" to classes under [data].'
            )
