"""The sentence for a paper says what was done to these data, and cites its sources."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch import arch_model
from scipy import stats

import sm_normality as smn
from sm_normality._reports.bibliography import SOURCES, WORKS
from sm_normality.simulation import GARCH
from tests.nulls.test_adaptation import example
from tests.samples import ar1

pytestmark = pytest.mark.filterwarnings("ignore")
OPTIONS = {"reps": 39, "rng": 7}
RNG = np.random.default_rng(0)
X, NOISE = ar1(0.6, 200), RNG.standard_normal((200, 3))
FIRMS = np.arange(200) // 5
GROUPED = NOISE[:, 0] + RNG.standard_normal(40)[FIRMS]
DESIGN = sm.add_constant(RNG.standard_normal((200, 25)))
COUNTS = RNG.poisson(3, 200)


def run(data, method="ad_sieve", **options):
    return smn.normality_test(data, method, **{**OPTIONS, **options})


def forecast(**options):
    return smn.calibration_test(NOISE[:, 0], stats.norm(), **OPTIONS, **options)


# name -> (the test, what its sentence must say)
CASES = {
    "order": (lambda: run(X, order=2), "Gaussian AR(2) process fitted to the data (the sieve"),
    "innovations": (lambda: run(X, target="innovations", order=1), "AR(1) innovations of the"),
    "formula": (lambda: run(X, "ad_asymptotic"), "chi-square approximation to its distribution"),
    "sorted": (lambda: run(np.sort(X), "ad_asymptotic"), "under independent normal data."),
    "limit": (lambda: run(X, "jb_asymptotic"), "chi-square(2) distribution for independent data"),
    "robust limit": (lambda: run(X, "lv_asymptotic"), "chi-square(2) distribution."),
    "table": (lambda: run(X, "msp_table"), "table of its distribution for independent data"),
    "resampled": (lambda: run(X, "amiri_d_semiparametric"), "semiparametric bootstrap; Amiri"),
    "family": (lambda: run(np.exp(X), "amiri_d_mc", dist=stats.expon), "fit of the expon distr"),
    "own": (lambda: run(X, np.median), "statistic, taking"),
    "early": (lambda: run(X, reps=999, early_stop=True), "stopping short of 999 (Besag"),
    "walk": (lambda: run(example("walk")), "allowing for strong persistence"),
    "season": (lambda: run(example("season")), "repeats every 52 observations"),
    "wave": (lambda: run(example("wave")), "a steady cycle of 30"),
    "gaps": (lambda: run(example("cycle with gaps")), "left by missing or omitted observations"),
    "rounded": (lambda: run(example("rounded")), "autocorrelation and rounding to steps of 0.5"),
    "panel": (lambda: run(example("panel")), "50 independent units"),
    "held": (lambda: run(X[:60].repeat(4)), "60 of 240 are new"),
    "groups": (lambda: run(GROUPED, groups=FIRMS), "the effects of 40 groups"),
    "within": (lambda: run(GROUPED, groups=FIRMS, target="within"), "within-group residuals"),
    "effects": (lambda: run(GROUPED, groups=FIRMS, target="effects"), "predicted effects (n = 40)"),
    "design": (
        lambda: run(sm.OLS(NOISE[:40, 0], DESIGN[:40]).fit()),
        "estimation of the regression",
    ),
    "refit": (lambda: run(sm.tsa.AutoReg(X, 1).fit(), "ad_refit"), "and fitted again"),
    "garch": (
        lambda: run(arch_model(GARCH().sample(400, rng=0)[0], dist="t").fit(disp="off")),
        "distribution, through the normal scores",
    ),
    "joint": (lambda: run(NOISE, "mardia_sieve"), "joint normality of the observations (3 series"),
    "joint walk": (lambda: run(NOISE.cumsum(axis=0), "mardia_sieve"), "random signs or phases"),
    "forecast": (lambda: forecast(horizon=4), "4 steps ahead; n = 200"),
    "peer": (lambda: forecast(method="knuppel"), "(Knüppel, 2015), taking the p-value from its"),
    "counts": (
        lambda: smn.calibration_test(sm.Poisson(COUNTS, DESIGN[:, :2]).fit(disp=0), **OPTIONS),
        "quantile residuals (Dunn and Smyth, 1996)",
    ),
}


def test_the_default():
    results = run(pd.Series(X, name="x"))
    assert results.methods_sentence == (
        "We tested the normality of the observations (n = 200) with the Anderson-Darling "
        "statistic (Anderson and Darling, 1954), taking the p-value from 39 replicates (seed 7), "
        f"each simulated from a Gaussian AR({results.sieve.order}) process fitted to the data, "
        "with lags chosen by AIC (the sieve bootstrap; Psaradakis and Vávra, 2017), and allowing "
        "for autocorrelation."
    )
    assert [work[:8] for work in results.references] == ["Anderson", "Psaradak"]


@pytest.mark.parametrize("name", CASES)
def test_it_is_one_sentence_of_what_was_done(name):
    test, expected = CASES[name]
    results = test()
    text = results.methods_sentence
    assert expected in text
    assert not re.search(r"[{}]|(?<! al)\. |None|what the summary", text) and text.endswith(".")
    assert len(results.references) == len(set(re.findall(r"[A-Z][^;(]+, \d{4}", text[3:])))
    assert results.references or name == "own"
    is_simulated = results.pvalue_se > 0 or results.pvalue == 1
    assert (f"{results.reps} replicates (seed 7)" in text) == is_simulated


def test_every_statistic_has_a_source_and_every_law_its_words():
    methods = smn.available_methods()
    assert set(methods.index) <= set(SOURCES) and set(SOURCES.values()) <= set(WORKS)
    for name in methods.index[methods.nulls.str.contains("asymptotic")]:
        results = run(NOISE[:, 0], f"{name}_asymptotic")
        assert results.references and "{" not in results.methods_sentence


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("order", "AR sieve"),
        ("walk", "Random sign flips"),
        ("joint", "VAR sieve"),
        ("joint walk", "Random sign flips"),
    ],
)
def test_the_summary_names_the_same_source(name, source):
    assert re.search(f"P-value from: +{source} ", str(CASES[name][0]().summary()))
