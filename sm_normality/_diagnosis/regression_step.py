"""
The next step of a regression.

Outliers are to be checked. A wrong mean, scale or spread is mended, unless it is slight.
 Errors of another shape leave least
squares unbiased, so the model is kept, with robust standard errors; only tails so heavy that it
wastes much of the data get a robust fit.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from statsmodels.genmod.families import Poisson
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.tools.sm_exceptions import PerfectSeparationError

from .._code.expressions import PD, Code, NoCode
from .._models.families.regression.rebuild import RegressionRebuild
from .._warnings import one_fit_at_a_time, own_warnings
from .cause import Finding, Findings
from .causes.tails import HeavyTails
from .error_step import mend, with_other_errors
from .inference.robust_errors import is_autocorrelated, robust_covariance
from .limits import ResponseLimit
from .regression.influence import influence_of
from .remedy import Remedy, in_turn
from .search import Search

# Dean and Lawless's (1989) score for overdispersion, one-sided at 5%.
_OVERDISPERSED = 1.645
# statsmodels' own 35 steps often stop short of a negative binomial's maximum.
_MOST_STEPS = 500
# Makes the changes to a rebuild, and gives the step.
Advise = Callable[[RegressionRebuild], Remedy]


def regression_remedy(findings: Findings, search: Search) -> Remedy:
    limit = search.response_limit
    if limit is not None and not limit.is_slight:
        with suppress(NoCode):
            return _written(search, lambda rebuild: _of_its_kind(limit, search, rebuild))
        return Remedy(f"use {limit.model}")
    try:
        return _with_code(findings, search)
    except NoCode:
        return findings[0].cause.advise(findings[0], search)


def _with_code(findings: Findings, search: Search) -> Remedy:
    if findings and findings[0].cause.sets_rows_aside:
        return _written(search, lambda rebuild: _without_rows(findings[0], search, rebuild))
    large = tuple(found for found in findings if not search.is_slight(found))
    if any(found.cause.needs_garch for found in large):
        with suppress(NoCode):
            return with_other_errors(findings, search, _rebuild(search, uses_formula=False))
    if mended := tuple(f for f in large if not f.cause.is_in_errors):
        return _written(search, lambda rebuild: _changed(mended, search, rebuild))
    if any(isinstance(found.cause, HeavyTails) for found in large) and _suits_rlm(search):
        return _written(search, _by_rlm)
    return _written(search, lambda rebuild: _kept(findings, search, rebuild))


def _rebuild(search: Search, uses_formula: bool) -> RegressionRebuild:
    assert search.regression is not None
    return search.regression.rebuild(search.diagnosed_rows, uses_formula)


def _written(search: Search, advise: Advise) -> Remedy:
    """With the user's formula; and from the design, in case that no longer gives the fit's data."""
    regression, rebuild = search.regression, _rebuild(search, uses_formula=True)
    assert regression is not None

    def without_formula() -> Code | None:
        if regression.has_formula and not regression.is_as_its_formula_says():
            with suppress(NoCode):
                return advise(_rebuild(search, uses_formula=False)).code
        return None

    remedy = advise(rebuild)
    setup = rebuild.setup if remedy.code and remedy.code.text != "fit" else ""
    return replace(remedy, setup=setup, substitute=without_formula)


def _changed(findings: Findings, search: Search, rebuild: RegressionRebuild) -> Remedy:
    mend(rebuild, findings)
    rebuild.keep_standard_errors()
    remarks = []
    if rebuild.loses_scale:
        remarks.append("Your fixed scale no longer applies, so the new fit estimates one.")
    if rebuild.power is not None and rebuild.power < 0:
        remarks.append("A negative power reverses the signs of the coefficients.")
    action, groups = in_turn(rebuild.actions), _passed_groups(search, rebuild)
    return Remedy(action, rebuild.code(), after=" ".join(remarks), groups=groups, rebuilds=True)


def _without_rows(found: Finding, search: Search, rebuild: RegressionRebuild) -> Remedy:
    """Only their source can say whether they are errors, so the fit without them is to compare."""
    remedy, is_one = _changed((found,), search, rebuild), len(found.rows) == 1
    them, their = ("it", "its") if is_one else ("them", "their")
    assert search.fit is not None
    keep = "" if influence_of(found.rows, search.fit).matters else "keep your model, but "
    places = search.setting.some_places(found.rows)
    return replace(
        remedy,
        action=f"{keep}check {places} against {their} source",
        in_brief=f"{keep}check {'that row' if is_one else 'the outliers'} against {their} source",
        intro=f"Without {them}",
        after=" ".join(f"This must {each}." for each in rebuild.actions[1:]),
    )


def _passed_groups(search: Search, rebuild: RegressionRebuild) -> np.ndarray | None:
    """Those of groups=, as codes for the new fit's rows; its own clusters come with it."""
    fit = search.fit
    assert fit is not None and fit.regression is not None
    if not fit.declared or fit.has_own_groups:
        return None
    codes = np.full((len(fit.regression.endog), len(fit.declared)), -1)
    codes[fit.rows] = np.column_stack([groups.codes for groups in fit.declared])
    return np.delete(codes, fit.rows[list(rebuild.left_out)], axis=0)


