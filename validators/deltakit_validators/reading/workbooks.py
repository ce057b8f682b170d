"""Excel and OpenDocument workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from typing import Any

import numpy as np

from .. import limits
from ..names import column_key, find_column
from .binary import cell_text, choose_part
from .raw import HEADER_SEARCH_ROWS, RawTable, TextColumn, assemble, find_header


def _open(content: bytes) -> Any:
    from python_calamine import CalamineWorkbook

    return CalamineWorkbook.from_filelike(io.BytesIO(content))


def sheet_names(content: bytes) -> list[str]:
    return list(_open(content).sheet_names)


def read_workbook(content: bytes, file: str, part: str | None, expected: Iterable[str]) -> RawTable:
    sheets = _sheet_sources(content)
    for source in sheets:
        _check_size(source, file)
    book, expected = _open(content), list(expected)
    name = choose_part(_likely_sheets(book, part, expected), file, part, "sheets")
    rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    if any(re.search(rb'<c [^>]*t="e"|</f>(<v ?/>|<v></v>)?</c>', source) for source in sheets):
        _restore_failed_formulas(content, name, rows)
    file = f"{file}[{name}]" if len(book.sheet_names) > 1 else file
    start = [[cell_text(cell) for cell in row] for row in rows[:HEADER_SEARCH_ROWS]]
    position = find_header(start, file, expected)
    body = rows[position + 1 :]
    columns = [
        TextColumn.of(
            [cell_text(row[index]) for row in body],
            exact=any(isinstance(row[index], float) and row[index] % 1 for row in body),
        )
        for index in range(len(start[position]))
    ]
    lines = np.arange(position + 2, len(rows) + 1)
    return assemble(file, start[position], columns, lines, start[:position], position + 1)


def _likely_sheets(book: Any, part: str | None, expected: list[str]) -> list[str]:
    """The sheet that was asked for; or else those with the expected headers, or with anything."""
    if part and (named := find_column(part, book.sheet_names)):
        return [named]
    starts = {
        name: book.get_sheet_by_name(name).to_python(nrows=HEADER_SEARCH_ROWS)
        for name in book.sheet_names
    }
    wanted = set(map(column_key, expected))
    fitting = [
        name
        for name, rows in starts.items()
        if any(len(wanted & {column_key(str(cell)) for cell in row}) > 1 for row in rows)
    ]
    return fitting or [name for name, rows in starts.items() if rows] or list(starts)[:1]


def _sheet_sources(content: bytes) -> list[bytes]:
    if not content.startswith(b"PK"):
        return []
    archive = zipfile.ZipFile(io.BytesIO(content))
    names = [name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/.*\.xml", name)]
    return list(map(archive.read, names))


def _check_size(source: bytes, file: str) -> None:
    """A sheet is loaded as a full rectangle, so one far-off cell could fill the memory."""
    rows = columns = 0
    for cell in re.finditer(rb'<c r="([A-Z]+)(\d+)"(?:[^>]*[^/>])?>', source):
        rows = max(rows, int(cell[2]))
        columns = max(columns, sum((c - 64) * 26**i for i, c in enumerate(cell[1][::-1])))
    remedy = "Delete stray cells far below or to the right of the table."
    limits.enforce(rows * columns, limits.SHEET_CELLS, f"Cells in {file}", remedy)


def _restore_failed_formulas(content: bytes, name: str, rows: list[list[Any]]) -> None:
    """calamine reads #DIV/0!, and a formula that was never calculated, as blanks. They are not."""
    from openpyxl import load_workbook

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        values, formulas = (
            load_workbook(io.BytesIO(content), read_only=True, data_only=stored)[name]
            for stored in (True, False)
        )
        for row, stored_row, written_row in zip(rows, values.rows, formulas.rows, strict=False):
            for position, (stored, written) in enumerate(
                zip(stored_row[: len(row)], written_row, strict=False)
            ):
                if stored.data_type == "e":
                    row[position] = stored.value
                elif written.data_type == "f" and stored.value is None and stored.data_type == "n":
                    row[position] = str(written.value)
