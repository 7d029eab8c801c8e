"""
The one next step of a diagnosis: which of its causes' repairs to make, and in what order.

Each cause writes its own repair. This puts them together for a model, a regression or a raw series,
and adds a model of the errors where those leave some that are not normal.
"""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._code.data import series_code
from .._code.expressions import PD, SM, Code, NoCode
from .._code.rows import rows_of_series
from .._models.error_models import ErrorModel, likeliest_errors
from .._models.families.regression.rebuild import RegressionRebuild
from .._models.rebuild import Rebuild, describe_dummies
from .._statistics.error_laws import normal_deviance
from .._typing import FloatArray
from .cause import Finding
from .causes.tails import HeavyTails
from .limits import ResponseLimit
from .remedy import CHECK_FIRST, NEW_UNITS, QUANTILES, MendedSeries, Remedy, in_turn
from .search import Search

Findings = tuple[Finding, ...]
_DECLARE_THE_ORDER = (
    "If the rows belong to groups, pass groups=. If they are in time order, give them a time index."
)


def choose_remedy(findings: Findings, search: Search, limit: ResponseLimit | None) -> Remedy:
    """For the findings of a rejection, the first of which is its cause."""
    if limit is not None and not limit.is_slight:
        return Remedy(f"use {limit.model}")
    if not findings:
        return Remedy(QUANTILES, before="Look at where the Q-Q plot leaves its band.")
    first = findings[0]
    is_along_rows = not search.setting.is_dated and first.cause.is_in_order
    if is_along_rows and search.sample.model:
        return Remedy("diagnose the fit again", before=_DECLARE_THE_ORDER, lead="Then")
    try:
        remedy = _with_code(findings, search)
    except NoCode:
        remedy = first.cause.advise(first, search)
    return replace(remedy, before=_DECLARE_THE_ORDER, lead="Then") if is_along_rows else remedy


def _with_code(findings: Findings, search: Search) -> Remedy:
    sample, first = search.sample, findings[0]
    if search.is_of_effects or sample.access == "level":
        raise NoCode
    if search.regression is not None:
        return _regression_remedy(findings, search)
    if sample.model is None and search.is_grouped:
        return first.cause.mend_groups(first, search)
    if sample.model is None:
        return _series_remedy(findings, search)
    if search.is_grouped or any(found.cause.is_in_fit for found in findings):
        raise NoCode
    return _model_remedy(findings, search)


def _model_remedy(findings: Findings, search: Search) -> Remedy:
    """The same model with some changes; or else a model of its residuals."""
    specification, cause = search.specification, findings[0].cause
    is_of_errors = _needs_errors(findings)
    if rebuild := specification and specification.rebuild(search.diagnosed_rows):
        try:
            return _with_changes(findings, search, rebuild)
        except NoCode:
            if rebuild.models_errors:
                raise
            # Heavy tails or a GARCH variance can stand in for the repair of these.
            is_of_errors = is_of_errors or cause.sets_rows_aside or cause.rescales
    if not is_of_errors or search.sample.claim:
        raise NoCode
    return _series_remedy(findings, search)


def _with_changes(findings: Findings, search: Search, rebuild: Rebuild) -> Remedy:
    if rebuild.evidence_for_logs() > search.best.evidence:
        rebuild.take_logs()
        action = "model the log of the response, which fits better than any repair of the errors"
        return Remedy(action, rebuild.code(), rebuilds=True)
    if _needs_errors(findings) and not rebuild.models_errors:
        raise NoCode
    if findings[0].cause.needs_regressors and not rebuild.takes_regressors:
        raise NoCode
    _mend(rebuild, findings)
    rebuild.choose_errors(_laws_for(findings))
    if not rebuild.actions:
        raise NoCode
    rebuild.keep_standard_errors()
    remarks = [CHECK_FIRST] if rebuild.has_dummies else []
    if rebuild.changes_units:
        remarks.append(NEW_UNITS)
    return Remedy(
        in_turn(rebuild.actions),
        rebuild.code(),
        after=" ".join(remarks),
        models_errors=rebuild.models_errors,
        rebuilds=True,
        only_adds=rebuild.only_adds,
    )


def _mend(rebuild: Rebuild, findings: Findings) -> None:
    """Make each one's change. Any that uses the residuals of the others comes last."""
    for found in sorted(findings, key=lambda found: found.cause.uses_residuals):
        found.cause.mend_model(found, rebuild)


# A regression: the same fit with a power, new terms or weights; or other errors.


def _regression_remedy(findings: Findings, search: Search) -> Remedy:
    """A pattern along undated rows is left, as it may be of groups or of time."""
    mended = tuple(f for f in findings if search.setting.is_dated or not f.cause.is_in_order)
    remedy = _likeliest(mended, search)
    if len(mended) == len(findings):
        return remedy
    left = f"That leaves the pattern along the rows. {_DECLARE_THE_ORDER}"
    return replace(remedy, after=f"{remedy.after} {left}".strip())


