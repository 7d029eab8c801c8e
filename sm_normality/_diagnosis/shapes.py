"""Causes in the shape of a distribution: skewness, and heavy or light tails."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special, stats

from .._nulls.simulation import Step
from .._statistics.batch import Batch
from .._typing import FloatArray
from .finding import Finding, Setting

# A SciPy family, and its shape, location and scale.
Law = tuple[Any, float, float, float]
_POWERS = -2.0, 4.0
# The powers that have a name, and that a reader can interpret.
PLAIN_POWERS = {0.0: "log", 0.5: "square root", -1.0: "reciprocal"}
# With more skewness left than this share, a power has not removed it.
_LEFT_SKEWNESS = 0.1
_DEGREES = np.array([1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 10, 12, 15, 20, 30, 50, 100])
_EXPONENTS = np.array([2.2, 2.5, 3, 3.5, 4, 5, 6, 8, 12, 20, 40])


def box_cox_of_logs(logs: FloatArray, power: FloatArray) -> FloatArray:
    """Box and Cox's transform, from the logs."""
    power = np.where(np.abs(power) < 1e-6, 1e-6, power)
    return np.expm1(power * logs) / power


def logs_of_box_cox(transformed: FloatArray, power: float) -> FloatArray:
    """The inverse of that, with values held inside the transform's range."""
    power = power if abs(power) >= 1e-6 else 1e-6
    return np.log(np.maximum(1 + power * transformed, 1e-3)) / power


def _unskewing(transform: Callable[[FloatArray], FloatArray], count: int) -> FloatArray:
    """The power of each row that leaves it no skewness, by the secant method."""
    before, power = np.ones((count, 1)), np.full((count, 1), 0.4)
    skew_before = Batch(transform(before)).skew[:, None]
    for _ in range(4):
        skew = Batch(transform(power)).skew[:, None]
        slope = np.nan_to_num((skew - skew_before) / (power - before))
        step = np.where(slope > 1e-9, skew / np.maximum(slope, 1e-9), 0).clip(-1.5, 1.5)
        before, skew_before, power = power, skew, (power - step).clip(*_POWERS)
    return power


