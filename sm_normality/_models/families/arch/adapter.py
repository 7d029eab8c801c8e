"""The standardised residuals of a volatility model, under the distribution that it claims."""

import copy
import inspect
import sys
import warnings
from dataclasses import replace
from typing import Any, cast

import numpy as np
from scipy import special, stats

from ...._claims.forms import Forecast, with_notes
from ...._inputs.columns import comes_from
from ...._inputs.origin import CONSERVATIVE, Design, Estimation, Origin, Refitter
from ...._inputs.sample import Column
from ...._notes import Kind, Note
from ...._typing import FloatArray
from ...adapter import Adapter, CheckedPart
from ...checked_options import CheckedForecasts, CheckedOptions, options
from ...estimation import estimation
from ...leverage import with_design
from ...recursion import lag_terms, run_forward
from ...residuals import keep_rows, of_forecasts, refitted
from ...specification import Specification
from .errors import errors_of
from .forecasts import forecasts_by_horizon, pairing_doubts
from .rebuild import volatility_model

_CLAIM = Kind(
    "claim",
    "The model claims {claim} errors, not normal ones, so the residuals were tested through that "
    "distribution, as normal scores. Its shape was {shape}.",
)


_MEAN = "hold_back volatility distribution rescale"
_CHECKED = CheckedOptions(
    "arch",
    {
        "ZeroMean": options(_MEAN),
        "ConstantMean": options(_MEAN),
        "LS": options(f"{_MEAN} x constant"),
        "ARX": options(f"{_MEAN} x constant lags"),
        "HARX": options(f"{_MEAN} x constant lags use_rotated"),
        "ARCHInMean": options(f"{_MEAN} x constant lags form"),
        "ConstantVariance": options(),
        "ARCH": options("p"),
        "GARCH": options("p o q power"),
        "EGARCH": options("p o q"),
        "APARCH": options("p o q delta"),
        "HARCH": options("lags"),
        "FIGARCH": options("p q power truncation"),
        "EWMAVariance": options("lam"),
        **{law: options() for law in ("Normal", "StudentsT", "SkewStudent", "GeneralizedError")},
        "DynamicOLSResults": options(),
        "CointegrationAnalysisResults": options(),
    },
)


class Arch(Adapter):
    """The fits and the forecasts of the arch package."""

    checked = _CHECKED
    checked_forecasts = CheckedForecasts("arch", {"ARCHModelForecast": options()})

    def residuals(self, fitted: Any) -> list[Column] | None:
        """Standardised residuals, as normal scores where the model claims another distribution."""
        if not comes_from(fitted, "arch"):
            return None
        if _is_fit(fitted):
            return [_volatility_column(_with_all_rows(fitted))]
        if hasattr(type(fitted), "resid"):
            residuals = fitted.resid
            return [
                Column(residuals.to_numpy(), None, residuals.index, "Residuals", "cointegration")
            ]
        return None

    def specification(self, fitted: Any) -> Specification | None:
        is_estimated = comes_from(fitted, "arch") and hasattr(fitted, "param_cov")
        return volatility_model(fitted) if is_estimated else None

    def lost(self, fitted: Any) -> tuple[str, ...]:
        model = fitted.model
        usual = model.volatility.backcast(model.resids(model.starting_values()))
        # A constant variance that has a closed form never sets one.
        is_usual = model._backcast is None or np.allclose(model._backcast, usual, atol=0)
        return () if is_usual else ("backcast=",)

    def forecasts(self, prediction: Any) -> list[Forecast] | None:
        return forecasts_by_horizon(prediction) if _is_forecast(prediction) else None

    def forecasts_with(self, fitted: Any, other: Any) -> list[Forecast] | None:
        """A forecast, under the distribution of the fit that made it."""
        if not (_is_fit(fitted) and _is_forecast(other)):
            return None
        doubts = self.doubts(fitted) + pairing_doubts(other, fitted)
        return with_notes(forecasts_by_horizon(other, fitted), doubts)

    def dynamic_parameters(self, fitted: Any) -> int:
        return fitted.model._lags.shape[1] if _is_fit(fitted) else 0

    def parts(self, fitted: Any) -> list[CheckedPart]:
        if not _is_fit(fitted):
            return [(fitted, {})]
        model = fitted.model
        return [(part, {}) for part in (model, model.volatility, model.distribution)]


