"""A file as people save it gives the values of a clean one; a damaged file gives a message."""

import csv
import datetime as dt
import gzip
import io
import tempfile
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import deltakit
from deltakit_validators import ReadOptions, limits
from deltakit_validators.errors import LimitError
from support import found, in_r, write

COLUMNS = ["station_id", "date", "depth_m", "valid", "bay"]
# The first row shows the date order and the decimal mark, so that no file is ambiguous.
ANCHOR = ("007", dt.date(2010, 4, 25), 1579.25, True, "Côte, «sud»")
records = st.lists(
    st.tuples(
        st.from_regex(r"[0-9]{4,18}", fullmatch=True),
        st.dates(dt.date(1960, 1, 1), dt.date(2040, 1, 1)),
        st.none() | st.integers(0, 5_000_000).map(lambda n: n / 1000).filter(lambda x: x != 999),
        st.none() | st.booleans(),
        st.sampled_from([None, "Peña", 'the "Hole"', "a;b", "two\nlines", "O'Neil"]),
    ),
    max_size=6,
    unique_by=lambda row: row[0],
)
dialects = st.fixed_dictionaries(
    {
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
        "delimiter": st.sampled_from(",;\t|"),
        "newline": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "marks": st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), (" ", ",")]),
        "date": st.sampled_from(
            [
                "%Y-%m-%d",
                "%m/%d/%Y",
                "%d.%m.%Y",
                "%d-%b-%y",
                "%d%b%Y",
                "%Y%m%d",
                "%B %d, %Y",
                "%m/%d/%Y 0:00:00",
            ]
        ),
        "missing": st.sampled_from(["", "NA", "."]),
        "yes_no": st.sampled_from([("N", "Y"), ("no", "Yes"), ("FALSE", "TRUE"), ("0", "1")]),
        "header": st.sampled_from(
            [str, str.upper, lambda name: f" {name.replace('_', ' ').title()} "]
        ),
        "above": st.sampled_from([[], [["Survey export"]], [["Tows, 2010", ""], []]]),
        "blank_rows": st.booleans(),
        "trailing": st.sampled_from(["none", "header", "all"]),
        "row_names": st.booleans(),
        "gzip": st.booleans(),
    }
)


def saved(rows, dialect):
    """The file's bytes, and the line on which each row starts."""
    stream, lines = io.StringIO(), []
    writer = csv.writer(
        stream, delimiter=dialect["delimiter"], quoting=dialect["quoting"], lineterminator="\n"
    )
    writer.writerows(dialect["above"])
    header = [*map(dialect["header"], COLUMNS), *[""] * (dialect["trailing"] != "none")]
    writer.writerow([""] * dialect["row_names"] + header)
    marks = dict(zip(map(ord, ",."), dialect["marks"], strict=True))
    for number, (name, date, depth, valid, bay) in enumerate(rows, 1):
        cells = [
            name,
            date.strftime(dialect["date"]),
            None if depth is None else f"{depth:,}".translate(marks),
            None if valid is None else dialect["yes_no"][valid],
            bay,
        ]
        cells = [dialect["missing"] if cell is None else cell for cell in cells]
        lines.append(stream.getvalue().count("\n") + 1)
        writer.writerow(
            [number] * dialect["row_names"] + cells + [""] * (dialect["trailing"] == "all")
        )
        stream.write("\n" * dialect["blank_rows"])
    content = stream.getvalue().replace("\n", dialect["newline"]).encode(dialect["encoding"])
    return gzip.compress(content) if dialect["gzip"] else content, lines


def read(content, name="stations.csv", **options):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, name).write_bytes(content)
        return deltakit.validate(Path(folder, name), ReadOptions(**options))


def values(survey):
    table = survey.tables["stations"]
    frame = table.frame[[table.column_named(name, "") for name in COLUMNS]]
    frame = frame.assign(date=frame["date"].dt.date)
    return [
        tuple(None if pd.isna(cell) else cell for cell in row)
        for row in frame.itertuples(index=False)
    ]


