"""sktime's forecasters. One that holds another model is read as that model, with its own labels."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
from statsmodels.tsa.statespace.mlemodel import MLEResults

from ...._inputs.calendar import take_labels
from ...._inputs.columns import comes_from
from ...._inputs.keys import rows_as_given
from ...._inputs.sample import Column
from ...._notes import distinct
from ...._typing import BoolArray
from ...adapter import Adapter, CheckedPart
from ...checked_options import PASSED_ON, CheckedOptions, options
from ...residuals import keep_rows, of_forecasts
from ..state_space.adapter import without_rows
from ..wrappers import unwrap
from . import pipelines
from .pipelines import kept_data

ColumnsOf = Callable[[Any], list[Column] | None]
# Where tuners, pipelines, adapters and the STL forecaster keep the fit that does their work.
_INNER = ("best_forecaster_", "forecaster_", "_fitted_forecaster", "_forecaster", "_stl")
_HELD_OUT = "Pass its errors on held-out data."


# These hand all their options to a model that its own adapter checks.
_WRAPPERS = (
    "StatsModelsARIMA SARIMAX ARIMA AutoARIMA AutoETS ExponentialSmoothing AutoREG ARDL "
    "UnobservedComponents VAR StatsForecastAutoARIMA StatsForecastAutoETS StatsForecastAutoCES "
    "StatsForecastAutoTheta StatsForecastMSTL STLForecaster ForecastingGridSearchCV "
    "ForecastingRandomizedSearchCV MultiplexForecaster TransformedTargetForecaster "
    "ForecastingPipeline"
)
_CHECKED = CheckedOptions(
    "sktime",
    {
        **dict.fromkeys(_WRAPPERS.split(), PASSED_ON),
        "NaiveForecaster": options("strategy window_length sp"),
        "ThetaForecaster": options("deseasonalize sp deseasonalize_model"),
        "TrendForecaster": options(),
        "PolynomialTrendForecaster": options("degree"),
        "EnsembleForecaster": options("aggfunc weights"),
        "AutoEnsembleForecaster": options("method test_size"),
        "ColumnEnsembleForecaster": options(),
        "FallbackForecaster": options("nan_predict_policy"),
        **pipelines.CLASSES,
    },
)


class Sktime(Adapter):
    """Its forecasters hold other packages' fits, which `columns_of` reads."""

    checked = _CHECKED

    def __init__(self, columns_of: ColumnsOf) -> None:
        self._columns_of = columns_of

    def residuals(self, forecaster: Any) -> list[Column] | None:
        """In-sample one-step errors, after the start-up."""
        if not _is_fitted(forecaster) or not hasattr(forecaster, "predict_residuals"):
            return None
        return _Reading(self._columns_of, forecaster).columns(forecaster, pd.Index([]))

    def parts(self, forecaster: Any) -> Iterator[CheckedPart]:
        """It, and each object of sktime's inside it."""
        found = {(type(part), repr(part)): part for part in _walk(forecaster)}
        return ((part, {}) for part in found.values())


def _walk(forecaster: Any) -> Iterator[Any]:
    yield forecaster
    yield from pipelines.transformers(forecaster)
    for inner in _members(forecaster) or [_inner(forecaster)]:
        if _is_fitted(inner):
            yield from _walk(inner)


def _is_fitted(value: Any) -> bool:
    return comes_from(value, "sktime") and bool(getattr(value, "is_fitted", False))


def _inner(forecaster: Any) -> Any:
    found = (getattr(forecaster, name, None) for name in _INNER)
    return next((inner for inner in found if inner is not None and inner is not forecaster), None)


def _members(forecaster: Any) -> list[Any]:
    """The forecasters that it combines, or has fitted to each series."""
    if getattr(forecaster, "_is_vectorized", False):
        return list(forecaster.forecasters_.to_numpy().ravel())
    if (chosen := getattr(forecaster, "current_forecaster_", None)) is not None:
        return [chosen]
    held = getattr(forecaster, "forecasters_", None)
    if _inner(forecaster) is not None or not isinstance(held, list):
        return []
    return [member[1] if isinstance(member, tuple) else member for member in held]


def _shape(forecaster: Any) -> str:
    return forecaster._y_metadata["scitype"]


