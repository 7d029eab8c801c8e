"""One next step, to suit the cause and the model. Code for a series calls it y."""

from typing import Any

import numpy as np

from .._inputs.labels import format_label
from .._inputs.sample import Sample
from .causes import Search
from .finding import Finding
from .verdict import IN_THE_ORDER

_REGRESSIONS = ("OLS", "WLS", "GLS", "GLSAR", "GLM")
_WITHOUT_REGRESSORS = (
    "ETSModel",
    "ExponentialSmoothing",
    "SimpleExpSmoothing",
    "Holt",
    "ThetaModel",
    "seasonal decomposition",
)
_QUANTILES = "Take intervals from the data's own quantiles rather than the normal's"
# Halfway from the log to the square root.
_NEAR_LOG = 0.25


def next_step(findings: tuple[Finding, ...], search: Search) -> str:
    """For the first of the findings, which is the cause."""
    if not findings:
        return f"Look at where the Q-Q plot leaves its band. {_QUANTILES}."
    sample, main = search.sample, findings[0]
    has_tails = any(finding.cause == "heavy_tails" for finding in findings)
    if search.is_grouped and main.cause not in IN_THE_ORDER:
        return _for_groups(main, search)
    is_series = sample.model is None and search.setting.timing.units == 1 and not search.is_grouped
    step = (_for_series if is_series else _for_model)(main, search, has_tails)
    if search.setting.is_dated or main.cause not in IN_THE_ORDER:
        return step
    return (
        "If the rows belong to groups, pass groups=. If they are in time order, give them a time "
        f"index. Then {step[0].lower()}{step[1:]}"
    )


def _for_groups(found: Finding, search: Search) -> str:
    places = ", ".join(search.setting.place(row) for row in found.rows)
    if found.cause == "outliers" and search.is_of_effects:
        return f"Check {places}. If they are unlike the others, give each a dummy, and test again."
    if found.cause == "outliers":
        return f"Check the data at {places}. If they are errors, drop those rows, and test again."
    if found.cause == "skewness" and "Box-Cox" in found.text:
        return _power(found.size)
    if found.cause == "skewness":
        return f"Transform the response, as by its logs, and test again. Or {_QUANTILES.lower()}."
    if found.cause == "heavy_tails" and not search.is_of_effects:
        return (
            "Groups that differ in spread give heavy tails too, so compare them with by=. "
            f"{_QUANTILES}."
        )
    return f"{_QUANTILES}."


def _power(power: float) -> str:
    if abs(power) < _NEAR_LOG:
        return "Work with logs: `np.log(y)`."
    return f"Work with a power of the series: `y ** {power:.2f}`."


def _literal(label: Any) -> str:
    text = format_label(label)
    return text if isinstance(label, int | float | np.number) else f'"{text}"'


