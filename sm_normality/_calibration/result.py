"""The result of one calibration test."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from .._bands.scores import BandCurves, ScoreBands
from .._inputs.arguments import check_choice
from .._nulls import engine
from .._nulls.score_steps import Randomised, Seen
from .._reports.calibration import CalibrationFacts, summarise_calibration
from .._reports.summaries import format_bounded, pvalue_phrase
from .._results import diagnosing
from .._results.base import TestResult, simulation_error
from .._statistics.scores import Scores
from .._typing import FloatArray
from .evidence import CalibrationEvidence
from .ranking import PARTS
from .sentences import LEVEL, faults_of, methods_sentence, opening
from .settings import OWN, REPS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class CalibrationResults(TestResult):
    """
    Whether observations follow the distribution that a forecast or a model claims for them.

    It is immutable and picklable, and unpacks as ``(statistic, pvalue)``.

    Attributes
    ----------
    statistic : float
        For a forecast, the least p-value of bias, spread and shape. For a fit, a weighted
        squared distance of its mean Hermite terms from the replicates'. For Berkowitz's and
        Knüppel's tests, their chi-square.
    pvalue : float
        Under "hermite", (1 + replicates at least as extreme) / (1 + reps), so never 0; or less,
        if one of a forecast's scores is so far out as to refute it alone.
    method : str
        "hermite", "berkowitz" or "knuppel".
    nobs : int
        Number of observations tested.
    horizon : int or None
        The steps ahead that the null allowed for; None for a fit.
    reps : int
        Number of replicates.
    seed : int
        Pass it as ``rng`` to repeat the run.
    null_hypothesis : str
        What the p-value is evidence against.

    Examples
    --------
    >>> import numpy as np, sm_normality as smn
    >>> from scipy import stats
    >>> y = np.random.default_rng(0).normal(0, 1.3, 400)
    >>> results = smn.calibration_test(y, stats.norm(0, 1), rng=0)
    >>> results.verdict
    "The forecast's distribution is rejected (p <= 0.001): the 90% interval holds 80% of the time."
    """

    statistic: float
    pvalue: float
    method: str
    nobs: int
    horizon: int | None
    reps: int
    seed: int
    null_hypothesis: str
    _evidence: CalibrationEvidence

    def __repr__(self) -> str:
        return f"<CalibrationResults {self.method}: p-value {self._printed}, n = {self.nobs}>"

    @property
    def _printed(self) -> str:
        return format_bounded(self.pvalue, self._evidence.floor)

    @property
    def series(self) -> Hashable:
        """The name of the observations, or None; in a table, the row's key."""
        return self._evidence.series

    @property
    def verdict(self) -> str:
        """The result in one plain sentence, judged at 5%."""
        return opening(self._evidence, self.method, self.pvalue, pvalue_phrase(self._printed))

    @property
    def notes(self) -> tuple[str, ...]:
        """Remarks on this result, including the text of every warning."""
        return tuple(map(str, self._evidence.notes))

    @property
    def methods_sentence(self) -> str:
        """For a paper: what was tested and how, what was allowed for, and the seed."""
        return methods_sentence(self._evidence, self.method, self.reps, self.seed)

    @property
    def pvalue_se(self) -> float:
        """Simulation standard error of the p-value; 0 if it is from a chi-square."""
        return simulation_error(self.pvalue, self.reps if self.method == OWN else 0)

    @property
    def scores(self) -> pd.Series:
        """Each observation's normal score; its expected value, where only an interval is known."""
        evidence = self._evidence
        return pd.Series(evidence.scores.hermite_terms()[0], evidence.index, name="score")

    @property
    def moments(self) -> dict[str, float]:
        """The scores' "mean", "deviation", "skew" and "kurtosis"; ideally 0, 1, 0 and 3."""
        mean, variance, skew, excess = self._evidence.cumulants.tolist()
        return {
            "mean": mean,
            "deviation": math.sqrt(variance),
            "skew": skew,
            "kurtosis": excess + 3,
        }

    @property
    def breakdown(self) -> pd.DataFrame:
        """
        A row each for "bias", "spread" and "shape".

        ``statistic`` is on the scale of a normal score: positive where the observations are higher
        or more spread than was claimed, and a size alone for shape. ``pvalue`` is that part's own,
        and ``finding`` says how the claim errs if both it and the test reject at 5%. A part that
        the forecast cannot show, such as spread from one quantile, is NaN and "not measured".
        """
        parts = self._evidence.parts
        columns = {
            "statistic": [*parts.scores[:2], np.hypot(*parts.scores[2:])],
            "pvalue": parts.pvalues,
            "finding": [
                "not measured" if fault is None else fault
                for fault in faults_of(self._evidence, self.pvalue <= LEVEL)
            ],
        }
        return pd.DataFrame(columns, list(PARTS))

    @property
    def coverage(self) -> pd.DataFrame:
        """
        How often each central interval held; or each quantile, if the forecast has no intervals.

        ``expected`` is what a right claim would give, which for counts is above ``nominal``.
        ``lower`` and ``upper`` are a 95% interval for ``actual`` that allows for dependence, or
        for a fit's estimates.
        """
        return self._evidence.coverage.frame()

    @property
    def autocorrelation(self) -> dict[str, float] | None:
        """
        The scores' "lag_1", and the "statistic" and "pvalue" of a Ljung-Box test of "lags" lags.

        For forecasts one step ahead and for fits to a dated series; otherwise None.
        """
        found = self._evidence.autocorrelation
        return None if found is None else asdict(found)

    def summary(self) -> Summary:
        """
        The result as a statsmodels summary, in text, HTML or LaTeX.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or call ``as_text``, ``as_html`` or ``as_latex``.

        Examples
        --------
        >>> import numpy as np, sm_normality as smn
        >>> results = smn.calibration_test(pit=np.random.default_rng(0).random(200), rng=0)
        >>> "90% interval" in results.summary().as_text()
        True
        """
        return summarise_calibration(calibration_facts(self))

    def diagnose(self, reps: int | None = None, rng: Any = None, **options: Any) -> Any:
        """
        Where the forecast or the model fails, whether that matters, and what to do.

        Parameters
        ----------
        reps, rng, **options
            As in :func:`diagnose`, such as ``exog``; `rng` defaults to this test's seed.

        Returns
        -------
        Diagnosis
            Of this result.

        Examples
        --------
        >>> import numpy as np, sm_normality as smn
        >>> x, z = np.random.default_rng(0).normal(size=(2, 400))
        >>> smn.calibration_test(scores=z * np.exp(x / 2), rng=0).diagnose(exog=x).cause
        'heteroskedasticity'
        """
        return diagnosing.diagnose(self, reps=reps, rng=rng, **options)

    def to_dict(self) -> dict[str, Any]:
        """
        The result as built-in types.

        Returns
        -------
        dict
            The scalar attributes, the moments, the two frames as dicts of rows, and the notes.

        Examples
        --------
        >>> import numpy as np, sm_normality as smn
        >>> smn.calibration_test(pit=np.random.default_rng(0).random(200), rng=0).to_dict()["nobs"]
        200
        """
        names = "method statistic pvalue pvalue_se nobs horizon reps seed null_hypothesis verdict"
        entries = {name: getattr(self, name) for name in f"{names} moments autocorrelation".split()}
        frames = {name: getattr(self, name).to_dict("index") for name in ("breakdown", "coverage")}
        return self._as_dict(entries | frames)

    def summary_frame(self) -> pd.DataFrame:
        """
        The result as one row, with the columns of :meth:`CalibrationTable.summary_frame`.

        Returns
        -------
        DataFrame
            One row.

        Examples
        --------
        >>> import numpy as np, sm_normality as smn
        >>> results = smn.calibration_test(pit=np.random.default_rng(0).random(200), rng=0)
        >>> results.summary_frame()[["method", "nobs"]]
            method  nobs
        0  hermite   200
        """
        return pd.DataFrame([{"series": self.series, "method": self.method, **frame_row(self)}])

    @cached_property
    def _bands(self) -> ScoreBands:
        evidence, bands = self._evidence, self._evidence.bands
        if evidence.simulation is not None:
            curves = BandCurves(self.nobs, evidence.edges)
            simulation = evidence.simulation.then(Seen(evidence.cells), Randomised())
            bands = curves.bands(
                engine.simulate(simulation, curves, REPS, self.seed, progress=None)
            )
        if bands is None:
            raise ValueError(f"A 95% band needs 19 refits or more, not {self.reps}. Raise reps.")
        return bands

    def bands(self, kind: str = "qq") -> pd.DataFrame:
        """
        The points of a plot, and a simultaneous 95% band from this test's null.

        Parameters
        ----------
        kind : {"qq", "pit"}, default "qq"
            The ordered scores, each drawn from its interval by the seed; or the PIT histogram,
            which draws nothing.

        Returns
        -------
        DataFrame
            ``observed``, ``lower`` and ``upper``; after ``x``, or each bin's ``start`` and ``end``.
            The histogram is a density, so 1 is ideal.

        Examples
        --------
        >>> import numpy as np, sm_normality as smn
        >>> band = smn.calibration_test(pit=np.random.default_rng(0).random(200) ** 2).bands("pit")
        >>> bool(band.observed[0] > band.upper[0])
        True
        """
        scores = self._evidence.scores
        if check_choice("kind", kind, ("qq", "pit")) == "pit":
            return self._bands.histogram(scores)
        drawn = randomised_residuals(scores, self.seed)
        order = np.argsort(drawn, kind="stable")
        frame = self._bands.quantiles(drawn[order])
        frame["date"] = self._evidence.index.to_flat_index()[order]
        return frame

    def plot(self, kind: str | None = None, ax: Axes | None = None) -> Figure:
        """
        Draw the PIT histogram and the Q-Q plot with their bands, and for counts a rootogram.

        Parameters
        ----------
        kind : {"pit", "qq", "rootogram"}, optional
            One of them alone; with `ax`, by default the histogram.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
            The figure; it is not shown.

        Examples
        --------
        >>> import numpy as np, sm_normality as smn
        >>> figure = smn.calibration_test(pit=np.random.default_rng(0).random(200), rng=0).plot()
        >>> len(figure.axes)
        2
        """
        from .drawing import plot_calibration

        return plot_calibration(self._evidence, self.bands, self.verdict, kind, ax)


