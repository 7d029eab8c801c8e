"""What the next steps share: a model's changes, and the model that its errors call for."""

from dataclasses import replace

import numpy as np

from .._code.expressions import NoCode
from .._models.error_models import ErrorModel, likeliest_errors
from .._models.rebuild import Rebuild
from .._typing import FloatArray
from .cause import Findings
from .remedy import Remedy, in_turn
from .search import Search


def mend(rebuild: Rebuild, findings: Findings) -> None:
    """Make each one's change. Weights come last, as they depend on the scale and the mean."""
    for found in sorted(findings, key=lambda found: found.cause.is_in_spread):
        found.cause.mend_model(found, rebuild)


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


def with_other_errors(findings: Findings, search: Search, rebuild: Rebuild) -> Remedy:
    """The fit's mean in an arch model, whose tails and variance allow for outliers and breaks."""
    if search.is_grouped or not (search.has_order and search.is_one_line):
        raise NoCode  # arch knows only one series.
    of_the_mean = tuple(f for f in findings if f.cause.is_in_mean or f.is_plain)
    mend(rebuild, of_the_mean)
    shocks = of_the_mean[-1].repaired if of_the_mean else search.z
    # A power of the residuals is no repair of a fit, so any skewness is the errors'.
    in_shocks = tuple(replace(found, on_values=False) for found in findings)
    errors = errors_for(in_shocks, (shocks - shocks.mean()) / np.std(shocks), may_cluster=True)
    if errors.is_normal_noise:
        raise NoCode
    response, mean, words = rebuild.for_arch()
    action = in_turn([*rebuild.actions, f"fit {errors.describe(words)}"])
    code, after = errors.fit(response, **mean), " ".join(rebuild.remarks)
    return Remedy(action, code, rebuild.setup, after=after, models_errors=True)