def _is_fit(value: Any) -> bool:
    """Whether it is that of a volatility model."""
    return hasattr(type(value), "std_resid")


def _is_forecast(value: Any) -> bool:
    return any(kind.__name__ == "ARCHModelForecast" for kind in type(value).__mro__)


def _with_all_rows(results: Any) -> Any:
    """In arch 6, the results of ``fix`` lack the rows before and after those that were used."""
    total, (first, last) = len(results.model._y), results.model._fit_indices
    if len(results._resid) == total:
        return results
    padded = copy.copy(results)
    padded._resid, padded._volatility = (
        np.pad(values, (first, total - last), constant_values=np.nan)
        for values in (results._resid, results._volatility)
    )
    return padded


def _volatility_column(results: Any) -> Column:
    model, errors, values = results.model, errors_of(results), _tested(results)
    origin, present = refitted(_Volatility(results), values), ~np.isnan(values)
    keep, notes, claim = np.ones(len(values), bool), list[Note](), None
    origin, is_estimated = _with_response(results, origin), hasattr(results, "param_cov")
    if is_estimated and getattr(model, "x", None) is not None:
        regressors = np.asarray(model.x, dtype=float).reshape(len(values), -1)
        # Only the rows that it fits exactly: the weights of this regression are not fixed.
        _, free, notes = with_design(origin, Design(regressors), present)
        keep = free | ~present
    if not errors.is_normal:
        claim = errors.law.name
        shape = "estimated from these data" if is_estimated else "fixed"
        notes.append(_CLAIM(claim=claim, shape=shape))
        if is_estimated:
            notes.append(CONSERVATIVE(cause="An estimated shape makes this test"))
            origin = replace(origin, estimation=_estimation(results))
    name, index = getattr(model.y, "name", None), getattr(results.std_resid, "index", None)
    content = "Normal scores of the standardised residuals" if claim else "Standardised residuals"
    labels = name, index, content, model.volatility.name, claim
    return keep_rows(Column(values, *labels, notes=tuple(notes), origin=origin), keep)


def _with_response(results: Any, origin: Origin) -> Origin:
    """In the user's units. Normal scores are taken as linear at the centre, where ties gather."""
    model, scale = results.model, getattr(results.model, "scale", 1.0)
    response = np.asarray(model._y, float) / scale
    deviations = np.asarray(results.conditional_volatility, float) / scale
    if (errors := errors_of(results)).is_normal:
        return of_forecasts(response, deviations, origin)
    low, middle, high = errors.quantiles(special.ndtr([-0.1, 0, 0.1]))
    forecasts = response - np.asarray(results.resid, float) / scale + middle * deviations
    return replace(
        of_forecasts(response, deviations * (high - low) / 0.2, origin), forecasts=forecasts
    )


def _tested(results: Any) -> FloatArray:
    values, errors = np.array(results.std_resid, dtype=float), errors_of(results)
    if not errors.is_normal:
        present = ~np.isnan(values)
        values[present] = errors.scores(values[present])
    return values


def _estimation(results: Any) -> Estimation | None:
    """Of the errors' location, scale and shapes; the first shape, a tail index, by its inverse."""
    errors = errors_of(results)
    law, shape = errors.law, errors.shape
    if not len(shape) or shape[0] <= 0:
        return None
    normal = np.linspace(-6.5, 6.5, 260)
    y = errors.quantiles(special.ndtr(normal))

    def log_density(params: FloatArray) -> FloatArray:
        location, log_scale, *others, inverse = params
        variances = np.full(len(y), np.exp(2 * log_scale))
        return law.loglikelihood(np.array([1 / inverse, *others]), y - location, variances, True)

    fitted = np.array([0, 0, *shape[1:], 1 / shape[0]])
    steps = 1e-4 * np.eye(len(fitted))[0 if results.model.num_params else 1 :]
    scores = np.array([log_density(fitted + s) - log_density(fitted - s) for s in steps]) / 2e-4
    low, high = law.bounds(y)[0]
    room = 1 / high - fitted[-1], 1 / low - fitted[-1]
    return estimation(normal, stats.norm.pdf(normal), scores, room)


