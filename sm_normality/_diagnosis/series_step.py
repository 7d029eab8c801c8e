"""The next step of a raw series, called y; or of the residuals of a model, as a series."""

from typing import Any

import numpy as np

from .._code.data import series_code
from .._code.expressions import PD, SM, Code, NoCode
from .._code.rows import rows_of_series
from .._models.error_models import ErrorModel
from .._models.rebuild import describe_dummies
from .._sieve.persistence import REVERSION_TO_TEST
from .._statistics.error_laws import normal_deviance
from .._typing import FloatArray
from .cause import Finding, Findings
from .error_step import errors_for
from .remedy import CHECK_FIRST, MendedSeries, Remedy, in_turn
from .search import Search


def series_remedy(findings: Findings, search: Search) -> Remedy:
    """Repairs of the series, and then a model of what they leave, unless that is normal noise."""
    if findings[0].is_plain:  # What it leaves is best judged on the new scale.
        findings, errors, of_shocks = findings[:1], None, None
    else:
        errors, of_shocks = _errors_or_repair(findings, search)
    has_lags = bool(search.best.whitener.lags)
    if errors and not (search.has_order or search.sample.model):
        if not any(found.on_values for found in findings):
            return _as_they_are(findings, search)
        errors = None  # arch is for series, and what a repair leaves is for the next diagnosis.
    repairs = [found for found in findings if found.on_values]
    repairs += [found for found in findings if not (found.on_values or found.cause.is_in_errors)]
    # What was found in the shocks of an autoregression is mended only in those.
    dummied = of_shocks if has_lags and of_shocks and of_shocks.cause.sets_rows_aside else None
    if of_shocks and not dummied:
        repairs.append(of_shocks)
    is_rescaled = search.is_one_line and any(found.cause.rescales for found in findings)
    needs_model = errors is not None or (has_lags and (dummied is not None or is_rescaled))
    if needs_model and not search.is_one_line and (has_lags or (errors and errors.has_garch)):
        raise NoCode  # These models would run from one unit into the next.
    y, steps, has_outliers = _repaired(repairs, search)
    if needs_model:
        lags = list(search.best.whitener.lags)
        if errors and _is_left_with_a_unit_root(findings, search):
            # (1 - L) times a polynomial has each of its lags, and the next.
            y, lags = y.diff().dropna(), [lag for lag in lags if lag + 1 in lags]
            steps.append(MendedSeries("take differences", y))
        steps.append(
            _arch(y, errors, lags, search) if errors else _autoregression(y, dummied, search)
        )
        y = steps[-1].code
    if not steps:
        raise NoCode
    if len(steps) == 1 and not steps[0].needs_pandas:
        # A function of each value can leave the missing ones in their places.
        is_direct = search.sample.access == "direct" and not search.sample.has_levels
        y = series_code(search.sample, is_direct, needs_pandas=False).piped(steps[0].code)
    after = CHECK_FIRST if has_outliers or dummied else ""
    action = in_turn([step.action for step in steps])
    return Remedy(action, y, after=after, models_errors=errors is not None)


def _as_they_are(findings: Findings, search: Search) -> Remedy:
    """For a cross-section that has another shape."""
    rows = [row for found in findings for row in found.rows]
    after = f"Check {search.setting.places(rows)} first." if rows else ""
    return Remedy(
        "take the quantiles of the values",
        series_code(search.sample),
        first="keep the data as they are",
        lead="For intervals,",
        after=after,
        seeks_normality=False,
    )


def _repaired(repairs: list[Finding], search: Search) -> tuple[Code, list[MendedSeries], bool]:
    """The series after them, their steps, and whether any of those sets rows aside."""
    y, steps, has_outliers = series_code(search.sample), [], False
    # Rows are dropped last, so that the other repairs find theirs where the search did.
    for found in sorted(repairs, key=lambda found: found.cause.sets_rows_aside):
        if len(y.run()) < len(search.z):
            break  # An earlier part was dropped, and the rows have moved.
        steps.append(found.cause.mend_series(found, y.stand_in(), search, search.best.whitener))
        y = y.piped(steps[-1].code)
        has_outliers = found.cause.sets_rows_aside
    return y, steps, has_outliers


def _errors_or_repair(
    findings: Findings, search: Search
) -> tuple[ErrorModel | None, Finding | None]:
    """A model of errors that are not plain; or else any finding whose own repair makes them so."""
    shocks = _shocks_left(findings, search)
    acts_as_time = search.is_time or any(found.cause.is_in_order for found in findings)
    may_cluster = search.has_order and search.is_one_line and acts_as_time
    errors = errors_for(findings, shocks, may_cluster)
    in_shocks = [] if search.sample.model else [f for f in findings if not f.on_values]
    for found in in_shocks:
        others = tuple(other for other in findings if other is not found)
        if found.cause.sets_rows_aside:
            if errors_for(others, np.delete(shocks, found.rows), may_cluster).is_normal_noise:
                return None, found
        elif found.cause.is_shape and found.repair and not others:
            # Without lags, a transform of the shocks is one of the series.
            is_likelier = normal_deviance(found.repaired) + found.cost < errors.deviance
            if is_likelier and not search.best.whitener.lags:
                return None, found
    return None if errors.is_normal_noise else errors, None


def _is_left_with_a_unit_root(findings: Findings, search: Search) -> bool:
    """Whether the series may be a random walk, and no repair has differenced it."""
    if not search.is_persistent or any(found.may_be_a_walk for found in findings):
        return False
    return len(search.z) * (1 - search.best.whitener.params.sum()) < REVERSION_TO_TEST


def _arch(y: Code, errors: ErrorModel, lags: list[int], search: Search) -> MendedSeries:
    action = f"fit {errors.describe('an autoregression' if lags else 'a model')}"
    if search.sample.model:
        action = f"model {errors.describe('the residuals')}"
    mean: dict[str, Any] = {"mean": "AR", "lags": lags} if lags else {}
    return MendedSeries(action, errors.fit(y, **mean))


def _autoregression(series: Code, outliers: Finding | None, search: Search) -> MendedSeries:
    lags, y = list(search.best.whitener.lags), series.stand_in()
    if outliers is None:
        return MendedSeries("fit an autoregression", SM.tsa.AutoReg(series, lags).fit())
    # Counted from the end, since an earlier part may have been dropped.
    places = np.arange(len(search.z)) + len(y.run()) - len(search.z)
    kept = [row for row in outliers.rows if places[row] >= max(lags)]
    dummies = rows_of_series(y, search.setting, places).dummies(kept)
    fit = SM.tsa.AutoReg(y, lags, exog=PD.DataFrame(dummies, y.index) if dummies else None).fit()
    action = f"fit an autoregression with {describe_dummies(outliers.rows, search.setting)}"
    return MendedSeries(action, series.piped(fit))


def _shocks_left(findings: Findings, search: Search) -> FloatArray:
    """After those of these repairs that are of the values or of a break."""
    # The search's own order, in which the last repair of the values includes any other.
    made = [found for found in search.best.findings if any(found is each for each in findings)]
    values = next((found.repaired for found in reversed(made) if found.on_values), search.z)
    shocks = search.best.whitener.apply(values[None])[0]
    for found in made:
        if found.cause.rescales and found.spread is not None:
            shocks = shocks / found.spread
    return (shocks - shocks.mean()) / shocks.std()
