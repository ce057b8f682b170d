"""An index table as it was printed, with the precision of each figure."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from deltakit_validators import limits
from deltakit_validators.arrays import Array
from deltakit_validators.errors import ReadError, SettingsError, listing, suggestion
from deltakit_validators.names import find_column
from deltakit_validators.reading.decoding import check_file, decode
from deltakit_validators.reading.files import read_table, split_part, unpack
from deltakit_validators.reading.options import ReadOptions
from deltakit_validators.reading.raw import RawTable, TextColumn
from deltakit_validators.reading.values import ValueReader

from .headers import KNOWN, ROLES, role_of
from .pasted import read_pasted

COUNTS = ("n", "n_sampled", "n_positive")
# A table stored at full precision still differs between machines in its last digits.
_FINEST = 1e-8
_YEAR = r"(?<![\d.])(18|19|20|21)\d\d(?!\d)"
_YEAR_CELL = re.compile(rf'(^|[,;\t|])[ "]*{_YEAR}(\.0)?[ "]*[,;\t|]|[,;\t|][ "]*{_YEAR}[ "]*$')


@dataclass(frozen=True)
class Column:
    """Each true value lies within `slack` of the printed one."""

    header: str
    texts: list[str]
    values: Array
    slack: Array

    @property
    def low(self) -> Array:
        return np.asarray(self.values - self.slack)

    @property
    def high(self) -> Array:
        return np.asarray(self.values + self.slack)


@dataclass(frozen=True)
class PublishedTable:
    """Columns by their role, which is a column name of index.csv or se_log."""

    file: str
    years: Array
    lines: Array
    columns: dict[str, Column]
    notes: list[str]

    @property
    def main(self) -> str:
        return "index" if "index" in self.columns else "scaled"

    def series(self) -> pd.DataFrame:
        if self.main not in self.columns:
            raise ReadError(
                f"{self.file} has no column that is known as an index. Name it, "
                "as in --columns 'My header=index'."
            )
        return pd.DataFrame({"year": self.years, "index": self.columns[self.main].values}).dropna()


def read_published(
    path: Path,
    roles: Mapping[str, str] | list[str] | None = None,
    options: ReadOptions | None = None,
) -> PublishedTable:
    """`roles` gives the role of some headers, or of every column in order."""
    options = options or ReadOptions()
    path = path / "index.csv" if path.is_dir() else path
    check_file(split_part(path)[0], limits.SETTINGS_BYTES)
    for role in roles.values() if isinstance(roles, Mapping) else roles or []:
        if role not in ROLES:
            raise SettingsError(
                f"'{role}' is not a column of an index table. {suggestion(role, ROLES)}"
            )
    raw, pasted = _raw_table(path, roles, options)
    assigned = _roles(raw, roles, pasted)
    reader = ValueReader(raw, options)
    columns = {
        role: _column(raw, name, column, reader, role in COUNTS)
        for role, name, column in zip(assigned, raw.names, raw.columns, strict=True)
        if role not in (None, "ignore")
    }
    if unknown := [name for name, role in zip(raw.names, assigned, strict=True) if role is None]:
        raw.notes.append(
            f"{raw.file}: these columns are not known and were not checked: {listing(unknown)}."
        )
    years = _years(raw, columns.pop("year"))
    if percent := columns.pop("cv_percent", None):
        columns["cv"] = replace(percent, values=percent.values / 100, slack=percent.slack / 100)
    filled = {
        str(role): column for role, column in columns.items() if np.isfinite(column.values).any()
    }
    _assign_limits(filled)
    if pasted:
        raw.notes.append(
            f"{raw.file} was read as: "
            + ", ".join(f"{c.header} = {role}" for role, c in filled.items())
            + "."
        )
    return PublishedTable(raw.file, years, raw.lines, filled, raw.notes)


def _raw_table(
    path: Path, roles: Mapping[str, str] | list[str] | None, options: ReadOptions
) -> tuple[RawTable, bool]:
    try:
        text = decode(unpack(*split_part(path)), path.name, options.encoding)[0].decode()
    except ReadError:
        text = None
    lines = [line for line in (text or "").splitlines() if re.search(_YEAR, line)]
    if text is None or sum(bool(_YEAR_CELL.search(line)) for line in lines) > len(lines) / 2:
        raw = read_table(path, options, "index", KNOWN)
        for _, line, message in raw.faults:
            if any(
                column.text(int(np.searchsorted(raw.lines, line))) for column in raw.columns[1:]
            ):
                raise ReadError(
                    f"{raw.file}, line {line}: {message}. Give every row all its cells.", line
                )
        return raw, False
    return read_pasted(text, path.name, roles if isinstance(roles, list) else None), True


def _roles(
    raw: RawTable, given: Mapping[str, str] | list[str] | None, fuzzy: bool
) -> list[str | None]:
    roles = [name if name in ROLES else role_of(name, fuzzy) for name in raw.names]
    if isinstance(given, list):
        if len(given) != len(roles):
            raise SettingsError(
                f"{raw.file} has {len(roles)} columns, and --columns names {len(given)}."
            )
        roles = list(given)
    for header, role in given.items() if isinstance(given, Mapping) else ():
        if (name := find_column(header, raw.names)) is None:
            raise SettingsError(
                f"{raw.file} has no column '{header}'. {suggestion(header, raw.names)}"
            )
        roles[raw.names.index(name)] = role
    for role in set(filter(None, roles)) - {"ignore"}:
        if roles.count(role) > 1:
            both = [name for name, other in zip(raw.names, roles, strict=True) if other == role]
            raise ReadError(
                f"{raw.file}: {listing(both)} could each be the {role}. Say which is not: "
                f"--columns '{both[0]}=ignore'."
            )
    if "year" not in roles:
        raise ReadError(
            f"{raw.file} has no year column; its header is {listing(raw.names)}. "
            "Name it with --columns."
        )
    return roles


def _column(
    raw: RawTable, header: str, column: TextColumn, reader: ValueReader, exact: bool
) -> Column:
    parsed = reader.parse(column, "number", ["-", "–", "—"])
    for rule, rows, problem in parsed.faults:
        remedy = "Correct it." if rule == "type" else "State the decimal mark with --decimal."
        line = int(raw.lines[rows[0]])
        raise ReadError(
            f"{raw.file}, line {line}, column {header}: "
            f"'{column.text(rows[0])}' {problem}. {remedy}",
            line,
        )
    texts = column.values().tolist()
    slack = np.array(
        [0 if exact else _last_place(*cell) / 2 for cell in zip(texts, parsed.values, strict=True)]
    )
    return Column(
        header,
        texts,
        parsed.values,
        np.maximum(slack * (1 + 1e-9), _FINEST * np.abs(parsed.values)),
    )


def _last_place(text: str, value: float) -> float:
    """The value of one unit in the last digit printed."""
    mantissa = re.split("[eE]", text)[0]
    digits = re.sub(r"\D", "", mantissa)[:300]
    if np.isnan(value) or value == 0:
        return float(10.0 ** -len(re.split("[.,]", mantissa + ".")[1]))
    return abs(value) / int(digits)


def _years(raw: RawTable, column: Column) -> Array:
    seen: dict[float, int] = {}
    for year, line, text in zip(column.values, raw.lines, column.texts, strict=True):
        if not 1800 <= year <= 2200 or year % 1:
            raise ReadError(
                f"{raw.file}, line {line}: '{text}' is not a year. Correct or remove the row.", line
            )
        if seen.setdefault(year, line) != line:
            raise ReadError(
                f"{raw.file}: {year:.0f} is on line {seen[year]} and on line {line}. "
                "Keep one index to a file.",
                line,
            )
    return column.values.astype(int)


def _assign_limits(columns: dict[str, Column]) -> None:
    """Papers print LCL and UCL for the index or for the scaled index. Their centre tells which."""
    if not {"lower", "upper", "scaled"} <= set(columns) or "scaled_lower" in columns:
        return
    with np.errstate(all="ignore"):
        centre = np.sqrt(columns["lower"].values * columns["upper"].values)
        gaps = {
            r: pd.Series(np.abs(np.log(centre / columns[r].values))).median()
            for r in ("index", "scaled")
            if r in columns
        }
    if min(gaps, key=lambda role: gaps[role]) == "scaled":
        columns["scaled_lower"], columns["scaled_upper"] = (
            columns.pop("lower"),
            columns.pop("upper"),
        )