def _suits_rlm(search: Search) -> bool:
    """It has no weights, and its standard errors are for independent rows of one spread."""
    regression = search.regression
    assert regression is not None
    is_plain = regression.weights is None and regression.covariance.is_classical
    return is_plain and not (search.is_grouped or is_autocorrelated(search))


def _by_rlm(rebuild: RegressionRebuild) -> Remedy:
    after = "It is more precise with such tails, and as it assumes no law it needs no further test."
    code = rebuild.model("RLM").fit()
    return Remedy("fit it by Huber's robust regression", code, after=after, seeks_normality=False)


def _kept(findings: Findings, search: Search, rebuild: RegressionRebuild) -> Remedy:
    assert search.fit is not None and search.regression is not None
    own, (robust, name) = search.regression.covariance, robust_covariance(search)
    has_shape = any(found.cause.is_shape for found in findings)
    after = "For prediction intervals, use quantile regression." if has_shape else ""
    # White's errors do not allow for what HAC or clustered ones do.
    is_too_plain = own.kind.upper().startswith("HC") and bool(robust.options)
    if not (own.is_classical or is_too_plain):
        action, code = f"keep your model and its {own.kind} errors", Code("fit", rebuild.code().run)
        return Remedy(action, code, after=after, rebuilds=True, seeks_normality=False)
    if "groups" in robust.options:
        labels = search.fit.declared[0].labels_in(rebuild)
        robust = replace(robust, options={"groups": PD.factorize(labels)[0]})
    rebuild.use_covariance(robust)
    action = f"keep your model, with {name}"
    return Remedy(action, rebuild.code(), after=after, rebuilds=True, seeks_normality=False)


def _of_its_kind(limit: ResponseLimit, search: Search, rebuild: RegressionRebuild) -> Remedy:
    """A model of counts or of a binary outcome, with the same terms; if that converges."""
    regression = search.regression
    assert regression is not None
    if limit.kind is None or rebuild.is_weighted:
        raise NoCode
    own = rebuild.covariance_options() if regression.covariance.options.keys() - {"scale"} else {}
    try:
        with one_fit_at_a_time, own_warnings("ignore"), np.errstate(all="ignore"):
            name, words, options = "Logit", "a logit", {}
            if limit.kind == "count":
                name, words = "Poisson", "a Poisson regression"
                if _is_overdispersed(regression.response, regression.regressors):
                    name, words = "NegativeBinomial", "a negative binomial regression"
                    options = {"maxiter": _MOST_STEPS}
            code = rebuild.model(name).fit(disp=0, **options, **own)
            fit = code.run()
            has_converged = fit.mle_retvals["converged"] and np.isfinite(fit.params).all()
    except (ValueError, PerfectSeparationError):  # NumPy's LinAlgError is a ValueError.
        raise NoCode from None
    if not has_converged:
        raise NoCode
    return Remedy(
        f"fit {words}", code, after="Check it with calibration_test.", seeks_normality=False
    )


def _is_overdispersed(counts: np.ndarray, design: np.ndarray) -> bool:
    means = GLM(counts, design, Poisson()).fit().mu
    return np.sum((counts - means) ** 2 - counts) > _OVERDISPERSED * math.sqrt(2 * means @ means)
