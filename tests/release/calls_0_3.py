"""Seeded calls of what 0.3.0 added. Never change one."""

from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf
from arch import arch_model
from scipy import signal, stats
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.multivariate.manova import MANOVA
from statsmodels.othermod.betareg import BetaModel
from statsmodels.stats.anova import AnovaRM

import sm_normality as smn
from tests.release.calls import FRAME, PERSISTENT, SEEDED, SKEWED, run
from tests.samples import ar1, noise

MONTHS = pd.period_range("2000-01", periods=160, freq="M")


def rows():
    """A regression's data: 20 firms, each in 8 years."""
    rng = np.random.default_rng(20)
    firm, year = np.arange(160) // 8, np.arange(160) % 8
    x, w, e = rng.uniform(1, 5, 160), rng.standard_normal(160), rng.standard_normal(160)
    mean = np.exp(0.2 + 0.3 * x)
    columns = {
        "plain": 1 + x + e,
        "clustered": 1 + x + e + 1.5 * rng.standard_normal(20)[firm],
        "spread": 1 + x + e * np.exp(x),
        "by_kind": 1 + x + e * np.where(year < 2, 6, 1),
        "curved": 2 * w**2 - x + e,
        "logged": np.exp(0.5 * x + 0.5 * e),
        "wild": 1 + x + e + 9 * (np.arange(160) == 70),
        "tailed": 1 + x + rng.standard_t(2, 160),
        "counts": rng.poisson(mean),
        "dispersed": rng.poisson(mean * rng.gamma(2, 0.5, 160)),
        "amount": rng.gamma(3, mean / 3),
        "share": rng.beta(2 * x, 4),
        "chosen": 1.0 * (w + e > 0),
        "grade": np.digitize(w + e, [-1, 0, 1]),
        "sloped": x + e + (2 * rng.standard_normal((20, 2))[firm] * np.c_[x**0, w]).sum(axis=1),
    }
    return pd.DataFrame({"firm": firm, "year": year, "kind": year < 2, "x": x, "w": w, **columns})


ROWS = rows()
DESIGN = sm.add_constant(ROWS[["x"]])


def ols(formula, **options):
    return smf.ols(formula, ROWS).fit(**options)


def mixed(formula="clustered ~ x", **options):
    return smf.mixedlm(formula, ROWS, groups="firm", **options).fit()


def chain():
    rng, values = np.random.default_rng(21), [0.0]
    for step, chance in zip(2.4 * rng.standard_normal(600), rng.random(600), strict=True):
        proposal = values[-1] + step
        is_taken = chance < np.exp((values[-1] ** 2 - proposal**2) / 2)
        values.append(proposal if is_taken else values[-1])
    return np.array(values)


def as_observed():
    smooth = signal.filtfilt(*signal.butter(4, 0.1), noise(600, 22))
    fahrenheit = np.round(60 + 3 * ar1(0.4, 400, 23))
    series = {
        "filled forward": PERSISTENT.mask(noise(120, 24) > 0.3).ffill(),
        "a chain": chain(),
        "filtered noise": smooth,
        "converted": np.round((fahrenheit - 32) / 1.8, 1),
        "logs of rounded": np.log(np.round(np.exp(2.5 + 0.25 * noise(400, 25)))),
        "sorted": np.sort(SKEWED),
    }
    return {f"ad_sieve, {name}": run(x, "ad_sieve") for name, x in series.items()}


