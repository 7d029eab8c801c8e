"""Cheap checks of a sample against the assumptions of its test."""

from __future__ import annotations

import math

import numpy as np

from .._notes import Doubt
from .._statistics.memory import whittle_memory
from .._typing import FloatArray


class Autocorrelated(Doubt):
    """The doubt about dependence, withdrawn where a regression's design is its cause."""


def autocorrelation_doubts(z: FloatArray, joint_name: str | None = None) -> list[str]:
    """Autocorrelation that independent data show about once in a thousand samples."""
    n = len(z)
    lags = min(12, n // 4)
    rho = np.correlate(np.concatenate([z[1:], np.zeros(lags)]), z, "valid") / n
    clear = np.abs(rho) > max(4 / math.sqrt(n), 0.15)
    clear[:1] = np.abs(rho[:1]) > max(3.3 / math.sqrt(n), 0.15)
    if not clear.any():
        return []
    lag = int(np.argmax(np.abs(rho) * clear))
    remedy = (
        f'"{joint_name}_sieve"'
        if joint_name
        else '"ad_sieve"; or "ad_asymptotic", which is instant'
    )
    return [
        Autocorrelated(
            f"The data are autocorrelated ({rho[lag]:.2f} at lag {lag + 1}), but this p-value "
            "assumes independent (i.i.d.) data and may be far off. Use the sieve null, as in "
            f"{remedy}."
        )
    ]


def memory_doubts(z: FloatArray) -> list[str]:
    """Long memory, judged at frequencies low enough that a short-memory peak seldom shows."""
    n = len(z)
    bandwidth = math.floor(math.sqrt(n))
    memory = whittle_memory(z, bandwidth, (-1.0, 1.5))
    # The last term is the bias that an AR(0.8) gives at this bandwidth.
    if memory < max(0.15, 1.0 / math.sqrt(bandwidth) + min(0.4, 4.5 / math.sqrt(n))):
        return []
    return [
        Doubt(
            f"The data show long memory, a unit root or a trend (local Whittle d = {memory:.2f}), "
            "but this asymptotic p-value assumes short memory. Use the sieve null, after "
            "differencing if the series is not stationary."
        )
    ]
