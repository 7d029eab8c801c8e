"""How many parameters of a fit describe its autocorrelation."""

from typing import Any

import numpy as np

_PREFIXES = ("ar.", "ma.", "smoothing_", "damping_")


def dynamic_parameters(fitted: Any) -> int:
    """For one equation; 0 where the model has none, or does not say."""
    model: Any = getattr(fitted, "model", None)
    if isinstance(getattr(fitted, "k_ar", None), int | np.integer):  # VAR and VECM
        return int(fitted.k_ar)
    if hasattr(fitted, "ar_lags"):
        return len(fitted.ar_lags or ())
    if hasattr(type(fitted), "std_resid"):
        return int(np.shape(getattr(model, "_lags", np.empty((0, 0))))[1])
    if isinstance(state := getattr(fitted, "model_", None), dict):
        return int(sum(state.get("arma", ())[:4]))
    if hasattr(model, "k_ma") and getattr(model, "k_endog", 1) > 1:
        return int(model.k_ar + model.k_ma)
    if isinstance(params := getattr(fitted, "params", None), dict):  # Holt-Winters
        names = [name for name in params if name.startswith(_PREFIXES)]
        return len([name for name in names if np.isfinite(params[name] or np.nan)])
    if not (hasattr(fitted, "filter_results") or hasattr(fitted, "standardized_forecasts_error")):
        return 0
    fixed = getattr(fitted, "fixed_params", None) or ()
    names = [name for name in model.param_names if name not in fixed]
    # Of an unobserved-components model's variances, one only sets the scale.
    variances = sum(name.startswith("sigma2.") for name in names)
    return sum(name.startswith(_PREFIXES) for name in names) + max(variances - 1, 0)
