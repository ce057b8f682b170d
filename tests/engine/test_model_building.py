"""Selection, resampling and sensitivity."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import deltakit
from deltakit import Workers
from support import MAIN, fit, in_r, simulated


def test_backward_selection_follows_drop1(rscript, seamap):
    frame = seamap("Sphyrna tiburo", 2008, 2011).dropna()
    frame = frame.assign(noise=np.random.default_rng(2).normal(size=len(frame)))
    terms = [*MAIN, "bottom_temp_c", "bottom_salinity", "noise"]
    model = fit(frame, ["year"], {"fixed": terms, "select": "backward"}).positive
    r = in_r(
        f"""
        terms <- c{tuple(terms)}; dropped <- p <- c()
        repeat {{
          tests <- drop1(lm(reformulate(terms, "log(cpue)"), d), test = "F")[-(1:2), ]
          if (max(tests$`Pr(>F)`) <= 0.05) break
          dropped <- c(dropped, rownames(tests)[which.max(tests$`Pr(>F)`)]); p <- c(p, max(tests$`Pr(>F)`))
          terms <- setdiff(terms, dropped)
        }}
        list(terms = terms, dropped = dropped, p = p)
        """,
        d=frame[frame["cpue"] > 0],
    )
    steps = model.selection[model.selection["decision"].str.startswith("dropped")]
    assert (model.fixed, steps["term"].tolist()) == (r["terms"], r["dropped"])
    assert_allclose(steps["p_f"], r["p"])


def test_backward_selection_keeps_year_and_the_parts_of_interactions():
    frame = simulated()
    crossed = (frame["season"] == "fall") != (frame["region"] == "east")
    frame["cpue"] = np.exp(2 * crossed + np.random.default_rng(0).normal(size=len(frame))) * (
        frame["cpue"] > 0
    )
    model = fit(frame, ["year"], {"fixed": [*MAIN, "season:region"], "select": "backward"}).positive
    assert model.fixed == [*MAIN, "season:region"]
    assert model.selection["p_f"][0] > 0.05


def test_forward_selection_gives_reasons_and_fixes_its_rows(seamap):
    frame = seamap("Rhizoprionodon terraenovae")
    result = fit(
        frame,
        {"fixed": [*MAIN, "bottom_temp_c"], "select": "forward", "interactions": False},
        ["year"],
    )
    assert (
        result.positive.statistics["n"] == (frame.dropna(subset="bottom_temp_c")["cpue"] > 0).sum()
    )
    steps = fit(frame, {"fixed": MAIN, "select": "forward"}, ["year"]).presence.selection
    assert "passed over: separation" in steps["decision"].tolist()
    assert_allclose(
        steps["percent_diff"][1:],
        100 * (1 - steps["deviance_per_df"][1:] / steps["deviance_per_df"][0]),
    )


def test_year_interactions_can_stay_fixed():
    model = {"fixed": ["year", "region"], "select": "forward", "year_interactions": "fixed"}
    positive = fit(simulated(), ["year"], model).positive
    assert ("year:region" in positive.fixed, positive.random) == (True, [])


@pytest.mark.parametrize(
    ("presence", "positive"),
    [
        (["year", "season"], ["year", "region"]),
        (
            {"fixed": ["year", "depth"], "margins": "working"},
            {"fixed": ["year", "depth", "region"], "margins": "by-year"},
        ),
        (["year"], {"random": ["year:season"]}),
        (["year"], {"family": "gamma"}),
        (None, {"fixed": ["year", "season"], "family": "negative-binomial"}),
    ],
)
def test_the_jackknife_equals_refitting_without_each_station(presence, positive):
    frame = simulated(4, years=3, each=30)
    # A level with a single positive, whose removal takes the level with it.
    frame.loc[[0, 1], ["region", "count"]] = [["bay", 3], ["bay", 0]]
    options = {"response": "count", "effort": "hours"}
    refits = np.array(
        [fit(frame.drop(row), presence, positive, **options).index["index"] for row in frame.index]
    )
    result = fit(frame, presence, positive, variance="jackknife", **options)
    assert_allclose(result.index["se"], np.sqrt((len(frame) - 1) * refits.var(axis=0)), rtol=1e-6)


@pytest.mark.parametrize("variance", ["jackknife", "bootstrap"])
def test_failed_replicates_are_counted(variance):
    frame = simulated()
    frame.loc[:3, ["region", "cpue"]] = [["bay", 1], ["bay", 2], ["bay", 3], ["bay", 0]]
    result = fit(frame, MAIN, variance=variance, replicates=60)
    failed = result.as_dict()["resampling"]["failed"]
    assert failed == 1 if variance == "jackknife" else 10 < failed < 30
    assert "failed" in result.warnings[0]
    assert "cannot estimate region" in result.warnings[0]


def test_the_bootstrap_resamples_within_year_and_stratum():
    frame = simulated(years=2)
    p = frame["cpue"].gt(0).groupby(frame["year"]).mean()
    assert_allclose(
        fit(frame, variance="bootstrap").index["p_se"], np.sqrt(p * (1 - p) / 90), rtol=0.07
    )
    stratified = frame.assign(stratum=np.where(frame["cpue"] > 0, "full", "empty"))
    assert_allclose(
        fit(stratified, variance="bootstrap", replicates=20).index["p_se"], 0, atol=1e-9
    )


def test_the_bootstrap_depends_on_its_seed_alone():
    frame = simulated()

    def cv(rows=frame, **options):
        return fit(rows, MAIN, variance="bootstrap", replicates=20, **options).index["cv"].tolist()

    assert cv() == cv(workers=Workers(2))
    assert_allclose(cv(), cv(frame[::-1]))
    assert cv() != cv(seed=2)


def test_influence_is_the_gap_between_nominal_and_standardized_means():
    frame = simulated()
    result = fit(frame, ["year"], MAIN, back_transform="none")
    caught = frame[frame["cpue"] > 0]
    geometric = np.exp(np.log(caught["cpue"]).groupby(caught["year"]).mean()).to_numpy()
    assert_allclose(
        result.influence.groupby("year")["influence"].prod(), geometric / result.index["c"]
    )


def test_steps_and_retrospective_are_refits():
    frame = simulated()
    result = fit(frame, MAIN, ["year", "region"])
    steps = result.steps.groupby("step", sort=False)["index"].agg(list)
    assert steps.index.tolist() == ["year", "+ season", "+ region"]
    assert_allclose(steps["+ season"], fit(frame, MAIN[:2], ["year"]).index["index"])
    peeled = result.retrospective.query("last_year == 2004")
    assert_allclose(
        peeled["index"], fit(frame[frame["year"] <= 2004], MAIN, ["year", "region"]).index["index"]
    )
    assert_allclose(peeled["scaled"].mean(), result.index["scaled"][:4].mean())


@pytest.mark.parametrize(
    "name", ["blacktip", "sandbar", "sharpnose_bonnethead", "smooth_dogfish", "smoothhound"]
)
def test_each_papers_example_runs_and_writes_its_steps(name, demo, tmp_path):
    result = deltakit.run(demo / f"paper_{name}.toml")
    result.write(tmp_path, report=False)
    for part in ("presence", "positive"):
        steps = pd.read_csv(tmp_path / "tables" / f"{part}_selection.csv")
        assert len(steps) == len(result.as_dict()[part]["selection"]) > 3


def test_forward_selection_of_a_negative_binomial_holds_theta(rscript, seamap):
    frame = seamap("Sphyrna tiburo", 2005, 2011)
    model = {
        "fixed": MAIN,
        "select": "forward",
        "interactions": False,
        "family": "negative-binomial",
    }
    steps = fit(frame, None, model).positive.selection
    r = in_r(
        """
        family <- MASS::negative.binomial(MASS::glm.nb(cpue ~ year + season + region, d)$theta)
        with(glm(cpue ~ region, family, d), c(null.deviance, deviance))
        """,
        d=frame,
    )
    assert steps.loc[1, ["term", "decision"]].tolist() == ["region", "entered"]
    assert_allclose(steps["deviance"][:2], r, rtol=1e-5)
