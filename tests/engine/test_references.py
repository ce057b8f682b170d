"""Figures from R, from SAS's printed tables, and from a stock assessment."""

import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import deltakit
from deltakit.core import combine
from deltakit_crosscheck.published.compare import compare
from deltakit_crosscheck.published.table import read_published
from support import BONNETHEAD, MAIN, ROOT, SHARPNOSE, fit, seamap_analysis

REFERENCES = {
    "bonnethead_fixed": (
        BONNETHEAD,
        1989,
        f"[presence]\nfixed = {MAIN}\n[positive]\nfixed = {MAIN}",
    ),
    "sharpnose_mixed": (
        SHARPNOSE,
        1989,
        """
        [presence]
        fixed = ["year", "season", "region", "season:region"]
        random = ["year:season", "year:region"]
        margins = "positive"
        [positive]
        fixed = ["year", "season"]
        random = ["year:region", "year:season"]
        """,
    ),
    "bonnethead_year_dispersion": (
        BONNETHEAD,
        2002,
        f"""
        [presence]
        fixed = {MAIN}
        dispersion = "year"
        [positive]
        fixed = ["year", "region"]
        [index]
        covariance = "legacy"
        """,
    ),
}


@pytest.mark.parametrize("name", REFERENCES)
def test_reference_tables_through_the_command_line(name, shared, cli, tmp_path):
    species, first, body = REFERENCES[name]
    analysis = seamap_analysis(shared, tmp_path / "a.toml", species, body, (first, 2011))
    ran = cli("index", analysis, "--out", tmp_path, "--no-report")
    assert ran.status == 0
    assert "line 2192, column longitude" in ran.err
    expected = pd.read_csv(shared / "reference" / f"{name}.csv")
    assert_allclose(pd.read_csv(tmp_path / "index.csv")[expected.columns], expected, rtol=1e-5)


@pytest.mark.parametrize(
    "name",
    [
        *(f"blacktip_{stage}" for stage in ("total", "yoy", "juvenile", "adult")),
        *(f"sandbar_{stage}" for stage in ("total", "yoy", "age1")),
        "smoothhound",
    ],
)
def test_published_limits_follow_from_the_index_and_cv(name, shared):
    table = pd.read_csv(shared / "published" / f"{name}.csv").dropna()
    sandbar = name.startswith("sandbar")
    index = table["est cpue"] if sandbar else table.iloc[:, 3]
    half = 5e-5 if sandbar else 5e-6
    slack = 5e-7 if name == "blacktip_adult" else half

    def inside(printed, low, high):
        return ((printed >= low - half) & (printed <= high + half)).all()

    low, high = index.to_numpy() - slack, index.to_numpy() + slack
    if not sandbar:
        low, high = combine.scaled(low, high), combine.scaled(high, low)
        assert inside(table["Scaled Index"], low, high)
    narrow, wide = (table["CV"].to_numpy() + sign * half for sign in (-1, 1))
    lower, upper = (table[n] for n in (("LCI", "UCI") if sandbar else ("LCL", "UCL")))
    for z, holds in ((2, True), (1.96, False)):
        assert (
            inside(lower, combine.limits(low, wide, z)[0], combine.limits(high, narrow, z)[0])
            == holds
        )
        assert (
            inside(upper, combine.limits(low, narrow, z)[1], combine.limits(high, wide, z)[1])
            == holds
        )


def sandbar_like(table, null_squares, year_squares):
    """Stations with the printed positives by year, and the two printed sums of squares."""
    rng = np.random.default_rng(1)
    year = np.repeat(table["year"], table["obs pos"]).to_numpy()
    noise = pd.Series(rng.normal(size=len(year)))
    within = noise - noise.groupby(year).transform("mean")
    between = year - year.mean()
    logs = within * np.sqrt(year_squares / (within**2).sum())
    logs += between * np.sqrt((null_squares - year_squares) / (between**2).sum())
    zeros = np.repeat(table["year"], table["n obs"] - table["obs pos"])
    return pd.DataFrame({"year": np.r_[year, zeros], "cpue": np.r_[np.exp(logs), 0 * zeros]})


