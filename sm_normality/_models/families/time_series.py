"""An ARIMA, a SARIMAX or an AutoReg in plain values, and built again with a change."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal

from ..._code.data import name_power, to_power
from ..._code.expressions import PD, Code, NoCode, short
from ..._storage import Stored, migration
from ..._typing import FloatArray
from ..rebuild import DiagnosedRows, Rebuild, describe_dummies
from ..specification import Recipe, RecipeRebuild

# A model is fitted to the part after a break only if that has so many rows.
_FEWEST_ROWS = 30
# Those of a starting value: enough to keep a large level within its standard error.
_DIGITS, _ALL_DIGITS = 6, 17
# In place of a moving average, an autoregression gets the lags with more than this weight, if they
# are so few. Other lags are all kept, unless they are zero but for rounding.
_LEAST_WEIGHT, _MOST_LAGS, _ROUNDING = 0.05, 6, 1e-10
# Dummies must explain this share of their outliers' squares.
_EXPLAINED = 0.8


@dataclass(frozen=True)
class StartingValues(Stored):
    """How an ARIMA's parameters are laid out, for a new fit to start from them."""

    # The first so many are of its trend and regressors.
    of_the_mean: int
    # That of its shocks, and whether that is its last parameter.
    variance: float
    ends_with_variance: bool
    # Whether a root is so near 1 that rounding its coefficients could take it there.
    is_at_edge: bool


@dataclass(frozen=True, eq=False)
class TimeModel(Recipe):
    """An ARIMA, a SARIMAX or an AutoReg."""

    # `exog` is all that the model holds, of which the user gave the last so many.
    given_regressors: int
    # The first rows, which have no residuals.
    held_back: int
    # The lag polynomials, the first with any differences in it.
    autoregressive: FloatArray
    moving_average: FloatArray
    differences: int
    # An ARIMA's regressors move the level of the series, and an AutoReg's move its shocks.
    regressors_move_level: bool
    # None for least squares, which needs none.
    start: StartingValues | None = None

    def rebuild(self, diagnosed: DiagnosedRows) -> Rebuild:
        return TimeRebuild(self, diagnosed)

    @property
    def trend_degree(self) -> int:
        """Whether it is given by letters, as "ct", or by the powers that it has, as [1, 1]."""
        trend = self.options.get("trend", "n")
        if isinstance(trend, str):
            return trend.count("t")
        return int(np.flatnonzero(np.ravel(trend)).max(initial=0))

    def errors_of(self, level: FloatArray) -> FloatArray:
        """What this in the response makes of the errors."""
        return signal.lfilter(self.autoregressive, self.moving_average, level)


def integrated_polynomial(results: Any) -> FloatArray:
    """The autoregressive polynomial of a fitted ARIMA or SARIMAX, with its differences."""
    _, seasonal_differences, _, period = results.model.seasonal_order
    polynomial = results.polynomial_reduced_ar
    for lag in [1] * results.model.order[1] + [period] * seasonal_differences:
        polynomial = np.convolve(polynomial, np.r_[1, np.zeros(lag - 1), -1])
    return polynomial


@migration("TimeModel", 3)
def _name_to_constructor(state: dict[str, Any]) -> dict[str, Any]:
    name = state.pop("name")
    return {"constructor": f"tsa.{name}", "regressors_move_level": name != "AutoReg", **state}


