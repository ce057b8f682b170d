"""Reading, auditing and comparing published tables."""

import json
import re
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from deltakit import DeltakitError
from deltakit_crosscheck.published.audit import audit
from deltakit_crosscheck.published.compare import compare
from deltakit_crosscheck.published.table import read_published
from support import MAIN, fit, simulated, write

WITH_LIMITS = [
    *(f"blacktip_{stage}" for stage in ("total", "yoy", "juvenile", "adult")),
    *(f"sandbar_{stage}" for stage in ("total", "yoy", "age1")),
    "smoothhound",
]


@pytest.mark.parametrize("name", WITH_LIMITS)
def test_a_table_passes_and_any_changed_cell_is_found(name, shared, tmp_path):
    path = shared / "published" / f"{name}.csv"
    clean = audit(read_published(path))
    assert (clean.problems, clean.z) == ([], 2)
    table = pd.read_csv(path, dtype=str)
    for row in table.dropna().index:
        for column in table.columns[1:].drop("obs cpue", errors="ignore"):
            printed = Decimal(table.loc[row, column])
            unit = Decimal(1).scaleb(printed.as_tuple().exponent)
            changed = table.copy()
            changed.loc[row, column] = str(printed + (1 if unit == 1 else 200 * unit))
            changed.to_csv(tmp_path / "t.csv", index=False)
            problems = audit(read_published(tmp_path / "t.csv")).problems
            assert {problem.line for problem in problems} == {row + 2}, (row, column)
            assert any(column == p.column or column in p.message for p in problems), problems


@pytest.mark.parametrize("name", ["sharpnose", "bonnethead", "smooth_dogfish"])
def test_a_table_with_nothing_to_check_says_so(name, shared, cli):
    ran = cli("audit", shared / "published" / f"{name}.csv")
    assert (ran.status, "nothing to check" in ran.out) == (0, True)


@pytest.mark.parametrize("z", [1.96, 1.645, 2.5])
def test_the_audit_finds_z(z, cli, tmp_path):
    fit(simulated(), z=z).index[["year", "index", "cv", "lower", "upper"]].to_csv(
        tmp_path / "t.csv", float_format="%.4f", index=False
    )
    ran = cli("audit", tmp_path / "t.csv", "--json")
    assert (ran.status, json.loads(ran.out)["z"]) == (0, pytest.approx(z, abs=1e-3))


@pytest.mark.parametrize(
    ("paper", "start", "end", "name"),
    [
        ("gulf_small_pelagics_smoothhound", "Table 4. Indices", "Figure 2.", "smoothhound"),
        ("seamap_sa_sharpnose_bonnethead", "Table 2.  Estimates", "Table 3.  Factors", "sharpnose"),
        ("delaware_bay_longline_sandbar", "Table 2. Total", "Table 3. Results", "sandbar_total"),
        ("delaware_bay_longline_sandbar", "Table 4. Young", "Table 5. Results", "sandbar_yoy"),
        ("delaware_bay_longline_sandbar", "Table 6. Juvenile", "Figure 1. Bathy", "sandbar_age1"),
        ("ms_la_longline_blacktip", "Table 3. Indices", "Table 4. Summary", "blacktip_total"),
    ],
)
def test_text_pasted_from_the_papers(paper, start, end, name, shared, tmp_path):
    text = (shared / "papers" / f"{paper}.txt").read_text(encoding="utf-8")
    write(tmp_path, pasted_txt=text[text.index(start) : text.index(end, text.index(start))])
    pasted, clean = (
        read_published(tmp_path / "pasted.txt"),
        read_published(shared / "published" / f"{name}.csv"),
    )
    assert set(pasted.columns) == set(clean.columns)
    for role, column in clean.columns.items():
        assert_array_equal(pasted.columns[role].values, column.values)


