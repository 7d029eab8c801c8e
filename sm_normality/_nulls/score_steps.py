"""What happens to a replicate's normal scores in a test of calibration."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._claims.likelihood import Likelihood
from .._claims.located import UnknownShares
from .._notes import Kind, Note
from .._statistics.batch import Batch, drawn_values
from .._statistics.cells import Cells
from .._statistics.scores import Scores, points
from .._typing import FloatArray
from .simulation import Draw, Step

_SHARED = Kind(
    "shared",
    "All the forecasts share one regression's estimates, and so does each replicate.",
    clause="the regression estimates that all the forecasts share",
)
_SAME_DRAWS = Kind(
    "same_draws",
    "Every row has the same {count:,} draws, but for level and scale, and so has each replicate. "
    "If they are quantiles, pass a frame whose columns are their levels.",
    clause="the {count:,} draws that all the forecasts share",
)
_GUESSED = Kind(
    "guessed",
    "Quantiles of counts only bound the chance of each value, so each replicate drew those chances "
    "within their bounds. The distribution or its draws would show more.",
    clause="the chances that quantiles of counts leave unknown",
)


def packed(scores: Scores) -> FloatArray:
    """As the paths of a simulation, whose third axis holds what there is of each score."""
    parts = (
        [scores.lower] if scores.log_mass is None else [scores.lower, scores.upper, scores.log_mass]
    )
    return np.moveaxis(np.stack(parts), 0, 2)


def unpacked(paths: FloatArray) -> Scores:
    parts = np.moveaxis(paths, 2, 0)
    return points(parts[0]) if len(parts) < 3 else Scores(*parts[:3])


def scores_of(batch: Batch) -> Scores:
    return unpacked(drawn_values(batch))


@dataclass(frozen=True, eq=False)
class RefittedScores:
    """The scores of responses drawn from a fit, each under its own fit; NaN where that failed."""

    likelihood: Likelihood
    label = "refitted model"
    is_independent = False
    in_words = "simulated from the fitted model and fitted again (a parametric bootstrap)"

    @property
    def nobs(self) -> int:
        return self.likelihood.nobs

    def sampler(self) -> Draw:
        law = self.likelihood.law

        def draw(rng: np.random.Generator, size: int) -> FloatArray:
            responses = law.draw(rng, (size, self.nobs))
            refitted, is_good = self.likelihood.refit(responses)
            paths = packed(refitted.locate_draws(responses))
            paths[~is_good] = np.nan
            return paths

        return draw


@dataclass(frozen=True, eq=False)
class SharedEstimates(Step):
    """Adds the errors of a regression's mean and scale, which all its forecasts have."""

    # That of an error which all rows have alike, over the noise's; or, where that is not enough,
    # the correlation of each row's error with each of several shared ones.
    variance: float
    df: float
    correlations: FloatArray | None = None

    @property
    def note(self) -> Note:
        return _SHARED()

    def draw(self, paths: FloatArray, rng: np.random.Generator) -> FloatArray:
        df, shape = self.df, (len(paths), 1)
        if (correlations := self.correlations) is None:
            errors = paths + np.sqrt(self.variance) * rng.standard_normal(shape)
            errors /= np.sqrt(1 + self.variance)
        else:
            shared = rng.standard_normal((len(paths), correlations.shape[1])) @ correlations.T
            errors = paths * np.sqrt(1 - (correlations**2).sum(axis=1)) + shared
        if np.isinf(df):
            return errors
        squares = errors**2 / rng.chisquare(df, shape)
        # Wallace's (1959) normal score of Student's t.
        return np.copysign(np.sqrt(df * np.log1p(squares)), errors) * (8 * df + 1) / (8 * df + 3)


@dataclass(frozen=True)
class SharedDraws(Step):
    """Ranks each replicate among one set of draws, and moves it into the cells of those ranks."""

    count: int

    @property
    def note(self) -> Note:
        return _SAME_DRAWS(count=self.count)

    def draw(self, paths: FloatArray, rng: np.random.Generator) -> FloatArray:
        middles = special.ndtri((np.arange(self.count + 1) + 0.5) / (self.count + 1))
        pools = (np.sort(rng.standard_normal(self.count)) for _ in paths)
        return middles[np.array(list(map(np.searchsorted, pools, paths)))]


@dataclass(frozen=True, eq=False)
class GuessedShares(Step):
    """Cuts each replicate at shares of its own, and moves it into the cells that were guessed."""

    shares: UnknownShares

    @property
    def note(self) -> Note:
        return _GUESSED()

    def draw(self, paths: FloatArray, rng: np.random.Generator) -> FloatArray:
        least, most, patterns = self.shares.least, self.shares.most, self.shares.patterns
        chances = rng.random((len(paths), *least.shape))
        chances = np.take_along_axis(chances, self.shares.last[None], axis=2)
        cuts = special.ndtri(least + chances * (most - least))
        below = sum(paths > cuts[:, patterns, k] for k in range(least.shape[1]))
        ends = np.pad((least + most) / 2, ((0, 0), (1, 1)), constant_values=(0, 1))
        return special.ndtri((ends[:, :-1] + ends[:, 1:]) / 2)[patterns, below]


@dataclass(frozen=True, eq=False)
class Seen(Step):
    """Leaves what a forecast shows of each score."""

    cells: Cells | None

    def apply(self, paths: FloatArray) -> FloatArray:
        return packed(points(paths) if self.cells is None else self.cells.locate(paths))


@dataclass(frozen=True)
class Randomised(Step):
    """Adds a point drawn from each score's interval, for a Q-Q plot."""

    def draw(self, paths: FloatArray, rng: np.random.Generator) -> FloatArray:
        return np.dstack([paths, unpacked(paths).randomised(rng)])
