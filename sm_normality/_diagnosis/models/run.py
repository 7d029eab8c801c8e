"""The diagnosis of one calibration test, once it is known to have what that needs."""

from typing import Any

import numpy as np

from ..._calibration.result import CalibrationResults
from ..._inputs.timeline import Timeline
from ..._inputs.timing import unbroken
from ..._models.families.regression.rebuild import Regression
from ..._models.rebuild import DiagnosedRows
from ..._notes import subject
from ..result import Diagnosis
from .forecast.exog import Exog, matched
from .result import diagnose_model

ONLY_OF_FORECASTS = (
    "exog= is for a forecast: pass the results of calibration_test(observed, forecast). A fit is "
    "searched along its own regressors, so add these to it."
)


def diagnose_calibration(
    results: CalibrationResults,
    exog: Exog | None,
    reps: int | None,
    seed: int,
    alpha: float,
) -> Diagnosis:
    evidence, who = results._evidence, subject(results.series)
    if evidence.claimant == "model" and exog is not None:
        raise TypeError(ONLY_OF_FORECASTS)
    if evidence.fit is None and evidence.forecast is None:
        raise ValueError(
            f"{who} is one level of a fit's by=, or was stored by release 0.3.0, so its result has "
            "too little for a diagnosis. Diagnose the whole fit, or run calibration_test again."
        )
    exog = None if exog is None else matched(exog, results)
    return diagnose_model(results, exog, reps or results.reps, seed, alpha)


def least_squares_behind(results: CalibrationResults) -> Any:
    """The fit again, if it is one whose errors should be normal; it has its own diagnosis."""
    fit = results._evidence.fit
    if fit is None or not isinstance(regression := fit.specification, Regression):
        return None
    rows = DiagnosedRows(
        fit.rows, Timeline(unbroken(len(fit.rows)), fit.labels, "row"), np.empty(0)
    )
    return regression.rebuild(rows, regression.can_use_formula(rows)).code().run()
