"""
The one next step of a diagnosis: which of its causes' repairs to make, and in what order.

Each cause writes its own repair. This puts them together for a model, and leaves a regression to
`regression_step` and a raw series to `series_step`.
"""

from contextlib import suppress
from dataclasses import replace

from .._code.data import series_code
from .._code.expressions import Code, NoCode
from .._code.rows import rows_of_series
from .._models.families.arch.rebuild import VolatilityModel
from .._models.families.time_series import TimeModel
from .._models.rebuild import Rebuild
from .cause import Finding, Findings
from .causes.variance import later_factor
from .error_step import laws_for, mend, needs_errors, with_other_errors
from .matters import closeness_at_stake
from .regression_step import regression_remedy
from .remedy import CHECK_FIRST, IF_IN_TIME, NEW_UNITS, QUANTILES, Remedy, in_turn
from .search import Search
from .series_step import series_remedy
from .words import as_sentence

_MEAN_NOT_SEARCHED = "Only OLS and WLS are searched for a curve or for rows of high leverage."


def choose_remedy(findings: Findings, search: Search) -> Remedy:
    """For these findings, the first of which is the cause; or for a rejection without any."""
    findings = tuple(found for found in findings if not found.is_a_small_break) or findings
    if search.is_a_whole_regression:
        return regression_remedy(findings, search)
    if limit := search.hard_limit:
        return Remedy(f"use {limit.model}")
    remedy = _of_findings(findings, search) if findings else _unexplained(search)
    if not findings or remedy.first or remedy.is_unchanged:
        return remedy
    size = closeness_at_stake(findings, search).size
    if size != "small" or any(found.is_large for found in findings):
        return remedy
    keep = f"keep {'your model' if search.sample.model else 'the data as they are'}"
    return replace(remedy, first=keep, lead="If the far tails matter,")


def _kept(action: str, search: Search, after: str = "") -> Remedy:
    """The user's own fit, unchanged."""
    code = search.specification and search.specification.unchanged(search.diagnosed_rows)
    fit = Code("fit", code.run) if code else None
    return Remedy(action, fit, after=after, is_unchanged=True, rebuilds=True, seeks_normality=False)


def _unexplained(search: Search) -> Remedy:
    look = "see where the Q-Q plot leaves its band"
    after = f"If that matters, {QUANTILES}."
    if not search.sample.model:
        return Remedy(look, after=after)
    if search.closeness.size == "large":
        return _kept("keep your model, but take intervals from its residuals' quantiles", search)
    return _kept("keep your model", search, f"{as_sentence(look)}. {after}")


def _of_findings(findings: Findings, search: Search) -> Remedy:
    first = findings[0]
    try:
        remedy = _with_code(findings, search)
    except NoCode:
        remedy = first.cause.advise(first, search)
    if search.is_time or not any(found.cause.is_in_order for found in findings):
        return remedy
    after = f"{remedy.after} If they belong to groups, pass groups= instead.".strip()
    return replace(remedy, lead=IF_IN_TIME, after=after)


def _with_code(findings: Findings, search: Search) -> Remedy:
    sample, first = search.sample, findings[0]
    if search.is_of_effects or sample.access == "level":
        raise NoCode
    if sample.model is None and search.is_grouped:
        return first.cause.mend_groups(first, search)
    if sample.model is None:
        return series_remedy(findings, search)
    if search.is_grouped or any(found.cause.is_in_fit for found in findings):
        raise NoCode
    if isinstance(search.specification, TimeModel | VolatilityModel):
        # No data are dropped for a break, so only another law or a GARCH is mended in its place.
        others = tuple(found for found in findings if not found.cause.rescales)
        is_of_arch = isinstance(search.specification, VolatilityModel)
        if first.cause.rescales and not any(is_of_arch or f.cause.needs_garch for f in others):
            return _of_a_break(first, search)
        findings = others
    try:
        return _model_remedy(findings, search)
    except NoCode:
        if first.is_large or not (first.cause.is_in_order and search.is_one_line):
            raise
        after = f"No usual change to it allows for {first.cause.described(search.setting)}."
        return _kept("keep your model", search, after)