class TimeRebuild(RecipeRebuild):
    """The same model with more regressors, of a power of the series, or from a break on."""

    def __init__(self, model: TimeModel, diagnosed: DiagnosedRows) -> None:
        self._model = model
        super().__init__(model, diagnosed, model.held_back)
        self._break: int | None = None
        self._is_transformed = False

    def _given_regressors(self) -> Code | None:
        return _last_columns(super()._given_regressors(), self._model.given_regressors)

    @property
    def only_adds(self) -> bool:
        return bool(self._model.start and self.columns) and not self._is_transformed

    def fit_options(self) -> dict[str, Any]:
        options = super().fit_options()
        if not (self.only_adds and self._model.reported):
            return options
        digits = _ALL_DIGITS if self._model.start and self._model.start.is_at_edge else _DIGITS
        return {"start_params": [short(each, digits) for each in self._start()], **options}

    def _start(self) -> FloatArray:
        """
        The user's estimates, after one step of generalised least squares for the regressors.

        In large units the likelihood is so flat that an optimiser stays wherever it starts.
        """
        model, regressors = self._model, self.data()[1]
        assert model.start and model.reported and regressors is not None
        table = np.asarray(regressors.run(), float)
        added = table[:, model.given_regressors :]
        if model.exog is not None:  # With the columns that an ARIMA makes of its trend.
            table = np.column_stack([np.asarray(model.exog, float), added])
        effects = np.column_stack([model.errors_of(each)[self.rows.places] for each in table.T])
        sizes, z = np.maximum(np.linalg.norm(effects, axis=0), 1e-300), self.diagnosed.z
        step = np.linalg.lstsq(effects / sizes, z, rcond=None)[0] / sizes
        count, width = model.start.of_the_mean, added.shape[1]
        params = np.insert(model.reported.params, count, np.zeros(width))
        params[count + width - len(step) : count + width] += step * model.start.variance**0.5
        if model.start.ends_with_variance:
            params[-1] *= np.mean((z - effects @ step) ** 2)
        return params

    def add_interventions(self, rows: Sequence[int], steps: Sequence[int]) -> None:
        """On a level, each is a pulse; or a step, if it lasts and the model takes differences."""
        model, z = self._model, self.diagnosed.z
        if not model.regressors_move_level:
            self.add_dummies(rows)
            return
        steps, dummies = steps if model.differences else (), self.rows.dummies(rows)
        for name, row in zip(dummies, sorted(rows), strict=True):
            dummies[name] = dummies[name].cumsum() if row in steps else dummies[name]
        filtered = [model.errors_of(code.run())[self.rows.places] for code in dummies.values()]
        effects = np.column_stack(filtered)
        explained = effects @ np.linalg.lstsq(effects, z, rcond=None)[0]
        if explained @ explained < _EXPLAINED * np.sum(z[list(rows)] ** 2):
            raise NoCode  # A shock that the series then follows is no dummy's work.
        timeline, pulses = self.diagnosed.timeline, [row for row in rows if row not in steps]
        added = [describe_dummies(pulses, timeline)] if pulses else []
        added += [f"a step in the level at {timeline.places(steps)}"] if steps else []
        self.add_regressors(f"add {', and '.join(added)}", dummies)
        self.has_dummies = True

    def shift_level(self, row: int) -> None:
        """A step in the errors of differences is a change of drift in the level."""
        model = self._model
        if not model.differences:
            super().shift_level(row)
            return
        has_seasonal_differences = model.differences != model.options.get("order", (0, 0, 0))[1]
        if has_seasonal_differences:
            raise NoCode
        columns = self._step(row)
        for _ in range(model.differences):
            columns = {name: code.cumsum() for name, code in columns.items()}
        self.add_regressors(f"let the drift change at {self._place(row)}", columns)

    def add_trend(self, degree: int) -> None:
        """Only the powers that it lacks. After differences, the residuals do not say which."""
        model = self._model
        if model.differences or degree <= model.trend_degree:
            self.remarks.append("That leaves the trend in its residuals.")
        else:
            self._add_powers_of_time(model.trend_degree + 1, degree)

    def break_variance(self, row: int, ratio: float) -> None:
        if len(self._model.endog) - self.rows.places[row] < _FEWEST_ROWS:
            raise NoCode
        self._break = row
        self.actions.append(f"fit the model to the data from {self._place(row)} on")

    def transform_response(self, power: float) -> None:
        self.response = to_power(self.response, power)
        if self.rows.index:  # The name keeps the next diagnosis from adding another power.
            self.response = self.response.rename("sqrt_y" if power else "log_y")
        self._is_transformed = True
        self.actions.append(f"model {name_power(power)} of the series")

    def for_arch(self) -> tuple[Code, dict[str, Any], str]:
        """Of its differences, with the lags that stand for any moving average: arch has none."""
        model = self._model
        order, seasonal = model.options.get("order", (0, 0, 0)), model.options.get("seasonal_order")
        has_terms = model.options.get("seasonal") or model.trend_degree
        if self.regressors or self.columns or (has_terms and not model.differences):
            raise NoCode
        series = self.response if self.rows.index else PD.Series(self.response)
        differencing = np.ones(1)
        for lag in [1] * order[1] + ([seasonal[3]] * seasonal[1] if seasonal else []):
            series = series.diff(lag) if lag > 1 else series.diff()
            differencing = np.convolve(differencing, np.r_[1, np.zeros(lag - 1), -1])
        series = series.dropna() if series.run().hasnans else series
        stationary = signal.deconvolve(model.autoregressive, differencing)[0]
        pulse = np.eye(1, len(series.run()))[0]
        weights = signal.lfilter(stationary, model.moving_average, pulse)
        is_kept = np.abs(weights) > (_LEAST_WEIGHT if len(model.moving_average) > 1 else _ROUNDING)
        lags = np.flatnonzero(is_kept)[1:].tolist()
        if len(model.moving_average) > 1 and len(lags) > _MOST_LAGS:
            raise NoCode
        words = "an autoregression" if lags else "a model"
        words += " of the differences" if model.differences else ""
        return series, {"mean": "AR", "lags": lags} if lags else {}, words

    def data(self) -> tuple[Code, Code | None]:
        response, regressors = super().data()
        if self._break is None:
            return response, regressors
        first, labels = int(self.rows.places[self._break]), self.rows.labels([self._break])
        regressors = regressors and _varying_from(regressors, first)
        return _from(response, first, labels), regressors and _from(regressors, first, labels)


def _last_columns(regressors: Code | None, count: int) -> Code | None:
    """The user's own regressors, without those that an ARIMA makes of its trend."""
    if regressors is None or not count:
        return None
    table = regressors.run()
    if table.shape[1] == count:
        return regressors
    by_position = regressors.iloc if isinstance(table, pd.DataFrame) else regressors
    return by_position[:, -count:]


def _varying_from(regressors: Code, first: int) -> Code | None:
    """Without those, such as an earlier outlier's dummy, that have become constant by this row."""
    table = np.asarray(regressors.run(), float)
    is_kept = (np.ptp(table[first:], axis=0) > 0) | (np.ptp(table, axis=0) == 0)
    if is_kept.all() or not is_kept.any():
        return regressors if is_kept.all() else None
    by_position = regressors.iloc if isinstance(regressors.run(), pd.DataFrame) else regressors
    return by_position[:, np.flatnonzero(is_kept).tolist()]


def _from(data: Code, first: int, labels: list[Any] | None) -> Code:
    if isinstance(values := data.run(), np.ndarray):
        return data[first:]
    if labels and values.index.is_monotonic_increasing:
        return data.loc[labels[0] :]
    return data.iloc[first:]
