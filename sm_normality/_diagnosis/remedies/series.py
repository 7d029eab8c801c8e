"""The remedy for a raw series, called y; and for the residuals of a model, as a series."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._inputs.sample import Sample, labels_of
from ..causes import Search
from ..finding import IN_THE_ORDER, Finding
from ..shapes import PLAIN_POWERS, BoxCox, box_cox_of_logs, normal_deviance
from .code import NP, PD, SM, STATS, Code, given, is_literal, literal, short
from .errors import ErrorModel, likeliest_errors, shocks_left
from .remedy import Remedy, check_first, dummies_for, finding_of, in_turn, places_of
from .rows import RowPicker, rows_of_series

# The 95% point of chi-squared with one degree of freedom.
_SAME_FIT = 3.84
# Rescaling a persistent series makes it jump at the break; a larger jump, in deviations of its
# shocks, would be an outlier.
_LARGEST_JUMP = 2.0
_OF_ANY_ARRAY = re.compile(r"^(np\.\w+)\(pd\.Series\(y\)\)$")


def series_code(sample: Sample, keeps_missing: bool = False) -> Code:
    """The sample's values, as the user reaches them."""
    if sample.model:
        is_named = sample.access == "equation" and is_literal(sample.name)
        text = f"smn.as_tested(fit{f', {literal(sample.name).text}' if is_named else ''})"
    elif (sample.access != "direct" or sample.has_levels) and not keeps_missing:
        text = "smn.as_tested(y)"
    else:
        text = "pd.Series(y)" if sample.index is None else "y"
        text += ".dropna()" if sample.dropped and not keeps_missing else ""
    return given(text, pd.Series(sample.values.copy(), labels_of(sample), name=sample.name))


def to_power(values: Code, power: float) -> Code:
    if power in PLAIN_POWERS:
        return {0.0: NP.log(values), 0.5: NP.sqrt(values), -1.0: 1 / values}[power]
    return values ** float(power)


def name_power(power: float) -> str:
    return f"the {PLAIN_POWERS[power]}" if power in PLAIN_POWERS else f"the power {power:g}"


def _plain_power(found: Finding, search: Search) -> float:
    """The nearest power with a name, if it fits a positive series about as well."""
    logs = np.log(search.sample.values)
    nearest = min(PLAIN_POWERS, key=lambda plain: abs(plain - found.size))
    own, plain = (
        search.deviance(box_cox_of_logs(logs - logs.mean(), np.array(power)))
        for power in (found.size, nearest)
    )
    return nearest if plain - own < _SAME_FIT else round(found.size, 2)


def powered(y: Code, found: Finding, search: Search) -> tuple[str, Code]:
    """The action and the code for a Box-Cox finding."""
    power = _plain_power(found, search)
    return f"work with {name_power(power) if power else 'logs'}", to_power(y, power)


def for_arrays_too(code: Code) -> Code:
    """A function of NumPy needs no Series."""
    return replace(code, text=_OF_ANY_ARRAY.sub(r"\1(y)", code.text))


def _without(y: Code, outliers: Finding) -> Code:
    rows, places = rows_of_series(y), sorted(outliers.rows)
    if (labels := rows.labels(places)) is not None:
        return y.drop(labels)
    return y.iloc[NP.delete(rows.positions, places)]


def _yeo_johnson(y: Code, power: float) -> Code:
    return PD.Series(STATS.yeojohnson(STATS.zscore(y), round(power, 2)), y.index, name=y.name)


def _repaired(y: Code, found: Finding, search: Search) -> tuple[str, Code] | None:
    """The action, and the series after it."""
    rows, part = rows_of_series(y), "period" if search.setting.is_dated else "part"
    if found.cause == "outliers":
        return f"leave out {places_of(found, search)}", _without(y, found)
    if found.cause == "variance_break":
        return _rescaled(y, found, rows, search)
    if isinstance(found.repair, BoxCox):
        return powered(y, found, search)
    if found.cause == "skewness":
        return "work with a power of the series", _yeo_johnson(y, found.size)
    if found.cause == "trend":
        is_line = search.setting.timing.units == 1
        return ("remove the trend", SM.tsa.detrend(y, int(found.size))) if is_line else None
    if found.cause == "level_shift":
        action, groups = f"remove each {part}'s own mean", rows.since(found, search)
    else:
        action = f"remove the {'seasonal means' if search.setting.is_dated else 'pattern'}"
        groups = rows.cycle(int(found.size), search)
    return None if groups is None else (action, y - y.groupby(groups).transform("mean"))


