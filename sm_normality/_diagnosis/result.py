"""The diagnosis of one series, and of several."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from .._blas import repeatable_arithmetic
from .._equivalence.regions import REGIONS
from .._inputs.labels import format_label
from .._notes import verbatim
from .._reports.diagnosis import DiagnosedRow, summarise_diagnoses, summarise_diagnosis
from .._reports.summaries import format_pvalue
from .._results.base import Result
from .._results.base_tables import ResultTable
from .._results.rows import Row
from .._results.single import NormalityResults, facts_of
from .._storage import migration
from .._warnings import AccuracyWarning, keeps_filters, warn
from .baseline import specification_in
from .causes.registry import CAUSES
from .checks import bounded_checks, with_both_labels
from .horizons import AtHorizon, Horizons, adjusted_pvalues, describe_horizons, horizons_in
from .inference.coverage import inference_frame
from .next_step import choose_remedy
from .prediction.request import DEFAULT_LEVELS, PredictionRequest, read_request
from .prediction.result import Prediction
from .prediction.run import predict
from .refit import RepairedFit, make_refit
from .search import Search
from .verdict import Unfinished

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = "series pvalue cause second_cause found pvalue_after skew excess_kurtosis next_step note"
_NOT_DIAGNOSED, _NOT_REJECTED = "not diagnosed", "not rejected"
NOTHING_TO_REPAIR = "The test did not reject and no cause is clear, so there is nothing to repair."
OTHER_ADVICE = (
    "This diagnosis was stored with other advice than is given now, so the repair may not be that "
    "of its next_step. Diagnose the data again."
)


class _Verdict:
    """A field that is text, and that a regression's diagnosis finishes when it is first read."""

    def __get__(self, diagnosis: Diagnosis | None, owner: type | None = None) -> str:
        if diagnosis is None:
            return self  # type: ignore[return-value]
        state = vars(diagnosis)
        if isinstance(state["verdict"], Unfinished):
            state["verdict"] = state["verdict"].finish(diagnosis._inference)
        return state["verdict"]

    def __set__(self, diagnosis: Diagnosis, verdict: str | Unfinished) -> None:
        vars(diagnosis)["verdict"] = verdict


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis(Result):
    """
    What is wrong, whether it matters, and what to do; from :func:`diagnose`.

    Attributes
    ----------
    cause : str or None
        The best explanation: "outliers", "variance_break", "volatility_clustering",
        "level_shift", "trend", "season", "skewness", "heavy_tails", "light_tails" or
        "unexplained"; for a fit also "heteroskedasticity", "transform" or "nonlinearity". A mixed
        model or a panel may have "random_effects" or "serial_correlation"; a likelihood the last,
        "overdispersion", "underdispersion", "zeros" or "link"; and a forecast "bias", "spread",
        "conditional_bias" or "serial_correlation". A clear finding is named even if the test does
        not reject; without one it is then None. In a series without dates, the causes in time stand
        for patterns in the order of its rows.
    second_cause : str or None
        One that has strong evidence on top of the first.
    verdict : str
        What is wrong, whether it matters, and what to do, in about 50 words.
    next_step : str or None
        One thing to do, which may be to keep your model, with the code of :meth:`refit`; None if
        nothing was found. The code calls your series ``y``, your model ``fit`` and your labels
        ``groups``, and may start with a line that gets the fit's data.
    results : NormalityResults or CalibrationResults
        The test.
    causes : DataFrame
        One row a candidate, best first, and one for a pair if that is better still: what was
        ``found``, its ``date`` and ``size``, its ``evidence`` (the fall in BIC; above 6 is
        strong), and the ``pvalue`` after its repair. Tails have no repair, and so no p-value;
        nor have the causes of a mixed model, a panel, a likelihood or a forecast.
    moments : DataFrame
        Skewness and excess kurtosis, with 95% intervals that allow for dependence.
    coverage : DataFrame
        How often normal intervals and values at risk hold: ``nominal``, ``actual``, its 95%
        interval from ``lower`` to ``upper``, and the shares ``below`` and ``above``.
    extremes : DataFrame
        By date, the values too large for the null: each one's ``value``, its ``score`` in robust
        standard deviations, and a ``pvalue`` that allows for how many were looked at. Where a
        regression's cause is outliers, they are those rows, scored by the fit without them.
    checks : DataFrame
        Ljung-Box, ARCH-LM, a break in variance and seasonality; ADF and KPSS for a raw series.
        Where rows have no dates, "Seasonality" is shown as "Repeating pattern", and either label
        finds it. Rows in groups also have their errors and their effects tested apart. Counts have
        their dispersion and zeros in its place, and a forecast each direction that was searched.
    reps, seed : int
        Replicates behind each p-value after a repair, and their seed.
    notes : tuple of str
        Those of the test, and of the diagnosis.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> flow = sm.datasets.nile.load().data.set_index("year").volume
    >>> smn.diagnose(flow, rng=0).causes.loc["level_shift", "found"]
    'The mean falls by 248 at 1899'
    """

    cause: str | None
    second_cause: str | None
    verdict: str
    next_step: str | None
    results: Any
    causes: pd.DataFrame
    moments: pd.DataFrame
    coverage: pd.DataFrame
    extremes: pd.DataFrame
    checks: pd.DataFrame
    reps: int
    seed: int
    notes: tuple[str, ...]
    _alpha: float = 0.05
    # The last sentence of its verdict, which a summary gives in full.
    _brief_step: str = ""
    # Whether it was stored by release 0.3.0 or an earlier one.
    _is_of_0_3: bool = False
    _is_of_returns: bool = True
    # A forecast's, for a table of its horizons.
    _at_horizon: AtHorizon | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "checks", with_both_labels(self.checks))

    def __repr__(self) -> str:
        found = " + ".join(filter(None, (self.cause, self.second_cause))) or _NOT_REJECTED
        return f"<Diagnosis: {found}>"

    @property
    def _printed_pvalue(self) -> str:
        return format_pvalue(self.results.pvalue, facts_of(self.results).bounds)

    @property
    def _shown(self) -> dict[str, str]:
        """The causes that tables show under another name: undated rows have no season."""
        if facts_of(self.results).is_dated():
            return {}
        return {cause.name: cause.label_of_rows for cause in CAUSES if cause.label_of_rows}

    @property
    def _opening(self) -> list[str]:
        """That of its summary, which has the step in full."""
        verdict = self.verdict.removesuffix(self._brief_step).strip()
        return [verdict, *([f"Next step: {self.next_step}"] if self.next_step else [])]

    @cached_property
    def _search(self) -> Search:
        """A pickle holds no search, so a diagnosis from a file or a worker runs it again, once."""
        with repeatable_arithmetic():
            return Search(self.results)

    @cached_property
    def _inference(self) -> pd.DataFrame | None:
        specification = specification_in(self.results)
        if not (specification and specification.least_squares and self._search.regression):
            return None
        with repeatable_arithmetic():
            # A stored verdict quotes what its own release drew.
            return inference_frame(self._search, self.seed, as_in_0_3=self._is_of_0_3)

    @property
    def inference(self) -> pd.DataFrame | None:
        """
        How often a regression's intervals hold; None for anything else.

        It is simulated when first read, from the fit's design and from errors with the shape, the
        spread, any autocorrelation in time and the groups' effects of its residuals. The fitted
        mean is taken to be right.

        Each coefficient has a row for its 95% interval. The other rows are for predictions of new
        observations: a 95% interval, each of its limits, the fifths of the rows with the largest
        and the smallest spread if that varies, and a 99% interval. The columns are ``as_fitted``,
        with the fit's own standard errors; ``robust``, with those named in ``attrs["robust"]``;
        and ``nominal``.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> fit = sm.OLS.from_formula("foodexp ~ income", sm.datasets.engel.load().data).fit()
        >>> bool(smn.diagnose(fit, rng=0).inference.loc["income", "as_fitted"] < 0.7)
        True
        """
        return None if self._inference is None else self._inference.copy()

    @cached_property
    def _refit(self) -> RepairedFit:
        if self.next_step is None:
            raise ValueError(NOTHING_TO_REPAIR)
        search = self._search
        # Without a cause, the step is for autocorrelation alone.
        best = search.best.findings if self.cause else ()
        findings = tuple(sorted(best, key=lambda found: found.cause.name != self.cause))
        if not findings and self.cause in search.singles:  # An earlier release asked for less.
            findings = search.singles[self.cause].findings
        with repeatable_arithmetic():
            remedy = choose_remedy(findings, search)
            made = make_refit(remedy, search, self.results, self.reps, self.seed, self._alpha)
        named = {self.cause, self.second_cause} - {None, "unexplained"}
        is_same = named == {found.cause.name for found in best}
        if is_same and (not self._is_of_0_3 or str(remedy) == self.next_step):
            return made
        return RepairedFit(made.repaired, [OTHER_ADVICE, *made.doubts])

    def refit(self) -> Any:
        """
        Run the code of ``next_step``. Your own objects are not changed.

        A regression keeps its formula, names, dates and covariance type. It loses its outliers,
        or gets a transformed response, added terms, weights or robust standard errors. Very heavy
        tails get an RLM, and a count gets a Poisson or negative binomial fit. A variance that
        clusters in time needs the arch package. A mixed model or a panel stays one, a likelihood
        gets the next model of statsmodels, and a forecast is recalibrated.

        Returns
        -------
        fitted model, Series or forecast
            The repaired fit, or the same one if it is to be kept; for a raw series, the repaired
            series if that is enough. :func:`diagnose` takes any fit but an RLM.

        Raises
        ------
        ValueError
            If there is no next step, or no code for it.

        Warns
        -----
        NormalityWarning
            If the result is still rejected, an option of your fit cannot be carried over, or a
            stored diagnosis has other advice than is given now.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> fit = sm.OLS.from_formula("foodexp ~ income", sm.datasets.engel.load().data).fit()
        >>> type(smn.diagnose(fit, rng=0).refit().model).__name__
        'WLS'
        """
        for doubt in self._refit.doubts:
            warn(doubt)
        repaired = self._refit.repaired
        return repaired.copy() if isinstance(repaired, pd.Series | pd.DataFrame) else repaired

    def _prediction(self, request: PredictionRequest) -> Prediction:
        with repeatable_arithmetic():
            return predict(self._search, self.cause, request, self.seed)

    @keeps_filters
    def predict(
        self,
        new_rows: Any = None,
        *,
        levels: Any = DEFAULT_LEVELS,
        steps: int | None = None,
        observed: Any = None,
        **per_row: Any,
    ) -> pd.DataFrame:
        """
        Quantiles of new values that allow for what was found, in the response's own units.

        Where nothing is wrong they are the model's own, or close. Outliers stay in the tails.

        Parameters
        ----------
        new_rows : DataFrame, dict or array_like, optional
            For a regression of any kind, as for ``fit.predict``; by default its own rows. For a
            model of time, the later values of any regressors.
        levels : sequence of float, default (0.05, 0.25, 0.5, 0.75, 0.95)
            The probabilities of a value at or below each quantile.
        steps : int, optional
            For a series or its model: so many periods after its end.
        observed : Series or array_like, optional
            Later values of a series. Each gets its quantiles from the values before it alone.
            Without this or `steps`, a raw series gives the quantiles of its values.
        **per_row
            What else the fit has for each row: ``weights``, ``exposure``, ``offset``, ``trials``,
            ``groups``, ``exog_re``, ``exog_infl`` or ``exog_precision``. Each is one value, one for
            each row, or the name of a column. A group that the fit has not seen is a new one.

        Returns
        -------
        DataFrame
            A column for each level, as :func:`calibration_test` takes it. ``attrs["method"]`` says
            what was allowed for.

        Warns
        -----
        AccuracyWarning
            If a level is beyond what the sample can show, or rows are far outside the design.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> fit = sm.OLS.from_formula("foodexp ~ income", sm.datasets.engel.load().data).fit()
        >>> smn.diagnose(fit, rng=0).predict({"income": [500, 2000]}, levels=[0.05, 0.95]).round()
            0.05    0.95
        0  286.0   416.0
        1  887.0  1567.0
        """
        request = read_request(new_rows, levels, steps, observed, per_row)
        prediction = self._prediction(request)
        for doubt in prediction.all_doubts(request.levels):
            warn(doubt, AccuracyWarning)
        return prediction.frame(request.levels)

    @keeps_filters
    def plot_predict(
        self,
        new_rows: Any = None,
        *,
        levels: Any = DEFAULT_LEVELS,
        steps: int | None = None,
        observed: Any = None,
        ax: Axes | None = None,
        **per_row: Any,
    ) -> Figure:
        """
        Draw the quantiles of :meth:`predict` as a fan chart, with any warnings beneath it.

        Parameters
        ----------
        new_rows, levels, steps, observed
            As for :meth:`predict`.
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        **per_row
            As for :meth:`predict`.

        Returns
        -------
        matplotlib.figure.Figure
            The figure; it is not shown.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> flow = sm.datasets.nile.load().data.set_index("year").volume
        >>> figure = smn.diagnose(flow, rng=0).plot_predict(steps=12)
        """
        from .prediction.drawing import plot_fan

        request = read_request(new_rows, levels, steps, observed, per_row)
        return plot_fan(self._prediction(request), request.levels, ax)

    def summary(self) -> Summary:
        """
        The verdict and the next step, then the tables; in text, HTML or LaTeX.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or call ``as_text``, ``as_html`` or ``as_latex``.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> "Next step" in str(smn.diagnose(sm.datasets.sunspots.load().endog, rng=0).summary())
        True
        """
        extremes = self.extremes.set_axis(list(map(format_label, self.extremes.index)))
        causes, coverage = _causes_as_shown(self), self.coverage
        if self._inference is not None or not self._is_of_returns:
            # Value at risk is for returns.
            coverage = coverage.loc[[name for name in REGIONS if REGIONS[name].is_interval]]
        frames = causes, self.moments, coverage, self.checks, extremes
        facts, bounded = facts_of(self.results), bounded_checks(self.checks)
        return summarise_diagnosis(
            facts, self._opening, *frames, self._inference, bounded, self.reps, self.notes
        )

    def summary_frame(self) -> pd.DataFrame:
        """
        The diagnosis as one row, with the columns of :meth:`DiagnosisTable.summary_frame`.

        Returns
        -------
        DataFrame
            One row.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> smn.diagnose(sm.datasets.sunspots.load().endog, rng=0).summary_frame().cause[0]
        'skewness'
        """
        return _frame([Row(0, self.results.series, {}, self.results.method, self)])

    def plot(self) -> Figure:
        """
        Mark the cause on the series, above Q-Q plots before and after its repair.

        A cause in a regression is shown on the residuals against the variable at fault.
        Outliers are circled and labelled.

        Returns
        -------
        matplotlib.figure.Figure
            The figure; it is not shown.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> len(smn.diagnose(sm.datasets.sunspots.load().endog, rng=0).plot().axes)
        3
        """
        from .drawing import plot_cause

        after = self.causes["pvalue"].iloc[0]
        return plot_cause(
            self.results, self._search, self.cause, self.second_cause, after, self.reps, self.seed
        )


