"""
The Box-Cox power of a regression's response, by profile likelihood (Box and Cox, 1964).

The response y becomes g ((y / g)^p - 1) / p, where g is its geometric mean, so that the Jacobian is
1. The regression is fitted again at each power p. The deviance is D(p) = d log RSS(p). It has the
residual degrees of freedom d in place of n, since the coefficients use up the others. Its least
value is found on a grid and then by Brent's method, and the curvature there gives the Wald interval
p +- 1.96 sqrt(2 / D''). A plain power, such as the log, is taken if it is nearly as good.

A replicate is drawn at the data's power, so its own is one Newton step from there.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize, stats

from ..._code.data import PLAIN_POWERS, name_power
from ..._graphics.views import Marks
from ..._models.families.regression.rebuild import RegressionRebuild
from ..._nulls.simulation import Step
from ..._statistics.powers import box_cox_of_logs, logs_of_box_cox
from ..._typing import FloatArray
from ..fit_cause import FitCause, FitFinding, Improvement
from ..plain import POWERS, is_transformed, plainest_power
from ..regression.fit import DiagnosedFit
from ..regression.trial import Trial
from ..regression.variables import Variable, smooth_in

_GRID = np.arange(-2, 3.1, 0.5)
# The likelihood is close to a parabola over this distance on each side.
_STEP = 0.1
# Powers are shown to two decimals.
_TOLERANCE = 1e-3
_NORMAL_QUANTILE = 1.96
# A line that went further beyond the points than this would squash them.
_REACH = 1.2


class PowerOfResponse(FitCause):
    name, words = "transform", "a transform of the response"
    part, turn, transforms = "power", 1, True
    # As for a curve: it leaves 5% less variance.
    least_gain = 0.05

    def obstacle(self, fit: DiagnosedFit) -> str | None:
        if reason := super().obstacle(fit):
            return reason
        if fit.response.min() <= 0:
            return "The response is not always positive"
        if fit.regression and is_transformed(fit.regression.response_name):
            return "The response is already a log or a power"
        return None if fit.has_constant else "The regression has no constant"

    def improve(self, fit: DiagnosedFit, trial: Trial) -> Improvement:
        assert fit.regression is not None
        return best_power(trial, fit.regression.response_name)

    def repeat(self, fit: DiagnosedFit, trial: Trial, steps: list[Step]) -> list[Step]:
        return [*steps, Retransformed(trial)]

    def picture(self, found: FitFinding, fit: DiagnosedFit) -> tuple[Variable, Marks]:
        low, middle, high = _implied_by_power(fit, found.size, bool(found.trial.terms))
        centre, spread = (middle, "Median under the transform"), (low, high, "95% of values")
        return Variable(fit.scale * fit.base.fitted), Marks(centre=centre, spread=spread)

    def mend_regression(self, found: FitFinding, rebuild: RegressionRebuild) -> None:
        rebuild.transform_response(found.size)


def _residuals(trial: Trial, logs: FloatArray, power: FloatArray) -> FloatArray:
    return trial.projection.apply(trial.sqrt_weights * box_cox_of_logs(logs, power))


def _deviance(trial: Trial, logs: FloatArray, power: FloatArray) -> FloatArray:
    residuals = _residuals(trial, logs, power)
    return trial.degrees_of_freedom * np.log((residuals**2).sum(axis=1, keepdims=True))


def _newton_step(
    trial: Trial, logs: FloatArray, start: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """For each row of centred logs, a better power and the half-width of its 95% interval."""
    below, at, above = (_deviance(trial, logs, start + step) for step in (-_STEP, 0, _STEP))
    curvature = np.maximum((below - 2 * at + above) / _STEP**2, 1e-9)
    move = np.nan_to_num((below - above) / (2 * _STEP) / curvature)
    return (start + move).clip(_GRID[0], _GRID[-1]), _NORMAL_QUANTILE * np.sqrt(2 / curvature)


def _chosen(power: FloatArray, half: FloatArray, gain: float) -> FloatArray:
    """A plain power if the parabola makes one nearly as good; or else the estimate."""
    plain = plainest_power((_NORMAL_QUANTILE * (POWERS - power) / half) ** 2, gain)[:, None]
    return np.where(np.isnan(plain), power.round(2), plain)


def _gain(trial: Trial, power: float) -> float:
    """The fall in the deviance from the response itself to this power."""
    before, after = _deviance(trial, trial.logs[None], np.array([[1], [power]])).ravel()
    return float(before - after)


def best_power(trial: Trial, name: Hashable) -> Improvement:
    """The trial with the best power of its response, which has this name."""
    logs = trial.logs[None]
    deviances = np.nan_to_num(_deviance(trial, logs, _GRID[:, None]), nan=np.inf)
    around = np.clip(
        _GRID[deviances.argmin()] + np.array([-1, 1]) * (_GRID[1] - _GRID[0]), *_GRID[[0, -1]]
    )
    best = optimize.minimize_scalar(
        lambda power: _deviance(trial, logs, np.array(power)).item(),
        bounds=around,
        method="bounded",
        options={"xatol": _TOLERANCE},
    )
    estimate, reach = float(best.x), _newton_step(trial, logs, np.array([[best.x]]))[1].item()
    losses = _deviance(trial, logs, POWERS[:, None]).ravel() - best.fun
    plain = float(plainest_power(losses, _gain(trial, estimate)))
    chosen = round(estimate, 2) if math.isnan(plain) else plain
    text = f"The best Box-Cox power of {name!r} is {estimate:.2f}"
    if _GRID[0] < round(estimate, 2) < _GRID[-1]:
        text += f" (95% interval {estimate - reach:.2f} to {estimate + reach:.2f})"
    else:
        text += ", at the end of those that were tried"
    if chosen in PLAIN_POWERS:
        text += f", and its {PLAIN_POWERS[chosen]} is nearly as good"
    cost, gist = math.log(len(trial.response)), f"{name_power(chosen)} of {name!r} fits better"
    transformed = replace(trial, power=chosen, like=trial)
    return Improvement(transformed, cost, text, chosen, gist, is_plain=chosen in PLAIN_POWERS)


@dataclass(frozen=True, eq=False)
class Retransformed(Step):
    """Makes a response of each row of whitened residuals, and chooses its power afresh."""

    trial: Trial

    @cached_property
    def _gain(self) -> float:
        assert self.trial.power is not None
        return _gain(self.trial, self.trial.power)

    def apply(self, paths: FloatArray) -> FloatArray:
        logs = np.log(self.trial.responses_with(paths))
        logs -= logs.mean(axis=1, keepdims=True)
        start = np.full((len(paths), 1), self.trial.power)
        powers = _chosen(*_newton_step(self.trial, logs, start), self._gain)
        return _residuals(self.trial, logs, powers)


def _implied_by_power(fit: DiagnosedFit, power: float, is_curved: bool) -> list[FloatArray]:
    """At each fitted value: the 2.5%, 50% and 97.5% points of the residuals, under a transform."""
    base = fit.base
    trial = replace(base, power=power)
    # A line in the fitted values cannot follow a mean that curves too; one in their scores can.
    scores = stats.norm.ppf(stats.rankdata(base.fitted) / (len(base.fitted) + 1))[:, None]
    middle = smooth_in(trial.transformed, base.fitted, scores if is_curved else scores[:, :0])
    deviation = np.std(trial.transformed - middle)
    points = []
    for score in (-_NORMAL_QUANTILE, 0, _NORMAL_QUANTILE):
        logs = logs_of_box_cox((middle + score * deviation) / trial.geometric_mean, power)
        residuals = (
            fit.scale
            * (trial.geometric_mean * np.exp(logs) - base.fitted)
            * base.sqrt_weights.mean()
        )
        is_near = np.abs(residuals) < _REACH * fit.scale * np.abs(base.residuals).max()
        points.append(np.where(is_near, residuals, np.nan))
    return points
