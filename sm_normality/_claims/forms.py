"""The forms that a forecast comes in."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special, stats

from .._notes import Kind
from .._statistics.cells import Cells, shared_cells
from .._statistics.scores import intervals, points
from .._typing import BoolArray, FloatArray, IntArray
from .laws import Law, SciPyLaw
from .located import Located, UnknownShares, frequencies, located

# A replicate's count is told apart among so many values, from this quantile up. Any larger count
# has so little of the probability that its score is as good as exact.
_MOST_CELLS, _FIRST_LEVEL = 63, 1e-6
# With fewer, the least and the greatest draw do not span a 90% interval.
FEWEST_DRAWS = 19
# Quantiles may cross by this share of their range, which is rounding.
_ROUNDING = 1e-9
# Rows of draws that differ by less, over their range, are the same in single precision.
_SAME_SHAPE = 1e-4
# The finest grid that PITs are searched for.
_FINEST_GRID = 100_000

_NO_SPREAD = Kind(
    "{series} has a forecast with a deviation of zero or less, or other invalid parameters, in "
    "{count:,} row(s), the first at {label}. Give a positive deviation, or leave those rows out."
)
_CROSSING = Kind(
    "{series} has quantiles that cross in {count:,} row(s): at {label}, that of {low:g} is above "
    "that of {high:g}. Check the columns' levels, or sort each row with numpy.sort."
)
_NOT_A_PIT = Kind(
    "{series} has {count:,} PIT(s) outside [0, 1], such as {value:g} at {label}. Pass "
    "probabilities, not percent; normal scores go in scores=."
)
_ON_A_GRID = Kind(
    "The PITs are multiples of 1/{draws:,}, so each was taken for a rank among {draws:,} draws."
)


@dataclass(frozen=True)
class Naming:
    """How an error names a series and one of its rows."""

    series: Hashable
    label: Callable[[int], str]

    def error(self, kind: Kind, is_bad: BoolArray, **more: Any) -> Exception:
        first = self.label(int(is_bad.argmax()))
        return kind.error(self.series, count=int(is_bad.sum()), label=first, **more)

    def check_spread(self, has_spread: BoolArray) -> None:
        if not has_spread.all():
            raise self.error(_NO_SPREAD, ~has_spread)


class Form:
    """A forecast for each of some rows."""

    @property
    def words(self) -> str:
        raise NotImplementedError

    @property
    def length(self) -> int | None:
        """None if one forecast stands for every row."""
        raise NotImplementedError

    def take(self, rows: IntArray) -> Form:
        raise NotImplementedError

    def is_missing(self) -> Any:
        """Of each row."""
        return False

    def widths(self) -> FloatArray | None:
        """Proportional to each row's deviation, if that is known."""
        return None

    def locate(self, y: FloatArray, naming: Naming) -> Located:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Distribution(Form):
    """A SciPy law whose parameters are numbers, or arrays with one a row."""

    law: SciPyLaw

    @property
    def words(self) -> str:
        names = {"norm": "normal", "poisson": "Poisson", "nbinom": "negative binomial"}
        name = "discrete" if hasattr(self.law.family, "xk") else self.law.family.name
        return f"{names.get(name, name)} distributions"

    @property
    def _arrays(self) -> list[FloatArray]:
        return [each for each in (*self.law.args, *self.law.options.values()) if np.ndim(each)]

    @property
    def length(self) -> int | None:
        return max(map(len, self._arrays), default=None)

    def take(self, rows: IntArray) -> Distribution:
        def part(value: Any) -> Any:
            return value[rows] if np.ndim(value) else value

        options = {name: part(value) for name, value in self.law.options.items()}
        return Distribution(SciPyLaw(self.law.family, tuple(map(part, self.law.args)), options))

    def is_missing(self) -> Any:
        return np.isnan(sum([*self.law.args, *self.law.options.values()], 0.0))

    def widths(self) -> FloatArray | None:
        # Of other families, a quantile for each row can cost more than the test.
        if self.law.family.name not in ("norm", "t") or self.length is None:
            return None
        return np.broadcast_to(self.law.quantile(0.75) - self.law.quantile(0.25), self.length)

    def locate(self, y: FloatArray, naming: Naming) -> Located:
        if hasattr(self.law.family, "xk"):
            return _among_values(self.law, y)
        return locate_by_law(self.law, y, naming)


def locate_by_law(law: Law, y: FloatArray, naming: Naming) -> Located:
    scores = law.locate(y)
    naming.check_spread(~np.isnan(scores.lower) & ~np.isnan(scores.upper))
    found = located(scores, law.is_discrete)
    if not law.is_discrete:
        return found
    return replace(found, cells=_cells_of_counts(law), frequencies=frequencies(y, law.cdf))


