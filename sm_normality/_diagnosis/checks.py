"""
The other checks of residuals, from statsmodels; and the parts of rows in groups, tested apart.

They are Ljung and Box's test, Engle's ARCH-LM, an F test of the last third's variance against the
first's, an F test of seasonal means, and the ADF and KPSS tests. Gaps are closed up, and a panel's
units follow one another.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.stats.oneway import anova_oneway
from statsmodels.tsa.stattools import adfuller, breakvar_heteroskedasticity_test, kpss

from .._inputs.sample import Column, Sample
from .._nulls.sieve import Sieve
from .._nulls.statistic import Statistic
from .._reports.summaries import format_bounded, pvalue_phrase
from .._results.single import NormalityResults
from .._run.plan import make_plan
from .._run.table import run_columns
from .._run.targets import for_target
from .._sieve.estimation import as_tuple
from .._typing import FloatArray
from .._warnings import one_fit_at_a_time, own_warnings
from .baseline import Baseline


@dataclass(frozen=True)
class TestedPart:
    """`name` goes on from "the", as in "errors within groups"."""

    name: str
    target: str
    outcome: NormalityResults | Exception


def run_parts(grouped: Sample, statistic: Statistic, reps: int, seed: int) -> list[TestedPart]:
    """The tests of the errors and of the effects, for a sample that has its grouping."""
    facts = {key: getattr(grouped, key) for key in ("rows", "origin", "in_time")}
    labels = grouped.name, grouped.index, grouped.content, grouped.model
    whole, parts = Column(grouped.values, *labels, is_ordered=True, **facts), []
    for target in ("within", "effects"):
        columns = for_target([whole], target)
        plan = make_plan([(statistic, Sieve())], reps=reps, rng=seed, target=target)
        for column, (outcome,) in zip(columns, run_columns(columns, plan), strict=True):
            grouping = column.grouping
            assert grouping is not None
            effects = f"effects of the {grouping.describe(grouping.factors[0])}"
            parts.append(
                TestedPart(
                    "errors within groups" if target == "within" else effects, target, outcome
                )
            )
    return parts


def describe_parts(parts: list[TestedPart], reps: int) -> list[str]:
    """A sentence of the verdict, if any could be tested."""
    found = [
        f"the {part.name} give {pvalue_phrase(format_bounded(part.outcome.pvalue, 1 / (reps + 1)))}"
        for part in parts
        if isinstance(part.outcome, NormalityResults)
    ]
    return [f"Tested apart, {', and '.join(found)}."] if found else []


# A statistic, its p-value, and how it was computed.
Checked = tuple[float, float, str]
# Hyndman's advice for Ljung-Box: this many lags or two seasons, a lag for so many values at most,
# and a few degrees of freedom. ARCH-LM takes a week of trading days.
_LAGS, _VALUES_A_LAG, _FEWEST_DEGREES, _ARCH_LAGS = 10, 5, 3, 5
# statsmodels' table for KPSS ends at these p-values.
_KPSS_BOUNDS = {0.01: "p is at most this", 0.1: "p is at least this"}


class ResidualCheck(NamedTuple):
    """`name` is its stable label. The words `of_rows` are for rows without dates."""

    name: str
    run: Callable[[Baseline], Checked]
    hypothesis: str
    hypothesis_of_rows: str
    name_of_rows: str = ""
    # Whether it is only for one raw series.
    is_of_raw_series: bool = False


def check_frame(baseline: Baseline, parts: list[TestedPart]) -> pd.DataFrame:
    """One row a check, and one for each part of rows in groups."""
    is_raw_series, rows = baseline.sample.model is None and baseline.is_one_line, {}
    for check in (check for check in _CHECKS if is_raw_series or not check.is_of_raw_series):
        name, hypothesis = check.name, check.hypothesis
        if not baseline.setting.is_dated:
            name, hypothesis = check.name_of_rows or name, check.hypothesis_of_rows
        statistic, pvalue, detail = _attempt(check, baseline)
        rows[name] = hypothesis, float(statistic), float(pvalue), detail
    for part in parts:
        found, name = part.outcome, part.name[0].upper() + part.name[1:]
        if isinstance(found, Exception):
            rows[name] = "Normal", math.nan, math.nan, f"Not run: {found}"
        else:
            rows[name] = "Normal", found.statistic, found.pvalue, f'As with target="{part.target}"'
    columns = ["null_hypothesis", "statistic", "pvalue", "detail"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)


def bounded_checks(checks: pd.DataFrame) -> list[str]:
    """The names of those whose p-value is only a bound."""
    return [_KPSS.name] if checks["pvalue"].get(_KPSS.name) in _KPSS_BOUNDS else []


def _attempt(check: ResidualCheck, baseline: Baseline) -> Checked:
    try:
        if baseline.sample.is_sorted or baseline.is_of_effects:
            raise ValueError("the values have no order of their own")
        with one_fit_at_a_time, own_warnings("ignore"):
            return check.run(baseline)
    except (ValueError, np.linalg.LinAlgError) as error:
        return math.nan, math.nan, f"Not run: {error}"


def _ljung_box(baseline: Baseline) -> Checked:
    z, fitted, periods = baseline.z, baseline.sample.dynamics, baseline.setting.periods
    wanted = 2 * periods[0] if periods else _LAGS
    lags = max(min(wanted, len(z) // _VALUES_A_LAG), fitted + _FEWEST_DEGREES)
    if lags >= len(z):
        raise ValueError("too few observations for the model's lags")
    statistic, pvalue = acorr_ljungbox(z, [lags], model_df=fitted).iloc[0]
    return statistic, pvalue, f"{lags} lags, {lags - fitted} degrees of freedom"


def _errors(baseline: Baseline) -> tuple[FloatArray, str]:
    """For the checks of a variance, which must not see a raw series' autocorrelation."""
    if baseline.sample.model:
        return baseline.z, ""
    return baseline.shocks, ", of the shocks" if baseline.whitener.lags else ""


