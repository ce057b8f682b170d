"""Importing an agency's files by a mapping."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InvalidDataError, SettingsError, listing
from ..names import as_label, find_column
from ..reading.files import split_part
from ..settings import read_toml, resolve_path
from ..standard import SURVEY_TABLES, standard
from .columns import make_column, tidied
from .ledger import Imported, Ledger
from .mapping_file import Column, Mapping, Part, Wide
from .source import SourceRows

_FILE, _LINE, _REMARK = _ORIGIN = ["\0file", "\0line", "\0remark"]
_SUMMED = ("count", "weight_kg")


def import_mapping(path: Path, data: Path | None = None) -> Imported:
    """Apply a mapping. Its files are looked for in `data`, or else beside it."""
    mapping, ledger, folder = read_toml(path, Mapping), Ledger(), data or path.parent
    tables: dict[str, pd.DataFrame] = {}
    inputs = [path]
    for name in (name for name in SURVEY_TABLES if getattr(mapping, name)):
        parts: list[Part] = getattr(mapping, name)
        known = tables["stations"]["station_id"] if standard(name).references else None
        frames = [_read_part(part, name, mapping, folder, ledger, known) for part in parts]
        tables[name] = _combined(
            pd.concat(frames, ignore_index=True), name, parts[0].duplicates, ledger
        )
        files = [file for part in parts for file in (part.file, *(join.file for join in part.join))]
        inputs += [split_part(resolve_path(folder, file))[0] for file in files]
    ledger.notes[:] = dict.fromkeys(ledger.notes)
    return Imported(mapping.title, tables, ledger, inputs)


def _read_part(
    part: Part,
    table: str,
    mapping: Mapping,
    folder: Path,
    ledger: Ledger,
    stations: pd.Series | None,
) -> pd.DataFrame:
    schema = standard(table)
    expected = [*(name for rule in part.columns.values() for name in rule.reads), *schema.fields]
    rows = SourceRows.read(resolve_path(folder, part.file), mapping.read, table, ledger, expected)
    own = list(rows.columns)
    for join in part.join:
        rows.join(
            SourceRows.read(resolve_path(folder, join.file), mapping.read, table, ledger, expected),
            join,
        )
    for name, values in part.keep.items():
        rows.reject(
            ~rows.text(name).fillna("").isin(values).to_numpy(),
            f"{name} is not one of {listing(values)} (keep)",
        )

    rules = {find_column(name, schema.fields) or name: rule for name, rule in part.columns.items()}
    used = {
        rows.named(name)
        for name in [*part.keep, *(n for rule in rules.values() for n in rule.reads)]
    }
    others = [name for name in own if name not in used]
    for name in list(others):
        # A column that already has a standard name needs no line in the mapping.
        target = find_column(name, schema.fields) or (
            name if part.other_columns == "keep" and not part.wide else None
        )
        if target and target not in rules:
            rules[target] = Column(source=[name])
            others.remove(name)
    required = [
        n for n, f in schema.fields.items() if f.required and not (part.wide and n == "species")
    ]
    for name in (name for name in required if name not in rules):
        raise SettingsError(
            f"[{table}.columns] does not say where {name} comes from in {rows.file}. Add it."
        )

    def made(name: str) -> pd.Series:
        rule = rules[name]
        values = make_column(
            rows,
            name,
            rule,
            schema.fields[name].type if name in schema.fields else rule.type or "any",
        )
        return values.astype("str") if values.dtype == "category" else values

    for name in (name for name in required if schema.fields[name].type == "string"):
        rows.reject(made(name).isna().to_numpy(), f"{name} is blank")
    if stations is not None:
        rows.reject(
            ~made("station_id").isin(stations).to_numpy(),
            "its station is not in the stations table",
        )
    order = [
        *(name for name in schema.fields if name in rules),
        *(n for n in rules if n not in schema.fields),
    ]
    frame = pd.DataFrame({name: made(name) for name in order})
    frame[_FILE], frame[_LINE], frame[_REMARK] = rows.file, rows.lines, rows.remarks
    if part.wide:
        skipped = {rows.named(name) for name in part.wide.skip}
        frame = _unpivoted(frame, rows, [name for name in others if name not in skipped], part.wide)
    elif others:
        ledger.notes.append(
            f"Columns of {rows.file} that are not in {table}: {listing(others, 12)}."
        )
    ledger.notes += [note for notes in rows.notes for note in notes]
    return frame


def _unpivoted(
    frame: pd.DataFrame, rows: SourceRows, species: list[str], wide: Wide
) -> pd.DataFrame:
    """One row for each cell that is not zero."""
    if not species:
        raise SettingsError(
            f"{rows.file} has no columns left to be species. Check wide and columns."
        )
    matrix = np.column_stack([rows.parse(name, "number") for name in species])
    filled = (np.nan_to_num(matrix) if wide.blank == "zero" else matrix) != 0
    empty = frame[~filled.any(axis=1)]
    rows.ledger.enter(
        rows.table, rows.file, empty[_LINE], "kept", "nothing was caught, so it needs no catch row"
    )
    at, column = np.nonzero(filled)
    names = np.array(
        [name.capitalize() if wide.case == "sentence" else name for name in species], dtype=object
    )
    long = frame.iloc[at].reset_index(drop=True)
    long.insert(1, "species", pd.Series(names[column], dtype="str"))
    long.insert(2, wide.value, matrix[at, column])
    return long


def _combined(frame: pd.DataFrame, table: str, duplicates: str, ledger: Ledger) -> pd.DataFrame:
    """One row for each key, with every source row entered in the ledger."""
    key = standard(table).key
    later = frame.duplicated(key) if key else pd.Series(False, frame.index)
    data = frame.drop(columns=_ORIGIN)
    outcome, reason = "merged", "the same as an earlier row"
    if later.any():
        repeated = frame[frame.duplicated(key, keep=False)]
        groups = repeated.groupby(key, sort=False)
        summed = [name for name in _SUMMED if name in frame and duplicates == "sum"]
        if duplicates == "first":
            outcome, reason = "rejected", 'an earlier row has the same key (duplicates = "first")'
        else:
            _refuse_conflicts(
                repeated, groups, [n for n in data if n not in (*key, *summed)], table, duplicates
            )
            data.loc[repeated.index] = data.loc[repeated.index].fillna(
                groups[list(data)].transform("first")
            )
        for name in summed:
            if (negative := repeated[repeated[name] < 0]).size:
                raise InvalidDataError(
                    f"{_place(negative.iloc[0])}: a negative {name} cannot be summed. "
                    "Correct it, or list it under missing."
                )
            # If a part is unknown, so is the whole.
            data.loc[repeated.index, name] = tidied(groups[name].transform("sum", skipna=False))
            reason = "summed with an earlier row; a blank part makes the sum blank"
    # A row of a wide matrix feeds many rows, and counts once.
    kept = frame[~later].drop_duplicates([_FILE, _LINE])
    gone = frame[later].drop_duplicates([_FILE, _LINE]).merge(kept[[_FILE, _LINE]], how="left_anti")
    ledger.enter(table, kept[_FILE], kept[_LINE], "kept", kept[_REMARK].str.strip())
    ledger.enter(table, gone[_FILE], gone[_LINE], outcome, reason)
    return data[~later].reset_index(drop=True)


def _place(row: pd.Series) -> str:
    return f"{row[_FILE]}, line {row[_LINE]}"


def _refuse_conflicts(
    repeated: pd.DataFrame,
    groups: pd.api.typing.DataFrameGroupBy,
    others: list[str],
    table: str,
    duplicates: str,
) -> None:
    key = standard(table).key
    if duplicates == "error":
        _, rows = next(iter(groups))
        choice = "sum" if table == "catch" else "merge"
        raise InvalidDataError(
            f"{_place(rows.iloc[0])} and {_place(rows.iloc[1])} have the same {' and '.join(key)} "
            f"({listing(rows.iloc[0][key])}), as do {len(repeated) - 2:,} other rows. "
            "Make the id from more "
            "columns, or if they are parts of one record, "
            f'set duplicates = "{choice}" under [{table}].'
        )
    for name in others:
        differing = repeated[
            repeated[name].notna()
            & (repeated[name] != groups[name].transform("first")).fillna(False)
        ]
        if len(differing):
            row = differing.iloc[0]
            first = repeated[(repeated[key] == row[key]).all(axis=1)].dropna(subset=name).iloc[0]
            raise InvalidDataError(
                f"{_place(first)} and {_place(row)} are one record, "
                f"but {name} is '{as_label(first[name])}' in one and "
                f"'{as_label(row[name])}' in the other. Correct one, leave the column out, "
                'or set duplicates = "first".'
            )
