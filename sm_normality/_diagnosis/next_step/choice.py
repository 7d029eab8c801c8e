"""The one remedy for a diagnosis, by the kind of data or fit."""

from dataclasses import replace

from ..._code.expressions import NoCode
from ..._models.rebuild import Rebuild
from ..._notes import DECLARE_ROWS
from ..limits import ResponseLimit
from ..remedy import CHECK_FIRST, QUANTILES, Remedy, in_turn
from ..search import Search
from .errors import Findings, laws_for, needs_errors
from .regression import regression_remedy
from .series import series_remedy


def choose_remedy(findings: Findings, search: Search, limit: ResponseLimit | None) -> Remedy:
    """For the findings of a rejection, the first of which is its cause."""
    if limit is not None and not limit.is_slight:
        return Remedy(f"use {limit.model}")
    if not findings:
        return Remedy(QUANTILES, before="Look at where the Q-Q plot leaves its band.")
    first = findings[0]
    is_along_rows = not search.setting.is_dated and first.cause.is_in_order
    if is_along_rows and search.sample.model:
        return Remedy("diagnose the fit again", before=DECLARE_ROWS, lead="Then")
    try:
        remedy = _with_code(findings, search)
    except NoCode:
        remedy = first.cause.advise(first, search)
    return replace(remedy, before=DECLARE_ROWS, lead="Then") if is_along_rows else remedy


def _with_code(findings: Findings, search: Search) -> Remedy:
    sample, first = search.sample, findings[0]
    if search.is_of_effects or sample.access == "level":
        raise NoCode
    if search.regression is not None:
        return regression_remedy(findings, search)
    if sample.model is None and search.is_grouped:
        return first.cause.mend_groups(first, search)
    if sample.model is None:
        return series_remedy(findings, search)
    if search.is_grouped or any(found.cause.is_in_fit for found in findings):
        raise NoCode
    return _model_remedy(findings, search)


def _model_remedy(findings: Findings, search: Search) -> Remedy:
    """The same model with some changes; or else a model of its residuals."""
    specification, cause = search.specification, findings[0].cause
    is_of_errors = needs_errors(findings)
    if rebuild := specification and specification.rebuild(search.diagnosed_rows):
        try:
            return _rebuilt(findings, search, rebuild)
        except NoCode:
            if rebuild.models_errors:
                raise
            # Heavy tails or a GARCH variance can stand in for the repair of these.
            is_of_errors = is_of_errors or cause.sets_rows_aside or cause.rescales
    if not is_of_errors or search.sample.claim:
        raise NoCode
    return series_remedy(findings, search)


def _rebuilt(findings: Findings, search: Search, rebuild: Rebuild) -> Remedy:
    if rebuild.evidence_for_logs() > search.best.evidence:
        rebuild.take_logs()
        action = "model the log of the response, which fits better than any repair of the errors"
        return Remedy(action, rebuild.code())
    if needs_errors(findings) and not rebuild.models_errors:
        raise NoCode
    if findings[0].cause.needs_regressors and not rebuild.takes_regressors:
        raise NoCode
    for found in findings:
        found.cause.mend_model(found, rebuild)
    rebuild.choose_errors(laws_for(findings))
    if not rebuild.actions:
        raise NoCode
    after = CHECK_FIRST if rebuild.has_dummies else ""
    return Remedy(
        in_turn(rebuild.actions), rebuild.code(), after=after, models_errors=rebuild.models_errors
    )
