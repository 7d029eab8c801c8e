"""Null bands for each kind of plot, as numbers."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from .._inputs.arguments import check_choice, check_flag, check_levels
from .._inputs.sample import standardise
from .._nulls import engine
from .._nulls.replicates import Replicates
from .._nulls.samplers import make_sampler, observed_batch, tested_values
from .._sieve.estimation import fit_sieve
from .._sieve.settings import ARSieve
from .._statistics import edf, transforms
from .._statistics.batch import Batch
from .._typing import FloatArray
from . import envelopes
from .envelopes import Limits

if TYPE_CHECKING:
    from .._results.single import NormalityResults

# kind -> (its curve, the statistics whose test is this plot, their function)
_Function = Callable[[Batch], FloatArray]
_ORDERED: tuple[_Function, tuple[str, ...], _Function] = (lambda b: b._scores, ("qq",), edf.qq_test)
KINDS = {
    "qq": _ORDERED,
    "pp": _ORDERED,
    "sp": _ORDERED,
    "msp": (edf.msp_curve, ("msp",), edf.modified_stabilized_probability),
    "fowlkes": (edf.fowlkes_curve, ("fowlkes", "kd"), edf.kolmogorov_distance),
    "ghosh": (transforms.ghosh_curve, ("ghosh",), transforms.ghosh),
}
# Replicates whose curves are held at once.
_MAX_CURVES = 9999


class Calibration:
    """The sample of a result, and the null on which its bands for one kind of plot rest."""

    def __init__(self, results: NormalityResults, kind: str) -> None:
        self.results, self.kind = results, check_choice("kind", kind, KINDS)
        sample, family, sieve = results._sample, results._family, results.sieve
        if self.kind == "ghosh" and family is not None:
            raise ValueError('Ghosh\'s plot is for the normal only. Use kind="qq" with this dist.')
        if results._allows_dependence:
            sieve = fit_sieve(ARSieve(selection="one_pass"), sample.values, sample.name)[0]
        self.sieve = sieve
        self.values = tested_values(sample.values, sieve, results.target)
        self.batch = observed_batch(self.values, family)
        self._sampler = make_sampler("mc", sample.values, family, sieve, results.target)
        # A result that simulated nothing has no seed; a fixed one keeps its bands repeatable.
        self._seed = results.seed or 0
        affordable = min(9999, max(999, 20_000_000 // results.nobs))
        self._reps = results._requested_reps or (999 if sieve else affordable)
        self.curve, own_tests, self._statistic = KINDS[self.kind]
        self._is_ordered = KINDS[self.kind] is _ORDERED
        self._is_own_test = results._builtin in own_tests

    def label(self, simultaneous: bool) -> str:
        """The null that the band is calibrated on."""
        if simultaneous and self._is_own_test and self.results._null_name != "mc":
            return {"table": "i.i.d. table", "semiparametric": "semiparametric"}.get(
                self.results._null_name, self.label(False)
            )
        return f"AR({self.sieve.order}) sieve" if self.sieve else "i.i.d. Monte Carlo"

    def simulate(
        self, measure: _Function, reps: int | None = None, fresh: bool = False
    ) -> FloatArray:
        """`measure` on the test's own replicates, or on `fresh` ones."""
        reps = min(self._reps, reps or self._reps)
        return engine.simulate(self._sampler, measure, reps, self._seed + fresh, progress=None)

    @property
    def uses_beta_quantiles(self) -> bool:
        return self._is_ordered and (self._is_own_test or self.sieve is None)

    def critical_values(self, levels: list[float]) -> FloatArray:
        """Of the statistic whose test is this plot."""
        null = self.results._null
        if not self._is_own_test:
            null = Replicates(self.simulate(self._statistic), "upper")
        critical = null.critical_value(np.array(levels))
        if not np.isfinite(critical).all():
            raise _too_few(min(levels))
        return critical

    def limits(self, levels: list[float], simultaneous: bool) -> list[Limits]:
        """The band at each level, on the scale of `curve`."""
        observed = self.curve(self.batch)[0]
        if not simultaneous:
            return self._pointwise(levels, len(observed))
        if self.uses_beta_quantiles:
            return [envelopes.beta_limits(len(observed), c) for c in self.critical_values(levels)]
        if not self._is_ordered:
            ones = np.ones(len(observed))
            return [(-c * ones, c * ones) for c in self.critical_values(levels)]
        envelope = envelopes.RankEnvelope(len(observed))
        return envelope.limits(
            observed, self._curves(lambda b: envelope.summarise(b._scores), levels), levels
        )

    def _curves(self, measure: _Function, levels: list[float]) -> FloatArray:
        if min(levels) < 1 / (1 + _MAX_CURVES):
            raise ValueError("This kind of band is limited to alpha=0.0001 or more.")
        if min(levels) < 1 / (1 + self._reps):
            raise _too_few(min(levels))
        return self.simulate(measure, _MAX_CURVES)

    def _pointwise(self, levels: list[float], length: int) -> list[Limits]:
        grid = envelopes.group_starts(length)
        centre = envelopes.expected_scores(length) if self._is_ordered else np.zeros(length)
        curves = self._curves(lambda batch: self.curve(batch)[:, grid], levels) - centre[grid]

        def limit(probability: float) -> FloatArray:
            quantiles = np.nanquantile(curves, probability, axis=0, method="weibull")
            return centre + np.interp(np.arange(length), grid, quantiles)

        return [(limit(alpha / 2), limit(1 - alpha / 2)) for alpha in levels]

    def axes(self) -> tuple[FloatArray, Callable[[FloatArray], FloatArray]]:
        """The x coordinates, and the increasing map from the scale of `curve` to the y axis."""
        positions = edf.plotting_positions(self.batch.nobs)
        if self.kind == "qq":
            return self._quantiles(special.ndtri(positions)), self._quantiles
        if self.kind == "pp":
            return positions, special.ndtr
        if self.kind == "sp":
            return edf.stabilise(positions), lambda scores: edf.stabilise(special.ndtr(scores))
        x = {"msp": edf.stabilise(positions), "fowlkes": self.batch._scores[0]}
        return x.get(self.kind, transforms.GHOSH_GRID), np.asarray

    def _quantiles(self, scores: FloatArray) -> FloatArray:
        family = self.results._family
        if family is not None:
            return family.quantiles(scores[None], family.fit(self.values[None]))[0]
        _, mean, scale = standardise(self.values)
        return mean + scale * scores


