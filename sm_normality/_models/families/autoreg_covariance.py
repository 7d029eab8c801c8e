"""An AutoReg keeps no record of its ``cov_type``, so that is recognised from its variances."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.sandwich_covariance import S_hac_simple

# Variances this close are the same but for rounding. So many lags are tried for a match.
_SAME, _MOST_LAGS = 1e-7, 200


def covariance_options(results: Any) -> dict[str, Any]:
    """The options of ``fit`` that give its standard errors; none if no usual kind does."""
    own, (nobs, width) = np.asarray(results.bse) ** 2, results.model._x.shape
    inflation = nobs / max(nobs - width, 1)
    scale = results.sigma2 * (inflation if results.use_t else 1)
    if np.allclose(scale * results.normalized_cov_params.diagonal(), own, _SAME, 0):
        return {}
    with np.errstate(all="ignore"):
        kinds = _last_variances(OLS(np.asarray(results.resid), results.model._x).fit(), inflation)
        matches = (kind for kind, each in kinds if math.isclose(each, own[-1], rel_tol=_SAME))
        return next(matches, {})


def _last_variances(fit: Any, inflation: float) -> Iterator[tuple[dict[str, Any], float]]:
    """Each robust kind, and the variance that it gives the last coefficient of least squares."""
    for kind in ("HC0", "HC1", "HC2", "HC3"):
        yield {"cov_type": kind}, getattr(fit, f"{kind}_se")[-1] ** 2
    influence = fit.model.pinv_wexog[-1] * fit.resid
    for lags in range(1, min(len(influence), _MOST_LAGS)):
        variance = S_hac_simple(influence, lags).item()
        for more, factor in (({}, 1.0), ({"use_correction": True}, inflation)):
            yield {"cov_type": "HAC", "cov_kwds": {"maxlags": lags, **more}}, factor * variance
