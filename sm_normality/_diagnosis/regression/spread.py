"""
The variance of a regression's errors, as a function of one variable or of groups.

On a variable x it is Harvey's (1976) multiplicative heteroskedasticity, log var = a + b x. Here x
may be a regressor, its log, or log(|regressor - mean| + deviation / 2). For residuals e, the
maximum likelihood b minimises n log mean(e^2 exp(-b (x - mean x))). The candidate is that with the
least such deviance, plus BIC's penalty and 2 log m for the choice among m of them.

Weights and coefficients are then estimated in turn (feasible GLS). The evidence for the weighted
fit is from the restricted likelihood (Patterson and Thompson, 1971).
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..._models.error_models import STRONG
from ..._nulls.simulation import Step
from ..._statistics.groups import summing
from ..._typing import FloatArray, IntArray
from .trial import Spread, Trial, VarianceCovariate
from .variables import Groups, Variable

# A covariate's range is cut into bins, so that one product gives the likelihood of every slope.
# The slopes are rises of the log variance over that range; the steepest is a factor of 160,000
# in the deviation.
_BINS = 64
_CENTRES = (np.arange(_BINS) + 0.5) / _BINS
_SLOPES = np.linspace(-24, 24, 97)
_PRECISIONS = np.exp(-np.outer(_CENTRES, _SLOPES))
# A smaller group says too little of its variance, so all such share one.
FEWEST_IN_A_GROUP = 5
# Over a narrower ratio a variable's log is as good as a line in it.
_NARROW = 2.0
# Weights and coefficients are estimated in turn, until a round gains less deviance than this.
_MOST_ROUNDS, _SETTLED = 8, 0.5
# No group's variance is taken to be a smaller share of the mean, so that no weight is infinite.
_LEAST_VARIANCE = 1e-8


def covariates_of(variables: list[Variable]) -> list[VarianceCovariate]:
    """Each variable in the forms that suit it."""
    covariates = []
    for variable in variables:
        if not np.ptp(values := variable.values):
            continue
        is_wide = variable.is_positive and values.max() > _NARROW * values.min()
        forms = "level", *(["log"] if is_wide else []), "distance"
        covariates += [VarianceCovariate(variable, form) for form in forms]
    return [covariate for covariate in covariates if np.ptp(covariate.values)]


def _pooled(codes: IntArray) -> IntArray:
    """Consecutive codes, with the small groups as one; or as part of the largest, if too few."""
    counts = np.bincount(codes)
    is_small = counts[codes] < FEWEST_IN_A_GROUP
    shared = -1 if is_small.sum() >= FEWEST_IN_A_GROUP else counts.argmax()
    return np.unique(np.where(is_small, shared, codes), return_inverse=True)[1]


class _ByGroup:
    def __init__(self, groups: Groups) -> None:
        self.groups, self.codes = groups, _pooled(groups.codes)
        self.counts = np.bincount(self.codes)
        self._sums = summing(self.codes, len(self.counts))

    def fit(self, errors: FloatArray) -> tuple[FloatArray, FloatArray]:
        """For each row of errors, the deviance and each group's variance."""
        means, squares = ((self._sums @ x.T).T / self.counts for x in (errors, errors**2))
        within = (squares - means**2) * self.counts / (self.counts - 1)
        # Means that differ are effects, which add one variance to every group.
        effects = (means**2 - within / self.counts).mean(axis=1, keepdims=True)
        least = _LEAST_VARIANCE * squares.mean(axis=1, keepdims=True)
        variances = np.maximum(within + np.maximum(effects, 0), least)
        nobs = len(self.codes)
        scale = (squares / variances) @ self.counts / nobs
        return nobs * np.log(scale) + np.log(variances) @ self.counts, variances


@dataclass(frozen=True)
class Weighted:
    """A trial with a spread, which is the search's candidate number `choice`."""

    trial: Trial
    choice: int
    parameters: int
    # The fall in the restricted deviance; and in that, the part that is due to the design.
    gain: float
    of_design: float
    penalty: float

    @property
    def evidence(self) -> float:
        return self.gain - self.penalty


