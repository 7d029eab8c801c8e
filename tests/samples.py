"""Data for the tests, made without the package."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from matplotlib.text import Text
from scipy import signal

import sm_normality as smn
from sm_normality._results.single import evidence_of

# Words that undated rows must not be told.
OF_TIME = re.compile(r"season|unit root|period|\b(?:un)?date[sd]?\b|\bdays?\b", re.IGNORECASE)


def words_of(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text))


def noise(size=200, seed=0):
    return np.random.default_rng(seed).standard_normal(size)


def ar1(phi, nobs=200, seed=0):
    return signal.lfilter([1], [1, -phi], noise(nobs + 500, seed))[500:]


def in_time(x):
    """The values under an index that is time, and suggests no season."""
    return pd.Series(x).rename_axis("t")


def standardised(x, ddof=0):
    return (x - x.mean()) / x.std(ddof=ddof)


@cache
def real_data():
    macro = sm.datasets.macrodata.load().data
    return {
        "nile": sm.datasets.nile.load().data["volume"].to_numpy(),
        "sunspots": sm.datasets.sunspots.load().data["SUNACTIVITY"].to_numpy(),
        "gdp_growth": np.diff(np.log(macro["realgdp"].to_numpy())),
        "investment_growth_24": np.diff(np.log(macro["realinv"].to_numpy()))[:24],
    }


def statistic(cls, x, **options):
    """The value of a test class on one sample, with no null involved."""
    return cls(None, **options).compute(smn.Batch(np.array([x], dtype=float)))[0]


def binomial_margin(rate, count):
    """3.5 standard errors: a right test leaves this once in two thousand seeds."""
    margin = 3.5 * np.sqrt(rate * (1 - rate) / count)
    assert np.all(margin < rate), "A rate of 0 would pass. Use more samples, or assert_uniform."
    return margin


def assert_uniform(pvalues, levels=(0.05, 0.25, 0.5)):
    """
    Each column of p-values is at most each level as often as it should be, within 3.5 errors.

    A few samples can show that a test rejects too often at 5%, but too seldom only at the others.
    """
    frame = pd.DataFrame(pvalues)
    assert frame.notna().all(axis=None)
    binomial_margin(max(levels), len(frame))
    for level in levels:
        rates = (frame <= level).mean()
        error = np.sqrt(level * (1 - level) / len(frame))
        assert rates[(rates - level).abs() >= 3.5 * error].to_dict() == {}, level


def simulated_pvalues(methods, process, nobs, **options):
    """One column a method."""
    found = smn.simulation.simulate_pvalues(methods, process, nobs, **{"rng": 0, **options})
    return found.pivot(index="sample", columns="method", values="pvalue")


def values_of(results):
    """The values that a result was computed from."""
    return evidence_of(results).sample.values


def assert_tested(results, expected, tolerance=1e-6):
    """The result is of these values, up to a shift and a scale."""
    expected = standardised(np.asarray(expected, dtype=float))
    assert standardised(values_of(results)) == pytest.approx(expected, abs=tolerance)
