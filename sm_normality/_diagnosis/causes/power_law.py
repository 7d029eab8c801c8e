"""
The log of a response together with those of its regressors, in their place.

A search of one repair at a time can miss it, as neither log helps much without the others. Yet it
has no more parameters than the user's fit, and is the first model that one would try. Each
regressor is logged unless it fits better as it is, and that choice costs 2 log 2.
"""

import math
from dataclasses import dataclass, replace

from ..fit_cause import FitFinding, Improvement
from ..regression.curves import log_terms, with_terms_in_place
from ..regression.fit import DiagnosedFit
from ..regression.terms import PlainPower
from ..regression.trial import Trial
from ..words import as_sentence
from .nonlinearity import Nonlinearity, describe_terms
from .transform import PowerOfResponse

# With more regressors to choose among, it is no longer one plain model.
_MOST_LOGS = 6


@dataclass(frozen=True)
class LogOfResponse(FitFinding):
    """The first finding of a power law."""


def power_law(fit: DiagnosedFit) -> tuple[LogOfResponse, FitFinding] | None:
    """Its two findings, of which the second has the repair of both; None if it cannot be fitted."""
    power, curve = PowerOfResponse(), Nonlinearity()
    if fit.regression is None or power.obstacle(fit):
        return None
    if not 0 < len(logs := log_terms(fit)) <= _MOST_LOGS:
        return None
    logged = replace(fit.base, power=0.0, like=fit.base)
    if not (kept := _better_as_logs(logs, logged, fit)):
        return None
    gist = f"the log of {fit.regression.response_name!r} fits better"
    cost = math.log(len(fit.rows))
    of_response = Improvement(logged, cost, as_sentence(gist), 0.0, gist, is_plain=True)
    both = with_terms_in_place(kept, logged, fit)
    of_regressors = describe_terms(logged, both, 2 * math.log(2) * len(logs))
    first = LogOfResponse(**vars(power.finding(of_response, fit)))
    return first, curve.finding(of_regressors, fit, power)


def _better_as_logs(logs: list[PlainPower], logged: Trial, fit: DiagnosedFit) -> list[PlainPower]:
    def variance(terms: list[PlainPower]) -> float:
        return with_terms_in_place(terms, logged, fit).residuals.var()

    for term in logs:
        others = [each for each in logs if each is not term]
        logs = min(logs, others, key=variance)
    return logs
