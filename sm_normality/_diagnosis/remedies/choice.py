"""The one remedy for a diagnosis, by the kind of data or fit."""

from dataclasses import replace

from ..._models.families.arch.rebuild import VolatilityModel
from ..._models.time_series import TimeModel
from ..causes import Search
from ..finding import IN_THE_ORDER, Finding
from ..limits import ResponseLimit
from ..regression.search import OF_THE_FIT
from .errors import needs_errors
from .groups import groups_remedy
from .regression import regression_remedy
from .remedy import DECLARE_THE_ORDER, QUANTILES, Remedy, places_of
from .series import series_remedy
from .time_models import time_model_remedy
from .volatility import volatility_remedy

# A model of the errors can stand in for the repair of these, where a fit has none of its own.
_IN_THE_ERRORS = "outliers", "variance_break"


def choose_remedy(
    findings: tuple[Finding, ...], search: Search, limit: ResponseLimit | None
) -> Remedy:
    """For the findings of a rejection, the first of which is its cause."""
    if limit is not None and not limit.is_slight:
        return Remedy(f"use {limit.model}")
    if not findings:
        return Remedy(QUANTILES, before="Look at where the Q-Q plot leaves its band.")
    is_along_rows = not search.setting.is_dated and findings[0].cause in IN_THE_ORDER
    if is_along_rows and search.sample.model:
        return Remedy("diagnose the fit again", before=f"{DECLARE_THE_ORDER} Then")
    remedy = _with_code(findings, search) or _in_words(findings[0], search)
    return replace(remedy, before=f"{DECLARE_THE_ORDER} Then") if is_along_rows else remedy


def _with_code(findings: tuple[Finding, ...], search: Search) -> Remedy | None:
    sample, specification = search.sample, search.specification
    if search.is_of_effects or sample.access == "level":
        return None
    if search.regression is not None:
        return regression_remedy(findings, search)
    if search.grouped is not None:
        return None if sample.model else groups_remedy(findings[0], search, search.grouped)
    if sample.model is None:
        return series_remedy(findings, search)
    if any(found.cause in OF_THE_FIT for found in findings):
        return None
    if isinstance(specification, VolatilityModel):
        return volatility_remedy(findings, search, specification)
    if isinstance(specification, TimeModel):
        if remedy := time_model_remedy(findings, search, specification):
            return remedy
        has_stand_in = findings[0].cause in _IN_THE_ERRORS
    else:
        has_stand_in = False
    is_of_errors = (has_stand_in or needs_errors(findings)) and not sample.claim
    return series_remedy(findings, search) if is_of_errors else None


def _in_words(found: Finding, search: Search) -> Remedy:
    """Where no code can be written."""
    places = places_of(found, search) if found.rows else ""
    if found.cause == "outliers" and search.is_of_effects:
        before = f"Check {places}. If they are unlike the others,"
        return Remedy("give each a dummy, and test again", before=before)
    if found.cause == "outliers":
        return Remedy(f"check the data at {places}, correct or drop any errors, and test again")
    if found.cause == "heavy_tails" and search.is_grouped and not search.is_of_effects:
        before = (
            "Small groups that differ in spread give heavy tails too, so compare them with by=."
        )
        return Remedy(QUANTILES, before=before)
    actions = {
        "variance_break": f"use the data from {places} on, or give each part its own variance",
        "level_shift": f"use the data from {places} on, or give each part its own mean",
        "trend": f"add a trend of degree {found.size:g} to the model",
        "season": f"add a term that repeats every {found.size:g} rows to the model",
        "volatility_clustering": "use a model whose variance follows the size of recent shocks",
        "heteroskedasticity": "weight the rows by their inverse variances, or use robust errors",
    }
    return Remedy(actions.get(found.cause, QUANTILES))
