"""The model of a series' errors, by likelihood: a constant or a GARCH variance, and a shape."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

from ..._typing import FloatArray
from ..causes import POSITIVE, Search
from ..finding import OF_SHAPE, Finding
from ..shapes import generalised_normal, normal_deviance
from ..shock_repairs import garch_volatility
from .code import ARCH_MODEL, Code

# arch's name for a distribution -> its own, and its shape parameters.
LAWS = {
    "normal": ("normal", 0),
    "t": ("t", 1),
    "skewt": ("skewed t", 2),
    "ged": ("generalised normal", 1),
}
_LAWS_OF = {"skewness": ("skewt",), "heavy_tails": ("t", "skewt"), "light_tails": ("ged",)}
# The degrees of freedom that arch allows; and a limit that keeps the scale finite.
_DEGREES, _LARGEST_LOG_SCALE = (2.05, 300), 12


@dataclass(frozen=True)
class ErrorModel:
    """`deviance` is minus twice the log likelihood, with a penalty."""

    has_garch: bool
    law: str
    deviance: float

    @property
    def is_plain(self) -> bool:
        return not self.has_garch and self.law == "normal"

    def describe(self, model: str) -> str:
        """As in "an autoregression with GARCH variance and t errors"."""
        parts = ["a GARCH variance"] if self.has_garch else []
        parts += [] if self.law == "normal" else [f"{LAWS[self.law][0]} errors"]
        return f"{model} with {' and '.join(parts)}"

    def fit(self, series: Code, **mean: Any) -> Code:
        options: dict[str, Any] = {} if self.has_garch else {"vol": "Constant"}
        options |= {} if self.law == "normal" else {"dist": self.law}
        return ARCH_MODEL(series, **mean, **options, rescale=True).fit(disp="off")


def needs_errors(findings: tuple[Finding, ...]) -> bool:
    """Whether a fit's remedy is a model of its errors, rather than the same kind of fit."""
    has_clustering = any(finding.cause == "volatility_clustering" for finding in findings)
    return has_clustering or findings[0].cause in OF_SHAPE


def shocks_left(findings: tuple[Finding, ...], search: Search, has_lags: bool = True) -> FloatArray:
    """After those of these repairs that are of the values or of a break."""
    # The search's own order, in which the last repair of the values includes any other.
    made = [found for found in search.best.findings if any(found is each for each in findings)]
    values = next((found.repaired for found in reversed(made) if found.on_values), search.z)
    shocks = search.best.whitener.apply(values[None])[0] if has_lags else values
    for found in made:
        if found.cause == "variance_break" and found.spread is not None:
            shocks = shocks / found.spread
    return (shocks - shocks.mean()) / shocks.std()


def likeliest_errors(
    shocks: FloatArray, findings: tuple[Finding, ...], may_cluster: bool
) -> ErrorModel:
    """Of those that agree with the findings. A larger model needs positive evidence."""
    causes = [finding.cause for finding in findings if not finding.on_values]
    laws = next((_LAWS_OF[cause] for cause in causes if cause in _LAWS_OF), tuple(LAWS))
    variances = [False, True] if may_cluster else [False]
    found, penalty = [], math.log(len(shocks))
    for has_garch in [True] if "volatility_clustering" in causes else variances:
        spread = garch_volatility(shocks[None])[0][0] if has_garch else np.ones(1)
        for law in laws:
            deviance = 2 * np.log(spread).sum() - 2 * _log_likelihood(shocks / spread, law)
            parameters = 2 * has_garch + LAWS[law][1]
            cost = parameters * penalty + POSITIVE if parameters else 0.0
            found.append(ErrorModel(has_garch, law, deviance + cost))
    return min(found, key=lambda errors: errors.deviance)


def _log_likelihood(shocks: FloatArray, law: str) -> float:
    if law == "normal":
        return -normal_deviance(shocks) / 2
    return generalised_normal(shocks)[0] if law == "ged" else _student(shocks, law == "skewt")


def _student(shocks: FloatArray, is_skewed: bool) -> float:
    """Hansen's (1994) skewed t is a t with a scale on each side of its mode."""
    nobs = len(shocks)

    def loss(params: FloatArray) -> tuple[float, FloatArray]:
        mode, log_scale, tilt, log_degrees = params
        degrees, sides = math.exp(log_degrees), np.sign(shocks - mode)
        inverse = np.exp(-log_scale - tilt * sides)
        scores = (shocks - mode) * inverse
        squares = scores**2
        logs, weights = np.log1p(squares / degrees).mean(), (degrees + 1) / (degrees + squares)
        constant = special.betaln(degrees / 2, 0.5) + log_degrees / 2 + math.log(math.cosh(tilt))
        pull = weights * squares
        of_constant = (special.digamma(degrees / 2) - special.digamma((degrees + 1) / 2)) / 2
        slopes = [
            -np.mean(weights * scores * inverse),
            1 - pull.mean(),
            math.tanh(tilt) - np.mean(pull * sides),
            degrees * (of_constant + logs / 2) + (1 - pull.mean()) / 2,
        ]
        return constant + log_scale + (degrees + 1) / 2 * logs, np.array(slopes)

    tilts = (-3.0, 3.0) if is_skewed else (0.0, 0.0)
    bounds = [(None, None), (-_LARGEST_LOG_SCALE, _LARGEST_LOG_SCALE), tilts, np.log(_DEGREES)]
    start = [np.median(shocks), math.log(0.8 * shocks.std()), 0.0, math.log(6)]
    found = optimize.minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=0.01 / nobs
    )
    return -nobs * float(found.fun)
