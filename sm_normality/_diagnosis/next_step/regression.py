"""The remedy for a regression: the same fit with a power, new terms or weights; or other errors."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..._code.expressions import Code, NoCode
from ..._models.error_models import likeliest_errors
from ..._models.families.regression.rebuild import RegressionRebuild
from ..._notes import DECLARE_ROWS
from ..causes.tails import HeavyTails
from ..remedy import CHECK_FIRST, Remedy, in_turn
from ..search import Search
from .errors import Findings, errors_for, needs_errors, shocks_left


def regression_remedy(findings: Findings, search: Search) -> Remedy:
    """A pattern along undated rows is left, as it may be of groups or of time."""
    mended = tuple(f for f in findings if search.setting.is_dated or not f.cause.is_in_order)
    remedy = _likeliest(mended, search)
    if len(mended) == len(findings):
        return remedy
    left = f"That leaves the pattern along the rows. {DECLARE_ROWS}"
    return replace(remedy, after=f"{remedy.after} {left}".strip())


def _likeliest(findings: Findings, search: Search) -> Remedy:
    if needs_errors(findings):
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


def _rebuilt(findings: Findings, search: Search, uses_formula: bool) -> RegressionRebuild:
    assert search.regression is not None
    rebuild = search.regression.rebuild(search.diagnosed_rows, uses_formula)
    for found in sorted(findings, key=lambda found: found.cause.uses_residuals):
        found.cause.mend_model(found, rebuild)
    return rebuild


def _remarks(rebuild: RegressionRebuild, leaves_shape: bool = False) -> str:
    remarks = [CHECK_FIRST] if rebuild.has_dummies else []
    if leaves_shape:
        remarks.append("That leaves the shape of the errors: diagnose the new fit to model it.")
    if rebuild.power is not None and rebuild.power < 0:
        remarks.append("A negative power reverses the signs of the coefficients.")
    return " ".join(remarks)


def _by_least_squares(findings: Findings, search: Search) -> Remedy:
    regression, rebuild = search.regression, _rebuilt(findings, search, uses_formula=True)
    assert regression is not None
    if not rebuild.actions:
        raise NoCode

    def without_formula() -> Code | None:
        if regression.has_formula and not regression.is_as_its_formula_says():
            with suppress(NoCode):
                return _rebuilt(findings, search, uses_formula=False).code()
        return None

    return Remedy(
        in_turn(rebuild.actions),
        rebuild.code(),
        after=_remarks(rebuild, leaves_shape=any(found.cause.is_shape for found in findings)),
        groups=_passed_groups(search),
        substitute=without_formula,
    )


def _with_other_errors(findings: Findings, search: Search) -> Remedy:
    """Their tails allow for any outliers."""
    needs_garch = any(found.cause.needs_garch for found in findings)
    if search.is_grouped or (needs_garch and not search.is_one_line):
        raise NoCode  # arch knows no groups.
    of_the_fit = tuple(found for found in findings if not found.cause.is_in_errors)
    rebuild = _rebuilt(of_the_fit, search, uses_formula=False)
    # A power of the residuals is no repair of a fit, so any skewness is the errors'.
    in_shocks = tuple(replace(found, on_values=False) for found in findings)
    shocks = shocks_left(of_the_fit, search, has_lags=False)
    errors = errors_for(in_shocks, shocks, search.setting.is_dated and search.is_one_line)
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
