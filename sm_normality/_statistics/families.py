"""Distributions other than the composite normal, refitted to every row of a batch."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from .._storage import Stored
from .._typing import FloatArray
from .batch import Batch, Once, row_dot
from .joint_batch import JointBatch
from .new_style import NewStyle


def scores_from_log_tails(log_cdf: FloatArray, log_sf: FloatArray) -> FloatArray:
    """Normal scores, each taken from the smaller and so more accurate tail."""
    return np.where(log_cdf < log_sf, 1, -1) * special.ndtri_exp(np.minimum(log_cdf, log_sf))


def parameter_names(dist: Any) -> list[str]:
    """A SciPy family's shapes, then "loc" and "scale"."""
    return [*(dist.shapes or "").replace(",", " ").split(), "loc", "scale"]


@dataclass(frozen=True)
class Family(Stored):
    """
    A SciPy continuous family, with some of its parameters known.

    `source` is the family's name in ``scipy.stats``, or a user's own ``rv_continuous``.
    Parameters travel as a list of (m, 1) columns, in SciPy's order.
    """

    source: Any
    known: dict[str, float]

    @property
    def dist(self) -> Any:
        return getattr(stats, self.source) if isinstance(self.source, str) else self.source

    @property
    def estimated(self) -> list[str]:
        return [name for name in parameter_names(self.dist) if name not in self.known]

    @property
    def estimates_shape(self) -> bool:
        return not set(self.estimated) <= {"loc", "scale"}

    @property
    def is_vectorised(self) -> bool:
        return not self.estimated or self._fast_fit is not None

    @property
    def _fast_fit(self) -> Callable[[FloatArray], list[Any]] | None:
        name = self.source if isinstance(self.source, str) else None
        return _FAST_FITS.get((name, *sorted(self.known)))

    def describe(self) -> str:
        """The family and what is known of it, for a summary."""
        if isinstance(self.source, NewStyle):
            return self.source.name
        known = ", ".join(f"{name}={value:g}" for name, value in self.known.items())
        return f"{self.dist.name}({known})" if known else self.dist.name

    def fit(self, values: FloatArray) -> list[FloatArray]:
        """Estimates for each row; NaN where there are none."""
        if not self.estimated:
            names = parameter_names(self.dist)
            return [np.full((len(values), 1), self.known[name]) for name in names]
        # Fitting in standard units makes the result the same at any level and scale.
        origin = self.known.get("loc", values.mean(axis=1, keepdims=True))
        unit = self.known.get("scale", np.abs(values - origin).mean(axis=1, keepdims=True))
        *shapes, loc, scale = (self._fast_fit or self._scipy_fit)((values - origin) / unit)
        columns = [np.reshape(part, (-1, 1)) for part in (*shapes, loc, scale)]
        columns[-2:] = origin + unit * columns[-2], unit * columns[-1]
        return [np.broadcast_to(column, (len(values), 1)) for column in columns]

    def _scipy_fit(self, values: FloatArray) -> list[Any]:
        standard = {"loc": 0.0, "scale": 1.0}
        fixed = {f"f{name}": standard.get(name, value) for name, value in self.known.items()}
        estimates = np.full((len(values), len(parameter_names(self.dist))), np.nan)
        for i, row in enumerate(values):
            try:
                estimates[i] = self.dist.fit(row, **fixed)
            except (ValueError, RuntimeError):
                continue  # Stays NaN, which the p-value accounts for.
        return list(estimates.T)

    def normal_scores(self, values: FloatArray, params: list[FloatArray]) -> FloatArray:
        """The values that have the same tail probabilities under the standard normal."""
        log_cdf, log_sf = self.dist.logcdf(values, *params), self.dist.logsf(values, *params)
        return scores_from_log_tails(log_cdf, log_sf)

    def quantiles(self, scores: FloatArray, params: list[FloatArray]) -> FloatArray:
        """Inverse of `normal_scores`."""
        tail = special.ndtr(-np.abs(scores))
        return np.where(scores < 0, self.dist.ppf(tail, *params), self.dist.isf(tail, *params))

    def has_four_moments(self, values: FloatArray | None = None) -> bool:
        """Whether the family has them, at its known shapes or those fitted to `values`."""
        if values is None:
            shapes = [self.known[name] for name in parameter_names(self.dist)[:-2]]
        else:
            shapes = [column[0, 0] for column in self.fit(values[None])[:-2]]
        return bool(np.isfinite(self.dist.stats(*shapes, moments="mvsk")).all())

    def moments(self, params: list[FloatArray]) -> tuple[FloatArray, ...]:
        """Mean, standard deviation, skewness and kurtosis; not finite where one does not exist."""
        *shapes, loc, scale = params
        if not self.estimates_shape:
            shapes = [shape[:1] for shape in shapes]
        mean, variance, skew, excess = map(np.atleast_2d, self.dist.stats(*shapes, moments="mvsk"))
        return loc + scale * mean, scale * np.sqrt(variance), skew, excess + 3


