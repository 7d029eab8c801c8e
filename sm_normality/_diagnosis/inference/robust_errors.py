"""The standard errors that suit a regression's errors."""

import math

import numpy as np
import pandas as pd

from ..._models.error_models import STRONG
from ..._models.families.regression.covariance import Covariance, usual_lags
from ..._typing import IntArray
from ..masking import are_many
from ..regression.fit import DiagnosedFit
from ..search import Search
from ..shocks import Whitener

# With fewer rows, HAC errors are no better than the usual ones.
_FEWEST_FOR_HAC = 30


def robust_covariance(search: Search, can_sort: bool = False) -> tuple[Covariance, str]:
    """
    The usual choice for such errors, as statsmodels makes it by default; and its name.

    HAC errors take the rows as they stand, so they need them in time order, or `can_sort`.
    """
    fit = search.fit
    assert fit is not None and fit.regression is not None
    nobs = len(fit.regression.endog)
    if factors := groups_of(fit):
        groups = factors[0].max() + 1 + np.arange(nobs)
        groups[fit.rows] = factors[0]
        name = "errors clustered by the first factor" if factors[1:] else "cluster-robust errors"
        return Covariance("cluster", {"groups": groups}, False), name
    if autoregression_of_errors(search) and (can_sort or fit.is_in_its_order):
        lags = usual_lags(nobs)
        return Covariance("HAC", {"maxlags": lags}, False), f"HAC errors of {lags} lags"
    # HC3 divides by zero at a row that is fitted exactly, and such rows are not tested.
    kind = "HC3" if len(fit.rows) == nobs else "HC1"
    return Covariance(kind, {}, False), f"{kind} errors"


def groups_of(fit: DiagnosedFit) -> list[IntArray]:
    """Those that were declared, or else the fit's clusters, which some nulls do not read."""
    assert fit.regression is not None
    labels, clusters = [groups.codes for groups in fit.declared], fit.regression.covariance.clusters
    if not labels and clusters is not None:
        labels = list(clusters[fit.rows].reshape(len(fit.rows), -1).T)
    return [pd.factorize(each)[0] for each in labels]


def autoregression_of_errors(search: Search) -> Whitener | None:
    """That of the residuals, if they have one. Only rows in time can."""
    # A curve that the fit lacks looks like autocorrelation in rows that are sorted by it.
    is_repaired = any(finding.cause.is_in_fit for finding in search.best.findings)
    whitener = (search.best if is_repaired else search.nothing).whitener
    return whitener if whitener.lags else None


def lacks_hac(search: Search) -> bool:
    """Whether it is a regression whose standard errors ignore clear autocorrelation."""
    regression, whitener = search.regression, search.best.whitener
    if regression is None or regression.covariance.allows_dependence or search.is_grouped:
        return False
    # Many outliers leave a run of zeros, which would pass for it.
    if len(search.z) < _FEWEST_FOR_HAC or any(
        are_many(found.rows, search) for found in search.best.findings
    ):
        return False
    gain = -2 * np.log(whitener.scales / whitener.scales[0]).sum()
    is_clear = gain - len(whitener.lags) * math.log(len(search.z)) > STRONG
    return bool(is_clear and autoregression_of_errors(search))


def strains_hac(search: Search) -> bool:
    """Whether it has HAC errors and an autocorrelation, which those tend to understate."""
    assert search.regression is not None
    return search.regression.covariance.has_lags and autoregression_of_errors(search) is not None


def ignores_dependence(search: Search) -> bool:
    """The same, or whether they ignore the groups that were passed."""
    assert search.fit is not None and search.regression is not None
    has_groups = bool(search.fit.declared) and not search.regression.covariance.allows_dependence
    return has_groups or lacks_hac(search)
