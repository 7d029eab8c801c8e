"""The next step of a regression whose response is a count or a share, or is 0 or 1."""

import math
from collections.abc import Iterator

import numpy as np
from statsmodels.genmod.families import Poisson
from statsmodels.genmod.generalized_linear_model import GLM

from .._code.expressions import SM, Code, NoCode
from .._models.families.regression.rebuild import Regression, RegressionRebuild
from .._warnings import one_fit_at_a_time, own_warnings
from .convergence import FAILURES, MOST_STEPS, says_it_converged
from .limits import ResponseLimit
from .remedy import Remedy

# Dean and Lawless's (1989) score for overdispersion, one-sided at 5%.
_OVERDISPERSED = 1.645


def model_of_its_kind(
    limit: ResponseLimit, regression: Regression, rebuild: RegressionRebuild
) -> Remedy:
    """The first of the usual models, with the same terms, that converges."""
    if limit.kind is None or rebuild.is_weighted:
        raise NoCode
    with one_fit_at_a_time, own_warnings("ignore"), np.errstate(all="ignore"):
        for words, code, after in _usual_models(limit, regression, rebuild):
            if _converges(code):
                return Remedy(f"fit {words}", code, after=after, seeks_normality=False)
    raise NoCode


def _usual_models(
    limit: ResponseLimit, regression: Regression, rebuild: RegressionRebuild
) -> Iterator[tuple[str, Code, str]]:
    errors = rebuild.covariance_options() if rebuild.covariance.allows_dependence else {}
    check = "Check it with calibration_test."
    if limit.kind == "binary":
        yield "a logit", rebuild.model("Logit").fit(disp=0, **errors), check
        return
    if limit.kind == "share":  # As in Papke and Wooldridge (1996).
        rebuild.divide_response(int(regression.response.max()))
        model = rebuild.model("GLM", family=SM.families.Binomial())
        code = model.fit(**(errors or {"cov_type": "HC0"}))
        yield "a fractional logit", code, "If the response is censored instead, use a Tobit."
        return
    if _is_overdispersed(regression):
        code = rebuild.model("NegativeBinomial").fit(disp=0, maxiter=MOST_STEPS, **errors)
        yield "a negative binomial regression", code, check
    else:
        yield "a Poisson regression", rebuild.model("Poisson").fit(disp=0, **errors), check
    # Reweighted least squares converges in units that defeat those optimisers.
    model = rebuild.model("GLM", family=SM.families.Poisson())
    yield "a quasi-Poisson regression", model.fit(**(errors or {"scale": "X2"})), ""


def _is_overdispersed(regression: Regression) -> bool:
    counts = regression.response
    try:
        means = GLM(counts, regression.regressors, Poisson()).fit().mu
    except FAILURES:
        raise NoCode from None
    return np.sum((counts - means) ** 2 - counts) > _OVERDISPERSED * math.sqrt(2 * means @ means)


def _converges(code: Code) -> bool:
    try:
        return says_it_converged(code.run())
    except FAILURES:
        return False