def _fit_exponential(values: FloatArray) -> list[Any]:
    # Unbiased, unlike maximum likelihood, which puts the smallest value on the edge.
    n, smallest = values.shape[1], values.min(axis=1)
    scale = (values.mean(axis=1) - smallest) * n / (n - 1)
    return [smallest - scale / n, scale]


def _fit_uniform(values: FloatArray) -> list[Any]:
    n, spread = values.shape[1], np.ptp(values, axis=1)
    return [values.min(axis=1) - spread / (n - 1), spread * (n + 1) / (n - 1)]


def _fit_lognormal(values: FloatArray) -> list[Any]:
    logs = np.log(values)
    return [logs.std(axis=1), 0.0, np.exp(logs.mean(axis=1))]


def _fit_gamma(values: FloatArray) -> list[Any]:
    mean = values.mean(axis=1)
    gap = np.log(mean) - np.log(values).mean(axis=1)
    shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    for _ in range(5):  # Newton's method from a start within 1.5% of the root
        shape -= (np.log(shape) - special.digamma(shape) - gap) / (
            1 / shape - special.polygamma(1, shape)
        )
    return [shape, 0.0, mean / shape]


def _fit_weibull(values: FloatArray) -> list[Any]:
    largest = values.max(axis=1)
    logs = np.log(values / largest[:, None])
    mean_log, shape = logs.mean(axis=1), 1.28 / logs.std(axis=1)
    for _ in range(100):
        powers = np.exp(shape[:, None] * logs)
        total = powers.sum(axis=1)
        first, second = row_dot(powers, logs) / total, row_dot(powers * logs, logs) / total
        step = (first - mean_log - 1 / shape) / (second - first**2 + 1 / shape**2)
        unsettled = np.abs(step) > 1e-12 * shape
        if not unsettled.any():
            break
        shape = np.maximum(shape - step, shape / 2)
    shape[unsettled] = np.nan
    return [shape, 0.0, largest * (total / values.shape[1]) ** (1 / shape)]


# (family, the known parameters...) -> estimates for rows in standard units
_FAST_FITS: dict[tuple[str | None, ...], Callable[[FloatArray], list[Any]]] = {
    ("norm", "loc"): lambda values: [0.0, np.sqrt((values**2).mean(axis=1))],
    ("norm", "scale"): lambda values: [values.mean(axis=1), 1.0],
    ("expon",): _fit_exponential,
    ("expon", "loc"): lambda values: [0.0, values.mean(axis=1)],
    ("uniform",): _fit_uniform,
    ("lognorm", "loc"): _fit_lognormal,
    ("gamma", "loc"): _fit_gamma,
    ("weibull_min", "loc"): _fit_weibull,
}


class _FamilyBatch(Batch):
    """A batch whose fitted distribution is a given family, refitted to each row."""

    def __init__(self, values: FloatArray, family: Family) -> None:
        super().__init__(values)
        self._family = family

    @Once
    def _params(self) -> list[FloatArray]:
        return self._family.fit(self._values)

    @Once
    def _scores(self) -> FloatArray:
        scores = self._family.normal_scores(np.sort(self._values, axis=1), self._params)
        # An estimate can put the edge of the support on an observation, or a tail underflow.
        edge = np.abs(scores).max(axis=1, keepdims=True, where=np.isfinite(scores), initial=8.0)
        return np.clip(scores, -edge, edge)

    @Once
    def _fitted_shape(self) -> tuple[FloatArray, ...]:
        mean, deviation, skew, kurtosis = self._family.moments(self._params)
        return (self._values - mean) / deviation, skew[:, 0], kurtosis[:, 0]


def make_batch(values: FloatArray, family: Family | None) -> Batch:
    """A batch to be held against `family`; None is the normal with estimated parameters."""
    if values.ndim == 3:
        return JointBatch(values)
    return Batch(values) if family is None else _FamilyBatch(values, family)
