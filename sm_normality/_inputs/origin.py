"""What made the values, which replicates must go through too: a model's fit, and groups."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import linalg

from .._notes import Kind
from .._statistics.groups import less_group_means
from .._storage import Stored
from .._typing import FloatArray, IntArray
from .grouping import Grouping

# Withdrawn by a null that allows for the estimates.
CONSERVATIVE = Kind("conservative", "{cause} conservative.")
# Of unit columns; a smaller one is the rounding error of collinear regressors.
LEAST_SINGULAR_VALUE = 1e-11


@dataclass(frozen=True, eq=False)
class Design(Stored):
    """The regressors that residuals are orthogonal to; `groups` stands for a dummy for each."""

    columns: FloatArray
    groups: IntArray | None = None
    # For some of a fit's rows, which are not orthogonal to their own part of the regressors: what
    # to take out of independent errors in place of `basis`, to give them the residuals' law.
    partial_basis: FloatArray | None = None
    # In a weighted fit, what each row's dummy is multiplied by.
    sqrt_weights: FloatArray | None = None

    def take(self, rows: Any) -> Design:
        parts = self.columns, self.groups, self.partial_basis, self.sqrt_weights
        return Design(*(None if part is None else part[rows] for part in parts))  # type: ignore[arg-type]

    def unit_dummies(self) -> FloatArray:
        """Each row's entry in its group's dummy, once that is scaled to length 1."""
        assert self.groups is not None
        sqrt_weights = np.ones(len(self.groups)) if self.sqrt_weights is None else self.sqrt_weights
        return sqrt_weights / np.sqrt(np.bincount(self.groups, sqrt_weights**2))[self.groups]

    def basis(self) -> FloatArray:
        """Orthonormal columns with the same span, once the groups' means are removed."""
        columns = self.columns
        if self.groups is not None:
            columns = less_group_means(columns.T, self.groups, self.sqrt_weights).T
        sizes = np.linalg.norm(self.columns, axis=0)
        columns = columns[:, sizes > 0] / sizes[sizes > 0]
        if not columns.size:
            return columns
        left, values, _ = linalg.svd(columns, full_matrices=False, check_finite=False)
        return left[:, values > LEAST_SINGULAR_VALUE]


@dataclass(frozen=True, eq=False)
class Estimation(Stored):
    """
    How the estimates of a distribution respond to its normal scores, for one observation.

    `loadings` holds the covariance of each orthonormal Hermite polynomial, from degree 1, with
    each parameter's score. The last parameter can move by no more than `room`.
    """

    loadings: FloatArray
    information: FloatArray
    room: tuple[float, float] = (-np.inf, np.inf)


class Refitter:
    """Simulates from a fit, and fits the same specification again. It must be picklable."""

    # Whether a fit is a numerical optimisation, and so slow.
    optimises = True

    def simulate(self, rng: np.random.Generator, size: int) -> Any:
        """`size` sets of data."""
        raise NotImplementedError

    def residuals(self, data: Any) -> FloatArray:
        """Of a fit to one of them, taken as the user's were; one column an equation."""
        raise NotImplementedError


@dataclass(eq=False)
class Refits:
    """A refitter and the residuals that it has made, which the equations of a model share."""

    refitter: Refitter
    # The first equation's residuals, from which the random stream is chosen.
    observed: FloatArray
    made: dict[tuple[int, int], list[FloatArray | None]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Origin(Stored):
    """Of one equation's residuals, or of raw values in groups."""

    # Their rows, and their column or columns, among those of a refit.
    rows: IntArray
    equation: int | slice = 0
    design: Design | None = None
    # Whether projecting on the design changes their joint law enough to move a test's size.
    design_matters: bool = False
    # Whether that projection is all that fitting does.
    is_linear: bool = False
    estimation: Estimation | None = None
    refits: Refits | None = None
    # The relative deviation of each, where a smoother has made them unequal.
    scales: FloatArray | None = None
    # What the model explained; and what its errors were multiplied by, if they were: the roots of
    # a regression's weights, or the inverse deviations of forecasts.
    response: FloatArray | None = None
    sqrt_weights: FloatArray | None = None
    grouping: Grouping | None = None
    # Whether each fitted value depends on the responses before it.
    is_dynamic: bool = False
    # The fitted values, where the residuals are not linear in the response.
    forecasts: FloatArray | None = None
    # Groups whose variances were estimated, and divided out by weights; and the mean square that
    # each was left with.
    variance_groups: IntArray | None = None
    group_squares: FloatArray | None = None
    # The `Specification` of the user's whole model, among whose residuals `rows` are.
    specification: Any = None

    def for_results(self) -> Origin | None:
        """What a diagnosis needs, to match the tested values with their model and their groups."""
        if self.specification is None and self.grouping is None:
            return None
        return Origin(self.rows, specification=self.specification)

    def take(self, rows: IntArray) -> Origin:
        """For these of the residuals, in this order."""
        names = (
            "rows",
            "design",
            "scales",
            "response",
            "sqrt_weights",
            "grouping",
            "forecasts",
            "variance_groups",
        )
        parts = {name: part for name in names if (part := getattr(self, name)) is not None}
        return replace(self, **{name: part.take(rows) for name, part in parts.items()})