def _too_few(alpha: float) -> ValueError:
    return ValueError(
        f"There are too few replicates for a band at alpha={alpha:g}. Run the test again under "
        f"a simulated null with reps={math.ceil(1 / alpha)} or more."
    )


def band_frame(
    results: NormalityResults, kind: str, alpha: Any, simultaneous: bool, detrend: bool
) -> pd.DataFrame:
    """See ``NormalityResults.bands``."""
    levels, calibration = check_levels(alpha), Calibration(results, kind)
    x, to_axis = calibration.axes()
    diagonal = x if check_flag("detrend", detrend) and calibration.kind in ("qq", "pp", "sp") else 0
    if calibration.kind == "qq" and results._family is not None:
        observed = np.sort(calibration.values)
    else:
        observed = to_axis(calibration.curve(calibration.batch)[0])
    blocks = []
    limits = calibration.limits(levels, check_flag("simultaneous", simultaneous))
    for level, (lower, upper) in zip(levels, limits, strict=True):
        curves = {"observed": observed, "lower": to_axis(lower), "upper": to_axis(upper)}
        block = pd.DataFrame({"x": x, **{name: y - diagonal for name, y in curves.items()}})
        blocks.append(block.assign(alpha=level) if np.ndim(alpha) else block)
    frame = pd.concat(blocks, ignore_index=True)
    frame.attrs["null"] = calibration.label(simultaneous)
    return frame


def level_frame(results: NormalityResults, kind: str, alpha: Any) -> pd.DataFrame:
    """See ``NormalityResults.band_levels``."""
    levels, calibration = check_levels(alpha), Calibration(results, kind)
    limits = calibration.limits(levels, simultaneous=True)

    def shares_outside(batch: Batch) -> FloatArray:
        curves = calibration.curve(batch)
        return np.column_stack([((curves < a) | (curves > b)).mean(axis=1) for a, b in limits])

    pointwise = calibration.simulate(shares_outside, fresh=True).mean(axis=0)
    frame = pd.DataFrame({"simultaneous": levels, "pointwise": pointwise})
    if calibration.uses_beta_quantiles:
        frame["nominal"] = np.exp(-calibration.critical_values(levels))
    return frame
