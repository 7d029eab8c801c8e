"""The symmetric root of a covariance matrix."""

import numpy as np

from .._typing import FloatArray


def square_root(covariance: FloatArray) -> FloatArray:
    """R with R R' equal to each covariance matrix, which may be singular."""
    scales = np.sqrt(np.maximum(np.einsum("...ii->...i", covariance), 1e-300))[..., None]
    values, vectors = np.linalg.eigh(covariance / scales / np.swapaxes(scales, -1, -2))
    halves = vectors * np.sqrt(np.maximum(values, 0))[..., None, :]
    return scales * halves @ np.swapaxes(vectors, -1, -2)
