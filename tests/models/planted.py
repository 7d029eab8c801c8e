"""Fits to data built from known errors, over each class and option that a reader knows."""

import importlib
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import signal
from statsmodels.tsa.deterministic import DeterministicProcess

from tests.samples import noise

NOBS = 240
T = np.arange(NOBS)
DATES = pd.period_range("2000", periods=NOBS, freq="M")
PANEL = pd.MultiIndex.from_product([range(20), range(2000, 2012)], names=["firm", "year"])
WAVE = np.sin(T * np.pi / 6)
MISSING = [0, 1, 70, 131, 132]
WEIGHTS = np.where(noise(NOBS, 5) > 0, 16.0, 1.0)
FIRMS = T // 12


def dated(values, name="sales"):
    return pd.Series(values, DATES, name=name)


ERRORS, OTHER_ERRORS = dated(noise(NOBS, 1)), dated(noise(NOBS, 2), "costs")
X = pd.DataFrame({"const": 1.0, "x": noise(NOBS, 3), "t": T, "wave": WAVE}, DATES)
EXOG = X[["x"]]
IMPULSE = pd.DataFrame({"x": X.x, "strike": 1.0 * (T == 100)})


@dataclass(frozen=True)
class World:
    """What the planted errors are built into."""

    level: float = 200.0
    trend: float = 0.0
    season: float = 0.0
    has_gaps: bool = False

    def observe(self, path):
        y = dated(self.level + self.trend * T + self.season * WAVE + np.asarray(path))
        return y.mask(np.isin(T, MISSING)) if self.has_gaps else y

    @cached_property
    def noise(self):
        return self.observe(ERRORS)

    @cached_property
    def regression(self):
        return self.observe(X.x + ERRORS)

    @cached_property
    def weighted(self):
        return self.observe(X.x + ERRORS / np.sqrt(WEIGHTS))

    @cached_property
    def ar(self):
        return self.observe(signal.lfilter([1], [1, -0.5], ERRORS))

    @cached_property
    def walk(self):
        return self.observe(ERRORS.cumsum())

    @cached_property
    def smooth(self):
        """A local level, which is an ARIMA(0, 1, 1)."""
        return self.observe(0.5 * ERRORS.cumsum() + 0.5 * ERRORS)

    @cached_property
    def seasonal_walk(self):
        return self.observe(ERRORS.to_numpy().reshape(-1, 12).cumsum(axis=0).ravel())

    @cached_property
    def pair(self):
        other = self.level + signal.lfilter([1], [1, -0.4], OTHER_ERRORS)
        return pd.concat([self.ar, dated(other, "costs")], axis=1)

    @cached_property
    def factored(self):
        others = {name: self.ar + noise(NOBS, seed) / 8 for seed, name in enumerate("abc", 6)}
        return pd.DataFrame({"sales": self.ar + OTHER_ERRORS / 8, **others})

    @cached_property
    def cointegrated(self):
        costs = self.level + OTHER_ERRORS.cumsum()
        return pd.concat([self.observe(costs.shift(fill_value=self.level) + ERRORS), costs], axis=1)

    @cached_property
    def returns(self):
        variance, path = 1.0, np.empty(NOBS)
        for t, error in enumerate(ERRORS):
            path[t] = np.sqrt(variance) * error
            variance = 0.2 + 0.1 * path[t] ** 2 + 0.7 * variance
        return dated(path)

    @cached_property
    def regimes(self):
        return self.observe(ERRORS + 12 * (T // 60 % 2))


CONDITIONS = {
    "plain": {},
    "large": {"level": 1e6},
    "trend": {"trend": 3.0},
    "season": {"season": 30.0},
    "gaps": {"has_gaps": True},
}


@dataclass(frozen=True)
class Case:
    """A class with some options, and the conditions that such a model describes."""

    path: str
    data: str
    fit: Any
    conditions: str
    options: dict = field(default_factory=dict)
    # What the tested values follow, if not the errors themselves; and how closely at worst, in
    # deviations. Estimates move an error by about one, and a start-up value by several.
    truth: Any = None
    tolerance: float = 1.5
    name: Any = "sales"

    @property
    def class_name(self):
        return self.path.rpartition(".")[2]

    def run(self, condition):
        world = replace(World(), **CONDITIONS[condition])
        return self.fit(load(self.path), getattr(world, self.data), **self.options)


CASES = []


def load(path):
    module, _, name = path.rpartition(".")
    if module == "sktime":
        return estimators()[name]
    return getattr(importlib.import_module(module), name)


@cache
def estimators():
    registry = importlib.import_module("sktime.registry")
    return dict(registry.all_estimators(["forecaster", "transformer", "splitter"]))


def family(module, fit, **shared):
    """A function that adds cases of one module's classes, all fitted in one way."""

    def add(name, data, conditions="", /, *, expect=None, **options):
        more = {**shared, **(expect or {})}
        CASES.append(Case(f"{module}.{name}", data, fit, f"plain {conditions}", options, **more))

    return add


ALL, NO_GAPS = "large trend season gaps", "large trend season"


# Regressions.
def regress(cls, y, cov_type="nonrobust", exog=X, **options):
    more = {"hac": {"maxlags": 2}, "cluster": {"groups": FIRMS}}.get(cov_type, {})
    model = cls(y, exog, missing="drop", **options)
    return model.fit(cov_type=cov_type.upper() if "hc" in cov_type else cov_type, cov_kwds=more)


def plainly(cls, y, **options):
    return cls(y, **options).fit()


def quietly(cls, y, **options):
    return cls(y, **options).fit(disp=False)


case = family("statsmodels.api", regress)
case("OLS", "regression", ALL, exog=X)
for kind in ("hc0", "hc1", "hc2", "hc3", "hac", "cluster", "fixed scale"):
    case("OLS", "regression", cov_type=kind)
case("WLS", "weighted", ALL, weights=WEIGHTS * (T % 10 > 0), cov_type="hc1")
case("GLS", "weighted", NO_GAPS, sigma=1 / WEIGHTS, cov_type="hc0")
case("GLS", "ar", NO_GAPS, sigma=0.5 ** np.abs(T[:, None] - T))
case("GLSAR", "ar", NO_GAPS, exog=X, rho=np.array([0.5]))
case("GLM", "weighted", ALL, family=sm.families.Gaussian(), var_weights=WEIGHTS, cov_type="hc0")
case("GLM", "regression", offset=X.x, freq_weights=np.ones(NOBS))
case("GLM", "noise", family=sm.families.Gaussian(sm.families.links.Log()), exposure=np.ones(NOBS))

# The first forecasts are from so few rows that they are mostly the others' errors.
case = family("statsmodels.api", plainly, truth=ERRORS.mask(T < 12))
case("RecursiveLS", "regression", "large trend gaps", exog=X[["const", "x", "t"]])
case("RecursiveLS", "regression", "trend", exog=X[["const", "x"]].assign(year=1e6 + T / 12))
case("RecursiveLS", "regression", exog=X[["const", "x"]], constraints="x = 1")

case = family("statsmodels.regression.rolling", plainly)
case("RollingOLS", "regression", ALL, exog=X, window=80)
case("RollingOLS", "regression", "gaps", exog=X, window=100, min_nobs=40, expanding=True)
case("RollingOLS", "regression", "gaps", exog=X[["const", "x"]], window=25, missing="skip")
case("RollingOLS", "regression", exog=X[["const", "x"]].assign(rare=1.0 * (T % 70 == 9)), window=60)
weights = WEIGHTS * (T % 10 > 0)
case("RollingWLS", "weighted", ALL, exog=X, window=90, weights=weights, min_nobs=40, expanding=True)


def in_groups(cls, y, **options):
    return cls(y, X, FIRMS, **options).fit()


case = family("statsmodels.api", in_groups)
case("MixedLM", "regression", "trend season")
halves = [np.eye(2)[np.arange(12) % 2]] * 20
parts = sm.regression.mixed_linear_model.VCSpec(["half"], [[["a", "b"]] * 20], [halves])
case("MixedLM", "regression", exog_re=X[["const"]], exog_vc=parts)
case("GEE", "regression", NO_GAPS, family=sm.families.Gaussian(), offset=X.x, update_dep=False)
case("GEE", "regression", cov_struct=sm.cov_struct.Exchangeable(), time=T % 12)
case("GEE", "regression", cov_struct=sm.cov_struct.Nested(), dep_data=T % 2)


def responses(cls, y):
    model = cls(pd.concat([y, OTHER_ERRORS], axis=1), X, missing="drop")
    return model.fit() if cls.__name__ == "MultivariateLS" else model


family("statsmodels.multivariate.manova", responses)("MANOVA", "regression", ALL)
case = family("statsmodels.multivariate.multivariate_ols", responses)
case("_MultivariateOLS", "regression", ALL)
case("MultivariateLS", "regression", ALL)


def repeated(cls, y, **options):
    return cls(
        pd.DataFrame({"sales": y, "firm": FIRMS, "month": T % 12}), "sales", "firm", **options
    )


case = family("statsmodels.stats.anova", repeated)
case("AnovaRM", "noise", NO_GAPS, within=["month"], aggregate_func="mean")

# Autoregressions.
case, terms = (
    family("statsmodels.tsa.api", plainly),
    {"trend": "ct", "seasonal": True, "period": 12},
)
case("AutoReg", "ar", NO_GAPS, lags=2, exog=IMPULSE, hold_back=5, **terms)
fourier = {
    "trend": "n",
    "deterministic": DeterministicProcess(DATES, constant=True, period=12, fourier=1),
}
case("AutoReg", "ar", "season", lags=[1, 3], **fourier)
for name in ("ARDL", "UECM"):
    named = {"name": "sales" if name == "ARDL" else "D.sales"}
    lags = {"lags": 1, "exog": EXOG, "order": 1, "expect": named}
    case(name, "ar", NO_GAPS, fixed=IMPULSE[["strike"]], hold_back=3, **lags, **terms)
    case(name, "ar", "season", causal=True, **lags | {"order": 2}, **fourier)
case("VAR", "pair", "large", exog=IMPULSE)
case("VECM", "cointegrated", "large", deterministic="ci", k_ar_diff=2)
case("VECM", "pair", deterministic="co", coint_rank=2)
regressors = {"exog": EXOG, "exog_coint": X[["t"]], "deterministic": "co"}
case("VECM", "cointegrated", "season", seasons=12, first_season=1, **regressors)

# State-space models.
free = {"enforce_stationarity": False, "enforce_invertibility": False}
case("ARIMA", "smooth", "large gaps", order=(0, 1, 1), exog=IMPULSE)
case("ARIMA", "ar", "trend", order=(1, 0, 0), trend="ct", trend_offset=5, **free)
case("ARIMA", "seasonal_walk", "large season gaps", seasonal_order=(0, 1, 0, 12))
case("ARIMA", "smooth", "trend", order=(0, 1, 1), trend="t", concentrate_scale=True)
case = family("statsmodels.tsa.api", quietly)
case("SARIMAX", "smooth", "large trend gaps", order=(0, 1, 1), trend="c", trend_offset=2, **free)
case("SARIMAX", "smooth", "large", order=(0, 1, 1), use_exact_diffuse=True, concentrate_scale=True)
case("SARIMAX", "smooth", order=(0, 1, 0), measurement_error=True)
case("SARIMAX", "smooth", order=(0, 1, 1), exog=EXOG, mle_regression=False)
varying = {"exog": X[["const"]], "time_varying_regression": True, "mle_regression": False}
case("SARIMAX", "smooth", order=(0, 0, 0), **varying)
differenced = {"simple_differencing": True, "hamilton_representation": True, "order": (1, 0, 0)}
case("SARIMAX", "seasonal_walk", "large", seasonal_order=(0, 1, 0, 12), **differenced)
level = {"level": True, "stochastic_level": True, "irregular": True}
case("UnobservedComponents", "smooth", "large gaps", exog=IMPULSE, **level)
loose = {"expect": {"tolerance": 2.0}}
case("UnobservedComponents", "smooth", "trend", trend=True, stochastic_trend=True, **level, **loose)
fixed = {"seasonal": 12, "stochastic_seasonal": False, "use_exact_diffuse": True}
case("UnobservedComponents", "smooth", "season", **fixed, **level, **loose)
waves = {"freq_seasonal": [{"period": 12, "harmonics": 1}], "stochastic_freq_seasonal": [False]}
case(
    "UnobservedComponents",
    "smooth",
    "season",
    exog=EXOG,
    mle_regression=False,
    **waves,
    **level,
    **loose,
)
cycle = {
    "cycle": True,
    "stochastic_cycle": True,
    "damped_cycle": True,
    "cycle_period_bounds": (6, 40),
}
case("UnobservedComponents", "smooth", autoregressive=1, **cycle, **level, **loose)


def centred(cls, y, **options):
    return cls(y - y.mean(), **options).fit(disp=False, maxiter=100)


case = family("statsmodels.tsa.api", centred)
case(
    "VARMAX", "pair", "gaps", order=(1, 0), trend="n", exog=EXOG, error_cov_type="diagonal", **free
)
case("VARMAX", "pair", order=(2, 0), measurement_error=True)
factor = {"k_factors": 1, "factor_order": 1}
case("DynamicFactor", "factored", "gaps", **factor)
case("DynamicFactor", "factored", error_order=1, exog=EXOG, **factor)
factors = {
    "factors": ["common"],
    "factor_orders": 2,
    "factor_multiplicities": 1,
    "idiosyncratic_ar1": False,
}
case("DynamicFactorMQ", "factored", "gaps", standardize=False, **factors)


# Smoothing.
def with_little_memory(cls, y, **options):
    return cls(y, **options).fit(disp=False, low_memory=True)


def start(size):
    return {"initial_level": 200, "initial_trend": 0, "initial_seasonal": np.zeros(size)}


for how in (quietly, with_little_memory):
    case = family("statsmodels.tsa.statespace.exponential_smoothing", how)
    case("ExponentialSmoothing", "smooth", "large", initialization_method="concentrated")
case = family("statsmodels.tsa.statespace.exponential_smoothing", quietly)
case("ExponentialSmoothing", "smooth", concentrate_scale=False, bounds=[(0.1, 0.9)] * 4)
both = {"trend": True, "seasonal": 12}
case("ExponentialSmoothing", "smooth", "trend season", initialization_method="heuristic", **both)
case(
    "ExponentialSmoothing",
    "smooth",
    initialization_method="known",
    damped_trend=True,
    **both,
    **start(12),
)
both = {"trend": "add", "seasonal": "add", "seasonal_periods": 12}
case = family("statsmodels.tsa.api", quietly)
case("ETSModel", "smooth", "large", error="mul")
limits = dict.fromkeys(["smoothing_level", "smoothing_trend"], (0.001, 0.9))
case(
    "ETSModel",
    "smooth",
    trend="add",
    damped_trend=True,
    bounds=limits | {"damping_trend": (0.8, 0.9)},
)
case("ETSModel", "smooth", NO_GAPS, initialization_method="heuristic", **both)
case(
    "ETSModel",
    "smooth",
    "season",
    initialization_method="known",
    damped_trend=True,
    **both,
    **start(12),
)
case = family("statsmodels.tsa.api", plainly)
for method in ("estimated", "heuristic", "legacy-heuristic"):
    case("ExponentialSmoothing", "smooth", "trend season", initialization_method=method, **both)
case("ExponentialSmoothing", "smooth", use_boxcox=0.5, bounds={"smoothing_level": (0.1, 0.9)})
case(
    "ExponentialSmoothing",
    "smooth",
    "season",
    initialization_method="known",
    damped_trend=True,
    **both,
    **start(12),
)
known = {"initialization_method": "known", "initial_level": 150}
case("Holt", "smooth", "trend", initial_trend=0, **known)
case("Holt", "smooth", exponential=True, damped_trend=True, initialization_method="estimated")
case("SimpleExpSmoothing", "smooth", "large", **known)
case = family("statsmodels.tsa.forecasting.theta", plainly)
case("ThetaModel", "smooth", "large", deseasonalize=False)
case("ThetaModel", "smooth", "season", period=12, use_test=False, method="add", difference=True)


def decomposed(cls, y, weights):
    return (
        sm.tsa.seasonal_decompose(y, period=12) if weights is None else sm.tsa.STL(y, 12, 25).fit()
    )


case = family("statsmodels.tsa.seasonal", decomposed)
case("DecomposeResult", "noise", NO_GAPS, weights=None)
case("DecomposeResult", "noise", NO_GAPS, weights="all 1")


def switching(cls, y, **options):
    model = cls(y - 200, 2, **options)
    start = pd.Series(model.start_params, model.param_names)
    start[start.index.str.startswith(("ar.", "x", "const"))] = 0
    start[start.index.str.startswith("sigma")] = 1
    start[start.index == "const[1]"] = np.ptp(y.rolling(30).mean().dropna())
    return model.fit(start.to_numpy(), disp=False, em_iter=0)


# Each change of regime is rightly a surprise.
case = family("statsmodels.tsa.api", switching, truth=ERRORS.mask(T % 60 < 2))
switches = {"exog": EXOG, "exog_tvtp": X[["const"]], "switching_variance": True}
case("MarkovRegression", "regimes", switching_exog=False, **switches)
case(
    "MarkovAutoregression", "regimes", order=1, switching_ar=False, switching_exog=True, **switches
)
for mean in ({"trend": "n"}, {"switching_trend": False}):
    case("MarkovRegression", "noise", switching_variance=True, **mean)
    case("MarkovAutoregression", "ar", order=1, switching_variance=True, **mean)


# arch
def arch_mean(cls, y, volatility="GARCH", distribution="Normal", **options):
    parts = (load(f"arch.univariate.{name}")() for name in (volatility, distribution))
    return cls(y, **dict(zip(("volatility", "distribution"), parts, strict=True)), **options).fit(
        disp="off"
    )


def arch_volatility(cls, y, **options):
    return load("arch.univariate.ZeroMean")(y, volatility=cls(**options)).fit(disp="off")


def arch_errors(cls, y):
    return arch_mean(load("arch.univariate.ZeroMean"), y, distribution=cls.__name__)


case = family("arch.univariate", arch_mean)
usual = {"hold_back": 5, "volatility": "GARCH", "distribution": "StudentsT", "rescale": True}
case("ZeroMean", "returns", **usual)
case("ConstantMean", "returns", **usual)
usual |= {"x": IMPULSE, "constant": False}
case("LS", "returns", **usual)
case("ARX", "returns", lags=2, **usual)
case("HARX", "returns", lags=[1, 4], use_rotated=True, **usual)
case("ARCHInMean", "returns", lags=1, form="var", **usual)
case = family("arch.univariate", arch_volatility)
case("ConstantVariance", "returns")
case("ARCH", "returns", p=2)
case("GARCH", "returns", p=2, o=1, q=2, power=1.0)
case("EGARCH", "returns", p=2, o=1, q=0)
case("APARCH", "returns", p=2, o=0, q=2, delta=1.5)
case("HARCH", "returns", lags=[1, 5])
case("FIGARCH", "returns", p=0, q=0, power=1.0, truncation=50)
case("EWMAVariance", "returns", lam=0.97)
for name in ("Normal", "StudentsT", "SkewStudent", "GeneralizedError"):
    family("arch.univariate", arch_errors)(name, "returns")


def cointegrating(cls, y):
    model = "DynamicOLS" if cls.__name__ == "DynamicOLSResults" else "FullyModifiedOLS"
    x = OTHER_ERRORS.cumsum()
    return load(f"arch.unitroot.cointegration.{model}")(y + x, x.to_frame()).fit()


case = family("arch.unitroot.cointegration", cointegrating, name=None)
case("DynamicOLSResults", "noise", "large")
case("CointegrationAnalysisResults", "noise", "large")


# pmdarima
def pmdarima_step(cls, y, **options):
    steps = [("step", cls(**options)), ("arima", load("pmdarima.ARIMA")((0, 1, 1)))]
    return load("pmdarima.pipeline.Pipeline")(steps).fit(y.to_numpy())


case = family("pmdarima.preprocessing", pmdarima_step, name="y")
case("LogEndogTransformer", "smooth", lmbda=1, neg_action="warn", floor=1e-9)
case("BoxCoxEndogTransformer", "smooth", lmbda=0.5, lmbda2=1, neg_action="warn", floor=1e-9)
case("FourierFeaturizer", "smooth", "season", m=12, k=1, prefix="wave")


# linearmodels
def on_panel(values):
    return values.set_axis(PANEL) if hasattr(values, "index") else pd.Series(values, PANEL)


def panel_model(cls, y, **options):
    arrays = {k: on_panel(v) for k, v in options.items() if k in ("weights", "other_effects")}
    exog = X[["x"]] if cls.__name__ == "FirstDifferenceOLS" else X[["const", "x"]]
    return cls(on_panel(y), on_panel(exog), **{**options, **arrays}).fit()


def instrumented(cls, y, **options):
    return cls(y, X[["const", "t", "wave"]], X.x, X.x + OTHER_ERRORS / 5, **options).fit()


def system(cls, y, **options):
    first = {"dependent": y, "exog": X, "weights": dated(WEIGHTS)}
    return cls({"sales": first, "costs": {"dependent": OTHER_ERRORS, "exog": X}}, **options).fit()


case = family("linearmodels", panel_model, truth=on_panel(ERRORS), tolerance=2.0)
case("PanelOLS", "regression", "large gaps", entity_effects=True, time_effects=True)
case("PanelOLS", "weighted", "gaps", weights=WEIGHTS, entity_effects=True, singletons=False)
case("PanelOLS", "regression", other_effects=T % 7, drop_absorbed=True)
for name in ("PooledOLS", "RandomEffects"):
    case(name, "weighted", "large gaps", weights=WEIGHTS)
case(
    "FirstDifferenceOLS",
    "regression",
    "large",
    weights=np.ones(NOBS),
    expect={"truth": on_panel(ERRORS.diff())},
)
sums = on_panel(ERRORS * np.sqrt(WEIGHTS)).groupby("firm").sum()
means = sums / on_panel(WEIGHTS).groupby("firm").sum() ** 0.5
case("BetweenOLS", "weighted", "large", weights=WEIGHTS, expect={"truth": means})
case = family("linearmodels", instrumented)
case("IV2SLS", "weighted", ALL, weights=WEIGHTS)
case("IVLIML", "weighted", "gaps", weights=WEIGHTS, fuller=1, kappa=0.9)
case("IVGMM", "weighted", "gaps", weights=WEIGHTS, weight_type="unadjusted")
for name in ("SUR", "IV3SLS"):
    family("linearmodels", system)(name, "weighted", ALL, sigma=np.eye(2))


# statsforecast
def lazy(path, *args, **options):
    """An object of an optional package, made when it is needed."""
    return partial(made, path, *args, **options)


def made(path, *args, **options):
    return load(path)(*resolved(args), **resolved(options))


def resolved(value):
    if isinstance(value, dict):
        return {key: resolved(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(map(resolved, value))
    return value() if isinstance(value, partial) else value


def in_a_table(cls, y, exog=None, **options):
    long = pd.DataFrame({"unique_id": "sales", "ds": DATES.to_timestamp(), "y": y.to_numpy()})
    long = long if exog is None else pd.concat([long, exog.reset_index(drop=True)], axis=1)
    return load("statsforecast.StatsForecast")([cls(**resolved(options))], "MS").fit(long)


case = family("statsforecast.models", in_a_table)
case("ARIMA", "smooth", "large gaps", order=(0, 1, 1), include_constant=False, fixed={"ma1": -0.5})
case("ARIMA", "smooth", "large trend", order=(0, 1, 1), include_drift=True, exog=IMPULSE)
case("ARIMA", "ar", "large", order=(1, 0, 0), include_mean=True, exog=IMPULSE)
case("ARIMA", "smooth", "large", order=(2, 1, 1), method="CSS")
airline = {"order": (0, 1, 1), "season_length": 12, "seasonal_order": (0, 1, 1)}
case("ARIMA", "smooth", NO_GAPS, expect={"tolerance": 2.5}, **airline)
# With gaps, its optimiser does not leave its start.
case(
    "ARIMA",
    "smooth",
    "gaps",
    fixed={"ma1": -0.5, "sma1": -0.9},
    expect={"tolerance": 2.5},
    **airline,
)
case("ARIMA", "walk", order=(0, 1, 0), include_mean=False)
case("AutoRegressive", "walk", lags=1, include_mean=False, fixed={"ar1": 0.9999}, method="CSS")
case(
    "AutoRegressive",
    "ar",
    "trend",
    lags=[1, 3],
    include_mean=True,
    include_drift=True,
    method="ML",
    fixed=None,
)
limits = (
    {f"max_{order}": 1 for order in "pqPQd"}
    | {"max_D": 0}
    | {f"start_{order}": 0 for order in "pqPQ"}
)
case(
    "AutoARIMA",
    "smooth",
    "large trend",
    season_length=12,
    d=1,
    D=0,
    max_order=2,
    ic="bic",
    **limits,
)
search = {
    "stepwise": False,
    "nmodels": 5,
    "approximation": True,
    "method": "CSS-ML",
    "allowmean": False,
}
case("AutoARIMA", "ar", stationary=True, seasonal=False)
case("AutoARIMA", "smooth", allowdrift=False, **search)
case = family("statsforecast.models", in_a_table)
case("AutoETS", "smooth", "season", season_length=12, model="AAA", damped=True, phi=0.9)
case("AutoETS", "smooth", "large", model="MNN")
case("Holt", "smooth", "large trend", season_length=4)
case("Holt", "smooth", "large", error_type="M")
case("HoltWinters", "smooth", "trend season", season_length=12)
case("HoltWinters", "smooth", season_length=4, error_type="M")
case("AutoCES", "smooth", "large", model="N")
case("AutoCES", "smooth", "season", season_length=12)
# Given a trend, its optimiser stops at a smoothing parameter of 0.99.
case("AutoTheta", "walk", "trend", model="OTM")
for name in ("Auto", "", "Optimized", "Dynamic", "DynamicOptimized"):
    case(f"{name}Theta", "smooth", "large season", season_length=12, decomposition_type="additive")
plain = {
    "use_boxcox": False,
    "use_trend": False,
    "use_damped_trend": False,
    "use_arma_errors": False,
}
for name in ("AutoTBATS", "TBATS"):
    case(name, "smooth", "season", season_length=12, **plain)
case("TBATS", "smooth", season_length=12, use_damped_trend=True, use_arma_errors=True)
case(
    "MSTL",
    "noise",
    "season",
    season_length=12,
    stl_kwargs={"trend": 41},
    trend_forecaster=lazy("statsforecast.models.Naive"),
)
case("Naive", "walk", "large trend gaps")
case("RandomWalkWithDrift", "walk", "large trend")
case("SeasonalNaive", "seasonal_walk", ALL, season_length=12)
case("HistoricAverage", "noise", "large")
case("SimpleExponentialSmoothing", "smooth", "large trend", alpha=0.5)
case("SimpleExponentialSmoothingOptimized", "smooth", "large")
case("SeasonalExponentialSmoothing", "seasonal_walk", "season", season_length=12, alpha=0.99)
case("SeasonalExponentialSmoothingOptimized", "seasonal_walk", "season", season_length=12)


# sktime
def sktime(name, *args, **options):
    return lazy(f"sktime.{name}", *args, **options)


def forecaster(cls, y, is_frame=False, **options):
    return (
        cls(**resolved(options)).set_config(remember_data=True).fit(y.to_frame() if is_frame else y)
    )


def transformer(cls, y, then, **options):
    return (cls(**resolved(options)) * then()).fit(y)


def sktime_case(fit, name, *args, **options):
    family("sktime", fit)(name, *args, **options)


case = partial(sktime_case, forecaster)
NAIVE, SMOOTH = sktime("NaiveForecaster"), sktime("StatsModelsARIMA", (0, 1, 1))
WALK, WHITE = sktime("StatsModelsARIMA", (0, 1, 0)), sktime("StatsModelsARIMA", (0, 0, 0))
case("NaiveForecaster", "walk", "large trend gaps")
case("NaiveForecaster", "walk", is_frame=True)
case("NaiveForecaster", "seasonal_walk", ALL, sp=12)
case("NaiveForecaster", "noise", strategy="mean", window_length=60, expect={"tolerance": 2.0})
for name in ("StatsModelsARIMA", "SARIMAX", "ARIMA"):
    case(name, "smooth", "large", order=(0, 1, 1))
case("AutoARIMA", "smooth", d=1, max_p=0, start_p=0, max_q=1, start_q=1)
for name in ("AutoETS", "ExponentialSmoothing", "StatsForecastAutoETS", "StatsForecastAutoCES"):
    case(name, "smooth", "large")
case("StatsForecastAutoARIMA", "smooth", "large trend", max_p=1, max_q=1)
case("StatsForecastAutoTheta", "walk", "trend")
case("StatsForecastMSTL", "noise", "season", season_length=12)
case("STLForecaster", "noise", "trend season", sp=12, seasonal=25)
case("AutoREG", "ar", lags=1)
case("ARDL", "ar", lags=1)
case("VAR", "pair")
case("UnobservedComponents", "smooth", "large", level="llevel")
case(
    "ThetaForecaster", "smooth", "season", deseasonalize=True, sp=12, deseasonalize_model="additive"
)
case("ThetaForecaster", "smooth", deseasonalize=False)
case("TrendForecaster", "noise", "large trend")
case("PolynomialTrendForecaster", "noise", "trend", degree=2)
members = [("a", WALK), ("b", sktime("StatsModelsARIMA", (1, 1, 0)))]
case("EnsembleForecaster", "walk", "large", forecasters=members, aggfunc="median", weights=[1, 2])
case("AutoEnsembleForecaster", "walk", forecasters=members, method="inverse-variance", test_size=20)
case("ColumnEnsembleForecaster", "walk", forecasters=WALK)
case("FallbackForecaster", "walk", forecasters=members, nan_predict_policy="warn")
case("MultiplexForecaster", "walk", forecasters=members, selected_forecaster="b")
search = {"forecaster": NAIVE, "cv": sktime("SingleWindowSplitter", 1), "backend": None}
case("ForecastingGridSearchCV", "walk", param_grid={"sp": [1]}, **search)
case("ForecastingRandomizedSearchCV", "walk", param_distributions={"sp": [1]}, n_iter=1, **search)
case("TransformedTargetForecaster", "walk", steps=[sktime("LogTransformer"), NAIVE])
case("ForecastingPipeline", "walk", steps=[sktime("LogTransformer"), NAIVE])
case = partial(sktime_case, transformer)
case("LogTransformer", "smooth", then=SMOOTH, offset=1, scale=2)
case(
    "BoxCoxTransformer",
    "smooth",
    then=SMOOTH,
    bounds=(0, 1),
    method="fixed",
    sp=2,
    lambda_fixed=0.5,
)
case("ExponentTransformer", "smooth", then=SMOOTH, power=0.7, offset=1)
case("SqrtTransformer", "smooth", then=SMOOTH, offset=1)
for handling in ("fill_zero", "drop_na"):
    case("Differencer", "seasonal_walk", NO_GAPS, then=WHITE, lags=12, na_handling=handling)
case("Differencer", "walk", "trend", then=sktime("StatsForecastAutoETS"), lags=1)
for method in ("drift", "mean", "linear", "ffill"):
    case("Imputer", "smooth", "gaps", then=SMOOTH, method=method)
case("Imputer", "walk", "gaps", then=NAIVE, method="constant", value=0, missing_values=-999)
case("Imputer", "walk", "gaps", then=NAIVE, method="forecaster", forecaster=NAIVE)
case(
    "Detrender",
    "noise",
    "trend",
    then=WHITE,
    forecaster=sktime("TrendForecaster"),
    model="additive",
)
for name in ("Deseasonalizer", "ConditionalDeseasonalizer"):
    case(name, "smooth", "season", then=SMOOTH, sp=12, model="additive")
case("STLTransformer", "smooth", "season", then=SMOOTH, sp=12, seasonal=25, trend=41)
case("STLTransformer", "smooth", then=SMOOTH, sp=12, seasonal=25, robust=True)
for name in ("Detrender", "Deseasonalizer", "ConditionalDeseasonalizer"):
    case(name, "noise", then=WHITE, model="multiplicative")