@dataclass(frozen=True)
class _Reading:
    """Of the forecaster that the user has `given`, which any refusal names."""

    columns_of: ColumnsOf
    given: Any

    def columns(self, forecaster: Any, void: pd.Index) -> list[Column]:
        """`void` holds the dates whose values a transformer has made up."""
        if getattr(forecaster, "_is_vectorized", False):
            return self._of_each_series(forecaster, void)
        steps = list(pipelines.transformers(forecaster))
        (void, notes), inner = pipelines.made_up(forecaster, steps, void), _inner(forecaster)
        # A fit to a panel in place of one series is of copies, as in bagging.
        if _is_fitted(inner) and _shape(inner) == _shape(forecaster):
            columns = self.columns(inner, void)
        elif inner is None or _is_fitted(inner) or kept_data(forecaster, "y") is None:
            columns = self._own(forecaster, void)
        else:
            columns = self._of_another_package(forecaster, inner, void)
        columns = [pipelines.after(steps, replace(c, notes=(*c.notes, *notes))) for c in columns]
        return _named(columns, forecaster)

    def _of_each_series(self, forecaster: Any, void: pd.Index) -> list[Column]:
        """The instances of a panel are pooled."""
        found = []
        for _, fits in forecaster.forecasters_.items():
            each = [self.columns(fit, void) for fit in fits]
            for alike in zip(*each, strict=True):
                found.append(alike[0] if len(alike) == 1 else _pooled(alike, fits.index))
        return _named(found, forecaster)

    def _of_another_package(self, adapter: Any, inner: Any, void: pd.Index) -> list[Column]:
        dates = kept_data(adapter, "y").index
        is_void, fit = dates.isin(void), unwrap(inner)[0]
        if is_void.any() and isinstance(fit, MLEResults) and fit.model.k_endog == 1:
            inner, void = without_rows(fit, is_void), void[:0]
        try:
            columns = self.columns_of(inner)
        except TypeError:
            if comes_from(inner, "statsforecast"):
                raise self._refusal("keeps no errors that it claims are normal") from None
            columns = None
        if not columns:
            return self._own(adapter, void)
        return [pipelines.less(_dated(column, dates), void) for column in columns]

    def _own(self, forecaster: Any, void: pd.Index) -> list[Column]:
        if (y := kept_data(forecaster, "y")) is None:
            raise self._refusal("does not keep its training data")
        table, metadata = pd.DataFrame(y), forecaster._y_metadata
        if len(names := metadata.get("feature_names", ())) == table.shape[1]:
            table = table.set_axis(names, axis=1)
        try:
            # Predicting changes the horizon; and y must be as it was given, to be subtracted.
            given = table if metadata["mtype"] == "pd.DataFrame" else y
            errors = copy.deepcopy(forecaster).predict_residuals(given, kept_data(forecaster, "X"))
        except Exception as error:  # Those without in-sample forecasts raise anything.
            name = type(self.given).__name__
            raise TypeError(f"This fitted {name} gives no in-sample errors. {_HELD_OUT}") from error
        errors, name = pd.DataFrame(errors).reindex(y.index), type(forecaster).__name__
        keep = self._settled(forecaster, table, void)
        return [
            keep_rows(
                Column(
                    errors.iloc[:, i].to_numpy(float),
                    label,
                    y.index,
                    "Residuals",
                    name,
                    origin=of_forecasts(table.iloc[:, i]),
                ),
                keep,
            )
            for i, label in enumerate(y.columns if isinstance(y, pd.DataFrame) else [y.name])
        ]

    def _settled(self, forecaster: Any, y: pd.DataFrame, void: pd.Index) -> BoolArray:
        """The rows whose errors are of true one-step forecasts."""
        is_void, is_missing = y.index.isin(void), y.isna().all(axis=1).to_numpy()
        keep = ~is_void
        if type(forecaster).__name__ == "NaiveForecaster":
            # It fills in its first forecasts from later values, and a gap from earlier ones.
            lag, is_known = forecaster.sp or 1, ~is_void & ~is_missing
            keep &= is_known.cumsum() > lag * (1 if forecaster.strategy == "last" else 2)
            keep[lag:] &= is_known[:-lag] | is_missing[lag:] | (forecaster.strategy == "mean")
        for member in _members(forecaster):
            try:
                columns = self.columns(member, void)
            except (TypeError, ValueError):
                continue  # Any start-up that it has is left to the check of all residuals.
            for column in (each for each in columns if each.index is not None):
                tested = pd.Series(column.values, column.index).dropna().index
                keep &= y.index.isin(tested) | is_missing
        return keep

    def _refusal(self, fault: str) -> TypeError:
        advice = _HELD_OUT
        if self.given.get_tag("capability:insample", False, raise_error=False):
            advice = "Pass forecaster.predict_residuals(y), without its start-up values."
        return TypeError(f"This fitted {type(self.given).__name__} {fault}. {advice}")


def _named(columns: list[Column], forecaster: Any) -> list[Column]:
    """As the user named them: adapters and transformers do not pass names on."""
    metadata = forecaster._y_metadata
    names = list(metadata.get("feature_names", ()))
    # A series without a name is recorded as 0.
    if len(names) != len(columns) or (names == [0] and metadata["mtype"] != "pd.DataFrame"):
        return columns
    return [replace(column, name=name) for column, name in zip(columns, names, strict=True)]


def _dated(column: Column, dates: pd.Index) -> Column:
    """With the dates that an adapter took off its data."""
    rows = column.given or rows_as_given(len(column.values), None)
    if (places := rows.places.get(len(dates))) is None:
        return column  # It has been updated since the fit.
    index = dates if len(places) == len(dates) else take_labels(dates, places)
    return replace(column, index=index, given=replace(rows, index=index))


def _pooled(columns: tuple[Column, ...], units: pd.Index) -> Column:
    pieces = [pd.Series(column.values, column.index) for column in columns]
    panel = pd.concat(pieces, keys=units, names=[*units.names, pieces[0].index.name])
    notes = distinct(note for column in columns for note in column.notes)
    labels = columns[0].name, panel.index, columns[0].content, columns[0].model
    burned = sum(column.burned for column in columns)
    return Column(panel.to_numpy(), *labels, burned=burned, notes=tuple(notes))
