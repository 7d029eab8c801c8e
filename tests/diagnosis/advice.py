"""Runs a next step as a user would, and holds it against refit()."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

import sm_normality as smn

OPTIONS = {"reps": 39, "rng": 0}


def follow(step, **names):
    (code,) = re.findall("`(.*?)`", step, re.DOTALL)
    if "arch_model" in code:
        names["arch_model"] = pytest.importorskip("arch").arch_model
    if "arch.univariate" in code:
        names["arch"] = pytest.importorskip("arch")
    names |= {"np": np, "pd": pd, "sm": sm, "smf": smf, "smn": smn, "stats": stats}
    setup, _, last = code.rpartition("\n")
    exec(setup, names)
    return eval(last, names)


def repair(data, options=None, **names):
    """The diagnosis and its refit, once the pasted step has given the same."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = smn.diagnose(data, **{**OPTIONS, **(options or {})})
        assert found.cause, found.verdict
        own = {"fit": data} if hasattr(data, "params") else {"y": data}
        pasted, refit = follow(found.next_step, **{**own, **names}), found.refit()
    pasted = pd.Series(pasted) if isinstance(pasted, np.ndarray) else pasted
    assert type(pasted) is type(refit)
    if isinstance(refit, pd.Series):
        pd.testing.assert_series_equal(
            pasted.dropna(), refit.dropna(), check_names=False, check_freq=False
        )
    else:
        np.testing.assert_allclose(pasted.params, refit.params, rtol=1e-4, atol=1e-7)
        if hasattr(refit, "bse"):
            np.testing.assert_allclose(pasted.bse, refit.bse, rtol=1e-3)
    return found, refit


def passes(refit, **options):
    """At a level that chance seldom reaches, though an unrepaired case does."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return (
            smn.normality_test(refit, reps=399, rng=0, selection="one_pass", **options).pvalue
            > 0.005
        )