@settings(max_examples=300)
@given(records, dialects)
def test_random_dialects_read_back_the_same(rows, dialect):
    content, lines = saved([ANCHOR, *rows], dialect)
    survey = read(content)
    assert values(survey) == [ANCHOR, *rows]
    assert survey.tables["stations"].lines.tolist() == lines
    assert survey.findings.passes()


ROWS = [ANCHOR, ("20030300300100001", dt.date(2011, 3, 4), None, False, None)]
FRAME = pd.DataFrame(ROWS, columns=COLUMNS)


def binary_files(folder):
    FRAME.to_excel(folder / "stations.xlsx", index=False, startrow=2)
    FRAME.to_parquet(folder / "stations.parquet")
    pyreadstat.write_xport(
        FRAME.astype({"valid": int}), folder / "stations.xpt", file_format_version=8
    )
    with zipfile.ZipFile(folder / "stations.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/tows.csv", FRAME.to_csv(index=False))
        archive.writestr("README.txt", "About these data")
    FRAME.to_csv(folder / "stations.csv.gz", index=False)
    FRAME.to_csv(folder / "stations.csv", index=False)
    return {path.name: path.read_bytes() for path in sorted(folder.iterdir())}


def test_binary_formats(tmp_path):
    for name, content in binary_files(tmp_path).items():
        assert values(read(content, name)) == ROWS, name
    assert read((tmp_path / "stations.xlsx").read_bytes()).tables["stations"].lines.tolist() == [
        4,
        5,
    ]


def test_r_files(rscript, tmp_path):
    in_r(
        f"""
        d <- data.frame(station_id = c("007", "20030300300100001"), date = as.Date(c("2010-04-25", "2011-03-04")),
          depth_m = c(1579.25, NA), valid = c(TRUE, FALSE), bay = factor(c("C\\u00f4te, \\u00absud\\u00bb", NA)),
          year = c(NA, 2011L))
        saveRDS(d, "{tmp_path.as_posix()}/a.rds")
        stations <- d; other <- data.frame(x = 1)
        save(other, stations, file = "{tmp_path.as_posix()}/a.rda", compress = "xz")
        write.table(d[1:4], "{tmp_path.as_posix()}/a.tsv", sep = "\\t")
        """
    )
    assert (
        values(deltakit.validate(tmp_path / "a.rds"))
        == values(deltakit.validate(tmp_path / "a.rda"))
        == ROWS
    )
    assert deltakit.validate(tmp_path / "a.tsv").tables["stations"].frame["station_id"][0] == "007"


