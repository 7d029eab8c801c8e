"""AutoReg, ARDL, VAR and VECM."""

from typing import Any

import numpy as np
from statsmodels.tsa.ar_model import AutoReg, AutoRegResults
from statsmodels.tsa.vector_ar.var_model import VARResults
from statsmodels.tsa.vector_ar.vecm import VECM, VECMResults

from ..._claims.estimates import FITTED_AWAY
from ..._claims.forms import NORMAL_PREDICTION, Forecast, labels_of_prediction, normal_forecasts
from ..._inputs.origin import Design, Origin, Refitter
from ..._inputs.sample import Column
from ..._notes import Kind
from ..._statistics.matrices import square_root
from ..._typing import FloatArray
from ..adapter import Adapter
from ..checked_options import CheckedForecasts, CheckedOptions, options
from ..given_data import check_least_squares
from ..leverage import with_design
from ..recursion import lag_terms, run_forward
from ..residuals import model_name, refitted, residual_columns
from ..specification import Specification, as_given, changed_options
from .autoreg_covariance import covariance_options
from .conventions import is_prediction, law_of_prediction
from .time_series import TimeModel

# The prediction of an autoregression does not record where its sample ended.
_ONE_VARIANCE = Kind(
    "one_variance",
    f"These predictions open with one variance, as those of rows that the model was given do. "
    f"{FITTED_AWAY} With dynamic=True, statsmodels gives every step the variance of the first, "
    "and the p-value is too low: forecast from a fit that ends at the origin.",
)
_TERMS = "trend seasonal period exog hold_back deterministic"
_CHECKED = CheckedOptions(
    "statsmodels",
    {
        "AutoReg": options(_TERMS),
        "ARDL": options(f"{_TERMS} order fixed causal"),
        "UECM": options(f"{_TERMS} order fixed causal"),
        "VAR": options("exog"),
        "VECM": options("exog exog_coint k_ar_diff coint_rank deterministic seasons first_season"),
    },
)


class Autoregressions(Adapter):
    """Those that statsmodels fits by least squares."""

    checked = _CHECKED
    checked_forecasts = CheckedForecasts(
        "statsmodels.tsa.base", {"PredictionResults": options(dist=("norm",))}
    )

    def residuals(self, results: Any) -> list[Column] | None:
        """The residuals of each equation."""
        if not isinstance(results, AutoRegResults | VARResults | VECMResults):
            return None
        model, names, residuals = results.model, None, np.asarray(results.resid)
        observed = model.endog
        refitter: Refitter | None = None
        if isinstance(results, VECMResults):
            refitter = _ErrorCorrection(results)
            fixed = (
                np.empty((len(residuals), 0))
                if model.exog is None
                else model.exog[-len(residuals) :]
            )
        elif isinstance(results, VARResults):
            # Reordered results keep the model, whose names are in the old order.
            observed, names = results.endog, results.names
            fixed = results.endog_lagged[:, : results.k_exog]
            lags = list(range(1, results.k_ar + 1))
            refitter = _AutoregressionRefitter(observed, results.coefs, residuals, lags, fixed)
        elif model_name(results) == "UECM":
            # statsmodels 0.14 takes its fitted changes from the levels.
            fixed = np.asarray(model._x, float)
            residuals = np.ravel(model._y) - fixed @ np.asarray(results.params)
        else:
            lags, first = list(model.ar_lags or ()), model._deterministics.in_sample().shape[1]
            columns = np.arange(first, first + len(lags))
            coefficients = np.zeros((max(lags, default=0), 1, 1))
            coefficients[np.array(lags, int) - 1, 0, 0] = np.asarray(results.params)[columns]
            fixed = np.delete(model._x, columns, axis=1)
            if type(results).__name__ == "AutoRegResults" and _was_estimated(results):
                check_least_squares(model, model._x, np.linalg.pinv(model._x), residuals)
            refitter = _AutoregressionRefitter(observed, coefficients, residuals, lags, fixed)
        origin = refitted(refitter, residuals) if refitter else Origin(np.arange(len(residuals)))
        origin, keep, notes = with_design(origin, Design(np.asarray(fixed, dtype=float)))
        options: dict[str, Any] = {
            "source": observed,
            "notes": notes,
            "names": names,
            "origin": origin,
        }
        return residual_columns(
            results, residuals, "Residuals", keep, forecast=(observed, None), **options
        )

    def specification(self, fitted: Any) -> Specification | None:
        is_plain = isinstance(fitted, AutoRegResults) and type(fitted.model) is AutoReg
        return _specification(fitted) if is_plain else None

    def lost(self, fitted: Any) -> tuple[str, ...]:
        return ("estimates from other data",) if _was_applied(fitted) else ()

    def forecasts(self, prediction: Any) -> list[Forecast] | None:
        """Normal. Their class is the base of statsmodels' other predictions of time series."""
        if not is_prediction(prediction, "statsmodels.tsa"):
            return None
        deviations = np.asarray(prediction.se_mean, float)
        form = normal_forecasts(prediction.predicted_mean, deviations)
        notes = (_ONE_VARIANCE(),) if _opens_in_sample(deviations) else ()
        return [
            Forecast(form, labels_of_prediction(prediction), notes=notes, as_code=NORMAL_PREDICTION)
        ]

    def forecast_options(self, prediction: Any) -> dict[str, Any]:
        return law_of_prediction(prediction)

    def dynamic_parameters(self, fitted: Any) -> int:
        return len(fitted.ar_lags or ()) if isinstance(fitted, AutoRegResults) else int(fitted.k_ar)


