"""Mixed models, panels, likelihoods and forecasts with one known fault each, or with none."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import signal, special, stats

import sm_normality as smn
from sm_normality.simulation import GARCH

from .likelihoods import negative_binomial, positive

Rng = np.random.Generator
GROUPS, OCCASIONS, ROWS, FORECASTS = 40, 8, 300, 400


class Case(NamedTuple):
    """`make` gives what is diagnosed, and the options for that. A right verdict has the `words`."""

    cause: str | None
    description: str
    make: Callable[[Rng], tuple[Any, dict[str, Any]]]
    words: str = ""


def autoregression(rng: Rng, rho: float, shape: tuple[int, ...]) -> np.ndarray:
    """Stationary, with a variance of 1, along the last axis."""
    shocks = rng.standard_normal(shape)
    shocks[..., 1:] *= np.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], shocks)


# Groups.


def repeated_measures(rng: Rng, groups: int = GROUPS) -> pd.DataFrame:
    """With its `mean`, a normal `effect` for each unit, and a normal `error` for each row."""
    unit, time = np.divmod(np.arange(groups * OCCASIONS), OCCASIONS)
    d = pd.DataFrame({"unit": unit, "time": time, "x": rng.standard_normal(len(unit))})
    d["machine"] = np.array(list("abcd"))[time % 4]
    return d.assign(
        mean=10 + 0.3 * d.time + d.x,
        effect=rng.standard_normal(groups)[unit],
        error=rng.standard_normal(len(d)),
    )


def per_unit(
    rng: Rng, d: pd.DataFrame, draw: Callable[[int], np.ndarray] | None = None
) -> np.ndarray:
    return (draw or rng.standard_normal)(d.unit.max() + 1)[d.unit]


Response = Callable[[Rng, pd.DataFrame], Any]
RESPONSES: dict[str, Response] = {
    "right": lambda r, d: d["mean"] + d.effect + d.error,
    "slope": lambda r, d: d["mean"] + d.effect + 0.7 * per_unit(r, d) * d.x + d.error,
    "large effects": lambda r, d: (
        d["mean"]
        + 8 * (d.effect + r.standard_normal(len(d))[4 * d.unit + d.time % 4])
        + 0.35 * per_unit(r, d) * d.time
        + d.error
    ),
    "slope in time": lambda r, d: d["mean"] + d.effect + 0.35 * per_unit(r, d) * d.time + d.error,
    "factor": lambda r, d: (
        d["mean"] + d.effect + 1.2 * r.standard_normal(len(d))[4 * d.unit + d.time % 4] + d.error
    ),
    "logs": lambda r, d: np.exp(0.3 * (d["mean"] + d.effect + d.error)),
    "curve": lambda r, d: d["mean"] + 0.5 * d.x**2 + d.effect + d.error,
    "spread by time": lambda r, d: d["mean"] + d.effect + np.exp(0.25 * (d.time - 3.5)) * d.error,
    "spread by unit": lambda r, d: d["mean"] + d.effect + np.exp(0.7 * per_unit(r, d)) * d.error,
    "serial": lambda r, d: (
        d["mean"] + d.effect + autoregression(r, 0.6, (d.unit.max() + 1, OCCASIONS)).ravel()
    ),
    "odd row": lambda r, d: d["mean"] + d.effect + d.error + 8 * (d.index == 43),
    "odd group": lambda r, d: d["mean"] + d.effect + d.error + 8 * (d.unit == 7),
    "skewed errors": lambda r, d: d["mean"] + d.effect + r.exponential(size=len(d)),
    "skewed effects": lambda r, d: (
        d["mean"] + 3 * per_unit(r, d, lambda n: r.exponential(size=n)) + d.error
    ),
}


def with_response(rng: Rng, name: str, groups: int = GROUPS) -> pd.DataFrame:
    d = repeated_measures(rng, groups)
    return d.assign(y=RESPONSES[name](rng, d)).drop(columns=["mean", "effect", "error"])


def mixed(
    name: str, formula: str = "y ~ time + x", groups: int = GROUPS, **options: Any
) -> Callable[[Rng], Any]:
    return lambda rng: (
        smf.mixedlm(formula, with_response(rng, name, groups), groups="unit", **options).fit(),
        {},
    )


def panel(name: str) -> Callable[[Rng], Any]:
    def make(rng: Rng) -> Any:
        from linearmodels import PanelOLS

        data = with_response(rng, name).set_index(["unit", "time"])
        return PanelOLS.from_formula("y ~ 1 + x + EntityEffects + TimeEffects", data).fit(), {}

    return make


GROUPED = [
    Case("random_effects", "Slopes in x, of deviation 0.7", mixed("slope"), "slopes in 'x'"),
    Case(
        "random_effects",
        "Slopes in time, of deviation 0.35",
        mixed("slope in time"),
        "slopes in 'time'",
    ),
    Case(
        "random_effects",
        "A factor's effects, of deviation 1.2",
        mixed("factor", "y ~ time + x + machine"),
        "'machine'",
    ),
    Case("transform", "Linear in logs", mixed("logs"), "log"),
    Case("nonlinearity", "Plus 0.5 x squared", mixed("curve"), "'x'"),
    Case("heteroskedasticity", "Deviation exp(0.25 time)", mixed("spread by time"), "'time'"),
    Case(
        "heteroskedasticity",
        "Lognormal deviations by unit",
        mixed("spread by unit"),
        "groups of 'unit'",
    ),
    Case("serial_correlation", "AR(0.6)", mixed("serial")),
    Case("outliers", "A row of 8 deviations", mixed("odd row"), "unit 5 at time 3 is an outlier"),
    Case("outliers", "A group of 8 deviations", mixed("odd group"), "unit 7 is an odd group"),
    Case("skewness", "Exponential errors", mixed("skewed errors"), "the errors are skewed"),
    Case(
        "skewness",
        "Exponential effects, in 80 groups",
        mixed("skewed effects", groups=80),
        "the effects of",
    ),
    Case(None, "Right", mixed("right")),
    Case(None, "Right, with random slopes", mixed("slope", re_formula="~x")),
    Case(
        None,
        "Right, with slopes and large effects, in 10 groups",
        mixed("large effects", groups=10, re_formula="~time", vc_formula={"m": "0 + C(machine)"}),
    ),
    Case(
        "heteroskedasticity",
        "PanelOLS, deviations by unit",
        panel("spread by unit"),
        "groups of 'unit'",
    ),
    Case("serial_correlation", "PanelOLS, AR(0.6)", panel("serial")),
    Case(None, "PanelOLS, right", panel("right")),
]


# Likelihoods.


def count_data(rng: Rng, response: Response, rows: int = ROWS) -> pd.DataFrame:
    d = pd.DataFrame({"a": rng.uniform(-1.5, 1.5, rows), "b": rng.standard_normal(rows)})
    d.index = pd.date_range("2020-01-01", periods=rows)
    return d.assign(y=np.asarray(response(rng, d.assign(mean=np.exp(1 + 0.4 * d.a - 0.3 * d.b)))))


def fitted(
    model: str, response: Response, rows: int = ROWS, **options: Any
) -> Callable[[Rng], Any]:
    quiet = {} if model == "glm" else {"disp": 0, "maxiter": 200}
    return lambda rng: (
        getattr(smf, model)("y ~ a + b", count_data(rng, response, rows), **options).fit(**quiet),
        {},
    )


def binomial(size: float | None) -> Callable[[Rng], Any]:
    """Of 12 trials, whose chances are beta with this sum of shapes."""

    def successes(rng: Rng, d: pd.DataFrame) -> np.ndarray:
        chance = special.expit(d.a - 0.3 * d.b)
        return rng.binomial(
            12, chance if size is None else rng.beta(size * chance, size * (1 - chance))
        )

    return lambda rng: (
        smf.glm(
            "y + I(12 - y) ~ a + b", count_data(rng, successes), family=sm.families.Binomial()
        ).fit(),
        {},
    )


def _extra_zeros(rng: Rng, counts: np.ndarray) -> np.ndarray:
    return counts * (rng.random(len(counts)) > 0.25)


def _few_zeros(rng: Rng, d: pd.DataFrame) -> np.ndarray:
    return positive(lambda: rng.poisson(d["mean"] / 2)) * (rng.random(len(d)) > 0.04)


_GAMMA = sm.families.Gamma(sm.families.links.Log())
LIKELIHOODS = [
    Case(
        "overdispersion",
        "Negative binomial, alpha 0.5",
        fitted("poisson", lambda r, d: negative_binomial(r, d["mean"])),
    ),
    Case("overdispersion", "Beta-binomial, correlation 0.14", binomial(6)),
    Case(
        "underdispersion",
        "Binomial, half the variance",
        fitted(
            "poisson",
            lambda r, d: r.binomial(
                np.ceil(2 * d["mean"]).astype(int), d["mean"] / np.ceil(2 * d["mean"])
            ),
        ),
    ),
    Case(
        "zeros",
        "A quarter of extra zeros",
        fitted("poisson", lambda r, d: _extra_zeros(r, r.poisson(d["mean"]))),
        "more zeros",
    ),
    Case(
        "zeros",
        "The same, in a negative binomial",
        fitted(
            "negativebinomial", lambda r, d: _extra_zeros(r, negative_binomial(r, 3 * d["mean"], 4))
        ),
        "more zeros",
    ),
    Case(
        "zeros", "4% zeros, where a Poisson has 28%", fitted("poisson", _few_zeros), "fewer zeros"
    ),
    Case(
        "nonlinearity",
        "Poisson, plus 0.4 a squared",
        fitted("poisson", lambda r, d: r.poisson(d["mean"] * np.exp(0.4 * d.a**2))),
        "'a'",
    ),
    Case(
        "nonlinearity",
        "Logit, plus 1.3 a squared",
        fitted("logit", lambda r, d: 1 * (r.logistic(d.a + 1.3 * d.a**2 - 1 + d.b) > 0)),
        "'a'",
    ),
    Case(
        "link",
        "Gamma, with the log for the inverse",
        fitted(
            "glm",
            lambda r, d: r.gamma(30, 1 / 30 / np.maximum(4 + 1.5 * d.a + 0.5 * d.b, 0.3)),
            family=_GAMMA,
        ),
    ),
    Case(
        "link",
        "Poisson, with the log for the identity",
        fitted("poisson", lambda r, d: r.poisson(np.maximum(40 + 14 * d.a + 7 * d.b, 0.5))),
        "identity",
    ),
    Case(
        "outliers",
        "One count of 40",
        fitted("poisson", lambda r, d: np.where(np.arange(len(d)) == 9, 40, r.poisson(d["mean"]))),
        "2020-01-10",
    ),
    Case(
        "serial_correlation",
        "Poisson, with an AR(0.6) copula",
        fitted(
            "poisson",
            lambda r, d: stats.poisson.ppf(
                special.ndtr(autoregression(r, 0.6, (len(d),))), d["mean"]
            ),
        ),
    ),
    Case(None, "Poisson", fitted("poisson", lambda r, d: r.poisson(d["mean"]))),
    Case(
        None,
        "Negative binomial",
        fitted("negativebinomial", lambda r, d: negative_binomial(r, d["mean"])),
    ),
    Case(None, "Binomial", binomial(None)),
    Case(None, "Logit", fitted("logit", lambda r, d: 1 * (r.logistic(d.a + d.b) > 0))),
    Case(None, "Gamma", fitted("glm", lambda r, d: r.gamma(2, d["mean"] / 2), family=_GAMMA)),
]


# Forecasts.

Errors = Callable[[Rng, pd.DataFrame], Any]


def forecast_data(rng: Rng, columns: int, rows: int = FORECASTS) -> pd.DataFrame:
    """The last column is a category, of which "b" is a fifth; the first is a slow series."""
    exog = pd.DataFrame(
        rng.standard_normal((rows, columns - 1)), pd.date_range("2020-01-01", periods=rows)
    ).add_prefix("x")
    return exog.assign(x0=autoregression(rng, 0.95, (rows,)), g=rng.choice(list("abcde"), rows))


def forecast(
    errors: Errors, columns: int = 5, form: str = "normal", horizon: int = 1, rows: int = FORECASTS
) -> Callable[[Rng], Any]:
    """Its errors are claimed to be standard normal, about a mean that moves."""

    def make(rng: Rng) -> Any:
        exog = forecast_data(rng, columns, rows)
        mean = 3 * rng.standard_normal(rows)
        y = pd.Series(mean + np.asarray(errors(rng, exog)), exog.index)
        given = (
            stats.norm(mean, 1)
            if form == "normal"
            else mean[:, None] + stats.norm.ppf([0.05, 0.95])
        )
        levels = None if form == "normal" else 0.9
        return smn.calibration_test(y, given, horizon, rng=rng, levels=levels), {"exog": exog}

    return make


def _noise(rng: Rng, exog: pd.DataFrame) -> np.ndarray:
    return rng.standard_normal(len(exog))


def _overlapping(rng: Rng, exog: pd.DataFrame, horizon: int = 12) -> np.ndarray:
    return (
        np.convolve(rng.standard_normal(len(exog) + horizon - 1), np.ones(horizon), "valid")
        / horizon**0.5
    )


def _is_late(exog: pd.DataFrame) -> np.ndarray:
    return np.arange(len(exog)) >= 0.6 * len(exog)


def _garch(rng: Rng, exog: pd.DataFrame) -> np.ndarray:
    return GARCH(0.05, 0.25, 0.7).sample(len(exog), rng=rng)[0]


def _counts(rng: Rng) -> Any:
    exog = forecast_data(rng, 20)
    mean = np.exp(exog.x1.to_numpy())
    y = pd.Series(rng.poisson(mean), exog.index)
    return smn.calibration_test(y, stats.poisson(mean), rng=rng), {"exog": exog}


# A 90% interval holds 60% of errors of the first deviation, and 97.5% of those of the second.
_IN_SEGMENT, _ELSEWHERE = 1.954, 0.734


def rare_events(factor: float) -> Callable[[Rng], Any]:
    """Their chances are claimed to be about 4%, and are this many times that where g is 'b'."""

    def make(rng: Rng) -> Any:
        exog = forecast_data(rng, 5, 1000)
        chances = special.expit(-3.4 + 0.7 * exog["x1"].to_numpy())
        y = rng.random(len(exog)) < chances * np.where(exog["g"] == "b", factor, 1)
        results = smn.calibration_test(y.astype(int), stats.bernoulli(chances), rng=rng)
        return results, {"exog": exog}

    return make


FORECASTERS = [
    Case(
        "heteroskedasticity",
        "Deviation exp(0.6 x2)",
        forecast(lambda r, x: np.exp(0.6 * x.x2) * _noise(r, x)),
        "'x2'",
    ),
    Case(
        "heteroskedasticity",
        "The same, of an interval",
        forecast(lambda r, x: np.exp(0.6 * x.x2) * _noise(r, x), form="interval"),
        "'x2'",
    ),
    Case(
        "heteroskedasticity",
        "An interval that holds 90%, and 60% in a fifth",
        forecast(
            lambda r, x: np.where(x.g == "b", _IN_SEGMENT, _ELSEWHERE) * _noise(r, x),
            form="interval",
        ),
        "'g' is 'b'",
    ),
    Case(
        "conditional_bias", "Bias 0.4 x1", forecast(lambda r, x: 0.4 * x.x1 + _noise(r, x)), "'x1'"
    ),
    Case(
        "level_shift", "Bias 1 in the last 40%", forecast(lambda r, x: _is_late(x) + _noise(r, x))
    ),
    Case(
        "variance_break",
        "Deviation 2 in the last 40%",
        forecast(lambda r, x: (1 + _is_late(x)) * _noise(r, x)),
    ),
    Case(
        "season",
        "Deviation 2.2 at weekends",
        forecast(lambda r, x: np.where(x.index.day_of_week > 4, 2.2, 1) * _noise(r, x)),
    ),
    Case("volatility_clustering", "GARCH(0.25, 0.7), 1,500 rows", forecast(_garch, rows=1500)),
    Case("serial_correlation", "AR(0.4)", forecast(lambda r, x: autoregression(r, 0.4, (len(x),)))),
    Case("bias", "Bias 0.3", forecast(lambda r, x: 0.3 + _noise(r, x))),
    Case("spread", "Deviation 1.3", forecast(lambda r, x: 1.3 * _noise(r, x))),
    Case(None, "Ideal, 20 columns", forecast(_noise, 20)),
    Case(None, "Ideal interval, 20 columns", forecast(_noise, 20, "interval")),
    Case(None, "Ideal at horizon 12, 20 columns", forecast(_overlapping, 20, horizon=12)),
    Case(None, "Ideal Poisson, 20 columns", _counts),
    Case("conditional_bias", "Rare events, 5 times as likely in a fifth", rare_events(5), "'g'"),
    Case(None, "Ideal rare events, 1,000 rows", rare_events(1)),
]
