"""A volatility model in plain values, and built again with a change."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._typing import FloatArray
from ...specification import Specification, as_given

_MEANS = {"ZeroMean": "Zero", "ConstantMean": "Constant", "LS": "LS", "ARX": "ARX", "HARX": "HARX"}
# A volatility process -> its name for arch_model, and the options that it keeps.
_PROCESSES = {
    "ConstantVariance": ("Constant", ()),
    "ARCH": ("GARCH", ("p", "o", "q")),
    "GARCH": ("GARCH", ("p", "o", "q", "power")),
    "EGARCH": ("EGARCH", ("p", "o", "q")),
}
_LAWS = {"Normal": "normal", "StudentsT": "t", "SkewStudent": "skewt", "GeneralizedError": "ged"}


@dataclass(frozen=True, eq=False)
class VolatilityModel(Specification):
    """A fit that ``arch_model`` can make."""

    endog: Any
    exog: Any
    options: dict[str, Any]
    fit_options: dict[str, Any]
    # As they are, where the test takes their normal scores.
    standardised_residuals: FloatArray


def volatility_model(results: Any) -> VolatilityModel | None:
    model = results.model
    mean, process, law = (
        type(part).__name__ for part in (model, model.volatility, model.distribution)
    )
    if mean not in _MEANS or process not in _PROCESSES or law not in _LAWS:
        return None
    if not (model.constant or mean == "ZeroMean") or model.use_rotated:
        return None
    options: dict[str, Any] = {"mean": _MEANS[mean]}
    if model._lags.size:
        options["lags"] = (
            model._lags[1].tolist() if mean == "ARX" else np.asarray(model.lags).tolist()
        )
    options["vol"], kept = _PROCESSES[process]
    options |= {name: getattr(model.volatility, name) for name in kept}
    options["dist"] = _LAWS[law]
    fit_options: dict[str, Any] = {"disp": "off"}
    longest = int(np.max(model._lags, initial=0))
    if results.fit_start > longest:
        fit_options["first_obs"] = int(results.fit_start - longest)
    if results.fit_stop < len(model.y):
        fit_options["last_obs"] = int(results.fit_stop)
    # A fit by least squares keeps the estimator's title rather than its name.
    if not results.cov_type.startswith(("robust", "White")):
        fit_options["cov_type"] = "classic"
    endog = as_given(model.y, np.asarray(model.y)).copy()
    exog = None if model.x is None else as_given(model.x, np.asarray(model.x))
    return VolatilityModel(endog, exog, options, fit_options, np.array(results.std_resid, float))