def _was_applied(results: Any) -> bool:
    """Those of apply() and append() keep the estimates of other data, and a summary to say so."""
    return bool(results._summary_text)


def _was_estimated(results: Any) -> bool:
    """Whether it has coefficients, which were fitted to its own data."""
    return bool(results.model._x.size) and not _was_applied(results)


def _opens_in_sample(deviations: FloatArray) -> bool:
    """Steps from one origin widen at once, unless the model has no first lag."""
    first = deviations[np.isfinite(deviations)][:3]
    return len(first) == 3 and bool(np.allclose(first, first[0], 1e-9, 0))


class _Recursive(Refitter):
    """New data start from the observed first rows, with the same trend and regressors."""

    optimises = False

    def __init__(self, observed: FloatArray, coefficients: FloatArray, errors: FloatArray) -> None:
        self.observed = np.reshape(observed, (len(observed), -1)).astype(float)
        self.coefficients, self.errors = coefficients, np.reshape(errors, (len(errors), -1))
        self.first = len(observed) - len(errors)

    def simulate(self, rng: np.random.Generator, size: int) -> FloatArray:
        observed, errors, first = self.observed, self.errors, self.first
        rest = observed[first:] - errors - lag_terms(observed, self.coefficients, first)
        root = square_root(errors.T @ errors / len(errors))
        shocks = rng.standard_normal((size, *errors.shape)) @ root.T
        return run_forward(observed[:first], self.coefficients, rest + shocks)


class _AutoregressionRefitter(_Recursive):
    def __init__(
        self,
        observed: FloatArray,
        coefficients: FloatArray,
        errors: FloatArray,
        lags: list[int],
        fixed: FloatArray,
    ) -> None:
        super().__init__(observed, coefficients, errors)
        self.lags, self.basis = lags, Design(np.asarray(fixed, dtype=float)).basis()

    def residuals(self, data: FloatArray) -> FloatArray:
        table = np.hstack([data[self.first - lag : len(data) - lag] for lag in (0, *self.lags)])
        table -= self.basis @ (self.basis.T @ table)
        now, before = np.hsplit(table, [data.shape[1]])
        if not self.lags:
            return now
        before = before / np.linalg.norm(before, axis=0)
        return now - before @ np.linalg.lstsq(before, now, rcond=None)[0]


class _ErrorCorrection(_Recursive):
    def __init__(self, results: Any) -> None:
        model = results.model
        super().__init__(model.endog, results.var_rep, results.resid)
        names = ("exog", "exog_coint", "k_ar_diff", "coint_rank", "deterministic", "seasons")
        self.options = {name: getattr(model, name) for name in (*names, "first_season")}

    def residuals(self, data: FloatArray) -> FloatArray:
        return VECM(data, **self.options).fit().resid


def _fit_options(results: Any) -> dict[str, Any]:
    options = covariance_options(results) if _was_estimated(results) else {}
    return {**options, "use_t": True} if results.use_t else options


def _specification(results: Any) -> TimeModel | None:
    model = results.model
    if model._user_deterministic:
        return None
    lags = list(model.ar_lags or ())
    autoregressive, first = np.eye(1, max(lags, default=0) + 1)[0], model._x.shape[1] - len(lags)
    regressors = 0 if model.exog is None else model.exog.shape[1]
    autoregressive[lags] = -np.asarray(results.params)[first - regressors :][: len(lags)]
    options = {"trend": model.trend, "seasonal": model.seasonal}
    options |= {"period": model.period} if model.seasonal else {}
    options |= {"hold_back": model.hold_back} if model.hold_back != max(lags, default=0) else {}
    return TimeModel(
        constructor="tsa.AutoReg",
        endog=as_given(model.data.orig_endog, model.endog),
        exog=as_given(model.data.orig_exog, model.exog),
        options={"lags": lags or 0, **changed_options(model, options)},
        fit_options=_fit_options(results),
        given_regressors=regressors,
        held_back=model.hold_back,
        autoregressive=autoregressive,
        moving_average=np.ones(1),
        differences=0,
        regressors_move_level=False,
    )
