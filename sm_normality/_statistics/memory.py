"""The periodogram, and the local Whittle estimate of the memory parameter."""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft, optimize

from .._typing import FloatArray


def periodogram(z: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Fourier frequencies strictly between 0 and pi, and the periodogram there."""
    n = z.shape[-1]
    index = np.arange(1, (n - 1) // 2 + 1)
    ordinates = np.abs(fft.rfft(z)[..., index]) ** 2 / (2 * math.pi * n)
    return 2 * math.pi * index / n, np.maximum(ordinates, 1e-300)


def automatic_bandwidth(z: FloatArray) -> int:
    """Psaradakis and Vávra's (2017) plug-in bandwidth, kept between n ** 0.5 and n ** 0.8."""
    n = len(z)
    frequencies, ordinates = (part[: math.floor(0.3 * n ** (8 / 9))] for part in periodogram(z))
    design = np.column_stack(
        [np.ones(len(frequencies)), -2 * np.log(frequencies), frequencies**2 / 2]
    )
    curvature = np.linalg.lstsq(design, np.log(ordinates), rcond=None)[0][2]
    # A curvature near zero would ask for every frequency, a large one for hardly any.
    plug_in = max(16 * (2.19 * curvature) ** 2, 1.0) ** -0.2 * n**0.8
    return min(math.floor(max(plug_in, math.sqrt(n))), (n - 1) // 2)


def whittle_slope(z: FloatArray, bandwidth: int) -> Callable[[float], FloatArray]:
    """Has the sign of the slope of Robinson's (1995) objective, which is convex, for each row."""
    frequencies, ordinates = (part[..., :bandwidth] for part in periodogram(z))
    logs = np.log(frequencies) - np.log(frequencies).mean()
    return lambda d: np.sum(logs * np.exp(2 * d * logs) * ordinates, axis=-1)


def whittle_memory(z: FloatArray, bandwidth: int, bounds: tuple[float, float]) -> float:
    """Minimiser of that objective over the lowest `bandwidth` frequencies."""
    slope = whittle_slope(z, bandwidth)
    if slope(bounds[0]) >= 0:
        return bounds[0]
    if slope(bounds[1]) <= 0:
        return bounds[1]
    return optimize.brentq(slope, *bounds)
