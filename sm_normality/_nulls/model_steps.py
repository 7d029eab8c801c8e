"""The steps that put replicates through what fitting a model did to its errors."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._inputs.diagnostics import AUTOCORRELATED
from .._inputs.origin import CONSERVATIVE, Design, Estimation, Origin
from .._notes import Kind
from .._statistics.groups import less_group_means
from .._typing import FloatArray, IntArray
from .simulation import Step


class ModelStep(Step):
    """What fitting did to the errors, which a diagnosis must put its own replicates through."""


@dataclass(frozen=True, eq=False)
class Projected(ModelStep):
    """Takes the residuals of a regression on a fixed design."""

    basis: FloatArray
    groups: IntArray | None
    sqrt_weights: FloatArray | None = None
    note = Kind(
        "regressed_on_design",
        "Each replicate was regressed on the model's design, and its residuals were tested.",
        clause="the estimation of the regression",
    )()

    def apply(self, paths: FloatArray) -> FloatArray:
        if self.groups is not None:
            paths = less_group_means(paths, self.groups, self.sqrt_weights)
        return paths - (paths @ self.basis) @ self.basis.T


def projected(design: Design) -> Projected:
    basis = design.basis() if design.partial_basis is None else design.partial_basis
    return Projected(basis, design.groups, design.sqrt_weights)


@dataclass(frozen=True, eq=False)
class Reestimated(ModelStep):
    """
    Moves normal scores as estimating their distribution again would, by one scoring step.

    A parameter's score is a sum of Hermite polynomials of the normal score, and a part that
    depends on the past and is drawn afresh. A change in the parameters adds a polynomial.
    """

    estimation: Estimation
    note = Kind(
        "errors_estimated_again",
        "The shape and scale of the errors were estimated again on each replicate.",
        clause="the estimation of the errors' shape and scale",
    )()

    @cached_property
    def _parts(self) -> tuple[FloatArray, FloatArray]:
        """The inverse information, and a root of the covariance of the score's other part."""
        loadings, information = self.estimation.loadings, self.estimation.information
        scales = np.sqrt(np.maximum(information.diagonal(), 1e-300))
        outer = np.outer(scales, scales)
        values, vectors = np.linalg.eigh((information - loadings.T @ loadings) / outer)
        root = scales[:, None] * vectors * np.sqrt(np.maximum(values, 0))
        return np.linalg.pinv(information / outer, 1e-6, hermitian=True) / outer, root

    def draw(self, paths: FloatArray, rng: np.random.Generator) -> FloatArray:
        (inverse, root), loadings = self._parts, self.estimation.loadings
        x = (paths - paths.mean(axis=1, keepdims=True)) / paths.std(axis=1, keepdims=True)
        polynomials = [np.ones_like(x), x]
        for k in range(1, len(loadings)):
            following = x * polynomials[k] - math.sqrt(k) * polynomials[k - 1]
            polynomials.append(following / math.sqrt(k + 1))
        means = np.column_stack([values.mean(axis=1) for values in polynomials[1:]])
        # Standardising took out the chance in the first two means.
        noise = rng.standard_normal((len(x), 2 + len(root))) / math.sqrt(x.shape[1])
        means[:, :2] = noise[:, :2]
        moves = (means @ loadings + noise[:, 2:] @ root.T) @ inverse
        beyond = moves[:, -1].clip(*self.estimation.room) - moves[:, -1]
        moves += np.outer(beyond, inverse[-1] / max(inverse[-1, -1], 1e-300))
        changes = moves @ loadings.T
        # Far out, a polynomial is no guide to the change; it is held at its value at the edge.
        shifts, edge = np.zeros_like(x), x.clip(-3.5, 3.5)
        before, now = np.zeros_like(x), np.ones_like(x)
        for k, change in enumerate(changes.T):
            shifts += (change / math.sqrt(k + 1))[:, None] * now
            before, now = now, (edge * now - math.sqrt(k) * before) / math.sqrt(k + 1)
        return x - shifts


@dataclass(frozen=True, eq=False)
class Rescaled(ModelStep):
    scales: FloatArray
    note = Kind(
        "smoother_variances",
        "STL fits the first and last cycles more closely, so each replicate was given the data's "
        "smaller variance there.",
        clause="the closer fit of STL in the first and last cycles",
    )()

    def apply(self, paths: FloatArray) -> FloatArray:
        return (paths - paths.mean(axis=1, keepdims=True)) * self.scales


@dataclass(frozen=True, eq=False)
class GroupsRescaled(ModelStep):
    """Gives each group the mean square that it has in the data, up to a common factor."""

    groups: IntArray
    squares: FloatArray
    note = Kind(
        "rescaled_within_groups",
        "The weights equal the inverse variances of their own groups, so each replicate was "
        "rescaled within those groups too.",
        clause="weights that were estimated within groups",
    )()

    def apply(self, paths: FloatArray) -> FloatArray:
        own = paths**2 - less_group_means(paths**2, self.groups)
        return paths * np.sqrt(self.squares[self.groups] * paths.var(axis=1, keepdims=True) / own)


def rescaled_groups(origin: Origin | None) -> tuple[Step, ...]:
    """The step for weights that were estimated by group, if they were."""
    if origin is None or origin.variance_groups is None or origin.group_squares is None:
        return ()
    return (GroupsRescaled(origin.variance_groups, origin.group_squares),)


def least_squares_steps(origin: Origin) -> tuple[Step, ...]:
    """What a regression does to its errors."""
    projection = () if origin.design is None else (projected(origin.design),)
    return *projection, *rescaled_groups(origin)


def model_steps(origin: Origin | None) -> tuple[tuple[Step, ...], tuple[Kind, ...]]:
    """The steps that matter for these residuals, and the kinds of note that they answer."""
    if origin is not None and origin.estimation is not None:
        return (Reestimated(origin.estimation),), (CONSERVATIVE,)
    if origin is not None and origin.design is not None and origin.design_matters:
        return least_squares_steps(origin), (AUTOCORRELATED,)
    if origin is not None and origin.scales is not None:
        return (Rescaled(origin.scales),), ()
    return (), ()
