"""Importing an agency's files by a mapping."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..checks.missing_codes import missing_codes
from ..errors import InvalidDataError, SettingsError, listing
from ..names import as_label, column_key, find_column, label_key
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
    fields = standard(table).fields
    expected = [*(name for rule in part.columns.values() for name in rule.reads), *fields]

    def read(file: str) -> SourceRows:
        return SourceRows.read(resolve_path(folder, file), mapping.read, table, ledger, expected)

    rows = read(part.file)
    own = list(rows.columns)
    for join in part.join:
        rows.join(read(join.file), join)
    for name, values in part.keep.items():
        unwanted = rows.matching(rows.text(name), values, f"keep of {name}").isna().to_numpy()
        rows.reject(unwanted, f"{name} is not one of {listing(values)} (keep)")
    rules, unused = _column_rules(part, table, rows, own)

    def made(name: str) -> pd.Series:
        kind = fields[name].type if name in fields else rules[name].type or "any"
        values = make_column(rows, name, rules[name], kind)
        return values.astype("str") if values.dtype == "category" else values

    for name in (n for n, f in fields.items() if f.required and f.type == "string" and n in rules):
        rows.reject(made(name).isna().to_numpy(), f"{name} is blank")
    if stations is not None:
        orphans = ~made("station_id").isin(stations).to_numpy()
        rows.reject(orphans, "its station is not in the stations table")
    frame = pd.DataFrame({name: made(name) for name in [*fields, *rules] if name in rules})
    frame[_FILE], frame[_LINE], frame[_REMARK] = rows.file, rows.lines, rows.remarks
    if part.wide:
        frame = _unpivoted(
            frame, rows, _species_columns(rows, unused, part.wide, mapping), part.wide
        )
    elif unused:
        ledger.notes.append(
            f"Columns of {rows.file} that are not in {table}: {listing(unused, 12)}."
        )
    ledger.notes += [note for notes in rows.notes for note in notes]
    return frame


def _column_rules(
    part: Part, table: str, rows: SourceRows, own: list[str]
) -> tuple[dict[str, Column], list[str]]:
    """How to make each column, and the source's columns that no rule reads."""
    fields = standard(table).fields
    rules = {find_column(name, fields) or name: rule for name, rule in part.columns.items()}
    renamed = {rows.named(rule.source[0]) for rule in rules.values() if len(rule.source) == 1}
    for name in own:
        # A column that already has a standard name needs no line in the mapping.
        kept = part.other_columns == "keep" and not part.wide and name not in renamed
        if target := find_column(name, fields) or (name if kept else None):
            rules.setdefault(target, Column(source=[name]))
    for name in (n for n, f in fields.items() if f.required and n not in rules):
        if not (part.wide and name == "species"):
            raise SettingsError(
                f"[{table}.columns] does not say where {name} comes from in {rows.file}. Add it."
            )
    used = {
        rows.named(name) for name in [*part.keep, *(n for r in rules.values() for n in r.reads)]
    }
    return rules, [name for name in own if name not in used]


def _species_columns(
    rows: SourceRows, unused: list[str], wide: Wide, mapping: Mapping
) -> list[str]:
    skipped = {rows.named(name) for name in wide.skip}
    described = [
        name for part in mapping.stations for rule in part.columns.values() for name in rule.reads
    ]
    others = [*described, *standard("stations").fields, "total", "depth", "month", "row_name"]
    species = [name for name in unused if name not in skipped]
    if doubtful := [name for name in species if column_key(name) in set(map(column_key, others))]:
        raise SettingsError(
            f"In {rows.file}, {listing(doubtful)} would become species. "
            "List such columns in wide: skip = [...]."
        )
    return species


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
    if duplicates == "sum":
        spelling = frame["species"].groupby(frame["species"].map(label_key)).transform("first")
        if len(respelled := frame["species"][spelling != frame["species"]].unique()):
            ledger.notes.append(
                f"Summed with another spelling of the same species: {listing(respelled)}."
            )
        frame = frame.assign(species=spelling)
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
            coded = pd.Series(missing_codes(frame[name].to_numpy(dtype=float)), frame.index)
            if len(odd := repeated[(repeated[name] < 0) | coded[repeated.index]]):
                raise InvalidDataError(
                    f"{_place(odd.iloc[0])}: a {name} of {odd[name].iloc[0]:g} cannot be "
                    "summed, as it looks like a code for missing. "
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
