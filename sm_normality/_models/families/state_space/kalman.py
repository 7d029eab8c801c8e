"""One-step errors from the matrices that a Kalman filter's results hold."""

from typing import Any, NamedTuple

import numpy as np
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from ...._notes import Kind
from ...._statistics.matrices import square_root
from ...._typing import BoolArray, FloatArray

MATRICES = ("design", "obs_cov", "transition", "selection", "state_cov")
INTERCEPTS = ("obs_intercept", "state_intercept")
# Of a diffuse variance that starts at 1; less is rounding error.
_STILL_DIFFUSE = 1e-10
# A vague start that moves no standardised error by more than this is as good as an exact one.
_NEGLIGIBLE = 0.1
FILTERED_AGAIN = Kind(
    "filtered_again",
    "The model's prior was not vague for these data, so they were filtered again with an exact "
    "diffuse start.",
)


class ForecastErrors(NamedTuple):
    """Standardised errors, the rows that were forecast from data, and the forecasts' deviations."""

    values: FloatArray
    known: BoolArray
    deviations: FloatArray


def is_vague(start: Any) -> bool:
    """Whether some state starts from a large but finite variance."""
    return start.initialization_type == "approximate_diffuse" or any(
        map(is_vague, start.blocks.values())
    )


def _made_exact(start: Any) -> Initialization:
    kind = start.initialization_type
    exact = Initialization(start.k_states)
    if kind is None:
        for states, block in start.blocks.items():
            exact.set((states[0], states[-1] + 1), _made_exact(block))
    elif kind == "known":
        exact.set(None, kind, constant=start.constant, stationary_cov=start.stationary_cov)
    else:
        exact.set(None, "stationary" if kind == "stationary" else "diffuse")
    return exact


def exact_filter(
    filtered: Any, data: FloatArray | None = None, is_regressor: bool = False
) -> KalmanSmoother:
    """
    A new filter of the same system, with an exact diffuse start in place of a vague one.

    It filters `data` in place of its own, if they are given; a regressor has no intercepts.
    """
    system = KalmanSmoother(filtered.k_endog, filtered.k_states, filtered.k_posdef, tolerance=0)
    observed = filtered.endog if data is None else data + 0 * filtered.endog
    system.bind(np.array(observed.T, dtype=float, order="C"))
    for name in MATRICES if is_regressor else MATRICES + INTERCEPTS:
        setattr(system, name, np.array(getattr(filtered, name).real, order="F"))
    system.initialization = _made_exact(filtered.initialization)
    if filtered.initialization.initialization_type == "known" and not is_regressor:
        # A model that concentrates its start out sets it back to 0 after each run.
        system.initialization.constant = np.array(filtered.initial_state.real)
    system.filter_univariate = filtered.filter_univariate
    return system


def own_errors(filtered: Any, jointly: bool = False) -> ForecastErrors:
    """
    Each series' error over its own deviation, one a column.

    statsmodels' standardised errors mix each series with those before it, and are 0 where an
    observation is missing. `jointly` also gives every complete row the same correlations.
    """
    nobs = filtered.nobs
    design = np.broadcast_to(filtered.design, (*filtered.design.shape[:2], nobs)).transpose(2, 0, 1)

    def variances(covariances: FloatArray) -> FloatArray:
        return np.einsum("tij,tij->ti", design @ covariances[..., :nobs].transpose(2, 0, 1), design)

    missing, known = np.isnan(filtered.endog.T), np.ones(nobs, bool)
    if filtered.k_endog == 1:
        errors, spread = filtered.forecasts_error.T, filtered.forecasts_error_cov[0].T
    else:
        means = np.einsum("tij,jt->ti", design, filtered.predicted_state[:, :nobs])
        errors = (filtered.endog - filtered.obs_intercept).T - means
        spread = variances(filtered.predicted_state_cov) + np.einsum("iit->ti", filtered.obs_cov)
    if diffuse := filtered.nobs_diffuse:
        unknown = (variances(filtered.predicted_diffuse_state_cov) > _STILL_DIFFUSE) & ~missing
        known[:diffuse] = ~unknown[:diffuse].any(axis=1)
    with np.errstate(all="ignore"):
        deviations = np.sqrt(spread)
        errors = np.where(missing | ~(spread > 0), np.nan, errors / deviations)
    if jointly and (rows := known & ~np.isnan(errors).any(axis=1)).any():
        states = filtered.predicted_state_cov[..., :nobs].transpose(2, 0, 1)
        covariances = design @ states @ design.transpose(0, 2, 1) + filtered.obs_cov.T
        scales = np.sqrt(spread[rows])[:, None]
        roots = square_root(covariances[rows] / scales / scales.transpose(0, 2, 1))
        # The first rows, and those after a gap, are forecast from less.
        usual = roots[np.argsort(np.log(spread[rows]).sum(axis=1))[len(roots) // 2]]
        errors[rows] = (usual @ np.linalg.pinv(roots) @ errors[rows, :, None])[..., 0]
    return ForecastErrors(errors, known, deviations)


def filtered_regressors(filtered: Any, exog: FloatArray) -> FloatArray:
    """At the estimates, one series' errors are orthogonal to these, as in GLS."""
    columns = [own_errors(exact_filter(filtered, x, True).filter()).values for x in exog.T]
    return np.nan_to_num(np.hstack(columns))


def is_moved(errors: FloatArray, exact: FloatArray) -> bool:
    """Whether a vague start changes errors noticeably from those of an exact one."""
    moved, size = np.nan_to_num(np.abs(exact - errors)), np.sqrt(np.mean(np.nan_to_num(exact) ** 2))
    return bool(moved.max() > _NEGLIGIBLE * size)
