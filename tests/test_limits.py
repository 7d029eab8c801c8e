"""Each entry point refuses past the limits in the manual, before it simulates anything."""

from functools import partial

import numpy as np
import pytest
import statsmodels.api as sm

import sm_normality as smn
from sm_normality._nulls import engine
from tests.samples import noise

X = noise((20_000, 2))
ENTRY_POINTS = {
    "normality_test": partial(smn.normality_test, X[:, 0]),
    "battery": partial(smn.battery, X[:, 0], errors="raise"),
    "joint_normality_test": partial(smn.joint_normality_test, X),
    "diagnose": partial(smn.diagnose, X[:, 0]),
    "plot_normality": partial(smn.plot_normality, X[:, 0]),
    "rolling_normality": partial(smn.rolling_normality, X[:, 0], 10_000, method="ad_sieve"),
    "a forecast": partial(smn.calibration_test, scores=X[:, 0]),
    "a fit": partial(smn.calibration_test, sm.OLS(X[:, 0], np.ones(20_000)).fit()),
}


@pytest.mark.parametrize("name", ENTRY_POINTS)
@pytest.mark.parametrize(
    ("reps", "words"), [(10**8, "reps must be"), (9 * 10**6, "too large to finish|too many col")]
)
def test_too_many_replicates_are_refused(name, reps, words, monkeypatch):
    monkeypatch.delattr(engine, "simulate")
    with pytest.raises(ValueError, match=words):
        ENTRY_POINTS[name](reps=reps)
