"""Noise distributions, standardised to mean 0 and variance 1."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .._inputs.arguments import check_choice
from .._statistics.new_style import as_classic
from .._typing import FloatArray

Shape = int | tuple[int, ...]
Noise = Callable[[np.random.Generator, Shape], FloatArray]


@dataclass(frozen=True)
class GeneralizedLambda:
    """
    Ramberg and Schmeiser's generalised lambda noise, standardised by its exact moments.

    Its quantile function is proportional to ``u**left - (1 - u)**right``.

    Parameters
    ----------
    left, right : float
        The exponents: of one sign, and above -0.5 so that the variance exists.

    Examples
    --------
    >>> from sm_normality.simulation import GeneralizedLambda, draw_noise
    >>> draw_noise(GeneralizedLambda(-0.08, -0.08), (2, 5), rng=0).shape
    (2, 5)
    """

    left: float
    right: float

    def __post_init__(self) -> None:
        if min(self.left, self.right) <= -0.5 or self.left * self.right <= 0:
            raise ValueError("left and right must have one sign, and both be above -0.5.")

    def __call__(self, rng: np.random.Generator, size: Shape) -> FloatArray:
        a, b = self.left, self.right
        mean = 1 / (1 + a) - 1 / (1 + b)
        square = 1 / (1 + 2 * a) + 1 / (1 + 2 * b) - 2 * special.beta(1 + a, 1 + b)
        u = np.maximum(rng.random(size), 2.0**-54)
        return (u**a - (1 - u) ** b - mean) / math.copysign(math.sqrt(square - mean**2), a)


@dataclass(frozen=True)
class NormalMixture:
    """
    A mixture of normals, standardised by its exact moments.

    Parameters
    ----------
    weights, means, scales : sequence of float
        Probability, mean and standard deviation of each component.

    Examples
    --------
    >>> from sm_normality.simulation import NormalMixture, draw_noise
    >>> draw_noise(NormalMixture([0.4, 0.6], [-0.1, 0], [3, 1]), 5, rng=0).shape
    (5,)
    """

    weights: Sequence[float]
    means: Sequence[float]
    scales: Sequence[float]

    def __post_init__(self) -> None:
        if not len(self.weights) == len(self.means) == len(self.scales):
            raise ValueError("weights, means and scales must have one entry for each component.")
        if min(self.weights) < 0 or not math.isclose(sum(self.weights), 1) or min(self.scales) <= 0:
            raise ValueError(
                "The weights must be probabilities that sum to 1, and scales positive."
            )

    def __call__(self, rng: np.random.Generator, size: Shape) -> FloatArray:
        weights, means, scales = np.array([self.weights, self.means, self.scales], dtype=float)
        means -= weights @ means
        component = rng.choice(len(weights), size, p=weights)
        values = means[component] + scales[component] * rng.standard_normal(size)
        return values / math.sqrt(weights @ (means**2 + scales**2))


def _lognormal(rng: np.random.Generator, size: Shape) -> FloatArray:
    return (rng.lognormal(size=size) - math.sqrt(math.e)) / math.sqrt(math.e * (math.e - 1))


# The lambda exponents are Bai and Ng's (2005), as tabulated by Psaradakis and Vávra (2020).
_NAMED: dict[str, Noise] = {
    "n": lambda rng, size: rng.standard_normal(size),
    "ln": _lognormal,
    "s1": GeneralizedLambda(-0.08, -0.08),
    "s2": GeneralizedLambda(-0.16, -0.16),
    "s3": GeneralizedLambda(-0.24, -0.24),
    "a1": GeneralizedLambda(-0.0075, -0.03),
    "a2": GeneralizedLambda(-0.1009, -0.1802),
    "a3": GeneralizedLambda(-0.001, -0.13),
    "a4": GeneralizedLambda(-0.0001, -0.17),
}


def resolve_noise(noise: Any) -> Noise:
    """Any accepted `noise` as a function of (rng, size)."""
    if isinstance(noise, str):
        name = {"normal": "n", "lognormal": "ln"}.get(noise.lower(), noise)
        return _NAMED[check_choice("noise", name, _NAMED)]
    noise = as_classic(noise)
    if hasattr(noise, "rvs"):
        if getattr(noise, "numargs", 0):
            raise TypeError(f"noise needs its parameters: pass {noise.name}({noise.shapes}).")
        mean, deviation = noise.mean(), noise.std()
        if not np.isfinite(deviation):
            mean, deviation = 0.0, 1.0
        return lambda rng, size: (noise.rvs(size=size, random_state=rng) - mean) / deviation
    if callable(noise):
        return noise
    raise TypeError(
        f'noise must be a name such as "S1", a SciPy distribution or a function of (rng, size), '
        f"not {noise!r}."
    )


def draw_noise(noise: Any, size: Shape, *, rng: Any = None) -> FloatArray:
    """
    Draw independent noise.

    Parameters
    ----------
    noise : str, SciPy distribution or callable
        "N" (normal), "LN" (lognormal), the symmetric "S1" to "S3" or asymmetric "A1" to "A4"
        of Psaradakis and Vávra, a frozen SciPy distribution, or a function of ``(rng, size)``.
        Each is standardised to mean 0 and variance 1, except a function of your own and a
        distribution without a variance.
    size : int or tuple of int
        Shape of the result.
    rng : int or numpy.random.Generator, optional
        Source of randomness.

    Returns
    -------
    ndarray
        The draws.

    Examples
    --------
    >>> from sm_normality.simulation import draw_noise
    >>> round(float(draw_noise("A1", 100_000, rng=0).std()), 1)
    1.0
    """
    values = np.asarray(resolve_noise(noise)(np.random.default_rng(rng), size), dtype=float)
    if values.shape != tuple(np.atleast_1d(size)):
        raise ValueError(
            f"The noise gave shape {values.shape} when asked for {size}. Write it as a function "
            "of (rng, size), such as lambda rng, size: rng.laplace(size=size)."
        )
    return values