class Spreads:
    """The search over what a variance may depend on."""

    def __init__(
        self, covariates: list[VarianceCovariate], groups: list[Groups], nobs: int
    ) -> None:
        self._covariates = covariates
        self._by_group = [each for each in map(_ByGroup, groups) if len(each.counts) > 1]
        self.count = len(covariates) + len(self._by_group)
        # For each covariate, the matrix that sums the rows in each of its bins.
        self._sums: list[sparse.csc_matrix] = []
        for covariate in covariates:
            values = covariate.values
            bins = np.minimum((values - values.min()) / np.ptp(values) * _BINS, _BINS - 1)
            self._sums.append(summing(bins, _BINS, like=self._sums[0] if self._sums else None))
        self._mean_positions = np.array([each.indices.mean() + 0.5 for each in self._sums]) / _BINS
        self._parameters = [1] * len(covariates) + [len(each.counts) - 1 for each in self._by_group]
        self._penalties = np.array(self._parameters) * math.log(nobs) + 2 * math.log(
            self.count or 1
        )
        # A spread that follows a distance is hard to explain, so it must be clearly the best.
        self._penalties[: len(covariates)] += [STRONG * (c.form == "distance") for c in covariates]

    def _fit_each(self, errors: FloatArray) -> tuple[FloatArray, list[FloatArray]]:
        """For each row of errors, each candidate's deviance; and its slope or its variances."""
        rows, nobs = errors.shape
        squares = np.ascontiguousarray(errors.T**2)
        binned = np.empty((rows, len(self._sums), _BINS))
        for i, sums in enumerate(self._sums):
            binned[:, i] = (sums @ squares).T
        scales = binned.reshape(-1, _BINS) @ _PRECISIONS / nobs
        scales = scales.reshape(rows, len(self._covariates), len(_SLOPES))
        # n log mean(e^2 exp(-b x)) + n b mean(x), for each covariate x and each slope b.
        by_slope = nobs * (np.log(scales) + np.outer(self._mean_positions, _SLOPES))
        of_groups = [each.fit(errors) for each in self._by_group]
        deviances = np.column_stack([by_slope.min(axis=2), *(found for found, _ in of_groups)])
        slopes = _SLOPES[by_slope.argmin(axis=2)].T
        return deviances + self._penalties, [*slopes, *(variances for _, variances in of_groups)]

    def _log_variances(self, choice: int, estimates: FloatArray) -> FloatArray:
        if choice < len(self._covariates):
            logs = np.outer(estimates, _CENTRES[self._sums[choice].indices])
        else:
            logs = np.log(estimates)[:, self._by_group[choice - len(self._covariates)].codes]
        return logs - logs.mean(axis=1, keepdims=True)

    def search(self, errors: FloatArray) -> FloatArray:
        """For each row of errors, the log variances under its best candidate."""
        deviances, estimates = self._fit_each(errors)
        choices, logs = deviances.argmin(axis=1), np.empty_like(errors)
        for choice in np.unique(choices):
            rows = choices == choice
            logs[rows] = self._log_variances(choice, estimates[choice][rows])
        return logs

    def _spread(self, errors: FloatArray, choice: int | None) -> tuple[Spread, int]:
        """The spread of the best candidate, unless one is given; and that candidate's number."""
        deviances, estimates = self._fit_each(errors[None])
        choice = int(deviances.argmin()) if choice is None else choice
        (logs,) = self._log_variances(choice, estimates[choice])
        if choice >= len(self._covariates):
            groups = self._by_group[choice - len(self._covariates)].groups
            return Spread(groups, np.exp(logs / 2)), choice
        covariate = self._covariates[choice]
        centred = covariate.values - covariate.values.mean()
        slope = _exact_slope(errors**2, centred, logs @ centred / (centred @ centred))
        return Spread(covariate, np.exp(slope * centred / 2), slope), choice

    def likeliest_for(self, errors: FloatArray) -> tuple[Spread, float]:
        """That of errors which are taken as they are; and its penalty."""
        spread, choice = self._spread(errors, None)
        return spread, float(self._penalties[choice])

    def _settled(self, trial: Trial, start: Trial, choice: int | None) -> Weighted:
        """Weights and coefficients, estimated in turn."""
        weighted, found = start, list[Weighted]()
        for _ in range(_MOST_ROUNDS):
            spread, chosen = self._spread(
                weighted.residuals * trial.sqrt_weights / weighted.sqrt_weights, choice
            )
            weighted = replace(trial, spread=spread, like=None)
            # The restricted likelihood: the full one has no limit, as a row can be fitted exactly.
            of_design = trial.log_determinant - weighted.log_determinant
            ratio = np.mean(trial.residuals**2) / np.mean(weighted.residuals**2)
            gain = trial.degrees_of_freedom * np.log(ratio) + of_design
            size, penalty = self._parameters[chosen], self._penalties[chosen]
            found.append(Weighted(weighted, chosen, size, gain, of_design, penalty))
            if len(found) > 1 and not found[-1].evidence > found[-2].evidence + _SETTLED:
                break
        return max(found, key=lambda each: each.evidence)

    def best(self, trial: Trial) -> Weighted:
        found = self._settled(trial, trial, None)
        if found.choice >= len(self._covariates) or found.evidence < 0:
            return found
        # The rounds can settle on a variable's level where its log would do better, or the reverse.
        chosen = self._covariates[found.choice]
        rivals = (
            self._settled(trial, found.trial, choice)
            for choice, covariate in enumerate(self._covariates)
            if covariate.variable is chosen.variable
            and {covariate.form, chosen.form} == {"level", "log"}
        )
        return max([found, *rivals], key=lambda each: each.evidence)

    def likeliest(self, trial: Trial, count: int) -> list[Weighted]:
        """So many candidates, best first."""
        choices = self._fit_each(trial.residuals[None])[0][0].argsort()[:count]
        found = (self._settled(trial, trial, int(choice)) for choice in choices)
        return sorted(found, key=lambda each: -each.evidence)


def _exact_slope(squares: FloatArray, centred: FloatArray, slope: float) -> float:
    """Two of Newton's steps, from the best on the grid and no further than its neighbours."""
    reach = (_SLOPES[1] - _SLOPES[0]) / np.ptp(centred)
    for _ in range(2):
        shares = squares * np.exp(-slope * centred)
        shares /= shares.sum()
        mean = shares @ centred
        slope += float(np.clip(mean / (shares @ (centred - mean) ** 2 + 1e-300), -reach, reach))
    return slope


@dataclass(frozen=True, eq=False)
class Reweighted(Step):
    """Gives whitened residuals the data's spread, and takes out the one that a search finds."""

    spreads: Spreads
    deviations: FloatArray

    def apply(self, paths: FloatArray) -> FloatArray:
        errors = paths * self.deviations
        return errors * np.exp(-self.spreads.search(errors) / 2)
