"""Null bands for each kind of plot, as numbers."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._inputs.arguments import check_choice, check_flag, check_levels
from .._inputs.distributions import observed_batch
from .._inputs.sample import standardise
from .._nulls import engine
from .._nulls.replicates import Replicates
from .._nulls.simulation import Simulation
from .._nulls.source import Source
from .._statistics import edf, transforms
from .._statistics.batch import Batch, ordered_scores
from .._statistics.joint_batch import JointBatch, distances_of_scores
from .._statistics.normal_cdf import stabilise
from .._typing import FloatArray
from . import envelopes
from .envelopes import Limits

# kind -> (its curve, the statistics whose test is this plot, their function)
_Function = Callable[[Batch], FloatArray]
_ORDERED: tuple[_Function, tuple[str, ...], _Function] = (ordered_scores, ("qq",), edf.qq_test)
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
# Replicates that give a steady band, and the simulated values that take about a second.
_ENOUGH_CURVES, _QUICK_VALUES = 999, 20_000_000


@dataclass(frozen=True)
class Subject:
    """The values of a test, and the null on which its bands rest."""

    values: FloatArray
    simulation: Simulation
    source: Source
    # The name of the test's statistic, unless it is a user's own.
    statistic: str | None
    seed: int | None
    dates: pd.Index | None = None


class Calibration:
    """The bands of one kind of plot."""

    def __init__(self, subject: Subject, kind: str) -> None:
        self.kind = check_choice("kind", kind, KINDS)
        self._source, self._simulation = subject.source, subject.simulation
        self.values, self.family = subject.values, subject.simulation.family
        if self.kind == "ghosh" and self.family is not None:
            raise ValueError('Ghosh\'s plot is for the normal only. Use kind="qq" with this dist.')
        self.batch = observed_batch(self.values, self.family)
        # How far out each row is, which orders the points.
        self.sizes = self.values
        if isinstance(self.batch, JointBatch):
            self.sizes = self.batch.distances[0]
            check_choice("For a joint test, kind", kind, ["qq"])
        # A result that simulated nothing has no seed; a fixed one keeps its bands repeatable.
        self._seed = subject.seed or 0
        affordable = min(_MAX_CURVES, max(_ENOUGH_CURVES, _QUICK_VALUES // self.batch.nobs))
        default = affordable if self._simulation.is_independent else _ENOUGH_CURVES
        self._reps = self._source.requested_reps or default
        self.curve, own_tests, self._statistic = KINDS[self.kind]
        self._is_ordered = KINDS[self.kind] is _ORDERED
        self._is_own_test = subject.statistic in own_tests

    def label(self, simultaneous: bool) -> str:
        """The null that the band is calibrated on."""
        own = self._source.own_band_label if simultaneous and self._is_own_test else None
        return own or self._simulation.process.label

    def simulate(
        self, measure: _Function, reps: int | None = None, fresh: bool = False
    ) -> FloatArray:
        """`measure` on the test's own replicates, or on `fresh` ones."""
        seed = self._seed + 1 if fresh else self._seed
        return engine.simulate(self._simulation, measure, reps or self._reps, seed, progress=None)

    @property
    def uses_beta_quantiles(self) -> bool:
        return self._is_ordered and (self._is_own_test or self._simulation.is_independent)

    def critical_values(self, levels: list[float]) -> FloatArray:
        """Of the statistic whose test is this plot."""
        null = self._source.distribution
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
        envelope = envelopes.QuantileEnvelope(len(observed), self._spacing())
        # The band's shape is estimated too, which takes more replicates than a quick test drew.
        quick = min(_ENOUGH_CURVES, _QUICK_VALUES // self.values.size)
        reps = self._reps if self._simulation.is_recorded else max(self._reps, quick)
        curves = self._curves(lambda batch: envelope.summarise(ordered_scores(batch)), levels, reps)
        return envelope.limits(curves, levels)

    def _spacing(self) -> float:
        """Between the scores of rounded data, or of their residuals; else 0."""
        spacing = next((step.spacing for step in self._simulation.steps if step.spacing), None)
        return spacing / standardise(self.values)[2] if spacing and self.family is None else 0.0

    def _curves(
        self, measure: _Function, levels: list[float], reps: int | None = None
    ) -> FloatArray:
        if min(levels) < 1 / (1 + _MAX_CURVES):
            raise ValueError("This kind of band is limited to alpha=0.0001 or more.")
        if min(levels) < 1 / (1 + self._reps):
            raise _too_few(min(levels))
        return self.simulate(measure, min(reps or self._reps, _MAX_CURVES))

    def _pointwise(self, levels: list[float], length: int) -> list[Limits]:
        grid = envelopes.group_starts(length)
        centre = edf.expected_scores(length) if self._is_ordered else np.zeros(length)
        curves = self._curves(lambda batch: self.curve(batch)[:, grid], levels) - centre[grid]

        def limit(probability: float) -> FloatArray:
            quantiles = np.nanquantile(curves, probability, axis=0, method="weibull")
            return centre + np.interp(np.arange(length), grid, quantiles)

        return [(limit(alpha / 2), limit(1 - alpha / 2)) for alpha in levels]

    def axes(self) -> tuple[FloatArray, Callable[[FloatArray], FloatArray]]:
        """The x coordinates, and the increasing map from the scale of `curve` to the y axis."""
        positions = edf.plotting_positions(self.batch.nobs)
        if isinstance(self.batch, JointBatch):
            count = self.batch.dimension
            return special.chdtri(count, 1 - positions), partial(
                distances_of_scores, dimension=count
            )
        if self.kind == "qq":
            return self._quantiles(special.ndtri(positions)), self._quantiles
        if self.kind == "pp":
            return positions, special.ndtr
        if self.kind == "sp":
            return stabilise(positions), lambda scores: stabilise(special.ndtr(scores))
        x = {"msp": stabilise(positions), "fowlkes": ordered_scores(self.batch)[0]}
        return x.get(self.kind, transforms.GHOSH_GRID), np.asarray

    def _quantiles(self, scores: FloatArray) -> FloatArray:
        family = self.family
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
    subject: Subject, kind: str, alpha: Any, simultaneous: bool, detrend: bool
) -> pd.DataFrame:
    """See ``NormalityResults.bands``."""
    levels, calibration = check_levels(alpha), Calibration(subject, kind)
    x, to_axis = calibration.axes()
    diagonal = x if check_flag("detrend", detrend) and calibration.kind in ("qq", "pp", "sp") else 0
    if calibration.kind == "qq" and calibration.family is not None:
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
    if subject.dates is not None and calibration.kind != "ghosh":
        order = np.tile(np.argsort(calibration.sizes, kind="stable"), len(levels))
        frame["date"] = subject.dates.to_flat_index()[order]
    frame.attrs["null"] = calibration.label(simultaneous)
    return frame


def level_frame(subject: Subject, kind: str, alpha: Any) -> pd.DataFrame:
    """See ``NormalityResults.band_levels``."""
    levels, calibration = check_levels(alpha), Calibration(subject, kind)
    limits = calibration.limits(levels, simultaneous=True)

    def shares_outside(batch: Batch) -> FloatArray:
        curves = calibration.curve(batch)
        return np.column_stack([((curves < a) | (curves > b)).mean(axis=1) for a, b in limits])

    pointwise = calibration.simulate(shares_outside, fresh=True).mean(axis=0)
    frame = pd.DataFrame({"simultaneous": levels, "pointwise": pointwise})
    if calibration.uses_beta_quantiles:
        frame["nominal"] = np.exp(-calibration.critical_values(levels))
    return frame