Diagnosis.verdict = _Verdict()  # type: ignore[assignment, misc]


@migration("Diagnosis", 3)
def _mark_earlier_advice(state: dict[str, Any]) -> dict[str, Any]:
    return {**state, "_is_of_0_3": True}


def keeping_search(diagnosis: Diagnosis, search: Search) -> Diagnosis:
    """So that its `inference`, `refit` and `plot` need not search again."""
    search.forget_rivals()
    vars(diagnosis)["_search"] = search
    return diagnosis


@dataclass(frozen=True, eq=False, repr=False)
class DiagnosisTable(ResultTable[Diagnosis]):
    """
    The diagnoses of several series. Look one up by name; iterating gives those that exist.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> growth = sm.datasets.macrodata.load().data[["realgdp", "realgovt"]].pct_change()
    >>> smn.diagnose(growth, rng=0)["realgdp"]
    <Diagnosis: variance_break>
    """

    _done = "diagnosed"

    def __getitem__(self, series: Hashable) -> Diagnosis:
        return self._only(series)

    def __repr__(self) -> str:
        return f"<DiagnosisTable: {len(self)} series>"

    def _horizons(self) -> list[Horizons]:
        found = [row.result and row.result._at_horizon for row in self._rows]
        return horizons_in(self._rows, found)

    def summary_frame(self) -> pd.DataFrame:
        """
        One row a series.

        Returns
        -------
        DataFrame
            Columns ``series``, ``pvalue``, ``cause``, ``second_cause``, ``found``,
            ``pvalue_after``, ``skew``, ``excess_kurtosis``, ``next_step`` and ``note``. A series
            that could not be diagnosed has the reason in ``note``. A forecast at several horizons
            adds ``pvalue_adjusted``: that of a fault anywhere at this horizon, allowing for the
            others. Its least is the p-value of the whole search.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> growth = sm.datasets.macrodata.load().data[["realgdp", "realgovt"]].pct_change()
        >>> smn.diagnose(growth, rng=0).summary_frame().cause.tolist()
        ['variance_break', None]
        """
        frame = _frame(self._rows)
        if forecasts := self._horizons():
            frame["pvalue_adjusted"] = adjusted_pvalues(forecasts, len(frame))
        return frame

    def summary(self) -> Summary:
        """
        Each series' cause, and how often each cause occurs; in text, HTML or LaTeX.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or call ``as_text``, ``as_html`` or ``as_latex``.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> growth = sm.datasets.macrodata.load().data[["realgdp", "realgovt"]].pct_change()
        >>> "1 of 2 series" in str(smn.diagnose(growth, rng=0).summary())
        True
        """
        rows = [row.result and _for_table(row.result) for row in self._rows]
        of_horizons = describe_horizons(self._horizons())
        return summarise_diagnoses(self.summary_frame(), rows, of_horizons)

    def plot(self, ax: Axes | None = None) -> Figure:
        """
        Plot how many series have each cause.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
            The figure; it is not shown.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> growth = sm.datasets.macrodata.load().data[["realgdp", "realgovt"]].pct_change()
        >>> figure = smn.diagnose(growth, rng=0).plot()
        """
        from .._graphics.causes import plot_counts

        names = [_label(row.result) for row in self._rows]
        return plot_counts(pd.Series(names).value_counts(), (_NOT_DIAGNOSED, _NOT_REJECTED), ax)


