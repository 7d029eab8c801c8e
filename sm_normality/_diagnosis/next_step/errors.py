"""The model of the errors that some findings call for."""

from ..._models.error_models import ErrorModel, likeliest_errors
from ..._typing import FloatArray
from ..cause import Finding
from ..search import Search

Findings = tuple[Finding, ...]


def needs_errors(findings: Findings) -> bool:
    """Whether a fit's remedy is a model of its errors, rather than the same kind of fit."""
    return findings[0].cause.is_shape or any(found.cause.needs_garch for found in findings)


def laws_for(findings: Findings) -> tuple[str, ...]:
    """Those that allow for the first shape that was found in the shocks; none if none was."""
    shapes = (found.cause.laws for found in findings if not found.on_values)
    return next(filter(None, shapes), ())


def errors_for(findings: Findings, shocks: FloatArray, may_cluster: bool) -> ErrorModel:
    """The likeliest of those that agree with the findings."""
    if any(found.cause.needs_garch for found in findings):
        garch = [True]
    else:
        garch = [False, True] if may_cluster else [False]
    return likeliest_errors(shocks, laws_for(findings), garch)


def shocks_left(findings: Findings, search: Search, has_lags: bool = True) -> FloatArray:
    """After those of these repairs that are of the values or of a break."""
    # The search's own order, in which the last repair of the values includes any other.
    made = [found for found in search.best.findings if any(found is each for each in findings)]
    values = next((found.repaired for found in reversed(made) if found.on_values), search.z)
    shocks = search.best.whitener.apply(values[None])[0] if has_lags else values
    for found in made:
        if found.cause.rescales and found.spread is not None:
            shocks = shocks / found.spread
    return (shocks - shocks.mean()) / shocks.std()