def _arch_lm(baseline: Baseline) -> Checked:
    errors, of = _errors(baseline)
    lags = min(_ARCH_LAGS, len(errors) // _VALUES_A_LAG)
    statistic, pvalue = tuple(as_tuple(het_arch, errors, nlags=lags))[:2]
    return statistic, pvalue, f"{lags} lags{of}"


def _variance_break(baseline: Baseline) -> Checked:
    errors, of = _errors(baseline)
    statistic, pvalue = as_tuple(breakvar_heteroskedasticity_test, errors[baseline.setting.by_time])
    return statistic, pvalue, f"Last third over first{of}"


def _seasonality(baseline: Baseline) -> Checked:
    timing, z = baseline.setting.timing, baseline.z
    period = next((p for p in baseline.setting.periods if 2 * p <= len(z)), None)
    is_dated = baseline.setting.is_dated
    if period is None and is_dated:
        raise ValueError("neither the index nor the data suggest a period")
    if period is None:
        raise ValueError("none was found" if baseline.has_order else "none was sought")
    # Remove the first lag alone: a longer autoregression would take the season with it.
    rho = z[1:] @ z[:-1] / (z @ z)
    found = anova_oneway(z[1:] - rho * z[:-1], timing.times[1:] % period, use_var="equal")
    return (
        found.statistic,
        found.pvalue,
        f"F test, period {period}" if is_dated else f"F test, every {period} rows",
    )


def _adf(baseline: Baseline) -> Checked:
    z, order = baseline.z, len(baseline.whitener.lags)
    lags = min(max(order - 1, 1), len(z) // 4)
    statistic, pvalue = tuple(as_tuple(adfuller, z, maxlag=lags, autolag=None))[:2]
    return statistic, pvalue, f"A constant and {lags} lag(s)"


def _kpss(baseline: Baseline) -> Checked:
    statistic, pvalue, lags = tuple(as_tuple(kpss, baseline.z, nlags="auto"))[:3]
    bound = f"; {_KPSS_BOUNDS[pvalue]}" if pvalue in _KPSS_BOUNDS else ""
    return statistic, pvalue, f"{lags} lags{bound}"


_KPSS = ResidualCheck(
    "KPSS", _kpss, "Stationarity", "One level along the rows", is_of_raw_series=True
)
_CHECKS = [
    ResidualCheck("Ljung-Box", _ljung_box, "No autocorrelation", "Neighbouring rows are unrelated"),
    ResidualCheck("ARCH-LM", _arch_lm, "No volatility clustering", "Their sizes are unrelated"),
    ResidualCheck("Variance break", _variance_break, "Equal variances", "Equal variances"),
    ResidualCheck(
        "Seasonality",
        _seasonality,
        "Equal means by season",
        "Equal means at each place in it",
        name_of_rows="Repeating pattern",
    ),
    ResidualCheck(
        "ADF", _adf, "A unit root", "Values wander along the rows", is_of_raw_series=True
    ),
    _KPSS,
]
_OF_UNDATED_ROWS = {check.name: check.name_of_rows for check in _CHECKS if check.name_of_rows}


class CheckLabels(pd.Index):
    """
    Finds a row by either label, since released programs use both.

    A second row under the other label would count the check twice. Only lookups know the other
    label: where two frames are aligned, each row keeps the one that it shows.
    """

    def _shown(self, label: Any) -> Any:
        is_other = isinstance(label, str) and not super().__contains__(label)
        return _OF_UNDATED_ROWS.get(label, label) if is_other else label

    def __contains__(self, label: Any) -> bool:
        return super().__contains__(self._shown(label))

    def get_loc(self, label: Any) -> Any:
        return super().get_loc(self._shown(label))

    def drop(self, labels: Any, errors: str = "raise") -> Any:
        labels = labels if pd.api.types.is_list_like(labels) else [labels]
        return super().drop(list(map(self._shown, labels)), errors)

    def _get_indexer_strict(self, labels: Any, axis_name: str) -> Any:
        """What ``loc`` calls on a list. Alignment calls the public ``get_indexer``."""
        return super()._get_indexer_strict(list(map(self._shown, labels)), axis_name)

    def __reduce__(self) -> Any:
        return pd.Index(self.tolist()).__reduce__()


def with_both_labels(checks: pd.DataFrame) -> pd.DataFrame:
    """The same checks, which answer to their dated labels too."""
    if not checks.index.isin(_OF_UNDATED_ROWS.values()).any():
        return checks
    # The public constructor returns a plain Index, whatever class it is called on. A subclass
    # can look up only objects, and not pandas' own strings.
    return checks.set_axis(CheckLabels._simple_new(checks.index.to_numpy(object)))
