"""
The log or the square root of a series that a model of time was fitted to.

A positive series whose spread grows with its level looks like volatility, or like a break in the
variance. So the user's model is fitted again to each transform, and the evidence is the rise in
twice its log-likelihood, with the transform's Jacobian, less log n (Box and Cox, 1964).

Those fits are slow. They are made only where the residuals' sizes rise with the last value, by
Spearman's rank correlation, so that no outlier decides it.
"""

import math

import numpy as np
import pandas as pd
from scipy import stats

from ..._code.data import name_power
from ..._models.error_models import POSITIVE
from ..._models.families.time_series import TimeModel
from ..._models.rebuild import Rebuild
from ..._typing import FloatArray
from ..._warnings import one_fit_at_a_time, own_warnings
from ..baseline import Baseline
from ..cause import Cause, Finding, ScaledAndShifted
from ..plain import has_a_root, is_transformed, zero_stands_for
from .skewness import with_spread_by_level
from .transform import PowerOfResponse

# In standard errors: a weaker score does not grow into strong evidence.
_WORTH_FITTING = 1.5
# The log is the plainer, so the root needs positive evidence over it.
_HANDICAPS = {0.0: 0.0, 0.5: POSITIVE}


class PowerOfSeries(Cause):
    name, words = PowerOfResponse.name, PowerOfResponse.words
    transforms = True

    def applies_to(self, baseline: Baseline) -> bool:
        return isinstance(baseline.specification, TimeModel)

    def why_not(self, baseline: Baseline) -> str:
        return _obstacle(baseline) or "The spread does not grow with the level"

    def in_values(self, baseline: Baseline) -> list[Finding]:
        if _obstacle(baseline):
            return []
        levels, z = _levels(baseline), baseline.z
        powers = [power for power in _HANDICAPS if power or levels.min() > 0]
        levels = _above_zero(levels)
        places = baseline.diagnosed_rows.places + _model(baseline).held_back
        # A value holds its own error, so the one before stands for its level.
        expected = levels[np.maximum(places - 1, 0)]
        # A few huge residuals move the mean so far that the small ones would look large.
        sizes = np.abs(z - np.median(z))
        if not stats.spearmanr(expected, sizes)[0] * math.sqrt(len(z)) > _WORTH_FITTING:
            return []
        found = filter(None, (self._of_power(power, baseline, expected) for power in powers))
        return sorted(found, key=lambda each: each.cost + _HANDICAPS[each.size])[:1]

    def _of_power(self, power: float, baseline: Baseline, expected: FloatArray) -> Finding | None:
        model, diagnosed = _model(baseline), baseline.diagnosed_rows
        if model.reported is None:
            return None
        rebuild = model.rebuild(diagnosed)
        rebuild.transform_response(power)
        try:
            with one_fit_at_a_time, own_warnings("ignore"), np.errstate(all="ignore"):
                fit = rebuild.code().run()
        except (ValueError, np.linalg.LinAlgError):
            return None
        counted = model.response[model.held_back + getattr(fit, "loglikelihood_burn", 0) :]
        log_jacobian = np.nansum((power - 1) * np.log(_above_zero(counted)) + math.log(power or 1))
        gain, nobs = 2 * (fit.llf + log_jacobian - model.reported.loglik), len(baseline.z)
        errors = np.ravel(getattr(fit, "standardized_forecasts_error", fit.resid))[diagnosed.places]
        if not (math.isfinite(gain) and np.isfinite(errors).all()):
            return None
        gist = f"the spread grows with the level, so {name_power(power)} of the series fits better"
        found = Finding(
            self,
            f"Fitted to {name_power(power)} of the series, the model's log-likelihood "
            f"{'rises' if gain > 0 else 'falls'} by {abs(gain) / 2:.1f}",
            power,
            (errors - errors.mean()) / errors.std(),
            math.log(nobs) - gain,
            ScaledAndShifted(),
            on_values=True,
            spread=(expected / np.exp(np.log(expected).mean())) ** (1 - power),
            gist=gist,
            is_plain=True,
        )
        return with_spread_by_level(found, baseline.z, expected)

    def mend_model(self, found: Finding, rebuild: Rebuild) -> None:
        rebuild.transform_response(found.size)


def _obstacle(baseline: Baseline) -> str | None:
    if not has_a_root(_levels(baseline)):
        return "The series is not always positive"
    if is_transformed(baseline.sample.name):
        return "The series is already a log or a power"
    return None


def _above_zero(values: FloatArray) -> FloatArray:
    return np.where(values == 0, zero_stands_for(values), values)


def _model(baseline: Baseline) -> TimeModel:
    assert isinstance(baseline.specification, TimeModel)
    return baseline.specification


def _levels(baseline: Baseline) -> FloatArray:
    """The response, with its gaps filled."""
    return pd.Series(_model(baseline).response).interpolate(limit_direction="both").to_numpy()
