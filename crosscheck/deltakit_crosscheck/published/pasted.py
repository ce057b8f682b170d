"""Tables pasted from a PDF: by rows, by columns, or as one run of cells."""

import re
from collections import Counter
from functools import cache
from itertools import groupby

import numpy as np

from deltakit_validators.errors import ReadError
from deltakit_validators.reading.raw import RawTable, TextColumn

from .headers import role_of

_YEAR = re.compile(r"(18|19|20|21)\d\d")
_FIGURE = re.compile(r"[-−+]?[\d.,]*\d([eE][-+]?\d+)?|[.\-–—]|NA")
_DASHES = ("-", "–", "—")
_LONGEST_HEADER = 4
_MOST_COLUMNS = 40
Token = tuple[int, str]
Layout = tuple[list[str], list[list[Token]]]


def read_pasted(text: str, file: str, headers: list[str] | None) -> RawTable:
    """`headers` names the columns in order, where the text's own cannot be made out."""
    lines = [[(n, word) for word in line.split()] for n, line in enumerate(text.splitlines(), 1)]
    tokens = [token for line in lines for token in line]
    layout = (
        _by_rows(lines, file, headers) or _by_columns(tokens) or _as_one_run(tokens, file, headers)
    )
    if layout is None:
        raise ReadError(f"{file} has no index table: no rows that start with a year were found.")
    names, rows = layout
    width = len(names)
    for row in (
        row
        for row in rows
        if 1 < len(row) != width and any(re.search(r"\d", w) for _, w in row[1:])
    ):
        raise ReadError(
            f"{file}, line {row[0][0]}: {len(row)} figures where other rows have {width}. "
            "Put NA in each empty cell.",
            row[0][0],
        )
    cells = [["" if word in _DASHES else word for _, word in row] + [""] * width for row in rows]
    columns = [TextColumn.of([row[position] for row in cells]) for position in range(width)]
    return RawTable(file, names, columns, np.array([row[0][0] for row in rows]))


def _is_row(line: list[Token]) -> bool:
    figures = sum(bool(_FIGURE.fullmatch(word)) for _, word in line[1:])
    spans = len(line) > 2 and line[1][1] in _DASHES and bool(_YEAR.fullmatch(line[2][1]))
    return (
        bool(line and _YEAR.fullmatch(line[0][1])) and figures >= (len(line) - 1) / 2 and not spans
    )


def _by_rows(lines: list[list[Token]], file: str, headers: list[str] | None) -> Layout | None:
    rows = [line for line in lines if _is_row(line)]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if widths.total() < 2:
        return None
    width = widths.most_common(1)[0][0]
    above = [word for line in lines[: rows[0][0][0] - 1] for _, word in line]
    return _headers(above, width, file, headers), rows


def _by_columns(tokens: list[Token]) -> Layout | None:
    """Each header is followed by its whole column."""
    runs = [
        list(run) for _, run in groupby(tokens, lambda token: bool(_FIGURE.fullmatch(token[1])))
    ]
    for start, years in enumerate(runs):
        if start and len(years) > 1 and all(_YEAR.fullmatch(word) for _, word in years):
            names, columns = ["year"], [years]
            for header, column in zip(runs[start + 1 :: 2], runs[start + 2 :: 2], strict=False):
                if len(header) > _LONGEST_HEADER or len(column) < 2:
                    break
                if len(column) != len(years):
                    raise ReadError(
                        f"Line {header[0][0]}: "
                        f"the column '{header[-1][1]}' has {len(column)} figures "
                        f"for {len(years)} years. Put NA in each empty cell.",
                        header[0][0],
                    )
                names.append(" ".join(word for _, word in header))
                columns.append(column)
            if len(names) > 1:
                return names, [list(row) for row in zip(*columns, strict=True)]
    return None


def _as_one_run(tokens: list[Token], file: str, headers: list[str] | None) -> Layout | None:
    """The headers, then every cell in reading order."""
    runs = [
        list(run)
        for figure, run in groupby(tokens, lambda t: bool(_FIGURE.fullmatch(t[1])))
        if figure
    ]
    run = max(runs, key=len, default=[])
    rows: list[list[Token]] = []
    for token in run:
        if _YEAR.fullmatch(token[1]) and (not rows or 0 < int(token[1]) - int(rows[-1][0][1]) <= 5):
            rows.append([])
        if rows:
            rows[-1].append(token)
    width = max(map(len, rows), default=0)
    if width < 2:
        return None
    above = [word for _, word in tokens[: tokens.index(rows[0][0])]]
    return _headers(above, width, file, headers), rows


def _headers(words: list[str], width: int, file: str, given: list[str] | None) -> list[str]:
    """The words above the first row, split into as many headers as there are columns."""
    if given and len(given) == width:
        return given
    words = re.sub(r"\((?!%)[^()]*\)", " ", " ".join(words)).split()

    @cache
    def splits(end: int, count: int) -> list[list[str]]:
        """Ways to make `count` headers, year first, from the words before `end`."""
        found = []
        for size in range(1, min(_LONGEST_HEADER, end) + 1):
            name = " ".join(words[end - size : end])
            role = role_of(name, fuzzy=size == 1)
            if count == 1:
                found += [[name]] * (role == "year")
            elif role != "year" and (role or size == 1):
                found += [[*rest, name] for rest in splits(end - size, count - 1)[:8]]
        return sorted(found, key=lambda names: sum(not role_of(name, True) for name in names))

    if width > _MOST_COLUMNS or not (ways := splits(len(words), width)):
        raise ReadError(
            f"{file}: the headers of its {width} columns cannot be made out. Name them in order, "
            "as in --columns year,index,cv, or save the table as CSV."
        )
    return ways[0]
