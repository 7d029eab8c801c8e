"""
A likelihood whose law depends on a few linear predictors, or indices; and its batched refits.

Index j is its fitted value plus X[j] b[j]. By the chain rule, the score of b[j] is X[j]' times each
observation's derivative in that index, so a model need give only its law. Each replicate is drawn
from the user's fit, so its maximum is near that, and a few quasi-Newton steps reach it in
coordinates that have unit Fisher information. That only scales the steps, so a rough one serves.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._storage import Stored
from .._typing import BoolArray, FloatArray, IntArray
from .ascent import ascend
from .laws import Law

# Half the width of a central difference in an index.
_STEP = 1e-4
# The information is averaged over so many simulated responses, or as give so many values.
_MOST_DRAWS, _ENOUGH_VALUES = 32, 50_000
# Information that every coefficient has, so that one which the data barely know takes short steps.
_RIDGE = 0.25


@dataclass(frozen=True, eq=False)
class LinearPredictor(Stored):
    """Its fitted values, and its regressors; without those it is one number for all rows."""

    fitted: FloatArray
    design: FloatArray | None = None
    # An index that is below this in every row is at the edge of its model, where the likelihood
    # is flat. Refits start from here instead.
    edge: float = -np.inf

    @cached_property
    def basis(self) -> FloatArray:
        """Orthogonal columns with mean square 1 that span its design."""
        if self.design is None:
            return np.ones((1, 1))
        scaled = self.design / np.maximum(np.abs(self.design).max(axis=0), 1e-300)
        vectors, values, _ = np.linalg.svd(scaled, full_matrices=False)
        return vectors[:, values > 1e-10 * values.max(initial=0)] * np.sqrt(len(vectors))

    @property
    def start(self) -> FloatArray:
        if self.fitted.max() >= self.edge:
            return self.fitted
        shortfall = self.basis.T @ (self.edge - self.fitted)
        return self.fitted + self.basis @ shortfall / len(self.basis)

    def take(self, rows: IntArray) -> LinearPredictor:
        if self.design is None:
            return self
        return replace(self, fitted=self.fitted[rows], design=self.design[rows])


@dataclass(frozen=True, eq=False)
class Likelihood(Stored):
    indices: tuple[LinearPredictor, ...]
    # Refits end when a further step promises to raise twice the log-likelihood by less.
    tolerance = 1e-5
    has_thresholds = False
    refits_quickly = False

    def law_at(self, *values: FloatArray) -> Law:
        """At some values of the indices."""
        raise NotImplementedError

    @property
    def nobs(self) -> int:
        return max(len(index.fitted) for index in self.indices)

    @property
    def law(self) -> Law:
        """The law at the fitted values of the indices."""
        return self.law_at(*(index.fitted for index in self.indices))

    @property
    def count_indices(self) -> tuple[LinearPredictor, ...]:
        """Those that set the mean or the dispersion of a count, and so can run away."""
        return ()

    @property
    def mean_places(self) -> tuple[int, ...]:
        """Those of the indices that have the regression's own terms. The last sets its mean."""
        return (0,)

    @property
    def means(self) -> FloatArray:
        """The mean of each row's fitted law."""
        return self.law.moments()[0]

    def take(self, rows: IntArray) -> Likelihood:
        return replace(self, indices=tuple(index.take(rows) for index in self.indices))

    def refit(self, responses: FloatArray) -> tuple[Law, BoolArray]:
        """The law that is fitted to each row, and which rows have a finite likelihood."""
        values, is_good = self._maxima(responses)
        return self.law_at(*values), is_good

    def fitted_to(self, response: FloatArray) -> Likelihood:
        """At the maximum that a refit finds, if that is higher."""
        values = [each[0] for each in self._maxima(response[None])[0]]
        if not self.loglik_at(response, values) > self.loglik(response):
            return self
        pairs = zip(self.indices, values, strict=True)
        return replace(self, indices=tuple(replace(i, fitted=found) for i, found in pairs))

    def loglik(self, response: FloatArray) -> float:
        """The log-likelihood as fitted."""
        return float(self.loglik_at(response, [index.fitted for index in self.indices]))

    def loglik_at(self, y: FloatArray, values: Sequence[FloatArray]) -> FloatArray:
        """The log-likelihood of each row of responses, at these values of the indices."""
        return self.law_at(*values).log_density(y).sum(axis=-1)

    def score_at(self, y: FloatArray, values: Sequence[FloatArray]) -> list[FloatArray]:
        """The derivative of each observation's log-likelihood in each index."""

        def moved(j: int, step: float) -> FloatArray:
            return self.law_at(*values[:j], values[j] + step, *values[j + 1 :]).log_density(y)

        return [(moved(j, _STEP) - moved(j, -_STEP)) / (2 * _STEP) for j in range(len(values))]

    def information(self) -> FloatArray:
        """
        Fisher information at the start: the variance of the score in some draws, plus a ridge.
        """
        starts = [index.start for index in self.indices]
        draws = int(np.clip(_ENOUGH_VALUES // self.nobs, 2, _MOST_DRAWS))
        responses = self.law_at(*starts).draw(np.random.default_rng(0), (draws, self.nobs))
        scores = np.nan_to_num(self.score_at(responses, starts), posinf=0, neginf=0)
        weights = np.einsum("jmn,kmn->jkn", scores, scores) / draws
        bases = [np.broadcast_to(i.basis, (self.nobs, i.basis.shape[1])) for i in self.indices]
        blocks = [
            [left.T * weights[j, k] @ right for k, right in enumerate(bases)]
            for j, left in enumerate(bases)
        ]
        information = np.block(blocks)
        return information + _RIDGE * np.eye(len(information))

    @cached_property
    def _axes(self) -> list[FloatArray]:
        """How each index's coefficients move along coordinates that have unit information."""
        values, vectors = np.linalg.eigh(self.information())
        axes = vectors / np.sqrt(np.maximum(values, 1e-12 * values.max(initial=0)))
        return np.split(axes, np.cumsum([index.basis.shape[1] for index in self.indices])[:-1])

    def _maxima(self, responses: FloatArray) -> tuple[list[FloatArray], BoolArray]:
        parts = [(i.start, i.basis, axes) for i, axes in zip(self.indices, self._axes, strict=True)]

        def values_at(points: FloatArray) -> list[FloatArray]:
            return [start + points @ axes.T @ basis.T for start, basis, axes in parts]

        def loglik(points: FloatArray, rows: IntArray) -> FloatArray:
            return self.loglik_at(responses[rows], values_at(points))

        def gradient(points: FloatArray, rows: IntArray) -> FloatArray:
            total = np.zeros_like(points)
            scores = self.score_at(responses[rows], values_at(points))
            for score, (_, basis, axes) in zip(scores, parts, strict=True):
                is_shared = len(basis) == 1
                total += (score.sum(axis=1, keepdims=True) if is_shared else score) @ basis @ axes
            return total

        size = self._axes[0].shape[1]
        points, is_good = ascend(loglik, gradient, len(responses), size, self.tolerance)
        return values_at(points), is_good