def _likeliest(findings: Findings, search: Search) -> Remedy:
    if _needs_errors(findings):
        return _with_other_errors(findings, search)
    if _are_a_tail(findings, search):
        with suppress(NoCode):
            return _with_other_errors(findings, search)
    return _by_least_squares(findings, search)


def _are_a_tail(findings: Findings, search: Search) -> bool:
    """Whether the cause is outliers, and yet the other residuals are not normal either."""
    first, *rest = findings
    if not first.cause.sets_rows_aside or not all(found.cause.is_shape for found in rest):
        return False
    others = np.delete(search.z, first.rows)
    return likeliest_errors(others / others.std()).law in HeavyTails.laws


def _rebuilt_regression(
    findings: Findings, search: Search, uses_formula: bool
) -> RegressionRebuild:
    assert search.regression is not None
    rebuild = search.regression.rebuild(search.diagnosed_rows, uses_formula)
    _mend(rebuild, findings)
    return rebuild


def _least_squares(findings: Findings, search: Search, uses_formula: bool) -> RegressionRebuild:
    rebuild = _rebuilt_regression(findings, search, uses_formula)
    rebuild.keep_standard_errors()
    return rebuild


def _remarks(rebuild: RegressionRebuild, leaves_shape: bool = False) -> str:
    remarks = [CHECK_FIRST] if rebuild.has_dummies else []
    if leaves_shape:
        remarks.append("That leaves the shape of the errors: diagnose the new fit to model it.")
    if rebuild.loses_scale:
        remarks.append("Your fixed scale no longer applies, so the new fit estimates one.")
    if rebuild.power is not None and rebuild.power < 0:
        remarks.append("A negative power reverses the signs of the coefficients.")
    return " ".join(remarks)


def _by_least_squares(findings: Findings, search: Search) -> Remedy:
    regression = search.regression
    rebuild = _least_squares(findings, search, uses_formula=True)
    assert regression is not None
    if not rebuild.actions:
        raise NoCode

    def without_formula() -> Code | None:
        if regression.has_formula and not regression.is_as_its_formula_says():
            with suppress(NoCode):
                return _least_squares(findings, search, uses_formula=False).code()
        return None

    return Remedy(
        in_turn(rebuild.actions),
        rebuild.code(),
        after=_remarks(rebuild, leaves_shape=any(found.cause.is_shape for found in findings)),
        groups=_passed_groups(search),
        rebuilds=True,
        substitute=without_formula,
    )


def _with_other_errors(findings: Findings, search: Search) -> Remedy:
    """Their tails allow for any outliers."""
    needs_garch = any(found.cause.needs_garch for found in findings)
    if search.is_grouped or (needs_garch and not search.is_one_line):
        raise NoCode  # arch knows no groups.
    of_the_fit = tuple(found for found in findings if not found.cause.is_in_errors)
    rebuild = _rebuilt_regression(of_the_fit, search, uses_formula=False)
    # A power of the residuals is no repair of a fit, so any skewness is the errors'.
    in_shocks = tuple(replace(found, on_values=False) for found in findings)
    shocks = _shocks_left(of_the_fit, search, has_lags=False)
    errors = _errors_for(in_shocks, shocks, search.setting.is_dated and search.is_one_line)
    if errors.is_plain:
        raise NoCode
    response, mean = rebuild.for_arch()
    actions = [*rebuild.actions, f"fit {errors.describe('the regression')}"]
    code = errors.fit(response, **mean)
    return Remedy(in_turn(actions), code, after=_remarks(rebuild), models_errors=True)


def _passed_groups(search: Search) -> np.ndarray | None:
    """Those of groups=, as codes for the model's rows; its own clusters come with the new fit."""
    fit = search.fit
    assert fit is not None and fit.regression is not None
    if not fit.declared or fit.has_own_groups:
        return None
    codes = np.full((len(fit.regression.endog), len(fit.declared)), -1)
    codes[fit.rows] = np.column_stack([groups.codes for groups in fit.declared])
    return codes


# A raw series, called y; or the residuals of a model, as a series.


def _series_remedy(findings: Findings, search: Search) -> Remedy:
    """Repairs of the series, and then a model of what they leave, unless that is normal noise."""
    errors, of_shocks = _errors_or_repair(findings, search)
    has_lags = bool(search.best.whitener.lags)
    repairs = [found for found in findings if found.on_values]
    repairs += [found for found in findings if not (found.on_values or found.cause.is_in_errors)]
    # What was found in the shocks of an autoregression is mended only in those.
    dummied = of_shocks if has_lags and of_shocks and of_shocks.cause.sets_rows_aside else None
    if of_shocks and not dummied:
        repairs.append(of_shocks)
    is_rescaled = search.is_one_line and any(found.cause.rescales for found in findings)
    needs_model = errors is not None or (has_lags and (dummied is not None or is_rescaled))
    if needs_model and not search.is_one_line and (has_lags or (errors and errors.has_garch)):
        raise NoCode  # These models would run from one unit into the next.
    y, steps, has_outliers = _repaired(repairs, search)
    if needs_model:
        steps.append(_arch(y, errors, search) if errors else _autoregression(y, dummied, search))
        y = steps[-1].code
    if not steps:
        raise NoCode
    if len(steps) == 1 and not steps[0].needs_pandas:
        y = series_code(search.sample, needs_pandas=False).piped(steps[0].code)
    after = CHECK_FIRST if has_outliers or dummied else ""
    action = in_turn([step.action for step in steps])
    return Remedy(action, y, after=after, models_errors=errors is not None)


