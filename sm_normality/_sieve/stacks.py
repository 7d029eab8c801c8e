"""The sieves of all the rows of some stacks, whose lengths are alike."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._inputs.sample import Sample
from .._inputs.stack import Stack
from .._inputs.timing import Timing, unbroken
from .._notes import Note
from .._typing import BoolArray, FloatArray, IntArray
from . import seasons
from .adapted import Adapted, Ordered
from .adaptive import fit_broken, has_neighbours, has_room_for_season, is_predictable, with_seasons
from .batched import BatchFit, fit_batch
from .estimation import SieveSettings, fewest_values, fit_sieve, largest_order
from .fit import SieveFit
from .paths import Paths, padded_width, places_of
from .persistence import series_reversion
from .waves import share_that_moves_kurtosis, sharp_peaks


@dataclass(frozen=True)
class PapersFits:
    """The papers' fits of some rows, as arrays. A table keeps these, and not the rows' values."""

    fit: BatchFit
    means: FloatArray
    scales: FloatArray
    ic: str | None
    notes: list[list[Note]]

    def of_row(self, row: int, sample: Sample) -> tuple[SieveFit, list[Note]]:
        """One fit as users see it, and the notes on it."""
        params, mean = self.fit.params[row, : self.fit.orders[row]].copy(), float(self.means[row])
        sigma = float(self.scales[row] * self.fit.variances[row] ** 0.5)
        return SieveFit(params, mean, sigma, "ols", self.ic, sample.values), list(self.notes[row])


def can_batch(settings: SieveSettings, stack: Stack) -> bool:
    """Whether these settings give the fits that a batch does, and the rows are long enough."""
    is_usual = settings.estimator == "ols" and settings.ic != "mallows"
    return (
        is_usual and settings.selection != "statsmodels" and stack.nobs >= fewest_values(settings)
    )


class StackSieves:
    """
    The papers' fit of every unbroken row, as arrays; and on request, the adapted fit of any.

    Rows are counted through the stacks, one after another.
    """

    def __init__(self, settings: SieveSettings, stacks: Sequence[Stack]) -> None:
        self._settings, self._stacks = settings, stacks
        self.starts = np.cumsum([0, *(len(stack.rows) for stack in stacks)])
        self._owners = np.arange(len(stacks)).repeat(np.diff(self.starts))
        self.timings = [timing for stack in stacks for timing in self._timings(stack)]
        self.lengths = np.array([stack.nobs for stack in stacks])[self._owners]
        limits = [largest_order(settings, stack.nobs, None) for stack in stacks]
        # Rows with gaps are fitted as if they had none, which is quicker than leaving them out.
        whole = {stack.nobs: unbroken(stack.nobs) for stack in stacks}
        timings = [
            timing if timing and timing.is_unbroken else whole[nobs]
            for timing, nobs in zip(self.timings, self.lengths.tolist(), strict=True)
        ]
        self._is_unbroken = np.array([a is b for a, b in zip(self.timings, timings, strict=True)])
        self._paths = Paths.of_blocks([stack.z for stack in stacks], timings)
        largest = np.array([order for order, _ in limits])[self._owners]
        ic = None if settings.order else settings.ic
        self.papers = PapersFits(
            fit_batch(self._paths.values, self.lengths, largest, ic),
            np.concatenate([stack.means for stack in stacks]),
            np.concatenate([stack.scales for stack in stacks]),
            ic,
            [limits[owner][1] for owner in self._owners.tolist()],
        )
        self.mean_reversion = series_reversion(
            self._paths.values, self.papers.fit.params, nobs=self.lengths
        )

    def _timings(self, stack: Stack) -> Sequence[Timing | None]:
        return stack.timings if self._settings.adapt else [unbroken(stack.nobs)] * len(stack.rows)

    def locate(self, row: int) -> tuple[int, int]:
        """Which stack has this row, and where."""
        owner = int(self._owners[row])
        return owner, row - int(self.starts[owner])

    def plain_among(self, is_wanted: BoolArray) -> IntArray:
        """Those that the papers' fit suits: with no gap, season, or wave that matters."""
        rows = np.flatnonzero(is_wanted & self._is_unbroken & self.papers.fit.is_sound)
        if self._settings.season or not len(rows):
            return rows[:0]
        paths = self._paths.take(rows)
        short = [seasons.SHORT_LAGS[:order] for order in self.papers.fit.orders[rows].tolist()]
        repeats = np.array(seasons.residual_acf(paths, short).periods(list(map(len, short)))) > 0
        repeats[list(sharp_peaks(paths, share_that_moves_kurtosis(paths.counts)))] = True
        return rows[~repeats]

    def adapted(self, rows: Sequence[int], marginal: bool) -> dict[int, Adapted]:
        """The adapted fits of those rows that are samples, and need no look of their own."""
        found: dict[int, Adapted] = {}
        series = {row: each for row in rows if (each := self._series(row))}
        kept = list(series)
        for places in places_of(padded_width(s.timing.length) for s in series.values()).values():
            plain = self._plain_fits({kept[place]: series[kept[place]] for place in places})
            if plain:
                fits = with_seasons(self._settings, list(plain.values()), marginal)
                found.update(zip(plain, fits, strict=True))
        return found

    def _series(self, row: int) -> Ordered | None:
        (owner, place), timing = self.locate(row), self.timings[row]
        stack = self._stacks[owner]
        if not stack.samples or timing is None or not has_neighbours(timing):
            return None
        if self.papers.fit.is_predictable[row] or stack.samples[place].is_sorted:
            return None
        if self._settings.season and not has_room_for_season(timing, self._settings.season):
            return None
        return Ordered(stack.samples[place], stack.z[place], timing)

    def _plain_fits(self, series: dict[int, Ordered]) -> dict[int, Adapted]:
        broken = {row: each for row, each in series.items() if not each.timing.is_unbroken}
        fits = fit_broken(self._settings, list(broken.values())) if broken else []
        found, is_sound = dict(zip(broken, fits, strict=True)), self.papers.fit.is_sound
        for row, each in series.items():
            if row not in broken:
                if is_sound[row]:
                    fit = self.papers.of_row(row, each.sample)
                else:
                    fit = fit_sieve(self._settings, each.sample)
                found[row] = Adapted(each.sample, each.z, each.timing, *fit)
        return {
            row: fit
            for row, fit in found.items()
            if (is_sound[row] and row not in broken) or not is_predictable(fit)
        }