@pytest.mark.parametrize(
    "text",
    [
        "Year Mean CPUE (per tow) CV\n2001 1.50 0.3\n2002 - -\n2003 12.25 0.25\n",
        "Year\nIndex\nCV\n2001\n1.50\n0.3\n2002\n2003\n12.25\n0.25\n",
        "Year Index CV 2001 1.50 0.3 2002 2003 12.25 0.25",
        "Table 2\nYear;Index;CV (%)\n2001;1,50;30\n2002;;\n2003;12,25;25\n",
        "Year\tIndex\tCV\r\n2001\t1.50\t0.3\r\n2002\r\n2003\t12.25\t0.25\r\n",
    ],
)
def test_layouts(text, tmp_path):
    columns = read_published(write(tmp_path, t_txt=text) / "t.txt").columns
    assert_array_equal(
        [columns["index"].values, columns["cv"].values], [[1.5, np.nan, 12.25], [0.3, np.nan, 0.25]]
    )
    assert columns["index"].slack[0] == pytest.approx(0.005)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Year Index CV\n2001 1.5 0.3\n2002 0.3\n2003 1.2 0.2\n", "line 3: 2 figures"),
        ("Year Index CV\n2001 1.5 0.3\n2002 1.S 0.3\n2003 1.2 0.2\n", "line 3, column Index"),
        ("year,index\n2001,1\n2001,2\n", "line 2 and on line 3"),
        ("2001 1.5 0.3\n2002 1.4 0.3\n", "--columns"),
        ("no table here", "no index table"),
    ],
)
def test_unclear_tables_are_refused(text, message, tmp_path):
    with pytest.raises(DeltakitError, match=message):
        read_published(write(tmp_path, t_txt=text) / "t.txt")


@pytest.fixture(scope="module")
def result():
    return fit(simulated(), MAIN)


def compared(result, folder, change, **options):
    table = change(result.index[["year", "n", "index", "cv"]])
    table.to_csv(folder / "t.csv", float_format="%.3f", index=False)
    return compare(result.outcome.columns, read_published(folder / "t.csv"), **options)


def bump(column, amount):
    return lambda table: table.assign(**{column: table[column] + amount * (table["year"] == 2003)})


@pytest.mark.parametrize(
    ("change", "options", "kinds", "matches"),
    [
        (lambda t: t, {}, [], True),
        (lambda t: t[::-1], {}, [], True),
        (bump("index", 0.001), {}, ["trend"], False),
        (bump("index", 0.001), {"rtol": 0.01}, [], True),
        (bump("cv", 0.01), {}, ["cv"], False),
        (bump("n", 1), {}, ["sample_size"], False),
        (lambda t: t.assign(index=t["index"] * 3), {}, ["level"], False),
        (
            lambda t: t.assign(index=t["index"] * 3)[1:],
            {"scaled": True},
            ["missing_from_table"],
            True,
        ),
        (bump("index", 1), {"scaled": True}, ["trend"], False),
        (lambda t: t[1:], {}, ["missing_from_table"], False),
        (lambda t: pd.concat([t, t[:1].assign(year=1999)]), {}, ["missing_from_analysis"], False),
    ],
)
def test_compare_separates_kinds_of_difference(change, options, kinds, matches, result, tmp_path):
    comparison = compared(result, tmp_path, change, **options)
    assert (list(comparison.diagnosis()), comparison.matches) == (kinds, matches)


def test_compare_names_the_years(result, tmp_path):
    assert re.findall(
        r"20\d\d", compared(result, tmp_path, bump("cv", 0.01)).diagnosis()["cv"]
    ) == ["2003"]


def test_compare_with_an_earlier_index(demo, cli, tmp_path):
    cli("index", demo / "analysis.toml", "--out", tmp_path, "--no-report")
    assert cli("compare", demo / "analysis.toml", tmp_path / "index.csv").status == 0
    assert cli("audit", tmp_path / "index.csv").status == 0
    assert (
        cli(
            "compare",
            demo / "paper_smoothhound.toml",
            tmp_path / "index.csv",
            "--html",
            tmp_path / "c.html",
        ).status
        == 1
    )
    assert "does not match" in (tmp_path / "c.html").read_text()