def _for_series(found: Finding, search: Search, has_tails: bool) -> str:
    labels, lags = search.setting.labels, list(search.nothing.whitener.lags)
    y = "y" if search.sample.index is not None else "pd.Series(y)"
    dates = [_literal(labels[row]) for row in found.rows]
    is_dated = search.setting.is_dated
    part = "period" if is_dated else "part"
    mean = f'mean="AR", lags={lags}, ' if lags else ""
    complete = "y" if search.sample.dropped == 0 else f"{y}.dropna()"

    def fit(options: str) -> str:
        return f"`arch_model({complete}, {mean}{options}rescale=True).fit()`"

    if found.cause == "outliers":
        spreads = bool(lags) and not found.on_values
        test = ', with target="innovations"' if spreads else ""
        return (
            f"Check the data {'at those dates' if is_dated else 'in those rows'}. If they are "
            f"errors or one-off events, test `{y}.drop([{', '.join(dates)}])`{test}."
        )
    if found.cause == "variance_break":
        return f"Treat the two {part}s apart; the later one is `{y}.loc[{dates[0]}:]`."
    if found.cause == "volatility_clustering":
        return "Fit a GARCH, and test that fit: " + fit('dist="t", ' if has_tails else "") + "."
    if found.cause == "level_shift":
        return f"Give each {part} its own mean, or keep the later one: `{y}.loc[{dates[0]}:]`."
    if found.cause == "trend":
        return f"Remove the trend: `sm.tsa.detrend({complete}, {found.size:g})`."
    if found.cause == "season":
        groups = f"np.arange(len(y)) % {found.size:g}"
        means = "seasonal means" if is_dated else "pattern"
        return f'Remove the {means}: `y - {y}.groupby({groups}).transform("mean")`.'
    if found.cause == "skewness" and "Box-Cox" in found.text:
        return _power(found.size)
    if found.cause == "skewness" and (found.on_values or not lags):
        return (
            f"Work with a power of the series: `stats.yeojohnson(stats.zscore({complete}), "
            f"{found.size:.2f})`."
        )
    if found.cause == "light_tails":
        return (
            f"Normal intervals are too wide in the far tails. {_QUANTILES}: `np.nanquantile(y, "
            "[0.005, 0.995])`."
        )
    law, name = ("skewt", "skewed t") if found.cause == "skewness" else ("t", "Student's t")
    options = f'vol="Constant", dist="{law}", '
    return f"Use a model with {name} errors, and test that fit: {fit(options)}."


def _is_volatility_model(sample: Sample) -> bool:
    return sample.content.lower().endswith("standardised residuals")


def _for_model(found: Finding, search: Search, has_tails: bool) -> str:
    sample, is_dated = search.sample, search.setting.is_dated
    dates = ", ".join(search.setting.place(row) for row in found.rows)
    is_volatility, is_regression = _is_volatility_model(sample), sample.model in _REGRESSIONS
    has_regressors = sample.model not in _WITHOUT_REGRESSORS
    if found.cause == "outliers":
        remedy = "add a dummy for each as a regressor" if has_regressors else "interpolate them"
        return (
            f"Check the data at {dates}. If they are errors or one-off events, {remedy} and refit."
        )
    if found.cause == "variance_break":
        weights = (
            f", or weight each {'period' if is_dated else 'part'} by its inverse variance with WLS"
        )
        return f"Fit the model to the data from {dates} on{weights if is_regression else ''}."
    if found.cause == "volatility_clustering":
        if is_volatility:
            return (
                "The model leaves some clustering: give it more lags, as with p=2, or "
                "asymmetry, with o=1."
            )
        errors = ', dist="t"' if has_tails else ""
        return (
            f"Fit a GARCH to the residuals, and test that fit: `arch_model(resid{errors}, "
            "rescale=True).fit()`."
        )
    if found.cause == "level_shift":
        if has_regressors:
            return f"Add a regressor that is 0 before {dates} and 1 from then on, and refit."
        return f"Fit the model to the data from {dates} on."
    if found.cause == "trend":
        return f"Add a trend of degree {found.size:g} to the model, and refit."
    if found.cause == "season" and not is_dated:
        return f"Add a dummy for each place in the pattern of {found.size:g} rows, and refit."
    if found.cause == "season":
        term = "seasonal dummies" if has_regressors else "a seasonal component"
        return f"Add {term} of period {found.size:g} to the model, and refit."
    if found.cause == "light_tails":
        return f"Normal intervals are too wide in the far tails. {_QUANTILES}."
    if is_volatility:
        return f'Refit with dist="{"skewt" if found.cause == "skewness" or sample.claim else "t"}".'
    law = "skewt" if found.cause == "skewness" else "t"
    code = f'`arch_model(resid, vol="Constant", dist="{law}", rescale=True).fit()`'
    if found.cause == "skewness" and found.size < 1:
        return (
            "If the dependent variable is positive, model its logs. Otherwise take intervals "
            f"from skewed t errors: {code}."
        )
    return f"Take intervals from {'skewed ' if law == 'skewt' else ''}t errors: {code}."
