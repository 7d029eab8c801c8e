"""The result of one test on one series."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from .._bands.calibration import band_frame, level_frame
from .._inputs.sample import Sample, is_in_time
from .._notes import Note, list_words
from .._reports.facts import Facts, SieveFacts
from .._reports.methods import normality_sentence
from .._reports.summaries import describe_values, format_pvalue, summarise_results
from .._sieve.fit import SieveFit
from .._sieve.vector import VectorSieveFit
from .._typing import FloatArray
from . import diagnosing, joint
from .base import TestResult, simulation_error
from .evidence import Evidence
from .rows import Brief

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PART_WORDS = (("left-skewed", "right-skewed"), ("light tails", "heavy tails"))
# A part is named if it is clear at 5% on its own, and this share of the largest: heavy tails
# inflate the skewness score by chance, and the reverse.
_CLEAR_SCORE, _OF_LARGEST = 1.96, 1 / 4


@dataclass(frozen=True, eq=False, repr=False)
class NormalityResults(TestResult):
    """
    The result of one test on one series, or of one joint test on several.

    It is immutable and picklable, unpacks as ``(statistic, pvalue)``, and converts with
    ``float`` to its p-value, which is what lets pandas' ``rolling(...).apply`` take it.

    Attributes
    ----------
    statistic : float
        The observed value.
    pvalue : float
        When simulated, (1 + replicates at least as extreme) / (1 + reps), so never 0.
    method : str
        The statistic and the null, such as "ad_sieve".
    nobs : int
        Number of values tested.
    skew, kurtosis : float
        Of the values tested; a normal has 0 and 3. In a joint test of p series they are
        Mardia's, and a normal has 0 and p (p + 2).
    null_hypothesis : str
        What the p-value is evidence against.
    target : str
        "marginal", "innovations", "within" or "effects".
    seed : int or None
        Pass it as ``rng`` to repeat the run; None if nothing was simulated.
    sieve : SieveFit or None
        The fitted autoregression, under the sieve null. For rows in groups it is their errors',
        and its order is 0 where rows or errors were taken for independent. That of a joint test
        has ``order``, ``params``, ``mean``, ``sigma2``, ``estimator`` and ``ic``.
    notes : tuple of str
        Remarks on this result, including the text of every warning.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> results = smn.normality_test(sm.datasets.sunspots.load().endog, "jb_sieve", rng=0)
    >>> statistic, pvalue = results
    >>> round(statistic, 2), results.reject(), results.sieve.order
    (52.22, True, 9)
    """

    statistic: float
    pvalue: float
    method: str
    nobs: int
    skew: float
    kurtosis: float
    null_hypothesis: str
    target: str
    seed: int | None
    sieve: SieveFit | VectorSieveFit | None
    notes: tuple[str, ...]
    _evidence: Evidence

    def __repr__(self) -> str:
        return (
            f"<NormalityResults {self.method}: statistic {self.statistic:.4g}, "
            f"p-value {format_pvalue(self.pvalue, self._evidence.source.bounds)}, n = {self.nobs}>"
        )

    @property
    def series(self) -> Hashable:
        """The name of the series, or None; in a joint test, a tuple of their names."""
        return self._evidence.sample.name

    @property
    def methods_sentence(self) -> str:
        """For a paper: what was tested and how, what was allowed for, and the seed."""
        return normality_sentence(facts_of(self))

    @property
    def null_distribution(self) -> FloatArray | None:
        """The statistic on each replicate; None if nothing was simulated."""
        return self._evidence.source.replicates

    @property
    def reps(self) -> int:
        """Number of replicates behind the p-value; 0 if nothing was simulated."""
        return 0 if self.null_distribution is None else len(self.null_distribution)

    @property
    def pvalue_se(self) -> float:
        """Simulation standard error of the p-value; 0 if nothing was simulated."""
        return simulation_error(self.pvalue, self.reps)

    @property
    def critical_values(self) -> dict[str, float]:
        """The test rejects at "1%", "5%" or "10%" when the statistic is beyond these."""
        return dict(zip(("1%", "5%", "10%"), self._evidence.critical, strict=True))

    @property
    def components(self) -> dict[str, float]:
        """
        Signed "skewness" and "tails" scores, where the test has such parts.

        A joint statistic has "skewness" and "kurtosis", which add up to it.
        """
        if split := self._evidence.split:
            return {part.moment: part.statistic for part in split if part.series is None}
        return dict(zip(("skewness", "tails"), self._evidence.parts, strict=False))

    @property
    def breakdown(self) -> pd.DataFrame | None:
        """
        The parts of a joint statistic, each with a p-value from the same null; or None.

        Its columns are ``skewness``, ``kurtosis`` and ``both``, each followed by its ``_pvalue``.
        The last row, "joint", is for all series. Before it, where the statistic has them, is a row
        for each series once it is made uncorrelated with the others.
        """
        return joint.breakdown(self._evidence, self.statistic, self.pvalue)

    @property
    def departure(self) -> str | None:
        """How the data depart, in words, where a test with components rejects at 5%."""
        parts = self._evidence.parts
        if self.pvalue > joint.DEPARTURE_LEVEL:
            return None
        if not parts:
            return joint.departure(self._evidence, self.kurtosis, self.nobs)
        largest = max(map(abs, parts))
        threshold = min(max(_CLEAR_SCORE, _OF_LARGEST * largest), largest)
        named = zip(_PART_WORDS, parts, strict=False)
        found = [
            high if score > 0 else low for (low, high), score in named if abs(score) >= threshold
        ]
        # Some tail scores are net of skewness; such a word would contradict the printed kurtosis.
        if len(found) == 2 and (parts[1] > 0) != (self.kurtosis > 3):
            found.pop()
        return ", ".join(found)

    def summary(self) -> Summary:
        """
        The result as a statsmodels summary, in text, HTML or LaTeX.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or call ``as_text``, ``as_html`` or ``as_latex``.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> summary = smn.normality_test(sm.datasets.nile.load().data.volume, rng=0).summary()
        >>> "Anderson-Darling" in summary.as_text()
        True
        """
        return summarise_results(facts_of(self))

    def diagnose(self, reps: int | None = None, rng: Any = None, *, alpha: float = 0.05) -> Any:
        """
        Why normality was rejected, whether it matters, and what to do.

        Parameters
        ----------
        reps, rng, alpha
            As in :func:`diagnose`; `rng` defaults to this result's seed.

        Returns
        -------
        Diagnosis
            Of this result; for a joint test, a DiagnosisTable of its series, each tested alone.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> smn.normality_test(sm.datasets.sunspots.load().endog, rng=0).diagnose().cause
        'skewness'
        """
        return diagnosing.diagnose(self, reps=reps, rng=rng, alpha=alpha)

    def to_dict(self) -> dict[str, Any]:
        """
        The result as built-in types.

        Returns
        -------
        dict
            The scalar attributes, critical values, components and notes.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> smn.normality_test(sm.datasets.nile.load().data.volume, rng=0).to_dict()["nobs"]
        100
        """
        names = "method statistic pvalue pvalue_se nobs skew kurtosis reps seed target"
        more = "null_hypothesis critical_values components departure"
        entries = {name: getattr(self, name) for name in f"{names} {more}".split()}
        return self._as_dict({**entries, "sieve_order": self.sieve.order if self.sieve else None})

    def summary_frame(self) -> pd.DataFrame:
        """
        The result as one row, with the columns of :meth:`NormalityTable.summary_frame`.

        Returns
        -------
        DataFrame
            One row.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> results = smn.normality_test(sm.datasets.nile.load().data.volume, rng=0)
        >>> results.summary_frame()[["series", "method", "nobs"]]
           series    method  nobs
        0  volume  ad_sieve   100
        """
        return frame_of([self.series], [self.method], [self._brief()])

    def bands(
        self,
        kind: str = "qq",
        alpha: float | Sequence[float] = 0.05,
        *,
        simultaneous: bool = True,
        detrend: bool = False,
    ) -> pd.DataFrame:
        """
        The points of a plot and its null band, calibrated on this test's null.

        Parameters
        ----------
        kind : {"qq", "pp", "sp", "msp", "fowlkes", "ghosh"}, default "qq"
            The plot.
        alpha : float or sequence of float, default 0.05
            Probability that a null sample leaves the band.
        simultaneous : bool, default True
            If False, `alpha` is the probability for each point on its own.
        detrend : bool, default False
            Subtract the diagonal of "qq", "pp" or "sp"; for "sp" that is the horizontal form.

        Returns
        -------
        DataFrame
            Columns ``x``, ``observed``, ``lower`` and ``upper``; for a sequence of levels,
            one block of rows for each, with a column ``alpha``. If the data have an index,
            ``date`` holds each point's label. ``attrs["null"]`` names the null that the band
            was calibrated on. A joint test has only "qq", of the rows' squared Mahalanobis
            distances against chi-square quantiles.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> band = smn.normality_test(sm.datasets.sunspots.load().endog, rng=0).bands()
        >>> bool(band.observed.between(band.lower, band.upper).all())
        False
        """
        return band_frame(
            self._evidence.band_subject(self.seed), kind, alpha, simultaneous, detrend
        )

    def band_levels(
        self, kind: str = "qq", alpha: float | Sequence[float] = (0.01, 0.05, 0.10)
    ) -> pd.DataFrame:
        """
        The pointwise levels that simultaneous bands amount to.

        Parameters
        ----------
        kind : {"qq", "pp", "sp", "msp", "fowlkes", "ghosh"}, default "qq"
            The plot.
        alpha : float or sequence of float
            Simultaneous levels. Interpolate in a fine grid to go the other way.

        Returns
        -------
        DataFrame
            ``simultaneous``, and ``pointwise``: the share of null points outside the band.
            Where the band is built from Beta quantiles, ``nominal`` is their level, the
            "pointwise level" of Paolella (2015), which ignores that parameters are estimated.

        Examples
        --------
        >>> import numpy as np, sm_normality as smn
        >>> x = np.random.default_rng(0).standard_normal(50)
        >>> smn.normality_test(x, "qq_mc", rng=0).band_levels("qq", 0.05).round(2)
           simultaneous  pointwise  nominal
        0          0.05        0.0     0.04
        """
        return level_frame(self._evidence.band_subject(self.seed), kind, alpha)

    def plot(
        self,
        kind: str | None = None,
        ax: Axes | None = None,
        *,
        alpha: float | Sequence[float] = 0.05,
        simultaneous: bool = True,
        detrend: bool = False,
    ) -> Figure:
        """
        Draw a diagnosis of the series, or one plot.

        Parameters
        ----------
        kind : str, optional
            A kind of :meth:`bands`, or "series", "hist", "acf" or "null". By default, a
            figure with those four and the Q-Q plot; or the Q-Q plot alone if `ax` is given.
            A joint test has "qq", "series" and "null", the first two of each row's distance.
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        alpha, simultaneous, detrend
            As in :meth:`bands`.

        Returns
        -------
        matplotlib.figure.Figure
            The figure; it is not shown.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> figure = smn.normality_test(sm.datasets.nile.load().data.volume, rng=0).plot()
        >>> len(figure.axes)
        5
        """
        from .drawing import plot_results

        subject = facts_of(self), self._evidence, self.sieve
        return plot_results(*subject, kind, ax, alpha, simultaneous, detrend)

    def _brief(self) -> Brief:
        return (
            super()
            ._brief()
            ._replace(
                skew=self.skew,
                kurtosis=self.kurtosis,
                sieve_order=self.sieve.order if self.sieve else math.nan,
                tested=describe_sample(self._evidence.sample, self.target),
            )
        )


def evidence_of(results: NormalityResults) -> Evidence:
    """What a result keeps beyond its public fields, for the rest of the package."""
    return results._evidence


def describe_sample(sample: Sample, target: str) -> str:
    """What kind of values a test of it is of."""
    fit = "Sieve" if target == "innovations" else None
    return describe_values(sample.content, sample.model, fit)


def _family_words(evidence: Evidence) -> str | None:
    if (family := evidence.family) is None:
        return None
    estimated = f" ({list_words(family.estimated)} estimated)" if family.estimated else ""
    return f"the {family.describe()} distribution{estimated}"


def facts_of(results: NormalityResults) -> Facts:
    """A result as the plain values that a report is written from."""
    evidence, sieve = results._evidence, results.sieve
    sample, source = evidence.sample, evidence.source
    names = (
        "series method statistic pvalue pvalue_se nobs skew kurtosis reps seed null_hypothesis "
        "components departure"
    )
    return Facts(
        **{name: getattr(results, name) for name in names.split()},
        critical=lambda: results.critical_values,
        notes=evidence.notes,
        adjustments=evidence.adjustments,
        title=evidence.title,
        options=evidence.options,
        tail=evidence.tail,
        names=evidence.names,
        breakdown=results.breakdown,
        builtin=evidence.builtin,
        family=_family_words(evidence),
        claim=sample.claim,
        content=sample.content,
        model=sample.model,
        is_innovations=results.target == "innovations",
        is_dated=lambda: is_in_time(sample),
        dropped=sample.dropped + len(sample.values) - results.nobs,
        source=source.label,
        source_in_words=source.in_words,
        is_law_of_independent_data=source.is_law_of_independent_data,
        bounds=source.bounds,
        remark=getattr(source.distribution, "remark", ""),
        requested_reps=source.requested_reps,
        stopped=source.stopped,
        sieve=SieveFacts(sieve.order, sieve.ic, sieve.estimator) if sieve and sieve.order else None,
    )


def frame_of(
    series: Sequence[Hashable], methods: Sequence[str], briefs: Sequence[Brief | Note | None]
) -> pd.DataFrame:
    """A summary frame, of which a row without a result gives its reason."""
    columns: dict[str, Any] = {"series": series, "method": methods}
    for name in ("statistic", "pvalue", "pvalue_se", "nobs", "skew", "kurtosis", "sieve_order"):
        columns[name] = [getattr(brief, name, np.nan) for brief in briefs]
    columns["note"] = [
        " ".join(map(str, (*own.notes, *own.adjustments))) if isinstance(own, Brief) else str(own)
        for own in briefs
    ]
    return pd.DataFrame(columns)
