"""Time-series processes, vectorised over samples."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any

import numpy as np
from scipy import signal, special, stats

from .._inputs.arguments import check_integer
from .._sieve.autoregression import stationary_start
from .._typing import FloatArray
from ._noise import draw_noise, resolve_noise


@dataclass(frozen=True, repr=False)
class Process:
    """
    Base class of the processes; a subclass turns noise into paths in :meth:`filter`.

    Parameters
    ----------
    noise : str, SciPy distribution or callable, default "N"
        As in :func:`draw_noise`.
    burn : int, default 500
        Start-up values to discard.

    Examples
    --------
    >>> from sm_normality.simulation import Process
    >>> class Differenced(Process):
    ...     def filter(self, shocks):
    ...         return shocks[:, 1:] - shocks[:, :-1]
    >>> Differenced(noise="S1").sample(100, 3, rng=0).shape
    (3, 100)
    """

    _: KW_ONLY
    noise: Any = "N"
    burn: int = 500

    def __post_init__(self) -> None:
        resolve_noise(self.noise)
        check_integer("burn", self.burn, 0)

    def __repr__(self) -> str:
        shown = [
            f"{option.name}={describe(getattr(self, option.name))}"
            for option in sorted(fields(self), key=lambda option: option.name in ("noise", "burn"))
            if not np.array_equal(getattr(self, option.name), option.default)  # type: ignore[arg-type]
        ]
        return f"{type(self).__name__}({', '.join(shown)})"

    def filter(self, shocks: FloatArray) -> FloatArray:
        """The paths that these shocks drive, one a row, start-up included."""
        raise NotImplementedError

    def sample(self, nobs: int, size: int = 1, *, rng: Any = None) -> FloatArray:
        """
        Draw paths.

        Parameters
        ----------
        nobs : int
            Length of each path.
        size : int, default 1
            Number of paths.
        rng : int or numpy.random.Generator, optional
            Source of randomness.

        Returns
        -------
        ndarray of shape (size, nobs)
            One path a row.

        Examples
        --------
        >>> from sm_normality.simulation import ARMA
        >>> ARMA(ar=[0.8]).sample(200, 10, rng=0).shape
        (10, 200)
        """
        shape = check_integer("size", size, 1), check_integer("nobs", nobs, 1) + self.burn
        with np.errstate(over="ignore", invalid="ignore"):
            paths = self.filter(draw_noise(self.noise, shape, rng=rng))[:, -nobs:]
        if not np.isfinite(paths).all():
            raise ValueError(f"{self} explodes. Use smaller coefficients or lighter-tailed noise.")
        return np.ascontiguousarray(paths)


def describe(value: Any) -> str:
    """A label that is the same in every run, without memory addresses."""
    if hasattr(value, "dist") and hasattr(value, "kwds"):
        arguments = [*map(str, value.args), *(f"{k}={v}" for k, v in value.kwds.items())]
        return f"{value.dist.name}({', '.join(arguments)})"
    if isinstance(value, stats.rv_continuous):
        return value.name
    text = str(getattr(value, "__name__", value))
    return type(value).__name__ if " at 0x" in text else text


@dataclass(frozen=True, repr=False)
class IID(Process):
    """
    Independent noise.

    Parameters
    ----------
    noise : str, SciPy distribution or callable, default "N"
        As in :func:`draw_noise`.

    Examples
    --------
    >>> from sm_normality.simulation import IID
    >>> IID("LN").sample(50, 2, rng=0).shape
    (2, 50)
    """

    noise: Any = "N"
    burn: int = field(default=0, kw_only=True)

    def filter(self, shocks: FloatArray) -> FloatArray:
        return shocks


def _arma_filter(shocks: FloatArray, ar: Any, ma: Any) -> FloatArray:
    return signal.lfilter(np.append(1.0, ma), np.append(1.0, np.negative(ar)), shocks, axis=1)


@dataclass(frozen=True, repr=False)
class ARMA(Process):
    """
    An autoregressive moving-average process; a unit root is allowed.

    ``x[t] = ar[0] x[t-1] + ... + e[t] + ma[0] e[t-1] + ...``

    Parameters
    ----------
    ar, ma : sequence of float
        Coefficients from lag 1.
    noise, burn
        As in :class:`Process`.

    Examples
    --------
    >>> from sm_normality.simulation import ARMA
    >>> ARMA(ar=[0.6], ma=[0.3], noise="A1")
    ARMA(ar=[0.6], ma=[0.3], noise=A1)
    """

    ar: Sequence[float] = ()
    ma: Sequence[float] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        ar = np.atleast_1d(self.ar)
        if len(ar) and stationary_start(ar * (1 - 1e-4) ** np.arange(1, len(ar) + 1)) is None:
            raise ValueError(
                f"ar={self.ar} is explosive. Give the coefficients of lags 1 and up, as in "
                "ar=[0.8], not the lag polynomial."
            )

    def filter(self, shocks: FloatArray) -> FloatArray:
        return _arma_filter(shocks, self.ar, self.ma)


@dataclass(frozen=True, repr=False)
class Seasonal(Process):
    """
    ``x[t] = persistence x[t-period] + e[t]``, through an optional autoregression, plus a sine.

    Parameters
    ----------
    period : int
        Length of the season.
    persistence : float, default 0.9
        Coefficient of the seasonal lag, from -1 to 1.
    ar : sequence of float
        Coefficients of the ordinary lags, which multiply the seasonal polynomial.
    amplitude : float, default 0
        Of a fixed sine wave with this period.
    noise, burn
        As in :class:`Process`.

    Examples
    --------
    >>> from sm_normality.simulation import Seasonal
    >>> Seasonal(52, 0.9, ar=[0.5]).sample(260, rng=0).shape
    (1, 260)
    """

    period: int
    persistence: float = 0.9
    ar: Sequence[float] = ()
    amplitude: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_integer("period", self.period, 2)
        ARMA(self.ar)
        if not abs(self.persistence) <= 1:
            raise ValueError(f"persistence must be from -1 to 1, not {self.persistence}.")

    def filter(self, shocks: FloatArray) -> FloatArray:
        shocks = shocks.copy()
        if abs(self.persistence) < 1:
            # A burn-in holds few cycles of a long season, so start at the stationary variance.
            shocks[:, : self.period] /= math.sqrt(1 - self.persistence**2)
        seasonal = _arma_filter(shocks, [0] * (self.period - 1) + [self.persistence], ())
        wave = np.sin(2 * np.pi * np.arange(shocks.shape[1]) / self.period)
        return _arma_filter(seasonal, self.ar, ()) + self.amplitude * wave


@dataclass(frozen=True, repr=False)
class ARFIMA(Process):
    """
    An ARMA process driven by fractionally integrated noise, ``(1 - L)**-d e``.

    The fractional filter starts `burn` periods before the sample. Model M1 of Psaradakis
    and Vávra (2017) is ``ARFIMA(d, ar=[0.7], ma=[-0.3])``.

    Parameters
    ----------
    d : float
        Memory parameter, between -0.5 and 0.5.
    ar, ma : sequence of float
        As in :class:`ARMA`.
    noise, burn
        As in :class:`Process`.

    Examples
    --------
    >>> from sm_normality.simulation import ARFIMA
    >>> ARFIMA(0.4, ar=[0.7], ma=[-0.3]).sample(200, rng=0).shape
    (1, 200)
    """

    d: float
    ar: Sequence[float] = ()
    ma: Sequence[float] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if not abs(self.d) < 0.5:
            raise ValueError(f"d must be between -0.5 and 0.5 for stationarity, not {self.d}.")

    def filter(self, shocks: FloatArray) -> FloatArray:
        lags = np.arange(1, shocks.shape[1])
        weights = np.append(1.0, np.cumprod((lags - 1 + self.d) / lags))
        integrated = signal.fftconvolve(shocks, weights[None], axes=1)[:, : len(weights)]
        return _arma_filter(integrated, self.ar, self.ma)


class _Recursion(Process):
    """A process given by its next value; `x` and `e` have time first."""

    def _next(self, x: FloatArray, e: FloatArray, t: int) -> FloatArray:
        raise NotImplementedError

    def filter(self, shocks: FloatArray) -> FloatArray:
        e = np.ascontiguousarray(shocks.T)
        x = np.zeros_like(e)
        for t in range(len(e)):
            x[t] = self._next(x, e, t)
        return x.T


@dataclass(frozen=True, repr=False)
class ThresholdAR(_Recursion):
    """
    An AR(1) with one regime when ``|x[t-1]| <= threshold`` and another beyond.

    The default is M3 of Psaradakis and Vávra (2017); ``scales=(1, -2)`` is M5 of their 2020 paper.

    Parameters
    ----------
    slopes, scales : pair of float
        Coefficients of ``x[t-1]`` and of ``e[t]``, in the inner and the outer regime.
    threshold : float, default 1
        Where the regime changes.
    noise, burn
        As in :class:`Process`.

    Examples
    --------
    >>> from sm_normality.simulation import ThresholdAR
    >>> ThresholdAR(scales=(1, -2)).sample(100, rng=0).shape
    (1, 100)
    """

    slopes: tuple[float, float] = (0.9, -0.3)
    scales: tuple[float, float] = (1.0, 2.0)
    threshold: float = 1.0

    def _next(self, x: FloatArray, e: FloatArray, t: int) -> FloatArray:
        inner = np.abs(x[t - 1]) <= self.threshold
        return np.where(inner, *self.slopes) * x[t - 1] + np.where(inner, *self.scales) * e[t]


@dataclass(frozen=True, repr=False)
class SmoothTransitionAR(_Recursion):
    """
    An AR(1) that moves between two regimes with the logistic function of ``x[t-1]``.

    The default is M6 of Psaradakis and Vávra (2020).

    Parameters
    ----------
    slopes, scales : pair of float
        Coefficients of ``x[t-1]`` and of ``e[t]``, for low and for high ``x[t-1]``.
    noise, burn
        As in :class:`Process`.

    Examples
    --------
    >>> from sm_normality.simulation import SmoothTransitionAR
    >>> SmoothTransitionAR().sample(100, rng=0).shape
    (1, 100)
    """

    slopes: tuple[float, float] = (0.8, -0.8)
    scales: tuple[float, float] = (1.0, -2.0)

    def _next(self, x: FloatArray, e: FloatArray, t: int) -> FloatArray:
        low, high = (a * x[t - 1] + b * e[t] for a, b in zip(self.slopes, self.scales, strict=True))
        return low + special.expit(x[t - 1]) * (high - low)


@dataclass(frozen=True, repr=False)
class Bilinear(_Recursion):
    """
    ``x[t] = ar x[t-1] + cross x[t-lag] e[t-1] + e[t]``.

    The default is M2 of Psaradakis and Vávra (2017); ``Bilinear(0, 0.7, 2)`` is M8 of their
    2020 paper.

    Parameters
    ----------
    ar, cross : float
        The linear and the bilinear coefficient.
    lag : int, default 1
        Lag of x in the bilinear term.
    noise, burn
        As in :class:`Process`.

    Examples
    --------
    >>> from sm_normality.simulation import Bilinear
    >>> Bilinear(0, 0.7, 2).sample(100, rng=0).shape
    (1, 100)
    """

    ar: float = 0.5
    cross: float = -0.3
    lag: int = 1

    def _next(self, x: FloatArray, e: FloatArray, t: int) -> FloatArray:
        return self.ar * x[t - 1] + self.cross * x[t - self.lag] * e[t - 1] + e[t]


@dataclass(frozen=True, repr=False)
class ProductNoiseAR(Process):
    """
    ``x[t] = ar x[t-1] + e[t] e[t-1]``: M4 of Psaradakis and Vávra (2017).

    Parameters
    ----------
    ar : float, default 0.5
        The autoregressive coefficient.
    noise, burn
        As in :class:`Process`.

    Examples
    --------
    >>> from sm_normality.simulation import ProductNoiseAR
    >>> ProductNoiseAR().sample(100, rng=0).shape
    (1, 100)
    """

    ar: float = 0.5

    def filter(self, shocks: FloatArray) -> FloatArray:
        return _arma_filter(shocks * np.roll(shocks, 1, axis=1), self.ar, ())


@dataclass(frozen=True, repr=False)
class GARCH(Process):
    """
    GARCH(1, 1); the default is M7 of Psaradakis and Vávra (2020).

    Parameters
    ----------
    omega, alpha, beta : float
        The variance is ``omega + alpha x[t-1]**2 + beta * (its last value)``.
    noise, burn
        As in :class:`Process`.

    Examples
    --------
    >>> from sm_normality.simulation import GARCH
    >>> GARCH(alpha=0.05, beta=0.9).sample(100, rng=0).shape
    (1, 100)
    """

    omega: float = 0.05
    alpha: float = 0.1
    beta: float = 0.85

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.omega <= 0 or min(self.alpha, self.beta) < 0 or self.alpha + self.beta >= 1:
            raise ValueError("GARCH needs omega > 0, alpha >= 0, beta >= 0 and alpha + beta < 1.")

    def filter(self, shocks: FloatArray) -> FloatArray:
        x = shocks.T.copy()
        variance = np.full(len(shocks), self.omega / (1 - self.alpha - self.beta))
        for now in x:
            now *= np.sqrt(variance)
            variance = self.omega + self.alpha * now**2 + self.beta * variance
        return x.T


@dataclass(frozen=True, repr=False)
class GaussianMarginal(_Recursion):
    """
    A non-Gaussian process whose marginal distribution is exactly standard normal.

    The normal scores of ``y[t] = slope |y[t-1]| + e[t]``, which is skew-normal: M5 of
    Psaradakis and Vávra (2017), and M4 of their 2020 paper.

    Parameters
    ----------
    slope : float, default 0.5
        Between -1 and 1.
    burn : int, default 500
        As in :class:`Process`. The noise must be normal.

    Examples
    --------
    >>> from sm_normality.simulation import GaussianMarginal
    >>> GaussianMarginal(-0.5).sample(100, rng=0).shape
    (1, 100)
    """

    slope: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        if not abs(self.slope) < 1 or resolve_noise(self.noise) is not resolve_noise("N"):
            raise ValueError('GaussianMarginal needs a slope between -1 and 1, and noise="N".')

    def _next(self, x: FloatArray, e: FloatArray, t: int) -> FloatArray:
        return self.slope * np.abs(x[t - 1]) + e[t]

    def filter(self, shocks: FloatArray) -> FloatArray:
        root = math.sqrt(1 - self.slope**2)
        y = super().filter(shocks) * root
        return special.ndtri(special.ndtr(y) - 2 * special.owens_t(y, self.slope / root))
