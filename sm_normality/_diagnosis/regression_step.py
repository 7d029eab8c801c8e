"""
The next step of a regression.

Outliers are to be checked. A wrong mean, scale or spread is mended, unless it is slight. Errors of
another shape leave least squares unbiased, so the model is kept, with robust standard errors; only
tails so heavy that it wastes much of the data get a robust fit. Every step allows for dependence
that the user's standard errors ignore.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from .._code.expressions import PD, Code, NoCode
from .._models.families.regression.rebuild import RegressionRebuild
from .cause import Finding, Findings
from .causes.tails import HeavyTails
from .count_step import model_of_its_kind
from .error_step import mend, with_other_errors
from .inference.robust_errors import ignores_dependence, robust_covariance, strains_hac
from .remedy import Remedy, in_turn
from .search import Search

# Makes the changes to a rebuild, and gives the step.
Advise = Callable[[RegressionRebuild], Remedy]


def regression_remedy(findings: Findings, search: Search) -> Remedy:
    assert search.regression is not None
    limit = search.hard_limit
    try:
        if limit:
            return _written(search, partial(model_of_its_kind, limit, search.regression))
        return _with_code(findings, search)
    except NoCode:
        return (
            Remedy(f"use {limit.model}") if limit else findings[0].cause.advise(findings[0], search)
        )


def wants_rlm(findings: Findings, search: Search) -> bool:
    """RLM has no weights, and its standard errors are for independent rows of one spread."""
    regression, serious = search.regression, search.worth_mending(findings)
    assert regression is not None
    if not (serious and all(found.cause.is_shape for found in serious)):
        return False
    is_classical_ols = regression.weights is None and regression.covariance.is_classical
    is_heavy = any(isinstance(found.cause, HeavyTails) for found in serious)
    return is_heavy and is_classical_ols and not ignores_dependence(search)


def _with_code(findings: Findings, search: Search) -> Remedy:
    assert search.regression is not None
    if findings and findings[0].cause.sets_rows_aside:
        return _written(search, partial(_without_rows, findings[0], search))
    serious = search.worth_mending(findings)
    # An arch model takes no weights, so it must not displace those of the first cause.
    if any(found.cause.needs_garch for found in serious) and not serious[0].cause.is_in_spread:
        with suppress(NoCode):
            rebuild = search.regression.rebuild(search.diagnosed_rows, uses_formula=False)
            return with_other_errors(findings, search, rebuild)
    if mended := tuple(found for found in serious if not found.cause.is_in_errors):
        return _written(search, partial(_changed, mended, search))
    return _written(
        search, _by_rlm if wants_rlm(findings, search) else partial(_kept, findings, search)
    )


def _written(search: Search, advise: Advise) -> Remedy:
    """With the user's formula; and from the design, in case that no longer gives the fit's data."""
    regression = search.regression
    assert regression is not None

    def written(uses_formula: bool) -> Remedy:
        rebuild = regression.rebuild(search.diagnosed_rows, uses_formula)
        errors = _use_robust_errors(search, rebuild) if ignores_dependence(search) else ""
        remedy = advise(rebuild)
        if remedy.is_unchanged:
            return remedy
        if errors and not remedy.names_errors:
            remedy = replace(remedy, after=f"The new fit has {errors}. {remedy.after}".strip())
        return replace(remedy, setup=rebuild.setup)

    def without_formula() -> Code | None:
        if regression.has_formula and not regression.can_use_formula(search.diagnosed_rows):
            with suppress(NoCode):
                return written(uses_formula=False).code
        return None

    return replace(written(uses_formula=True), substitute=without_formula)


def _use_robust_errors(search: Search, rebuild: RegressionRebuild) -> str:
    """Give them to the new fit, and return their name."""
    assert search.fit is not None
    robust, name = robust_covariance(search, can_sort=True)
    if robust.clusters is not None:
        labels = search.fit.declared[0].labels_in(rebuild)
        robust = replace(robust, options={"groups": PD.factorize(labels)[0]})
    rebuild.use_covariance(robust)
    if robust.has_lags and not search.fit.is_in_its_order:
        rebuild.sort_by_time()
        name += ", on the rows in time order"
    return name


def _changed(findings: Findings, search: Search, rebuild: RegressionRebuild) -> Remedy:
    mend(rebuild, findings)
    rebuild.keep_standard_errors()
    remarks = list(rebuild.remarks)
    if rebuild.loses_scale:
        remarks.append("Your fixed scale no longer applies, so the new fit estimates one.")
    if rebuild.power is not None and rebuild.power < 0:
        remarks.append("A negative power reverses the signs of the coefficients.")
    action, groups = in_turn(rebuild.actions), _passed_groups(search, rebuild)
    return Remedy(action, rebuild.code(), after=" ".join(remarks), groups=groups, rebuilds=True)


def _without_rows(found: Finding, search: Search, rebuild: RegressionRebuild) -> Remedy:
    """Only their source can say whether they are errors, so the fit without them is to compare."""
    is_one, places = len(found.rows) == 1, search.setting.some_places(found.rows)
    them, their, those = ("it", "its", "that row") if is_one else ("them", "their", "the outliers")
    keep = ""
    if not search.influence_of(found.rows).matters:
        keep = f"keep your model{' with robust errors' if ignores_dependence(search) else ''}, but "
    return replace(
        _changed((found,), search, rebuild),
        action=f"{keep}check {places} against {their} source",
        in_brief=f"{keep}check {those} against {their} source",
        intro=f"Without {them}",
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


def _by_rlm(rebuild: RegressionRebuild) -> Remedy:
    code, after = rebuild.model("RLM").fit(), "It assumes no law, and so needs no further test."
    return Remedy("fit it by Huber's robust regression", code, after=after, seeks_normality=False)


def _kept(findings: Findings, search: Search, rebuild: RegressionRebuild) -> Remedy:
    assert search.regression is not None
    has_shape = any(found.cause.is_shape for found in findings)
    after = "For prediction intervals, use the diagnosis's predict()." if has_shape else ""
    if strains_hac(search):
        after = f"If those are not safe, pass its regressors to an ARIMA as exog. {after}".strip()
    kept = partial(Remedy, after=after, rebuilds=True, seeks_normality=False, names_errors=True)
    own = search.regression.covariance
    if (
        own.allows_dependence
        or own.kind.upper() == robust_covariance(search, can_sort=True)[0].kind
    ):
        action = f"keep your model and its {own.kind} errors"
        return kept(action, Code("fit", rebuild.code().run), is_unchanged=True)
    return kept(f"keep your model, with {_use_robust_errors(search, rebuild)}", rebuild.code())
