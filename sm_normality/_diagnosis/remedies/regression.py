"""The remedy for a regression: the same fit with a power, new terms or weights; or other errors."""

from dataclasses import replace

import numpy as np

from ..causes import Search
from ..finding import IN_THE_ORDER, OF_SHAPE, Finding
from . import formulas
from .code import Code
from .errors import likeliest_errors, needs_errors, shocks_left
from .regression_code import Repairs
from .remedy import DECLARE_THE_ORDER, Remedy, check_first, finding_of, in_turn


def regression_remedy(findings: tuple[Finding, ...], search: Search) -> Remedy | None:
    is_left = [not search.setting.is_dated and found.cause in IN_THE_ORDER for found in findings]
    findings = tuple(found for found, left in zip(findings, is_left, strict=True) if not left)
    if needs_errors(findings):
        remedy = _with_other_errors(findings, search)
    else:
        remedy = _with_other_errors(findings, search) if _are_a_tail(findings, search) else None
        remedy = remedy or _by_least_squares(findings, search)
    if remedy is None:
        return None
    remarks = [remedy.after]
    if (power := finding_of(findings, "transform")) and power.size < 0:
        remarks.append("A negative power reverses the signs of the coefficients.")
    if any(is_left):
        remarks.append(f"That leaves the pattern along the rows. {DECLARE_THE_ORDER}")
    return replace(remedy, after=" ".join(remarks).strip())


def _are_a_tail(findings: tuple[Finding, ...], search: Search) -> bool:
    """Whether the cause is outliers, and yet the other residuals are not normal either."""
    if findings[0].cause != "outliers" or any(f.cause not in OF_SHAPE for f in findings[1:]):
        return False
    others = np.delete(search.z, findings[0].rows)
    return likeliest_errors(others / others.std(), (), may_cluster=False).law in ("t", "skewt")


def _repaired(findings: list[Finding], search: Search, uses_formula: bool) -> Repairs | None:
    repairs = Repairs(search, uses_formula)
    # Weights come last, as they may be computed from the residuals of the rest.
    ordered = sorted(findings, key=lambda found: found.cause == "heteroskedasticity")
    return repairs if all(map(repairs.add, ordered)) else None


def _by_least_squares(findings: tuple[Finding, ...], search: Search) -> Remedy | None:
    regression = search.regression
    assert regression is not None
    has_formula = regression.formula is not None and bool(formulas.sides(regression.formula.text))
    in_the_fit = [found for found in findings if found.cause not in OF_SHAPE]
    if (repairs := _repaired(in_the_fit, search, has_formula)) is None:
        return None

    def without_formula() -> Code | None:
        if not has_formula or formulas.is_faithful(regression):
            return None
        plain = _repaired(in_the_fit, search, uses_formula=False)
        return plain.least_squares() if plain else None

    after = check_first(finding_of(findings, "outliers"))
    if len(in_the_fit) < len(findings):
        after += " That leaves the shape of the errors: diagnose the new fit to model it."
    action, code = in_turn(repairs.actions), repairs.least_squares()
    return Remedy(action, code, "", after, _passed_groups(search), without_formula)


def _with_other_errors(findings: tuple[Finding, ...], search: Search) -> Remedy | None:
    """Their tails allow for any outliers."""
    is_one_line = search.setting.timing.units == 1
    has_clustering = finding_of(findings, "volatility_clustering") is not None
    if search.is_grouped or (has_clustering and not is_one_line):
        return None  # arch knows no groups.
    of_errors = *OF_SHAPE, "volatility_clustering", "outliers"
    in_the_fit = [found for found in findings if found.cause not in of_errors]
    if (repairs := _repaired(in_the_fit, search, uses_formula=False)) is None:
        return None
    # A power of the residuals is no repair of a fit, so any skewness is the errors'.
    shapes = tuple(replace(found, on_values=False) for found in findings)
    shocks = shocks_left(tuple(in_the_fit), search, has_lags=False)
    errors = likeliest_errors(shocks, shapes, search.setting.is_dated and is_one_line)
    if errors.is_plain:
        return None
    response, mean = repairs.for_arch()
    actions = [*repairs.actions, f"fit {errors.describe('the regression')}"]
    return Remedy(in_turn(actions), errors.fit(response, **mean))


def _passed_groups(search: Search) -> np.ndarray | None:
    """Those of groups=, as codes for the model's rows; its own clusters come with the new fit."""
    fit = search.fit
    assert fit is not None and fit.regression is not None
    if not fit.declared or fit.has_own_groups:
        return None
    codes = np.full((len(fit.regression.endog), len(fit.declared)), -1)
    codes[fit.rows] = np.column_stack([groups.codes for groups in fit.declared])
    return codes