def _repaired(repairs: list[Finding], search: Search) -> tuple[Code, list[MendedSeries], bool]:
    """The series after them, their steps, and whether any of those sets rows aside."""
    y, steps, has_outliers = series_code(search.sample), [], False
    # Rows are dropped last, so that the other repairs find theirs where the search did.
    for found in sorted(repairs, key=lambda found: found.cause.sets_rows_aside):
        if len(y.run()) < len(search.z):
            break  # An earlier part was dropped, and the rows have moved.
        steps.append(found.cause.mend_series(found, y.stand_in(), search, search.best.whitener))
        y = y.piped(steps[-1].code)
        has_outliers = found.cause.sets_rows_aside
    return y, steps, has_outliers


def _errors_or_repair(
    findings: Findings, search: Search
) -> tuple[ErrorModel | None, Finding | None]:
    """A model of errors that are not plain; or else any finding whose own repair makes them so."""
    shocks = _shocks_left(findings, search)
    has_order = search.setting.is_dated or any(found.cause.is_in_order for found in findings)
    may_cluster = search.has_order and search.is_one_line and has_order
    errors = _errors_for(findings, shocks, may_cluster)
    in_shocks = [] if search.sample.model else [f for f in findings if not f.on_values]
    for found in in_shocks:
        others = tuple(other for other in findings if other is not found)
        if found.cause.sets_rows_aside:
            if _errors_for(others, np.delete(shocks, found.rows), may_cluster).is_plain:
                return None, found
        elif found.cause.is_shape and found.repair and not others:
            # Without lags, a transform of the shocks is one of the series.
            is_likelier = normal_deviance(found.repaired) + found.cost < errors.deviance
            if is_likelier and not search.best.whitener.lags:
                return None, found
    return None if errors.is_plain else errors, None


def _arch(y: Code, errors: ErrorModel, search: Search) -> MendedSeries:
    lags = list(search.best.whitener.lags)
    action = f"fit {errors.describe('an autoregression' if lags else 'a model')}"
    if search.sample.model:
        action = f"model {errors.describe('the residuals')}"
    mean: dict[str, Any] = {"mean": "AR", "lags": lags} if lags else {}
    return MendedSeries(action, errors.fit(y, **mean))


def _autoregression(series: Code, outliers: Finding | None, search: Search) -> MendedSeries:
    lags, y = list(search.best.whitener.lags), series.stand_in()
    if outliers is None:
        return MendedSeries("fit an autoregression", SM.tsa.AutoReg(series, lags).fit())
    # Counted from the end, since an earlier part may have been dropped.
    places = np.arange(len(search.z)) + len(y.run()) - len(search.z)
    kept = [row for row in outliers.rows if places[row] >= max(lags)]
    dummies = rows_of_series(y, search.setting, places).dummies(kept)
    fit = SM.tsa.AutoReg(y, lags, exog=PD.DataFrame(dummies, y.index) if dummies else None).fit()
    action = f"fit an autoregression with {describe_dummies(outliers.rows, search.setting)}"
    return MendedSeries(action, series.piped(fit))


# The model of the errors that some findings call for.


def _needs_errors(findings: Findings) -> bool:
    """Whether a fit's remedy is a model of its errors, rather than the same kind of fit."""
    return findings[0].cause.is_shape or any(found.cause.needs_garch for found in findings)


def _laws_for(findings: Findings) -> tuple[str, ...]:
    """Those that allow for the first shape that was found in the shocks; none if none was."""
    shapes = (found.cause.laws for found in findings if not found.on_values)
    return next(filter(None, shapes), ())


def _errors_for(findings: Findings, shocks: FloatArray, may_cluster: bool) -> ErrorModel:
    """The likeliest of those that agree with the findings."""
    if any(found.cause.needs_garch for found in findings):
        garch = [True]
    else:
        garch = [False, True] if may_cluster else [False]
    return likeliest_errors(shocks, _laws_for(findings), garch)


def _shocks_left(findings: Findings, search: Search, has_lags: bool = True) -> FloatArray:
    """After those of these repairs that are of the values or of a break."""
    # The search's own order, in which the last repair of the values includes any other.
    made = [found for found in search.best.findings if any(found is each for each in findings)]
    values = next((found.repaired for found in reversed(made) if found.on_values), search.z)
    shocks = search.best.whitener.apply(values[None])[0] if has_lags else values
    for found in made:
        if found.cause.rescales and found.spread is not None:
            shocks = shocks / found.spread
    return (shocks - shocks.mean()) / shocks.std()