@migration("DiagnosisTable", 3)
def _triples_to_rows(state: dict[str, Any]) -> dict[str, Any]:
    rows = (
        Row(position, series, {}, "", found, None if found else verbatim(reason))
        for position, (series, found, reason) in enumerate(state["_rows"])
    )
    return {"_rows": tuple(rows)}


def _causes_as_shown(diagnosis: Diagnosis) -> pd.DataFrame:
    shown = diagnosis._shown
    return diagnosis.causes.rename(
        index=lambda label: " + ".join(shown.get(name, name) for name in label.split(" + "))
    )


def _for_table(found: Diagnosis) -> DiagnosedRow:
    shown = found._shown
    causes = [shown.get(name, name) for name in (found.cause, found.second_cause) if name]
    is_rejected = found.results.pvalue <= found._alpha
    return DiagnosedRow(
        isinstance(found.results, NormalityResults),
        found._printed_pvalue,
        found.reps,
        causes,
        is_rejected,
    )


def _label(found: Diagnosis | None) -> str:
    if found is None:
        return _NOT_DIAGNOSED
    return found._shown.get(found.cause, found.cause) if found.cause else _NOT_REJECTED


def _frame(rows: Sequence[Row]) -> pd.DataFrame:
    records: list[list[Any]] = []
    for row in rows:
        series, found = row.series, row.result
        if found is None:
            reason = str(row.reason)
            records.append([series, np.nan, None, None, None, np.nan, np.nan, np.nan, None, reason])
            continue
        is_explained = found.cause not in (None, "unexplained")
        text, after = found.causes.iloc[0][["found", "pvalue"]] if is_explained else (None, np.nan)
        causes, moments = (found.cause, found.second_cause), found.moments["estimate"]
        note = " ".join(found.notes)
        records.append(
            [series, found.results.pvalue, *causes, text, after, *moments, found.next_step, note]
        )
    numbers = dict.fromkeys(["pvalue", "pvalue_after", "skew", "excess_kurtosis"], float)
    return pd.DataFrame(records, columns=_COLUMNS.split(), dtype=object).astype(numbers)