def randomised_residuals(scores: Scores, seed: int) -> FloatArray:
    """A point from each interval. Its stream is its own, as the data may be from the same seed."""
    with np.errstate(all="ignore"):
        return scores.randomised(
            np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(1, 2, 3)))
        )


def frame_row(result: CalibrationResults | None) -> dict[str, Any]:
    """What a summary frame holds of a result, after its series and its method."""
    names = [
        *(f"{part}_pvalue" for part in PARTS),
        "coverage_nominal",
        "coverage_expected",
        "coverage",
    ]
    row = {
        name: getattr(result, name, np.nan) for name in ("statistic", "pvalue", "pvalue_se", "nobs")
    }
    row |= {**dict.fromkeys(names, np.nan), "finding": "", "note": ""}
    if result is None:
        return row
    evidence = result._evidence
    row |= zip(names, evidence.parts.pvalues.tolist(), strict=False)
    if (place := evidence.coverage.typical) is not None:
        row["coverage_nominal"] = round(evidence.coverage.nominal[place], 10)
        row["coverage_expected"] = evidence.coverage.expected[place]
        row["coverage"] = evidence.coverage.actual[place]
    row["finding"] = ", ".join(filter(None, faults_of(evidence, result.pvalue <= LEVEL)))
    return row | {"note": " ".join((*result.notes, *result.adjustments))}


def calibration_facts(result: CalibrationResults) -> CalibrationFacts:
    evidence = result._evidence
    names = "series method statistic pvalue pvalue_se nobs reps seed null_hypothesis verdict"
    return CalibrationFacts(
        **{name: getattr(result, name) for name in names.split()},
        moments=result.moments,
        breakdown=result.breakdown,
        coverage=result.coverage,
        autocorrelation=result.autocorrelation,
        tested=evidence.tested,
        floor=evidence.floor,
        notes=evidence.notes,
        adjustments=evidence.adjustments,
        is_centred=evidence.is_centred,
        are_points=evidence.scores.are_points,
    )