@dataclass(frozen=True)
class BoxCox(Step):
    """The power that leaves no skewness, of a positive quantity whose mean is `level`."""

    level: float

    def search(self, x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """For each row: the transformed values, the power, and the log Jacobian."""
        logs = np.log1p(np.maximum(x / self.level, -1 + 1e-15))
        power = _unskewing(lambda power: box_cox_of_logs(logs, power), len(x))
        slopes = (power - 1) * logs - math.log(self.level)
        return box_cox_of_logs(logs, power), power, slopes.sum(axis=1)

    def apply(self, paths: FloatArray) -> FloatArray:
        return self.search(paths)[0]


@dataclass(frozen=True)
class BoxCoxUndone(Step):
    level: float
    power: float

    def apply(self, paths: FloatArray) -> FloatArray:
        return self.level * np.expm1(logs_of_box_cox(paths, self.power))


class YeoJohnson(Step):
    """The same for each side of standardised values or shocks."""

    def search(self, x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        z = Batch(x).z
        logs, signs = np.log1p(np.abs(z)), np.where(z < 0, -1.0, 1.0)

        def transform(power: FloatArray) -> FloatArray:
            return signs * box_cox_of_logs(logs, 1 + signs * (power - 1))

        power = _unskewing(transform, len(z))
        slopes = (power - 1) * signs * logs - np.log(x.std(axis=1, keepdims=True))
        return transform(power), power, slopes.sum(axis=1)

    def apply(self, paths: FloatArray) -> FloatArray:
        return self.search(paths)[0]


def _skewness(
    z: FloatArray, setting: Setting, repair: BoxCox | YeoJohnson, name: str, on_values: bool
) -> Finding:
    (repaired,), ((power,),), (jacobian,) = repair.search(z[None])
    skew, left = Batch(np.stack([z, repaired])).skew
    effect = "removes that" if abs(left) <= _LEFT_SKEWNESS * abs(skew) else f"leaves {left:.2f}"
    text = (
        f"The {setting.values if on_values else setting.shocks} have a skewness of {skew:.2f}, "
        f"and a {name} power of {power:.2f} {effect}"
    )
    cost = math.log(len(z)) - 2 * jacobian
    return Finding("skewness", text, float(power), repaired, cost, repair, on_values=on_values)


def box_cox(z: FloatArray, setting: Setting) -> list[Finding]:
    level = setting.mean / setting.scale
    found = _skewness(z, setting, BoxCox(level), "Box-Cox", on_values=True)
    return [replace(found, restore=BoxCoxUndone(level, found.size))]


def yeo_johnson(z: FloatArray, setting: Setting, on_values: bool) -> list[Finding]:
    return [_skewness(z, setting, YeoJohnson(), "Yeo-Johnson", on_values)]


def normal_deviance(values: FloatArray) -> float:
    """Minus twice their log likelihood as independent normals."""
    return len(values) * (math.log(2 * math.pi * values.var()) + 1)


def _tails(
    cause: str, text: str, size: float, shocks: FloatArray, law: Law, log_likelihood: float
) -> Finding:
    """Nothing is repaired. The normal scores under `law` are for the plot, and cost the rest."""
    n = len(shocks)
    family, *params = law
    # Both laws are symmetric.
    tail = family.cdf(-np.abs(shocks - params[1]), params[0], 0, params[2])
    scores = -np.sign(shocks - params[1]) * special.ndtri(np.maximum(tail, 1e-15))
    gaussian = normal_deviance(scores)
    return Finding(cause, text, size, scores, math.log(n) - 2 * log_likelihood - gaussian, None)


def heavy_tails(shocks: FloatArray, setting: Setting) -> list[Finding]:
    """Student's t, by expectation-maximisation at each of some degrees of freedom."""
    best = -math.inf, 0.0, 0.0, 1.0
    centre, variance = float(np.median(shocks)), float(shocks.var())
    least, distances = 1e-6 * variance, (shocks - centre) ** 2
    for df in _DEGREES[::-1].tolist():
        for _ in range(6):
            weights = 1 / (df * variance + distances)
            total = weights.sum()
            centre = weights @ shocks / total
            distances = (shocks - centre) ** 2
            variance = max(weights @ distances / total, least)
        constant = -special.betaln(df / 2, 0.5) - math.log(df * variance) / 2
        squares = distances / (df * variance)
        fit = len(shocks) * constant - (df + 1) / 2 * np.log1p(squares).sum()
        best = max(best, (fit, df, centre, variance))
    fit, df, centre, variance = best
    text = f"The {setting.shocks} have the tails of a Student's t with {df:g} degrees of freedom"
    return [_tails("heavy_tails", text, df, shocks, (stats.t, df, centre, variance**0.5), fit)]


def generalised_normal(shocks: FloatArray) -> tuple[float, float, float, float]:
    """The log likelihood, exponent, centre and scale of the best with tails lighter than normal."""
    fits, n = [], len(shocks)
    for centre in (shocks.mean(), (shocks.max() + shocks.min()) / 2):
        logs = np.log(np.abs(shocks - centre) + 1e-12)
        for beta in _EXPONENTS:
            scale = (beta * np.exp(beta * logs).mean()) ** (1 / beta)
            fit = n * (math.log(beta / (2 * scale)) - special.gammaln(1 / beta) - 1 / beta)
            fits.append((fit, beta, centre, scale))
    return max(fits)


def light_tails(shocks: FloatArray, setting: Setting) -> list[Finding]:
    """A generalised normal, whose exponent is 2 for the normal and infinite for the uniform."""
    fit, beta, centre, scale = generalised_normal(shocks)
    excess = float(Batch(shocks[None]).kurtosis[0]) - 3
    text = (
        f"The {setting.shocks} have an excess kurtosis of {excess:.2f}; a generalised normal fits "
        f"with exponent {beta:g}"
    )
    return [_tails("light_tails", text, beta, shocks, (stats.gennorm, beta, centre, scale), fit)]
