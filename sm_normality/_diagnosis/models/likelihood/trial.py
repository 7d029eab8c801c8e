"""A likelihood model as it was fitted, or with some changes on trial."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize

from ...._claims.glm import Generalised
from ...._claims.likelihood import Likelihood
from ...._inputs.order import tells_time, time_order
from ...._inputs.timeline import Timeline
from ...._inputs.timing import series_timing
from ...._models.claim import KeptFit
from ...._models.families.regression.likelihood_rebuild import LikelihoodFit
from ...._statistics.scores import Scores
from ...._typing import FloatArray, IntArray
from ...order import time_regressor
from ...regression.fit import FEWEST_DEGREES
from ...regression.regressors import Regressors
from ...regression.trial import Trial
from .newton import derivatives, maximised

# The log of a dispersion is sought within this of its last value, and to this.
_DISPERSION_REACH, _DISPERSION_TOLERANCE = 5.0, 1e-3
# Of their mean: no row's working weight is less, so that its working response stays finite.
_LEAST_WEIGHT = 1e-6
MEAN_MENDED = "with the mean mended"


class LikelihoodData:
    """
    What all trials of a fit share. `is_time` says that its rows are declared to be time.

    They are then in time order. `order` has their places among those of the test.
    """

    def __init__(self, fit: KeptFit) -> None:
        self.specification: LikelihoodFit | None = fit.specification
        self.order, self.timeline, self.is_time = _in_time(fit)
        self.y, self.rows = fit.response[self.order], fit.rows[self.order]
        self.regressors = Regressors(self.specification, self.rows, [], absorbs=False)
        self.regressors.has_constant |= fit.likelihood.has_thresholds
        self.log_nobs = math.log(len(self.y))


def _in_time(fit: KeptFit) -> tuple[IntArray, Timeline, bool]:
    """By its dates, a regressor that is time, or HAC errors."""
    labels, model = fit.labels, fit.specification
    order, clock = np.arange(len(labels)), None
    if labels.nlevels == 1 and labels.is_unique and tells_time(labels):
        in_order = time_order(labels)[0]
        order = order if in_order is None else in_order
        return order, Timeline(series_timing(len(order), labels[order]), labels[order], ""), True
    has_hac = model is not None and model.covariance.kind.lower() == "hac"
    if model is not None and not has_hac and (clock := time_regressor(model, fit.rows)):
        order = np.argsort(clock.values)
        clock = clock._replace(values=clock.values[order])
    timeline = Timeline(series_timing(len(order), None), labels[order], "row", clock=clock)
    return order, timeline, has_hac or clock is not None


@dataclass(frozen=True, eq=False)
class LikelihoodTrial:
    """Its likelihood is at its maximum."""

    data: LikelihoodData
    likelihood: Likelihood
    # How its mean differs from that of the user's fit, if it does.
    change: str = ""

    def qualified(self, clause: str) -> str:
        """A clause with a figure that the user's own fit would not give must say so."""
        return f"{clause}, even {self.change}" if self.change else clause

    @cached_property
    def deviance(self) -> float:
        """Minus twice the log-likelihood."""
        return -2 * float(self.likelihood.law.log_density(self.data.y).sum())

    @cached_property
    def parameters(self) -> int:
        return sum(index.basis.shape[1] for index in self.likelihood.indices)

    @cached_property
    def scores(self) -> Scores:
        return self.likelihood.law.locate(self.data.y)

    @property
    def mean_index(self) -> FloatArray:
        return self.likelihood.indices[self.likelihood.mean_places[-1]].fitted

    @property
    def linear_predictor(self) -> FloatArray:
        """The index of its mean less any offset, which its regressors do not span."""
        model, likelihood = self.data.specification, self.likelihood
        basis = likelihood.indices[likelihood.mean_places[-1]].basis
        offset = (
            np.broadcast_to(model.offset, len(model.regressors))[self.data.rows] if model else 0
        )
        return basis @ (basis.T @ (self.mean_index - offset)) / len(basis)

    @property
    def has_room(self) -> bool:
        """Whether it has the degrees of freedom for a search."""
        return len(self.data.y) - self.parameters >= FEWEST_DEGREES

    def refitted(self, likelihood: Likelihood) -> LikelihoodTrial:
        """Another likelihood of the same response, at its maximum."""
        y = self.data.y
        return replace(self, likelihood=_with_likeliest_dispersion(maximised(likelihood, y), y))

    def with_columns(self, columns: FloatArray, change: str = MEAN_MENDED) -> LikelihoodTrial:
        """With these regressors too."""
        indices = list(self.likelihood.indices)
        for place in self.likelihood.mean_places:
            design = np.column_stack([indices[place].basis, columns])
            indices[place] = replace(indices[place], design=design)
        wider = replace(self.likelihood, indices=tuple(indices))
        return replace(self, change=change).refitted(wider)

    def evidence_for(self, other: LikelihoodTrial) -> float:
        """The fall in BIC. A change that adds no parameter pays for one, like any other."""
        added = max(other.parameters - self.parameters, 1)
        return self.deviance - other.deviance - added * self.data.log_nobs

    @cached_property
    def working(self) -> Trial:
        """The weighted least squares that one Newton step of its mean is, for score tests."""
        likelihood, place = self.likelihood, self.likelihood.mean_places[-1]
        values = [index.fitted for index in likelihood.indices]
        scores, curvatures = map(np.nan_to_num, derivatives(likelihood, self.data.y, values))
        # A row where the likelihood is not concave is weighted by its squared score.
        weights = np.where(
            curvatures[place, place] > 0, curvatures[place, place], scores[place] ** 2
        )
        weights = np.maximum(weights, _LEAST_WEIGHT * weights.mean() + 1e-300)
        basis = likelihood.indices[place].basis / math.sqrt(len(weights))
        if likelihood.has_thresholds:
            basis = np.linalg.qr(np.column_stack([basis, np.ones(len(basis))]))[0]
        return Trial(self.linear_predictor + scores[place] / weights, basis, np.sqrt(weights))


def base_trial(fit: KeptFit) -> LikelihoodTrial:
    data = LikelihoodData(fit)
    likelihood = _with_likeliest_dispersion(fit.likelihood.take(data.order), data.y)
    return LikelihoodTrial(data, likelihood)


def _with_likeliest_dispersion(likelihood: Likelihood, y: FloatArray) -> Likelihood:
    """A GLM's own is Pearson's, at which two likelihoods do not compare."""
    if not isinstance(likelihood, Generalised) or likelihood.estimator is None:
        return likelihood

    def at(log: float) -> Generalised:
        return replace(likelihood, dispersion=math.exp(log))

    start = float(np.log(np.squeeze(likelihood.dispersion_of(y, likelihood.means))))
    if not math.isfinite(start):
        return likelihood
    best = optimize.minimize_scalar(
        lambda log: -at(log).law.log_density(y).sum(),
        bounds=(start - _DISPERSION_REACH, start + _DISPERSION_REACH),
        method="bounded",
        options={"xatol": _DISPERSION_TOLERANCE},
    )
    return at(best.x)