def _of_a_break(found: Finding, search: Search) -> Remedy:
    """One in the variance leaves the coefficients consistent, so no data need go."""
    keep, model = "keep your model", search.specification
    if isinstance(model, VolatilityModel) and model.options["vol"] != "Constant":
        keep += ", whose variance adapts"  # So no one factor would be right.
    elif found.is_large and (factor := later_factor(found)):
        keep += f", but make its prediction intervals {factor:.2g} times as wide"
    try:
        rebuild = _rebuild(search)
        mend(rebuild, (found,))
        later = _as_remedy(rebuild)
    except NoCode:
        return _kept(keep, search)
    return replace(later, first=keep, lead="If its coefficients may have changed too,")


def _model_remedy(findings: Findings, search: Search) -> Remedy:
    """The same model with some changes; or else one with other errors."""
    first, is_of_arch = findings[0], isinstance(search.specification, VolatilityModel)
    # What a transform or a dummy leaves is best judged once they are made.
    if first.is_plain or (
        first.cause.sets_rows_aside and (is_of_arch or not needs_errors(findings))
    ):
        findings = (first,)
    with suppress(NoCode):
        return _with_changes(findings, search, _rebuild(search))
    # Heavy tails or a GARCH variance can stand in for the repair of outliers or of a break.
    is_of_errors = needs_errors(findings) or first.cause.sets_rows_aside or first.cause.rescales
    if not is_of_errors or is_of_arch or search.sample.claim:
        raise NoCode
    with suppress(NoCode):
        return with_other_errors(findings, search, _rebuild(search))
    return _of_its_residuals(findings, search)


def _rebuild(search: Search) -> Rebuild:
    specification = search.specification
    if specification is None or (rebuild := specification.rebuild(search.diagnosed_rows)) is None:
        raise NoCode
    return rebuild


def _of_its_residuals(findings: Findings, search: Search) -> Remedy:
    """For a model whose errors cannot be changed."""
    first = findings[0]
    if any(found.cause.needs_garch for found in findings):
        remedy = series_remedy(tuple(f for f in findings if f.cause.is_in_errors), search)
        return replace(remedy, action=f"keep your model for the mean, and {remedy.action}")
    residuals, which = series_code(search.sample), "its residuals"
    if first.cause.rescales:
        residuals = residuals[rows_of_series(residuals, search.setting).since(first.rows[0])]
        which += f" from {search.setting.moment(first.rows[0])} on"
    remarks = (
        [f"Check {search.setting.places(first.rows)} first."] if first.cause.sets_rows_aside else []
    )
    if not search.has_order:
        remarks.append(_MEAN_NOT_SEARCHED)
    action = f"keep your model, and take prediction intervals from the quantiles of {which}"
    return Remedy(action, residuals, after=" ".join(remarks), seeks_normality=False)


def _with_changes(findings: Findings, search: Search, rebuild: Rebuild) -> Remedy:
    first = findings[0]
    if needs_errors(findings) and not rebuild.models_errors:
        raise NoCode
    if first.cause.needs_regressors and not rebuild.takes_regressors:
        raise NoCode
    mend(rebuild, findings)
    rebuild.choose_errors(laws_for(findings))
    if not rebuild.actions and first.cause.sets_rows_aside:  # No law has tails enough for them.
        rebuild.leave_out(first.rows)
    return _as_remedy(rebuild)


def _as_remedy(rebuild: Rebuild) -> Remedy:
    """Once its changes are made."""
    if not rebuild.actions:
        raise NoCode
    rebuild.keep_standard_errors()
    remarks = [*rebuild.remarks, *([CHECK_FIRST] if rebuild.sets_rows_aside else [])]
    if rebuild.changes_units:
        remarks.append(NEW_UNITS)
    return Remedy(
        in_turn(rebuild.actions),
        rebuild.code(),
        rebuild.setup,
        after=" ".join(remarks),
        models_errors=rebuild.models_errors,
        rebuilds=True,
        only_adds=rebuild.only_adds,
    )