def _rescaled(y: Code, found: Finding, rows: RowPicker, search: Search) -> tuple[str, Code] | None:
    """In the units of the later part, which forecasts continue."""
    part = "period" if search.setting.is_dated else "part"
    if (later := rows.since(found, search)) is None:
        return None
    whitener, row = search.best.whitener, found.rows[0]
    lagged = search.z[row - 1] * whitener.params.sum() / whitener.scales.min()
    assert found.spread is not None
    if abs(lagged * (found.size - 1)) > _LARGEST_JUMP * found.spread[row]:
        return f"keep the later {part}", y[later]
    rescaled = y.mean() + (y - y.mean()) * NP.where(later, 1, short(found.size))
    return f"give the earlier {part} the spread of the later one", rescaled


def series_remedy(findings: tuple[Finding, ...], search: Search) -> Remedy | None:
    """Repairs of the series, and then a model of what they leave, unless that is normal noise."""
    y, actions, lags = series_code(search.sample), list[str](), list(search.best.whitener.lags)
    errors, of_shocks = _errors(findings, search)
    of_values = [found for found in findings if found.on_values]
    breaks = [found for found in findings if found.cause == "variance_break"]
    dummied = finding_of(of_shocks, "outliers") if lags else None
    outliers = dummied
    # Rows are dropped last, so that the other repairs find theirs where the search did.
    repairs = [*of_values, *breaks, *([] if dummied else of_shocks)]
    for found in sorted(repairs, key=lambda found: found.cause == "outliers"):
        if len(y.run()) < len(search.z):
            break  # An earlier part was dropped, and the rows have moved.
        if (step := _repaired(y.stand_in(), found, search)) is None:
            return None
        actions, y = [*actions, step[0]], y.piped(step[1])
        outliers = found if found.cause == "outliers" else outliers
    # What was found in the shocks of an autoregression is mended only in those.
    is_panel = search.setting.timing.units > 1
    if not errors.is_plain or (lags and (dummied or (breaks and not is_panel))):
        if is_panel and (lags or errors.has_garch):
            return None  # These models would run from one unit into the next.
        action, y = (
            _autoregression(y, dummied, search) if errors.is_plain else _arch(y, errors, search)
        )
        actions.append(action)
    if not actions:
        return None
    return Remedy(in_turn(actions), for_arrays_too(y), after=check_first(outliers))


def _errors(
    findings: tuple[Finding, ...], search: Search
) -> tuple[ErrorModel, tuple[Finding, ...]]:
    """Their model; and the finding among the shocks whose own repair is likelier, if any is."""
    shocks, setting = shocks_left(findings, search), search.setting
    may_cluster = search.has_order and setting.timing.units == 1
    may_cluster &= setting.is_dated or any(found.cause in IN_THE_ORDER for found in findings)
    errors = likeliest_errors(shocks, findings, may_cluster)
    if search.sample.model:
        return errors, ()
    for found in (found for found in findings if not found.on_values):
        others = tuple(other for other in findings if other is not found)
        if found.cause == "outliers":
            rest = likeliest_errors(np.delete(shocks, found.rows), others, may_cluster)
            if rest.is_plain:
                return rest, (found,)
        if found.cause == "skewness" and not others and not search.best.whitener.lags:
            deviance = normal_deviance(found.repaired) + found.cost
            if deviance < errors.deviance:
                return ErrorModel(False, "normal", deviance), (found,)
    return errors, ()


def _arch(y: Code, errors: ErrorModel, search: Search) -> tuple[str, Code]:
    lags = list(search.best.whitener.lags)
    action = f"fit {errors.describe('an autoregression' if lags else 'a model')}"
    if search.sample.model:
        action = f"model {errors.describe('the residuals')}"
    return action, errors.fit(y, **({"mean": "AR", "lags": lags} if lags else {}))


def _autoregression(series: Code, outliers: Finding | None, search: Search) -> tuple[str, Code]:
    lags, y = list(search.best.whitener.lags), series.stand_in()
    if outliers is None:
        return "fit an autoregression", SM.tsa.AutoReg(series, lags).fit()
    # Counted from the end, since an earlier part may have been dropped.
    places = np.arange(len(search.z)) + len(y.run()) - len(search.z)
    kept = [row for row in outliers.rows if places[row] >= max(lags)]
    dummies = RowPicker(y, y.index, places).dummies(kept)
    fit = SM.tsa.AutoReg(y, lags, exog=PD.DataFrame(dummies, y.index) if dummies else None).fit()
    return f"fit an autoregression with {dummies_for(outliers, search)}", series.piped(fit)