def _cells_of_counts(law: Law) -> Cells:
    first, cuts = law.quantile(_FIRST_LEVEL), list[FloatArray]()
    while len(cuts) < _MOST_CELLS and not (cuts and cuts[-1].min() > 1 - _FIRST_LEVEL):
        cuts.append(np.atleast_1d(law.cdf(first + len(cuts))))
    table = special.ndtri(np.column_stack(cuts))
    is_open = cuts[-1] <= 1 - _FIRST_LEVEL
    return Cells(table, np.where(is_open, table[:, -1], np.inf) if is_open.any() else None)


def _among_values(law: SciPyLaw, y: FloatArray) -> Located:
    """For ``rv_discrete(values=...)``, whose values need not be whole."""
    upto = law.cdf(y)
    mass = np.exp(law.log_density(y))
    scores = intervals(
        special.ndtri(np.maximum(upto - mass, 0)), special.ndtri(np.minimum(upto, 1))
    )
    cells = shared_cells(np.minimum(np.cumsum(law.family.pk)[:-1], 1))
    return replace(located(scores, is_discrete=True), cells=cells)


@dataclass(frozen=True, eq=False)
class _Rows(Form):
    values: FloatArray

    @property
    def length(self) -> int:
        return len(self.values)

    def take(self, rows: IntArray) -> Any:
        return replace(self, values=self.values[rows])

    def is_missing(self) -> Any:
        return np.isnan(self.values).any(axis=1)


def _check_points(is_point: BoolArray, value: FloatArray, naming: Naming) -> None:
    """In some rows, the quantiles or the draws of a rare count may well all be zero."""
    naming.check_spread(~is_point if is_point.all() else ~is_point | (value % 1 == 0))