class _Volatility(Refitter):
    """Works on the rows that were fitted, with the lags before them, in the model's own scale."""

    def __init__(self, results: Any) -> None:
        self.results, self.optimises = results, hasattr(results, "param_cov")
        present = np.flatnonzero(~np.isnan(np.asarray(results.resid)))
        self.first, self.last = present[0], present[-1] + 1
        self.order = int(np.max(results.model._lags, initial=0))

    def simulate(self, rng: np.random.Generator, size: int) -> FloatArray:
        results, model, first, last = self.results, self.results.model, self.first, self.last
        mean, volatility, _ = np.split(
            np.asarray(results.params), np.cumsum([model.num_params, model.volatility.num_params])
        )
        draw = type(model.distribution)(seed=rng).simulate(errors_of(results).shape)
        process = copy.deepcopy(model.volatility)
        drawn = np.array(
            [process.simulate(volatility, last - first, draw, 50) for _ in range(size)]
        )
        coefficients = np.zeros((self.order, 1, 1))
        for (start, stop), value in zip(
            model._lags.T, mean[1:] if model.constant else mean, strict=False
        ):
            coefficients[start:stop] += value / (stop - start)
        observed = np.asarray(model._y, dtype=float)[first - self.order : last, None]
        rest = observed[self.order :] - lag_terms(observed, coefficients, self.order)
        inputs = rest[:, 0] - np.asarray(results.resid)[first:last] + drawn[:, 0]
        if hasattr(model, "form"):  # The volatility is in the mean.
            fitted = np.asarray(results.conditional_volatility)[first:last] ** 2
            inputs += mean[-1] * (_in_mean(drawn[:, 1], model.form) - _in_mean(fitted, model.form))
        return run_forward(observed[: self.order], coefficients, inputs[..., None])[..., 0]

    def residuals(self, data: FloatArray) -> FloatArray:
        fitted, start = self.results.model, self.first - self.order
        accepted = inspect.signature(type(fitted)).parameters
        names = ("lags", "constant", "use_rotated", "form", "volatility", "distribution")
        options = {name: copy.deepcopy(getattr(fitted, name)) for name in names if name in accepted}
        if np.ndim(options.get("lags", 0)) == 2 and "use_rotated" not in accepted:
            options["lags"] = options["lags"][0]  # ARX keeps each lag as a range of one.
        if "x" in accepted and fitted.x is not None:
            options["x"] = np.asarray(fitted.x)[start : self.last]
        model = type(fitted)(data, rescale=False, **options)
        params = np.asarray(self.results.params)
        again = _fit_quietly(model, params) if self.optimises else _with_all_rows(model.fix(params))
        values = np.full(len(self.results.resid), np.nan)
        values[start : self.last] = _tested(again)
        return values


def _fit_quietly(model: Any, start: FloatArray) -> Any:
    """arch 6 does that with a filter for the whole process, which it leaves."""
    category = sys.modules["arch.utility.exceptions"].ConvergenceWarning
    silencer, filters = ("ignore", None, category, None, 0), cast(list, warnings.filters)
    is_the_users = silencer in filters
    try:
        return model.fit(disp="off", starting_values=start, show_warning=False)
    finally:
        if not is_the_users and silencer in filters:
            filters.remove(silencer)


def _in_mean(variances: FloatArray, form: Any) -> FloatArray:
    if form == "log":
        return np.log(variances)
    return variances ** ({"var": 2, "vol": 1}.get(form, form) / 2)
