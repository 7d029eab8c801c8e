"""The next step of a likelihood model, as a call of statsmodels that has been seen to converge."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ...._claims.likelihood import Likelihood
from ...._claims.regressions import NegativeBinomialCounts
from ...._code.expressions import Code, NoCode, short
from ...._models.families.regression.likelihood_rebuild import LikelihoodRebuild
from ...._models.rebuild import DiagnosedRows
from ...._models.registry import model_claim
from ...._warnings import one_fit_at_a_time, own_warnings
from ...convergence import FAILURES, MOST_STEPS, says_it_converged
from ...remedy import Remedy, in_turn
from ..cause import Faults, mend_each
from .counts import CountModel
from .newton import maximised
from .trial import LikelihoodData, LikelihoodTrial

# Those that Newton's method fits by default, and that seldom need more steps.
_BY_NEWTON = "GLM", "Logit", "Probit", "Poisson"
# A fit has converged if no more log-likelihood than this is left to gain.
_UNCONVERGED = 0.05
# Estimates that differ by less, in share or in size, are those of one fit.
_SAME_ESTIMATES = 1e-3
# A logit with such a standard error, for each deviation of its regressor, has no finite estimate.
_UNBOUNDED = 100
_SEPARATED = (
    "Some coefficients of its extra zeros have no finite estimate, so give exog_infl fewer columns."
)
_NO_CONVERGENCE = "statsmodels' optimisers fail on it here; R's glm or glmmTMB may not."


def _new_rebuild(data: LikelihoodData) -> LikelihoodRebuild:
    if data.specification is None:
        raise NoCode
    return data.specification.rebuild(DiagnosedRows(data.rows, data.timeline, data.y))


def kept(data: LikelihoodData, action: str, after: str = "") -> Remedy:
    """The user's own fit, unchanged."""
    try:
        rebuild = _new_rebuild(data)
    except NoCode:
        return Remedy(action, after=after)

    def refit() -> Any:
        return (
            _from_its_estimates(data, rebuild) or _converging(rebuild, None) or rebuild.code()
        ).run()

    return Remedy(action, Code("fit", refit), after=after, is_unchanged=True)


def changed(data: LikelihoodData, faults: Faults, is_partial: bool = False) -> Remedy:
    """
    With each of these changes that statsmodels can make, in turn. The others are in words.

    `is_partial` says that a further change did not converge beside these.
    """
    try:
        rebuild = _new_rebuild(data)
    except NoCode:
        return Remedy(_in_words(faults))
    made, left = mend_each(faults, rebuild)
    if not rebuild.actions:
        # Its standard errors already allow for any that were made.
        return Remedy(_in_words(left)) if left else kept(data, "keep your model")
    code = _converging(rebuild, made[-1].trial)
    if code is None and rebuild.rescale():
        code = _converging(rebuild, made[-1].trial)
    if code is None and len(made) > 1:
        alone = [changed(data, (fault,), is_partial=True) for fault in made]
        return next((each for each in alone if each.code and not each.is_unchanged), alone[0])
    if code is None:
        return Remedy(in_turn(rebuild.actions), after=_NO_CONVERGENCE)
    remarks = [_SEPARATED] if _is_separated(code.run()) else []
    if left or is_partial:
        remarks.append(f"Then {_in_words(left) if left else 'diagnose the new fit'}.")
    after = " ".join(remarks)
    return Remedy(in_turn(rebuild.actions), code, rebuild.setup, after=after)


def _in_words(faults: Faults) -> str:
    return in_turn([fault.advice or f"allow for {fault.cause.words}" for fault in faults])


def _converging(rebuild: LikelihoodRebuild, trial: LikelihoodTrial | None) -> Code | None:
    """The plainest call that reaches the maximum."""
    with one_fit_at_a_time, own_warnings("ignore"), np.errstate(all="ignore"):
        for options in _optimisers(rebuild, trial):
            code = rebuild.code(**options)
            try:
                if _has_converged(fit := code.run()):
                    return Code(code.text, lambda fit=fit: fit)  # type: ignore[misc]
            except FAILURES:
                continue
    return None


def _from_its_estimates(data: LikelihoodData, rebuild: LikelihoodRebuild) -> Code | None:
    """The fit as the user has it, however they reached it; a hurdle takes no start."""
    assert data.specification is not None
    estimates = data.specification.estimates
    with one_fit_at_a_time, own_warnings("ignore"), np.errstate(all="ignore"), suppress(*FAILURES):
        fit = rebuild.code(start_params=estimates).run()
        if np.allclose(fit.params, estimates, _SAME_ESTIMATES, _SAME_ESTIMATES):
            return Code("fit", lambda: fit)
    return None


def _is_separated(fit: Any) -> bool:
    """Whether a regressor of its extra zeros all but decides them, in some rows."""
    if (design := getattr(fit.model, "exog_infl", None)) is None or np.ndim(design) < 2:
        return False
    errors = np.asarray(fit.bse)[: design.shape[1]]
    return bool(np.max(errors * design.std(axis=0)) > _UNBOUNDED)


def _optimisers(
    rebuild: LikelihoodRebuild, trial: LikelihoodTrial | None
) -> Iterator[dict[str, Any]]:
    if rebuild.constructor in _BY_NEWTON:
        yield {}
    yield {"maxiter": MOST_STEPS}
    if rebuild.constructor != "GLM":
        yield {"method": "newton", "maxiter": MOST_STEPS // 10}
    if trial is not None and (start := _estimates(rebuild, trial)):
        yield {"start_params": start, "maxiter": MOST_STEPS}
        yield {"start_params": start, "method": "newton"}


def _estimates(rebuild: LikelihoodRebuild, trial: LikelihoodTrial) -> list[float]:
    """Those of the search, in the order of statsmodels' parameters; none if they do not match."""
    own, data = trial.likelihood, trial.data
    assert data.specification is not None
    model = rebuild.unfitted().run()
    is_same_rows = len(model.exog) == len(data.specification.regressors)
    if not is_same_rows or own.has_thresholds:
        return []
    offset, found = np.broadcast_to(data.specification.offset, len(model.exog)), []
    for place, index in enumerate(own.indices):
        if index.design is None:
            found += list(np.exp(index.fitted) if _is_log_alpha(own, place) else index.fitted)
            continue
        is_mean = place in own.mean_places
        design = model.exog if is_mean else getattr(model, "exog_infl", model.exog)
        target = index.fitted - (offset[data.rows] if is_mean else 0)
        found += list(np.linalg.lstsq(design[data.rows], target, rcond=None)[0])
    return [short(value, 4) for value in found]


def _is_log_alpha(own: Likelihood, place: int) -> bool:
    is_last = place == len(own.indices) - 1
    return (
        is_last and isinstance(own, CountModel) and isinstance(own.family, NegativeBinomialCounts)
    )


def _has_converged(fit: Any) -> bool:
    """By its own word, its standard errors, and Newton's method from where it stopped."""
    if not says_it_converged(fit):
        return False
    claim = model_claim(fit)
    if claim.repeats is not None:
        return True
    likelihood, y = claim.likelihood, claim.response
    return maximised(likelihood, y).loglik(y) - likelihood.loglik(y) < _UNCONVERGED
