"""Derived variables."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from deltakit_validators.arrays import Array
from deltakit_validators.errors import SettingsError
from deltakit_validators.names import as_label
from deltakit_validators.table import Table

from ..analysis import Derive
from . import columns

_SEASONS = {"winter": [12, 1, 2], "spring": [3, 4, 5], "summer": [6, 7, 8], "fall": [9, 10, 11]}
_DAY = (6.0, 18.0)
_SECONDS = {"hours": 3600, "minutes": 60}


def derive(table: Table, name: str, rule: Derive, rows: Array, date_order: str | None) -> Any:
    """A new column. Only the given rows need usable values; others may come out blank."""
    purpose = f"named in [derive.{name}]"
    source = table.column_named(rule.source, purpose)
    if rule.breaks:
        values = columns.numbers(table, source, rows)
        codes = np.where(np.isnan(values), -1, np.searchsorted(rule.breaks, values))
        return _ordered(codes, rule.labels or _class_labels(rule.breaks))
    if rule.groups:
        return _grouped(table, source, *columns.labels(table, source), rule.groups, rows, name)
    if rule.to:
        end = table.column_named(rule.to, purpose)
        return _elapsed(table, source, end, rows, date_order) / _SECONDS[rule.unit or "hours"]
    if rule.take == "log":
        values = columns.numbers(table, source, rows)
        remedy = f"Correct it, leave it blank, or drop [derive.{name}]."
        columns.refuse(table, (values <= 0) & rows, source, "has no logarithm", remedy)
        return np.log(np.where(values > 0, values, np.nan))
    if rule.take in ("month", "season"):
        days = columns.dates(table, source, rows, date_order)
        months = np.where(np.isnat(days), -1, days.astype("datetime64[M]").astype(int) % 12)
        names = [str(month) for month in range(1, 13)]
        if rule.take == "month":
            return _ordered(months, names)
        seasons = {key: list(map(str, value)) for key, value in (rule.seasons or _SEASONS).items()}
        return _grouped(table, source, months, names, seasons, rows, name)
    hours = columns.seconds(table, source, rows) / 3600
    if rule.take == "hour":
        return hours
    dawn, dusk = rule.day or _DAY
    return _ordered(
        np.where(np.isnan(hours), -1, (hours < dawn) | (hours >= dusk)), ["day", "night"]
    )


def _ordered(codes: Array, names: Sequence[str]) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, list(names), ordered=True)


def _class_labels(breaks: Sequence[float]) -> list[str]:
    edges = [as_label(edge) for edge in breaks]
    return [f"<={edges[0]}", *(f"({a},{b}]" for a, b in pairwise(edges)), f">{edges[-1]}"]


def _grouped(
    table: Table,
    source: str,
    codes: Array,
    names: list[str],
    groups: Mapping[str, list[str]],
    rows: Array,
    name: str,
) -> pd.Categorical:
    homes: dict[str, int] = {}
    for position, members in enumerate(groups.values()):
        for member in members:
            if homes.setdefault(member, position) != position:
                raise SettingsError(
                    f"[derive.{name}] has '{member}' in two groups. Keep it in one."
                )
    mapped = np.array([*(homes.get(level, -1) for level in names), -1])[codes]
    remedy = f"Add it to a group in [derive.{name}], or leave those stations out with keep."
    columns.refuse(table, (mapped < 0) & (codes >= 0) & rows, source, "is in no group", remedy)
    return _ordered(mapped, list(groups))


def _elapsed(table: Table, start: str, end: str, rows: Array, date_order: str | None) -> Array:
    """Seconds between two columns. With times alone, an earlier end is on the next day."""
    elapsed = columns.seconds(table, end, rows) - columns.seconds(table, start, rows)
    if columns.has_dates(table, start) and columns.has_dates(table, end):
        days = columns.dates(table, end, rows, date_order) - columns.dates(
            table, start, rows, date_order
        )
        elapsed = elapsed + days / np.timedelta64(1, "s")
    else:
        elapsed = elapsed % 86400
    columns.refuse(table, (elapsed <= 0) & rows, end, f"is not after {start}", "Correct the times.")
    return np.asarray(elapsed)
