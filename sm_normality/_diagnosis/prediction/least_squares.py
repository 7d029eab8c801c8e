"""Weighted least squares whose coefficients can be taken to other rows."""

import numpy as np

from ..._inputs.origin import LEAST_SINGULAR_VALUE
from ..._typing import FloatArray


class LinearFit:
    """Of any response on these columns. `to_basis` makes them orthonormal, once weighted."""

    def __init__(self, columns: FloatArray, sqrt_weights: FloatArray | None = None) -> None:
        self._sqrt_weights = np.ones(len(columns)) if sqrt_weights is None else sqrt_weights
        weighted = columns * self._sqrt_weights[:, None]
        sizes = np.linalg.norm(weighted, axis=0)
        sizes[sizes == 0] = 1
        left, values, right = np.linalg.svd(weighted / sizes, full_matrices=False)
        is_kept = values > LEAST_SINGULAR_VALUE
        self._basis, self.rank = left[:, is_kept], int(is_kept.sum())
        self.to_basis = right[is_kept].T / values[is_kept] / sizes[:, None]

    def coefficients(self, response: FloatArray) -> FloatArray:
        return self.to_basis @ (self._basis.T * self._sqrt_weights @ response)

    def variances(self, rows: FloatArray) -> FloatArray:
        """Of the fitted value at each, over that of an error of weight 1."""
        return np.sum((rows @ self.to_basis) ** 2, axis=1)
