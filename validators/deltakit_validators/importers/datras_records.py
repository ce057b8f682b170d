"""The records of ICES DATRAS exchange files, as data frames with common column names."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InvalidDataError, ReadError
from ..names import find_column
from ..reading.decoding import decode
from ..reading.delimited import read_delimited
from ..reading.files import unpack
from ..reading.options import ReadOptions
from ..reading.raw import RawTable
from .ledger import Ledger
from .source import SourceRows

# Our name, then the names that DATRAS has used. A star marks a field that must be there.
_HAUL_KEY = {
    "survey": "Survey",
    "year": "*Year",
    "quarter": "*Quarter",
    "country": "*Country",
    "vessel": "*Ship Platform",
    "gear": "*Gear",
    "station": "*StNo StationName",
    "haul": "*HaulNo HaulNumber",
}
_TEXT = {
    "HH": {
        "haul_validity": "*HaulVal HaulValidity",
        "data_type": "*DataType",
        "standard_recorded": "*StdSpecRecCode StandardSpeciesCode",
        "bycatch_recorded": "*BycSpecRecCode BySpecRecCode BycatchSpeciesCode",
        "stratum": "Stratum DepthStratum",
        "stat_rec": "StatRec StatisticalRectangle",
        "day_night": "DayNight",
    },
    "HL": {
        "code_type": "*SpecCodeType SpeciesCodeType",
        "code": "*SpecCode SpeciesCode",
        "aphia": "ValidAphiaID Valid_Aphia",
        "validity": "*SpecVal SpeciesValidity",
        "sex": "*Sex SpeciesSex",
        "category": "*CatIdentifier SpeciesCategory",
        "stage": "DevStage DevelopmentStage",
        "length_code": "*LngtCode LengthCode",
        "length_type": "LenMeasType LengthType",
    },
}
_NUMBERS = {
    "HH": {
        "month": "*Month",
        "day": "*Day",
        "clock": "TimeShot StartTime",
        "duration_min": "*HaulDur HaulDuration",
        "latitude": "ShootLat ShootLatitude",
        "longitude": "ShootLong ShootLongitude",
        "depth_m": "Depth BottomDepth",
        "distance": "Distance",
        "wing_spread": "WingSpread",
        "bottom_temp_c": "BotTemp BottomTemperature",
        "bottom_salinity": "BotSal BottomSalinity",
    },
    "HL": {
        "total": "*TotalNo TotalNumber",
        "factor": "*SubFactor SubsamplingFactor",
        "grams": "*CatCatchWgt SpeciesCategoryWeight",
        "length_class": "*LngtClass LngtClas LengthClass",
        "at_length": "*HLNoAtLngt NumberAtLength",
    },
}
_HEADER = re.compile(rb"\W*Record_? ?(Type|Header)\b", re.IGNORECASE)
_KIND = re.compile(rb'\W*([A-Za-z]{2})"?\s*[,;\t]')


def read_records(paths: Sequence[Path], ledger: Ledger) -> dict[str, pd.DataFrame]:
    """The HH and HL records. `station_id`, `file` and `line` are added to each."""
    frames: dict[str, list[pd.DataFrame]] = {"HH": [], "HL": []}
    for path in paths:
        for kind, raw in _blocks(path, ledger):
            if kind in frames:
                frames[kind].append(_typed(kind, raw, ledger))
            else:
                ledger.enter(
                    "none",
                    raw.file,
                    raw.lines,
                    "rejected",
                    f"{kind} records are not imported; catches and lengths come from HL",
                )
    for kind in (kind for kind in frames if not frames[kind]):
        raise InvalidDataError(
            f"There are no {kind} records in {', '.join(p.name for p in paths)}. "
            "Download HH and HL, and name both files."
        )
    return {kind: pd.concat(parts, ignore_index=True) for kind, parts in frames.items()}


def _blocks(path: Path, ledger: Ledger) -> Iterator[tuple[str, RawTable]]:
    """Records of one kind under one header. A kind keeps its header until it is given another."""
    content, notes = decode(unpack(path), path.name)
    ledger.notes += notes
    lines = content.splitlines()
    headers: dict[str, bytes] = {}
    blocks: dict[tuple[str, bytes], list[int]] = {}
    waiting: list[bytes] = []
    for number, line in enumerate(lines, 1):
        if _HEADER.match(line):
            waiting.append(line)
        elif found := _KIND.match(line):
            kind = found[1].decode().upper()
            if waiting:
                headers |= {_kind_of(header, kind): header for header in waiting}
                waiting = []
            if kind not in headers:
                raise ReadError(
                    f"{path.name}, line {number}: no RecordType header stands above this {kind} "
                    "record. Use the file as DATRAS delivers it."
                )
            blocks.setdefault((kind, headers[kind]), []).append(number)
        elif line.strip(b' ,;\t"'):
            if headers:
                raise ReadError(
                    f"{path.name}, line {number} is neither a header nor a record. "
                    "Mend or remove it."
                )
            ledger.enter("none", path.name, [number], "rejected", "text above the first header")
    for (kind, header), numbers in blocks.items():
        raw = read_delimited(
            b"\n".join([header, *(lines[n - 1] for n in numbers)]),
            path.name,
            None,
            ["Year", "Quarter", "Gear"],
        )
        faults = [(rule, numbers[line - 2], text) for rule, line, text in raw.faults]
        yield kind, replace(raw, lines=np.array(numbers)[raw.lines - 2], faults=faults)


def _kind_of(header: bytes, otherwise: str) -> str:
    marks = {b"hauldur": "HH", b"catcatchwgt": "HL", b"speciescategory": "HL", b"areatype": "CA"}
    return next((kind for mark, kind in marks.items() if mark in header.lower()), otherwise)


def _typed(kind: str, raw: RawTable, ledger: Ledger) -> pd.DataFrame:
    # A full stop is the length code for millimetres, and -9 is resolved below, field by field.
    rows = SourceRows(
        raw,
        ReadOptions(not_missing=["."], decimal=None if raw.delimiter == ";" else "."),
        kind,
        ledger,
    )
    frame = pd.DataFrame({"file": raw.file, "line": raw.lines})
    for name, spellings in (_HAUL_KEY | _TEXT[kind] | _NUMBERS[kind]).items():
        options = spellings.lstrip("*").split()
        source = next(filter(None, (find_column(option, rows.columns) for option in options)), None)
        if source is None and spellings.startswith("*"):
            raise InvalidDataError(
                f"The {kind} records of {raw.file} have no column {options[0]}. "
                "Download the full exchange format."
            )
        if name in _NUMBERS[kind]:
            # 9 degrees west is a real longitude.
            frame[name] = (
                rows.parse(source, "number", [] if name == "longitude" else ["-9"])
                if source
                else np.nan
            )
        else:
            frame[name] = (
                rows.text(source, ["-9", "-9.0"])
                if source
                else pd.Series(np.nan, frame.index, dtype="str")
            )
            # A spreadsheet may have turned the code 1 into 1.0.
            frame[name] = frame[name].str.replace(r"^(\d+)\.0+$", r"\1", regex=True)
    if kind == "HH":
        frame["longitude"] = frame["longitude"].mask(
            (frame["longitude"] == -9) & frame["latitude"].isna()
        )
    first, *others = (frame[name].fillna("") for name in _HAUL_KEY)
    frame["station_id"] = first.str.cat(others, sep=":").str.lstrip(":")
    return frame
