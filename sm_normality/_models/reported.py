"""What a fit reported, which any model that is built again in its place is held to."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._storage import Stored
from .._typing import FloatArray
from .._warnings import one_fit_at_a_time

# Two optimisers agree to within this share of a standard error, this share of its size, and this
# much in log-likelihood.
_SAME_ESTIMATE, _SAME_ERROR, SAME_LOGLIK = 0.1, 0.02, 0.5


@dataclass(frozen=True, eq=False)
class Reported(Stored):
    """Its estimates; their standard errors, where those cost nothing; and its log-likelihood."""

    params: FloatArray
    errors: FloatArray | None
    loglik: float
    # Those of its options that are known to be left out of a new fit.
    lost: tuple[str, ...] = ()

    def differs_in(self, other: Reported) -> str | None:
        """The words for what the other fit does not share with it, if there is anything."""
        if self.errors is None or other.errors is None or len(self.params) != len(other.params):
            return "estimates" if abs(self.loglik - other.loglik) > SAME_LOGLIK else None
        slack = _SAME_ESTIMATE * np.fmax(self.errors, other.errors) + 1e-6 * np.abs(self.params)
        if (np.abs(self.params - other.params) > slack).any():
            return "estimates"
        are_unlike = np.abs(other.errors - self.errors) > _SAME_ERROR * self.errors
        return "standard errors" if are_unlike.any() else None


def reported_by(results: Any, lost: tuple[str, ...] = ()) -> Reported:
    """
    Of statsmodels, arch or linearmodels; the log-likelihood is in the units that the user gave.
    """
    params = np.array(results.params, float)
    if hasattr(results, "loglikelihood"):
        jacobian = results.nobs * math.log(getattr(results.model, "scale", 1.0))
        return Reported(params, None, results.loglikelihood + jacobian, lost)
    if not hasattr(results, "llf"):
        return Reported(params, None, float(results.loglik), lost)
    with one_fit_at_a_time, np.errstate(all="ignore"):
        return Reported(params, np.array(results.bse, float), float(results.llf), lost)