@pytest.mark.parametrize(
    ("name", "deviances", "squares", "chi_square", "criteria"),
    [
        ("total", [694.8687, 640.4581], [231.8147, 216.0137], 18.99, [719.7, 721.7, 725.2]),
        ("age1", [696.4291, 644.8611], [154.5920, 146.1700], 13.50, [580.2, 582.2, 585.6]),
        ("yoy", [559.5862, 537.3809], [126.8550, 110.8375], 16.60, None),
    ],
)
def test_sandbar_figures_to_the_printed_digit(
    name, deviances, squares, chi_square, criteria, shared
):
    frame = sandbar_like(pd.read_csv(shared / "published" / f"sandbar_{name}.csv"), *squares)
    result = fit(frame, {"select": "forward"})
    assert result.presence.selection["deviance"].round(4).tolist()[:2] == deviances
    assert result.positive.selection["deviance"].round(4).tolist()[:2] == squares
    assert round(result.positive.selection["chi_square"][1], 2) == chi_square
    if criteria:
        names = ("minus_2_res_log_likelihood", "aic", "bic")
        assert [round(result.positive.statistics[key], 1) for key in names] == criteria
    if name == "age1":
        assert round(result.positive.type3["chi_square"][0], 2) == 13.37
        assert round(result.positive.type3["p_chi_square"][0], 4) == 0.0998


@pytest.mark.parametrize(
    ("species", "years", "separation", "presence", "positive"),
    [
        (
            SHARPNOSE,
            (1989, 2011),
            "allow",
            "season year year:season year:region season:region",
            "season year year:region year:season",
        ),
        (
            BONNETHEAD,
            (1989, 2011),
            "reject",
            "region season year year:season season:region",
            "region year year:region year:season",
        ),
        (
            "Mustelus canis",
            (1994, 2012),
            "reject",
            "region season year",
            "year season region year:region",
        ),
    ],
)
def test_seamap_selections_in_their_published_order(
    species, years, separation, presence, positive, seamap
):
    forward = {"fixed": MAIN, "select": "forward"}
    content = fit(seamap(species, *years), forward | {"separation": separation}, forward).as_dict()
    for part, order in (("presence", presence.split()), ("positive", positive.split())):
        assert content[part]["selected_order"] == order
        assert content[part]["random"] == [term for term in order if term.startswith("year:")]


def test_pacific_cod_index_and_jackknife(shared, tmp_path):
    shutil.copytree(shared / "data" / "adfg_pcod", tmp_path / "cod", copy_function=shutil.copyfile)
    (tmp_path / "cod").chmod(0o755)
    result = deltakit.run(
        shutil.copy(ROOT / "examples" / "adfg_pcod_2021_assessment.toml", tmp_path / "cod")
    )
    expected = pd.read_csv(tmp_path / "cod" / "expected_index_2021.csv")
    assert_allclose(result.index[["index", "cv"]], expected[["index", "se_log"]], rtol=1e-6)
    mislabelled = read_published(tmp_path / "cod" / "expected_index_2021.csv")
    assert "se_log=cv" in compare(result.outcome.columns, mislabelled, 1e-6).diagnosis()["cv"]


@pytest.mark.parametrize(
    ("species", "name", "years", "level", "correlation"),
    [
        (SHARPNOSE, "sharpnose", (1989, 2011), 1.02, 0.977),
        (BONNETHEAD, "bonnethead", (1989, 2011), 0.68, 0.965),
        ("Mustelus canis", "smooth_dogfish", (1994, 2012), 1.04, 0.963),
    ],
)
def test_seamap_tables_match_in_trend_only(
    species, name, years, level, correlation, seamap, shared
):
    forward = {"fixed": MAIN, "select": "forward"}
    presence = forward | {
        "margins": "positive",
        "separation": "allow" if name == "sharpnose" else "reject",
    }
    result = fit(seamap(species, *years), presence, forward, covariance="legacy")
    comparison = compare(
        result.outcome.columns, read_published(shared / "published" / f"{name}.csv")
    )
    table = comparison.by_year()
    assert not comparison.matches
    assert round(np.exp(np.log(table["ratio"]).mean()), 2) == level
    assert round(table["ours"].corr(table["theirs"]), 3) == correlation