def test_failed_formulas_are_not_blanks_and_other_sheets_are_passed_over(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Sheet2")
    for row in (
        ["station_id", "year", "depth_m"],
        [1, 2010, "#DIV/0!"],
        [2, 2010, "=1+1"],
        [3, 2010, 5],
    ):
        sheet.append(row)
    book.save(tmp_path / "tows.xlsx")
    findings = deltakit.validate(tmp_path / "tows.xlsx").findings
    assert [(f.rule, f.line, f.value) for f in findings] == [
        ("type", 2, "#DIV/0!"),
        ("type", 3, "=1+1"),
    ]


def test_one_stray_byte_does_not_garble_utf8():
    survey = read("station_id,year,bay\n1,2010,Peña ".encode() + b"C\xf4te\n")
    assert survey.tables["stations"].frame["bay"][0] == "Peña Côte"


def test_a_workbook_holds_a_whole_survey(tmp_path):
    with pd.ExcelWriter(tmp_path / "survey.xlsx") as book:
        pd.DataFrame({"station_id": [1, 2], "year": 2010}).to_excel(
            book, sheet_name="Stations", index=False
        )
        pd.DataFrame({"station_id": [1, 3], "species": "a", "count": 1.579}).to_excel(
            book, sheet_name="catch", index=False
        )
    assert found(tmp_path / "survey.xlsx") == [
        ("unknown-station", "survey.xlsx[catch]", 3, "station_id")
    ]


@pytest.mark.parametrize(
    ("text", "options", "depths"),
    [
        ('station_id,year,depth_m\n1,2010,"1,579"\n', {"decimal": "."}, [1579]),
        ('station_id,year,depth_m\n1,2010,"1,579"\n', {"decimal": ","}, [1.579]),
        ('station_id,year,depth_m,latitude\n1,2010,"1,579",51.25\n', {}, [1579]),
        ("station_id;year;depth_m;latitude\n1;2010;1,579;51,25\n", {}, [1.579]),
        ("sep=;\nstation_id;year;depth_m\n1;2010;1.579\n2;2010;2,5\n", {}, [1579, 2.5]),
        ('station_id, year, bay, depth_m\n1, 2010, "a, b", 1.579\n', {}, [1.579]),
    ],
)
def test_clues_and_settings_decide_the_decimal_mark(text, options, depths):
    assert read(text.encode(), **options).tables["stations"].frame["depth_m"].tolist() == depths


@pytest.mark.parametrize(
    ("text", "setting"),
    [
        ("station_id;year;depth_m\n1;2010;1.579\n", "decimal"),
        ("station_id,date\n1,03/04/2010\n2,05/04/2010\n", "date_order"),
        ("station_id,date\n1,03/04/2010\n2,25/04/2010\n3,04/25/2010\n", "date_order"),
    ],
)
def test_ambiguity_names_the_setting(text, setting):
    assert any(f.line == 2 and setting in f.remedy for f in read(text.encode()).findings)


def test_date_order_and_times():
    text = b"station_id,date,time\n1,03/04/2010,249\n2,03/04/2010,2:05 PM\n3,03/04/2010,5\n"
    frame = read(text, date_order="dmy").tables["stations"].frame
    assert frame["date"].dt.month.tolist() == [4] * 3
    assert (frame["time"].dt.total_seconds() / 60).tolist() == [169, 845, 5]


def test_a_guessed_code_page_is_told_and_can_be_set():
    content = "station_id,year,bay\n1,2010,Łeba\n".encode("cp1250")
    assert "Windows-1252" in read(content).findings.notes[0]
    assert read(content, encoding="cp1250").tables["stations"].frame["bay"][0] == "Łeba"


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    return binary_files(tmp_path_factory.mktemp("samples"))


@settings(max_examples=300)
@given(data=st.data())
def test_damaged_files_get_a_message_and_never_a_traceback(samples, data):
    name = data.draw(st.sampled_from(sorted(samples)))
    content = samples[name]
    start = data.draw(st.integers(0, len(content)))
    rest = data.draw(st.sampled_from([b"", content[start:], content[start + 9 :]]))
    try:
        messages = [
            finding.message
            for finding in read(
                content[:start] + data.draw(st.binary(max_size=9)) + rest, name
            ).findings
        ]
    except deltakit.DeltakitError as error:
        messages = [str(error)]
    assert all(message.strip() for message in messages)


@pytest.mark.parametrize(
    "name", ["stations.xlsx", "stations.parquet", "stations.zip", "stations.csv.gz"]
)
def test_a_truncated_file_is_not_read_in_part(name, samples, cli, tmp_path):
    (tmp_path / name).write_bytes(samples[name][:-30])
    ran = cli("validate", tmp_path)
    assert (ran.status, f"{name} is damaged" in ran.out) == (1, True)


@pytest.mark.parametrize(
    ("limit", "name"),
    [
        ("FILE_BYTES", "stations.csv"),
        ("COLUMNS", "stations.csv"),
        ("SHEET_CELLS", "stations.xlsx"),
        *(("UNPACKED_BYTES", f"stations.{kind}") for kind in ("csv.gz", "zip", "xlsx", "parquet")),
    ],
)
def test_limits(limit, name, samples, monkeypatch):
    monkeypatch.setattr(limits, limit, 4)
    with pytest.raises(LimitError, match="past the limit of 4"):
        read(samples[name], name)


def test_two_files_for_one_table_are_refused(cli, tmp_path):
    write(tmp_path, stations="station_id,year\n", stations_tsv="station_id\tyear\n")
    assert "more than one stations table" in cli("validate", tmp_path).err
