"""Bias of the index and coverage of its limits under each variance option, by simulation.

python benchmarks/variance.py [SURVEYS]
"""

import sys
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special

import deltakit

SEED = 20261
YEARS, REGIONS, EACH = 8, 3, 20
SPREAD = 0.9
TREND = np.linspace(-0.6, 0.6, YEARS)
REGION_EFFECTS = np.array([-0.5, 0.0, 0.5])
OPTIONS = {
    'analytic, `covariance = "none"`': {"covariance": "none"},
    'analytic, `covariance = "full"`': {"covariance": "full"},
    'analytic, `covariance = "legacy"`': {"covariance": "legacy"},
    "jackknife": {"variance": "jackknife"},
    "bootstrap, 200 replicates": {"variance": "bootstrap", "replicates": 200},
}


def one_survey(number: int, errors: str) -> np.ndarray:
    """Index, lower, upper and SE by option and year, each over the true index."""
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([SEED, number])
    year, region = np.divmod(np.repeat(np.arange(YEARS * REGIONS), EACH), REGIONS)
    effect, n = TREND[year] + REGION_EFFECTS[region], len(year)
    # Both kinds of error have mean 1 and the same CV.
    shape = 1 / np.expm1(SPREAD**2)
    noise = (
        rng.lognormal(-(SPREAD**2) / 2, SPREAD, n)
        if errors == "lognormal"
        else rng.gamma(shape, 1 / shape, n)
    )
    cpue = (rng.random(n) < special.expit(effect - 0.4)) * np.exp(1 + effect) * noise
    frame = pd.DataFrame({"year": 2001 + year, "stratum": region, "cpue": cpue})
    model = deltakit.Submodel(fixed=["year", "stratum"], margins="equal")
    tables = [
        deltakit.fit_index(frame, "cpue", model, model, seed=number, **o).index
        for o in OPTIONS.values()
    ]
    truth = special.expit(TREND - 0.4) * np.exp(1 + TREND)
    return np.array(
        [table[["index", "lower", "upper", "se"]].to_numpy().T / truth for table in tables]
    )


def main(surveys: int) -> None:
    print(f"{surveys} surveys of {YEARS} years, with {REGIONS * EACH} stations a year.\n")
    print(
        "| True errors | Variance | Bias of the index | SE over true SD | Coverage "
        "|\n|---|---|---|---|---|"
    )
    for errors in ("lognormal", "gamma"):
        runs = np.array(Parallel(n_jobs=-1)(delayed(one_survey)(n, errors) for n in range(surveys)))
        for name, (index, lower, upper, se) in zip(
            OPTIONS, runs.transpose(1, 2, 0, 3), strict=True
        ):
            ratio = np.mean(np.sqrt(np.mean(se**2, axis=0)) / index.std(axis=0, ddof=1))
            covered = np.mean((lower <= 1) & (upper >= 1))
            print(
                f"| {errors} | {name} | {index.mean() - 1:+.1%} | {ratio:.2f} | {covered:.1%} |",
                flush=True,
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 300)
