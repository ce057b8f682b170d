"""Making one column of a standard table from source columns."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from ..errors import InvalidDataError, SettingsError, suggestion
from ..reading.raw import TextColumn
from .mapping_file import Column
from .source import SourceRows

# For each ending of a column's name, what one source unit is in that column's unit.
_UNITS = {
    "_m": {"m": 1, "fathoms": 1.8288, "ft": 0.3048, "cm": 0.01, "km": 1000, "nmi": 1852},
    "_mm": {"mm": 1, "cm": 10, "m": 1000, "in": 25.4},
    "_kg": {"kg": 1, "g": 0.001, "lb": 0.45359237, "t": 1000},
    "_km2": {"km2": 1, "ha": 0.01, "m2": 1e-6, "nmi2": 3.429904},
    "_min": {"min": 1, "hours": 60, "s": 1 / 60},
    "_c": {"celsius": 1, "fahrenheit": 1 / 1.8},
}


def make_column(rows: SourceRows, name: str, rule: Column, kind: str) -> pd.Series:
    lenient = rule.unreadable == "blank"
    if rule.degrees:
        return _position(rows, rule, lenient)
    if rule.true_when is not None or rule.false_when is not None:
        listed = rule.true_when or rule.false_when or []
        found = rows.matching(
            rows.key(rule.source, rule.separator), listed, f"The rule for {name}"
        ).notna()
        return (found if rule.true_when is not None else ~found).astype("boolean")
    source = _source_column(rows, name, rule)
    if since := re.fullmatch(r"days since (\d{4}-\d\d-\d\d)", rule.unit or ""):
        days = rows.parse(source, "number", rule.missing, lenient)
        rows.fault(np.flatnonzero(days.abs() > 100_000), source, f"is too many {rule.unit}")
        try:
            return pd.Series(
                np.datetime64(since[1], "s") + pd.to_timedelta(np.floor(days), unit="D")
            ).dt.as_unit("s")
        except ValueError as error:
            raise SettingsError(f"The unit of {name} has no real date: '{rule.unit}'.") from error
    if not rule.unit and rule.multiply is None:
        return rows.parse(source, kind, rule.missing, lenient)
    values = rows.parse(source, "number", rule.missing, lenient)
    rows.refuse_missing_codes(values, source)
    values = values * (1 if rule.multiply is None else rule.multiply)
    if rule.unit:
        values = (values - 32 * (rule.unit == "fahrenheit")) * _factor(name, rule.unit)
    return tidied(values)


def tidied(values: pd.Series) -> pd.Series:
    """Without the noise of binary arithmetic, so that 35 fathoms is written as 64.008."""
    return values.map({value: float(f"{value:.13g}") for value in values.dropna().unique()}).astype(
        float
    )


def _factor(name: str, unit: str) -> float:
    units = _UNITS.get("_" + name.rpartition("_")[2], {})
    if unit not in units:
        hint = (
            suggestion(unit, units)
            or f"Its name must end in one of {', '.join(_UNITS)}; or use multiply."
        )
        raise SettingsError(f"The unit '{unit}' cannot be converted for {name}. {hint}")
    return units[unit]


def _source_column(rows: SourceRows, name: str, rule: Column) -> str:
    """The source column, or a new one that holds a constant, a composite or recoded values."""
    if len(rule.source) == 1 and not rule.codes:
        return rule.source[0]
    if rule.value is not None:
        column = TextColumn(np.zeros(len(rows), dtype=np.int32), pa.array([rule.value]), exact=True)
    elif len(rule.source) == 1:
        column = rows.columns[rows.named(rule.source[0])]
    else:
        joined = rows.key(rule.source, rule.separator)
        if name == "station_id" and joined.nunique() < rows.key(rule.source).nunique():
            raise InvalidDataError(
                f"In {rows.file}, "
                f"different values of {', '.join(rule.source)} give the same id when "
                f"joined by '{rule.separator}'. Choose another separator."
            )
        column = TextColumn.of(joined.fillna("").tolist())
    texts = pd.Series(column.texts.to_pylist(), dtype=object)
    codes = rows.matching(texts, list(rule.codes), f"codes of {name}")
    recoded = [rule.codes.get(code, text) for code, text in zip(codes, texts, strict=True)]
    made = f"{name} (from {', '.join(rule.source) or 'value'})"
    rows.columns[made] = column.recoded(pa.array(recoded, pa.string()))
    rows.readers[made] = (
        rows.readers[rows.named(rule.source[0])]
        if rule.source
        else next(iter(rows.readers.values()))
    )
    return made


def _position(rows: SourceRows, rule: Column, lenient: bool) -> pd.Series:
    """Decimal degrees from degrees, minutes and a hemisphere letter."""
    degrees = rows.parse(str(rule.degrees), "number", rule.missing, lenient)
    size, sign = degrees.abs(), pd.Series(np.where(np.signbit(degrees), -1.0, 1.0))
    if rule.minutes:
        minutes = rows.parse(rule.minutes, "number", rule.missing, lenient)
        odd = (minutes < 0) | (minutes > 60)
        rows.fault(
            np.flatnonzero(odd), rows.named(rule.minutes), "is not between 0 and 60", lenient
        )
        size = size + minutes.mask(odd) / 60
    if rule.hemisphere:
        letters = rows.text(rule.hemisphere, rule.missing).str.upper()
        stated = letters.map({"N": 1.0, "E": 1.0, "S": -1.0, "W": -1.0}).astype(float)
        odd = (stated.isna() & size.notna() & ~letters.isna()) | ((stated > 0) & (sign < 0))
        rows.fault(
            np.flatnonzero(odd),
            rows.named(rule.hemisphere),
            "is not a hemisphere that fits the degrees",
            lenient,
        )
        sign = stated.mask(odd)
    return (size * sign * (1 if rule.multiply is None else rule.multiply)).round(8) + 0.0
