"""The command line and the analysis file."""

import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from deltakit import DeltakitError
from deltakit_validators.output import write_files
from support import SHARPNOSE, demo_analysis, write


def test_help_imports_neither_pandas_nor_scipy():
    command = [sys.executable, "-X", "importtime", "-m", "deltakit", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "reconcile" in done.stdout
    assert not any(name in done.stderr for name in ("pandas", "scipy", "numpy"))


def test_the_demo_is_labelled_and_recovers_its_trend(cli, tmp_path):
    ran = cli("demo", tmp_path)
    assert (ran.status, "simulated" in ran.out) == (0, True)
    table = pd.read_csv(tmp_path / "results" / "index.csv").merge(
        pd.read_csv(tmp_path / "true_trend.csv"), on="year"
    )
    assert table["index_y"].between(table["scaled_lower"], table["scaled_upper"]).mean() > 0.85
    assert 'id="figure-published"' in (tmp_path / "results" / "report.html").read_text()


def test_the_demo_overwrites_nobodys_survey(cli, tmp_path):
    assert cli("demo", write(tmp_path, stations="mine")).status == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_index_output(demo, cli, tmp_path):
    analysis = demo_analysis(
        demo, tmp_path / "a.toml", '[index]\nvariance = "bootstrap"\nreplicates = 10'
    )
    ran = cli("index", analysis, "--out", tmp_path, "--no-report")
    assert "Left out: 30 (marked invalid)" in ran.out
    assert "Bootstrap" in ran.err
    stored = json.loads((tmp_path / "results.json").read_text())
    assert (stored["format"], len(stored["inputs"]["catch"]["sha256"])) == (1, 64)
    assert [stored["options"][part]["margins"] for part in ("presence", "positive")] == [
        "equal",
        "observed",
    ]
    assert stored["options"]["index"]["back_transform"] == "lo"
    invalid = pd.read_csv(demo / "stations.csv").query("not valid").index + 2
    assert stored["left_out"][0]["lines"].startswith(str(invalid[0]))
    assert (
        json.loads(cli("index", analysis, "--out", tmp_path, "--no-report", "--json").out)["index"]
        == stored["index"]
    )


def test_init_drafts_a_file_that_runs(demo, cli, tmp_path):
    for name in ("stations", "catch"):
        shutil.copy(demo / f"{name}.csv", tmp_path)
    assert SHARPNOSE in cli("init", tmp_path).out
    assert cli("index", tmp_path / "analysis.toml", "--no-report").status == 0
    assert "exists" in cli("init", tmp_path).err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_an_analysis_file_saved_by_notepad(encoding, demo, cli, tmp_path):
    text = 'title = "Tiburón"\n' + demo_analysis(demo, tmp_path / "a.toml").read_text()
    (tmp_path / "a.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert cli("index", tmp_path / "a.toml", "--no-report").out.startswith("Tiburón")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (
            '[presence]\nmargin = "equal"',
            "line 7: unknown key 'presence.margin'. Did you mean 'margins'",
        ),
        ('[presence]\ncovariance = "none"', "It belongs under [index]"),
        ('[presense]\nfixed = ["year"]', "Did you mean 'presence'"),
        ('[index]\ncovariance = "ful"', "line 7: index.covariance = 'ful'"),
        ("[index]\nz = true", "expected a number"),
        ("[index]\nz = nan", "finite"),
        ('[derive.x]\nfrom = "depth_m"\nbreaks = [2, 1]', "breaks must rise"),
        ('strata = "C:\\Users\\strata.csv"', "forward slashes"),
        ("unit = “fish”", "curly quotes"),
        ('strata = "nowhere.csv"', "nowhere.csv does not exist"),
        ("[positive]\nfixed = [\"__import__('os').getcwd()\"]", "has no column"),
    ],
)
def test_a_bad_analysis_file_gets_one_clear_message(body, message, demo, cli, tmp_path):
    ran = cli("index", demo_analysis(demo, tmp_path / "a.toml", body), "--out", tmp_path / "out")
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err
    assert not (tmp_path / "out").exists()


def test_a_newer_format_asks_for_an_upgrade(cli, tmp_path):
    assert "Upgrade" in cli("index", write(tmp_path, a_toml="format = 2") / "a.toml").err


def test_bad_data_exit_with_one(cli, tmp_path):
    write(
        tmp_path,
        t="year,cpue\n2010,1\n2010,-2\n",
        a_toml='[data]\ntable = "t.csv"\nresponse = "cpue"',
    )
    ran = cli("index", tmp_path / "a.toml")
    assert (ran.status, "t.csv, line 3, column cpue" in ran.err) == (1, True)


def test_files_appear_whole_or_not_at_all(tmp_path):
    write(tmp_path, index="old")
    (tmp_path / "results.json").mkdir()
    with pytest.raises(DeltakitError, match="Cannot write"):
        write_files({tmp_path / "index.csv": "new", tmp_path / "results.json": "{}"})
    assert (tmp_path / "index.csv").read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 2