def groups():
    def test(fit, method="ad_sieve", **options):
        return lambda: smn.normality_test(fit(), method, **SEEDED, **options)

    def rounded():
        return sm.OLS((ROWS.clustered / 2).round(), DESIGN).fit()

    def logs_of_rounded():
        counts = np.exp(1.2 + 0.2 * ROWS.x + 0.1 * ROWS.w).round()
        return sm.OLS(np.log(counts), DESIGN).fit()

    def weighted():
        variances = ROWS.plain.groupby(ROWS.firm).transform("var")
        return sm.WLS(ROWS.plain, np.ones(160), 1 / variances).fit()

    clustered = partial(ols, "clustered ~ x", cov_type="cluster", cov_kwds={"groups": ROWS.firm})
    serial = pd.Series(ar1(0.7, 160, 26) + noise(4, 27).repeat(40), MONTHS)
    return {
        "groups": run(ROWS.clustered, "ad_sieve", groups=ROWS.firm),
        "groups, mc": run(ROWS.clustered, "sw_mc", groups=ROWS.firm),
        "groups, two factors": run(ROWS.clustered, "ad_sieve", groups=ROWS[["firm", "year"]]),
        "groups, in time": run(serial, "ad_sieve", groups=np.arange(160) // 40),
        "groups, within": run(ROWS.clustered, "ad_sieve", groups=ROWS.firm, target="within"),
        "groups, effects": run(ROWS.clustered, "ad_sieve", groups=ROWS.firm, target="effects"),
        "clustered fit": test(clustered),
        "clustered fit, effects": test(clustered, target="effects"),
        "MixedLM, within": test(mixed, target="within"),
        "MixedLM, effects": test(partial(mixed, "sloped ~ x", re_formula="~w"), target="effects"),
        "fit, by": test(partial(ols, "plain ~ x"), by="kind"),
        "rounded response": test(rounded),
        "rounded response, refit": test(rounded, "ad_refit", resolution=1),
        "rounded response, within": test(rounded, groups=ROWS.firm, target="within"),
        "logs of a rounded response": test(logs_of_rounded),
        "estimated weights": test(weighted),
        "MANOVA": test(partial(MANOVA.from_formula, "plain + tailed ~ x", ROWS)),
        "AnovaRM": test(partial(AnovaRM, ROWS, "plain", "firm", ["year"])),
        "as_tested": lambda: smn.as_tested(sm.tsa.AutoReg(PERSISTENT, 2).fit()),
    }


def forecasts():
    y, rng = pd.Series(1.2 * noise(160, 28), MONTHS, name="y"), np.random.default_rng(29)
    test, levels = partial(partial, smn.calibration_test, **SEEDED), [0.05, 0.25, 0.5, 0.75, 0.95]
    overlapping, law = y.rolling(4, min_periods=1).sum(), stats.poisson(ROWS.x.to_numpy())
    quantiles = pd.DataFrame({level: stats.norm.ppf(level) for level in levels}, MONTHS)
    of_counts = pd.DataFrame({level: law.ppf(level) for level in levels})
    models = {"normal": stats.norm(), "t": stats.t(5)}

    def predicted(fit, observed, prediction):
        return lambda: smn.calibration_test(observed, prediction(fit()), **SEEDED)

    walk = noise(140, 30).cumsum()
    return {
        "forecast": test(y, stats.norm()),
        "forecast, four steps": test(overlapping, stats.norm(0, 2), 4),
        "forecast, quantiles": test(y, quantiles),
        "forecast, draws": test(y, rng.standard_normal((160, 50))),
        "forecast, shared draws": test(y, np.tile(rng.standard_normal(50), (160, 1))),
        "forecast, counts": test(ROWS.counts, law),
        "forecast, quantiles of counts": test(ROWS.counts, of_counts),
        "forecast, pit": test(pit=stats.norm.cdf(y)),
        "forecast, scores": test(scores=y),
        "forecast, berkowitz": test(y, stats.norm(), method="berkowitz"),
        "forecast, methods": test(y, stats.norm(), method=["hermite", "knuppel"]),
        "forecast, models": test(y, models),
        "forecast, a table": test(FRAME.assign(flat=np.nan), models),
        "forecast, adjusted": lambda: test(FRAME, stats.norm())().adjust("holm"),
        "forecast, a regression": predicted(
            lambda: smf.ols("plain ~ x", ROWS[:40]).fit(),
            ROWS.plain[40:],
            lambda fit: fit.get_prediction(ROWS[40:]),
        ),
        "forecast, one origin": predicted(
            lambda: sm.tsa.ARIMA(walk[:100], order=(0, 1, 0)).smooth([1.0]),
            walk[100:],
            lambda fit: fit.get_forecast(40),
        ),
        "forecast, pit band": lambda: test(y, stats.norm())().bands("pit"),
        "forecast, qq band": lambda: test(ROWS.counts, law)().bands(),
    }


def likelihoods():
    log = sm.families.links.Log()
    fits = {
        "Poisson": lambda: sm.GLM(ROWS.dispersed, DESIGN, sm.families.Poisson()).fit(),
        "gamma": lambda: sm.GLM(ROWS.amount, DESIGN, sm.families.Gamma(log)).fit(),
        "OLS": partial(ols, "tailed ~ x"),
        "Logit": lambda: sm.Logit(ROWS.chosen, sm.add_constant(ROWS.w)).fit(disp=False),
        "negative binomial": lambda: sm.NegativeBinomial(ROWS.dispersed, DESIGN).fit(disp=False),
        "zero-inflated": lambda: sm.ZeroInflatedPoisson(ROWS.dispersed, DESIGN).fit(disp=False),
        "beta": lambda: BetaModel(ROWS.share, DESIGN).fit(disp=False),
        "ordinal": lambda: OrderedModel(ROWS.grade, ROWS[["w"]]).fit(method="bfgs", disp=False),
    }

    def test(fit, **options):
        return lambda: smn.calibration_test(fit(), **SEEDED, **options)

    return {
        **{f"likelihood, {name}": test(fit) for name, fit in fits.items()},
        "likelihood, by": test(fits["Poisson"], by=ROWS.kind),
        "likelihood, a dict": test(lambda: {name: fits[name]() for name in ("Poisson", "gamma")}),
        "quantile residuals": lambda: smn.quantile_residuals(fits["Poisson"](), rng=7),
    }


def diagnoses():
    shocks, later = noise(160, 31), np.arange(160) >= 70
    broken = pd.Series(signal.lfilter([1], [1, -0.5], shocks * np.where(later, 1, 5)), MONTHS)
    spiked = pd.Series(ar1(0.5, 160, 32) + 9 * (np.arange(160) == 90), MONTHS)
    returns = pd.Series(np.random.default_rng(33).standard_t(3, 160), MONTHS)
    fits = {
        "heteroskedasticity": partial(ols, "spread ~ x"),
        "spread by group": partial(ols, "by_kind ~ x + kind", cov_type="HC1"),
        "nonlinearity": partial(ols, "curved ~ x + w"),
        "transform": partial(ols, "logged ~ x"),
        "an outlier in arrays": lambda: sm.OLS(ROWS.wild.to_numpy(), DESIGN.to_numpy()).fit(),
        "tails of a regression": partial(ols, "tailed ~ x"),
        "a count": partial(ols, "dispersed ~ x"),
        "MixedLM": mixed,
        "AutoReg": lambda: sm.tsa.AutoReg(spiked, 1).fit(),
        "ARIMA": lambda: sm.tsa.ARIMA(broken, order=(1, 0, 0)).smooth([0, 0.5, 10]),
        "arch": lambda: arch_model(returns, vol="Constant").fit(disp="off"),
    }
    diagnose = partial(smn.diagnose, reps=39, rng=7)
    return {
        **{f"diagnose, {name}": lambda fit=fit: diagnose(fit()) for name, fit in fits.items()},
        "diagnose, dated": partial(diagnose, broken),
        "diagnose, groups": partial(diagnose, ROWS.by_kind, groups=ROWS.year),
    }


def calls():
    return {**as_observed(), **groups(), **forecasts(), **likelihoods(), **diagnoses()}


# An optimiser stops at other digits in other versions of SciPy and statsmodels.
OPTIMISED = (
    *("MixedLM, within", "MixedLM, effects", "diagnose, MixedLM", "diagnose, arch"),
    *(f"likelihood, {name}" for name in ("negative binomial", "zero-inflated", "beta", "ordinal")),
)
# With the calls of the earlier releases, these hold each class that a pickled result can.
STORED = [
    *as_observed(),
    *("groups", "groups, in time", "groups, within", "clustered fit, effects", "MixedLM, effects"),
    *("fit, by", "estimated weights"),
    *("rounded response", "rounded response, within", "logs of a rounded response"),
    *(name for name in forecasts() if "band" not in name),
    *("likelihood, Poisson", "likelihood, gamma", "likelihood, by", "likelihood, a dict"),
    *diagnoses(),
]