@dataclass(frozen=True, eq=False)
class Quantiles(_Rows):
    levels: FloatArray

    @property
    def words(self) -> str:
        return f"{len(self.levels)} quantile{'s' if len(self.levels) > 1 else ''}"

    def widths(self) -> FloatArray | None:
        return self.values[:, -1] - self.values[:, 0]

    def locate(self, y: FloatArray, naming: Naming) -> Located:
        self._check_order(naming)
        cells, unknown = shared_cells(self.levels), None
        is_flat, has_ties = np.diff(self.values, axis=1) <= 0, (self.values == y[:, None]).any()
        if has_ties and not (y % 1).any() and not (self.values % 1).any():
            unknown = self._shares_of_counts(cells.cuts[0])
            cells = Cells(special.ndtri((unknown.least + unknown.most) / 2)[unknown.patterns])
        elif has_ties and is_flat.any():
            cells = Cells(self._cuts_beside_piles(cells.cuts[0], is_flat))
        ends = np.pad(cells.cuts, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
        ends, rows = np.broadcast_to(ends, (len(y), ends.shape[1])), np.arange(len(y))
        # Cuts repeat where quantiles are equal.
        below = (self.values < y[:, None]).sum(axis=1)
        lower = ends[rows, below]
        upper = np.where(ends > lower[:, None], ends, np.inf).min(axis=1)
        found = located(intervals(lower, upper))
        return replace(found, cells=cells, levels=self.levels, unknown=unknown)

    def _check_order(self, naming: Naming) -> None:
        finite = np.where(np.isfinite(self.values), self.values, 0)
        crosses = np.diff(self.values, axis=1) < -_ROUNDING * np.ptp(finite, axis=1)[:, None]
        if crosses.any():
            column = np.argwhere(crosses)[0, 1]
            low, high = self.levels[column : column + 2]
            raise naming.error(_CROSSING, crosses.any(axis=1), low=low, high=high)
        is_point = self.values[:, 0] == self.values[:, -1]
        if len(self.levels) > 1:
            _check_points(is_point, self.values[:, 0], naming)

    def _cuts_beside_piles(self, cuts: FloatArray, is_flat: BoolArray) -> FloatArray:
        """Equal quantiles mark a pile, as of zeros. Of unknown share, it joins the next cell."""
        in_pile = np.pad(is_flat, ((0, 0), (1, 0))) | np.pad(is_flat, ((0, 0), (0, 1)))
        # The lowest quantile alone may be on the pile that other rows have.
        in_pile |= np.isin(self.values, np.unique(self.values[:, 1:][is_flat]))
        return np.maximum.accumulate(np.where(in_pile, -np.inf, cuts), axis=1)

    def _shares_of_counts(self, cuts: FloatArray) -> UnknownShares:
        """Up to a quantile there is its level, and at most the next or what one count adds."""
        values, patterns = np.unique(self.values, axis=0, return_inverse=True)
        last = len(cuts) - 1 - (values[:, :, None] == values[:, None, ::-1]).argmax(axis=2)
        span = values[:, -1:] - values[:, :1]
        # The score that one count adds: about the slope of the quantiles, or a Poisson's.
        rise = (cuts[-1] - cuts[0]) / np.maximum(span, 1)
        rise = rise if len(cuts) > 1 else 1 / np.sqrt(np.maximum(np.abs(values), 0.25))
        most = np.minimum(special.ndtr(cuts[last] + rise), np.append(self.levels, 1)[last + 1])
        return UnknownShares(self.levels[last], most, last, patterns.ravel())


@dataclass(frozen=True, eq=False)
class Draws(_Rows):
    @property
    def words(self) -> str:
        return f"{self.values.shape[1]:,} draws"

    def widths(self) -> FloatArray | None:
        return self.values.std(axis=1)

    def locate(self, y: FloatArray, naming: Naming) -> Located:
        """The observation is as likely to have one rank among the draws as another."""
        values, total = self.values, self.values.shape[1] + 1
        below, upto = (values < y[:, None]).sum(axis=1), (values <= y[:, None]).sum(axis=1)
        _check_points(values.min(axis=1) == values.max(axis=1), values[:, 0], naming)
        found = located(intervals(special.ndtri(below / total), special.ndtri((upto + 1) / total)))
        if (below == upto).all():
            cells = shared_cells(np.arange(1, total) / total)
            return replace(found, cells=cells, shared_draws=total - 1 if self._are_shared() else 0)
        counts = frequencies(y, lambda value: (values <= value[:, None]).mean(axis=1))
        return replace(found, cells=self._cells_of_ties(y), frequencies=counts)

    def _are_shared(self) -> bool:
        """Whether every row has the same draws, but for level and scale."""
        some = np.sort(self.values[:: 1 + len(self.values) // FEWEST_DRAWS], axis=1)
        shapes = (some - some[:, :1]) / (some[:, -1:] - some[:, :1])
        return bool(np.ptp(shapes, axis=0).max() < _SAME_SHAPE)

    def _cells_of_ties(self, y: FloatArray) -> Cells:
        """One for each of the first distinct values among the draws and the observation."""
        pooled = np.sort(np.column_stack([self.values, y]), axis=1)
        rows, ranks = np.nonzero(np.diff(pooled, axis=1))
        places = np.arange(len(rows)) - rows.searchsorted(rows)
        kept, width = places < _MOST_CELLS, min(places.max(initial=0) + 1, _MOST_CELLS)
        cuts = np.full((len(y), width), np.inf)
        cuts[rows[kept], places[kept]] = special.ndtri((ranks[kept] + 1) / pooled.shape[1])
        is_open = np.isin(np.arange(len(y)), rows[~kept])
        return Cells(cuts, np.where(is_open, cuts[:, -1], np.inf) if is_open.any() else None)


@dataclass(frozen=True)
class Transformed(Form):
    """The observations are PITs or normal scores already."""

    is_pit: bool
    length = None

    @property
    def words(self) -> str:
        return "PITs" if self.is_pit else "normal scores"

    def take(self, rows: IntArray) -> Transformed:
        return self

    def locate(self, y: FloatArray, naming: Naming) -> Located:
        if not self.is_pit:
            return located(points(y))
        if (is_outside := (y < 0) | (y > 1)).any():
            raise naming.error(_NOT_A_PIT, is_outside, value=y[is_outside][0])
        if not (draws := _denominator(y)):
            return located(points(special.ndtri(y)))
        ranks, total = np.round(y * draws), draws + 1
        found = located(intervals(special.ndtri(ranks / total), special.ndtri((ranks + 1) / total)))
        cells = shared_cells(np.arange(1, total) / total)
        return replace(found, cells=cells, notes=(_ON_A_GRID(draws=draws),))


def _denominator(pits: FloatArray) -> int | None:
    """The number of draws that they are shares of, if so. A share of 0 is then quite possible."""
    inner = np.unique(pits[(pits > 0) & (pits < 1)])
    # Fewer values than this could fit some grid by chance.
    if len(inner) < 5:
        return None
    candidates = np.arange(2.0, _FINEST_GRID + 1)
    for pit in inner:
        candidates = candidates[np.abs(pit * candidates - np.round(pit * candidates)) < 1e-9]
        if not len(candidates):
            return None
    return int(candidates[0])


def normal_forecasts(mean: Any, deviation: Any, df: float | None = None) -> Distribution:
    """Or Student's, with so many degrees of freedom."""
    args = np.asarray(mean, float), np.asarray(deviation, float)
    return Distribution(SciPyLaw(stats.t, (df, *args)) if df else SciPyLaw(stats.norm, args))
