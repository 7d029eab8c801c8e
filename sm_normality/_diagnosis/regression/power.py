"""A power of the response, with the regression fitted again (Box and Cox, 1964)."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from ..._nulls.simulation import Step
from ..._typing import FloatArray
from ..shapes import PLAIN_POWERS, box_cox_of_logs, logs_of_box_cox
from .trial import Trial

_GRID = np.arange(-2, 3.1, 0.5)
# The likelihood is close to a parabola over this distance on each side.
_STEP = 0.1
_PARABOLAS = 3
_NORMAL_QUANTILE = 1.96


def _residuals(trial: Trial, logs: FloatArray, power: FloatArray) -> FloatArray:
    return trial.projection.apply(trial.sqrt_weights * box_cox_of_logs(logs, power))


def _deviance(trial: Trial, logs: FloatArray, power: FloatArray) -> FloatArray:
    residuals = _residuals(trial, logs, power)
    return trial.degrees_of_freedom * np.log((residuals**2).sum(axis=1, keepdims=True))


def _parabola(trial: Trial, logs: FloatArray, start: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For each row of centred logs, a better power and the half-width of its 95% interval."""
    below, at, above = (_deviance(trial, logs, start + step) for step in (-_STEP, 0, _STEP))
    curvature = np.maximum((below - 2 * at + above) / _STEP**2, 1e-9)
    move = np.nan_to_num((below - above) / (2 * _STEP) / curvature)
    return (start + move).clip(_GRID[0], _GRID[-1]), _NORMAL_QUANTILE * np.sqrt(2 / curvature)


def _chosen(power: FloatArray, half: FloatArray) -> FloatArray:
    """The nearest plain power if the interval holds it, or else the estimate."""
    plain = np.array(list(PLAIN_POWERS))
    nearest = plain[np.abs(power - plain).argmin(axis=1)][:, None]
    return np.where(np.abs(power - nearest) <= half, nearest, power.round(2))


def best_power(trial: Trial, name: Hashable) -> tuple[Trial, float, str]:
    """The transformed trial, its cost, and a sentence."""
    logs = trial.logs[None]
    deviances = np.nan_to_num(_deviance(trial, logs, _GRID[:, None]), nan=np.inf)
    power = _GRID[None, [deviances.argmin()]]
    for _ in range(_PARABOLAS):
        power, half = _parabola(trial, logs, power)
    chosen, estimate, reach = (x.item() + 0.0 for x in (_chosen(power, half), power, half))
    text = f"The best Box-Cox power of {name!r} is {estimate:.2f}"
    if _GRID[0] < estimate < _GRID[-1]:
        text += f" (95% interval {estimate - reach:.2f} to {estimate + reach:.2f})"
    else:
        text += ", at the end of those that were tried"
    if chosen in PLAIN_POWERS:
        text += f", which allows its {PLAIN_POWERS[chosen]}"
    return replace(trial, power=chosen, like=trial), math.log(len(trial.response)), text


def responses_of(trial: Trial, errors: FloatArray) -> FloatArray:
    """What the response would have been with these whitened errors."""
    transformed = trial.fitted + errors / trial.sqrt_weights
    if trial.power is None:
        return transformed
    return trial.level * np.exp(logs_of_box_cox(transformed / trial.level, trial.power))


@dataclass(frozen=True, eq=False)
class Retransformed(Step):
    """Makes a response of each row of whitened residuals, and chooses its power afresh."""

    trial: Trial

    def apply(self, paths: FloatArray) -> FloatArray:
        logs = np.log(responses_of(self.trial, paths))
        logs -= logs.mean(axis=1, keepdims=True)
        start = np.full((len(paths), 1), self.trial.power)
        return _residuals(self.trial, logs, _chosen(*_parabola(self.trial, logs, start)))
