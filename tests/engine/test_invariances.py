"""What must not change an index."""

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from support import fit, simulated

seeds = st.integers(0, 10_000)
models = st.fixed_dictionaries(
    {
        "fixed": st.sampled_from(
            [["year", "season"], ["year", "season:region"], ["year", "season", "depth"]]
        ),
        "random": st.sampled_from([[], ["year:region"]]),
        "margins": st.sampled_from(["equal", "observed", "positive", "by-year"]),
        "df": st.sampled_from(["containment", "kenward-roger"]),
    }
)
transforms = st.sampled_from(["lo", "half-variance", "none"])
few = settings(max_examples=25)


def same(first, second, unit=1):
    assert_allclose(second.index["index"], first.index["index"] * unit, rtol=1e-7)
    assert_allclose(second.index["cv"], first.index["cv"], rtol=1e-7)


@few
@given(seeds, models, transforms)
def test_row_order(seed, model, how):
    frame = simulated(seed)
    same(
        *(
            fit(f, model, back_transform=how)
            for f in (frame, frame.sample(frac=1, random_state=seed))
        )
    )


@few
@given(seeds, models, st.permutations(["a", "b", "NA"]))
def test_level_names(seed, model, names):
    frame = simulated(seed)
    renamed = frame.replace(
        dict(zip(["spring", "summer", "fall", "east", "north", "west"], names * 2, strict=True))
    )
    first, second = fit(frame, model), fit(renamed, model)
    same(first, second)
    assert_allclose(first.presence.type3["f_value"], second.presence.type3["f_value"], rtol=1e-6)
    assert_allclose(first.positive.statistics["aic"], second.positive.statistics["aic"])
    assert_allclose(first.influence["influence"], second.influence["influence"], rtol=1e-6)


@few
@given(seeds, models, transforms, st.floats(1e-6, 1e6))
def test_unit_of_effort(seed, model, how, unit):
    frame, options = (
        simulated(seed),
        {"response": "count", "effort": "hours", "back_transform": how},
    )
    same(
        fit(frame, model, **options),
        fit(frame.assign(hours=frame["hours"] / unit), model, **options),
        unit,
    )


@few
@given(seeds, st.floats(-1e7, 1e7), st.floats(0.01, 1e5))
def test_origin_and_unit_of_a_covariate(seed, origin, unit):
    frame = simulated(seed)
    same(
        *(
            fit(f, ["year", "depth"])
            for f in (frame, frame.assign(depth=origin + unit * frame["depth"]))
        )
    )


@few
@given(seeds)
def test_doubled_rows_keep_p_and_halve_its_variance(seed):
    frame, model = simulated(seed), {"fixed": ["year", "season"], "dispersion": "none"}
    once, twice = (fit(f, model, ["year"]).index for f in (frame, pd.concat([frame, frame])))
    assert_allclose([twice["p"], twice["p_se"] * np.sqrt(2)], [once["p"], once["p_se"]], rtol=1e-8)


def test_the_legacy_cv_depends_on_the_unit_and_says_so():
    frame = simulated()
    first, second = (
        fit(f, covariance="legacy") for f in (frame, frame.assign(cpue=frame["cpue"] * 100))
    )
    assert not np.allclose(first.index["cv"], second.index["cv"], rtol=1e-3)
    assert "depends on the unit" in first.warnings[0]
