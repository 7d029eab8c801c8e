"""
The seasons and waves that the sieve must allow for, sought in several series at once.

This orders three methods: the sinusoids of `waves`, the residual ACF of `seasons`, and the seasonal
lags of `lag_choice`. Steady waves come first, as they would show at many lags. A season is then
sought in what they leave, and a second season in the residuals of the first.

A season that the papers' sieve already reaches is left to it, unless it is steady: its means are a
fixed pattern, or its mean reversion, cycles (1 - rho[period]), is small.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from .._notes import Kind
from .._warnings import DependenceWarning
from . import lagged, seasons
from .adapted import Adapted, fit_lags, paths_of
from .estimation import SieveSettings
from .lag_choice import choose_lags, improves, seasonal_lags
from .lagged import Lags
from .paths import Paths, places_of
from .persistence import LEAST_SEASONAL_CORRELATION, REVERSION_TO_DRAW, mean_reversion
from .waves import find_waves

Periods = tuple[int, ...]
# The lags of two seasons must leave this share of the rows, and this many more.
_TWO_SEASONS_SHARE, _TWO_SEASONS_ROWS = 1 / 8, 20
_TWO_SEASONS = Kind(
    "two_seasons",
    "The series has seasons of both {first} and {second} periods, and is too short to allow for "
    "both, so this test may reject too often. Test its differences at lag {second}.",
    DependenceWarning,
    of_rows="Rows depend on those both {first} and {second} before them. There are too few to "
    "allow for both, so this test may reject too often.",
    asks_to_declare=True,
)


class SeasonSearch:
    """
    Starts from the plain fits of series whose paths have one width, and improves `fits`.

    Each stage takes the rows that need it in one batch.
    """

    def __init__(self, settings: SieveSettings, plain: Sequence[Adapted]) -> None:
        self.fits, self._settings, self._paths = list(plain), settings, paths_of(plain)

    def find(self, marginal: bool) -> list[Adapted]:
        """The fits, with the seasons and waves that matter to this target."""
        waves, rest = find_waves(self._paths, [fit.sieve.order for fit in self.fits])
        found, periods = self._first_periods(rest)
        doubted = {row: period for row, period in periods.items() if not waves[row]}
        for row in self._not_needed(doubted, found, marginal):
            del periods[row]
        self.allow_for({row: (period,) for row, period in periods.items()})
        for row, period in periods.items():
            # Harmonics of the season are part of it; any other wave stays apart.
            length = self.fits[row].timing.length
            waves[row] = [wave for wave in waves[row] if not wave.fits_into(period, length)]
        self._add_second_seasons([row for row in periods if not waves[row]])
        return [
            replace(fit, waves=tuple(own)) if own and marginal else fit
            for fit, own in zip(self.fits, waves, strict=True)
        ]

    def allow_for(self, periods: Mapping[int, Periods]) -> None:
        """Fit these rows again, with the lags of their periods."""
        if not (rows := sorted(periods)):
            return
        paths, lags = self._paths.take(rows), list[Lags]([()] * len(rows))
        for own, places in places_of(periods[row] for row in rows).items():
            for place, chosen in zip(places, self._lags(paths.take(places), own), strict=True):
                lags[place] = chosen
        fits = fit_lags(self._settings, [self.fits[row] for row in rows], paths, lags, "bic")
        for row, (sieve, notes) in zip(rows, fits, strict=True):
            self.fits[row] = replace(self.fits[row], sieve=sieve, notes=notes, periods=periods[row])

    def _lags(self, paths: Paths, periods: Periods) -> list[Lags]:
        """Those of the user's order, where they leave enough rows; or else BIC's."""
        order, largest = self._settings.order, self._settings.max_order
        if not order:
            return choose_lags(paths, periods, largest)
        given = seasonal_lags(order, periods)
        is_enough = paths.complete(given).sum(axis=1) >= len(given) + lagged.FEWEST_ROWS
        if is_enough.all():
            return [given] * len(paths)
        chosen = choose_lags(paths, periods, largest)
        return [given if enough else own for enough, own in zip(is_enough, chosen, strict=True)]

    def _first_periods(self, rest: Paths) -> tuple[seasons.ResidualAcf, dict[int, int]]:
        """The ACF of what the waves leave, and the period of each row that has one."""
        short = [seasons.SHORT_LAGS[: fit.sieve.order] for fit in self.fits]
        found = seasons.residual_acf(rest, short)
        periods = found.periods(beyond=list(map(len, short)))
        for row, timing in enumerate(rest.timings):
            if not periods[row] and timing.gaps and seasons.has_few_pairs(timing, short[row]):
                across = seasons.residual_acf_across_gaps(rest.take([row]), short[row])
                (periods[row],) = across.periods(beyond=len(seasons.SHORT_LAGS))
        return found, {row: period for row, period in enumerate(periods) if period}

    def _acf_left(self, rows: list[int]) -> seasons.ResidualAcf:
        """The ACF of each fit's own residuals."""
        return seasons.residual_acf(
            self._paths.take(rows), [self.fits[row].sieve.lags for row in rows]
        )

    def _not_needed(
        self, periods: dict[int, int], found: seasons.ResidualAcf, marginal: bool
    ) -> list[int]:
        """The papers' sieve holds its size on a season that it reaches, unless that is steady."""
        if not (rows := [row for row in periods if self.fits[row].timing.is_unbroken]):
            return []

        def is_steady(row: int) -> bool:
            period, length = periods[row], self.fits[row].timing.length
            rho = found.rho[row, period]
            cycles = mean_reversion(length / period, rho, rho, LEAST_SEASONAL_CORRELATION)
            return cycles < REVERSION_TO_DRAW or found.has_fixed_pattern(row, period)

        left = self._acf_left(rows)
        return [
            row
            for place, (row, other) in enumerate(zip(rows, left.periods(), strict=True))
            if not (other or left.is_left(place, periods[row]) or (marginal and is_steady(row)))
        ]

    def _add_second_seasons(self, rows: list[int]) -> None:
        if not rows:
            return
        seconds = self._acf_left(rows).periods(beyond=len(seasons.SHORT_LAGS))
        pairs = {
            row: (self.fits[row].periods[0], second)
            for row, second in zip(rows, seconds, strict=True)
            if second not in (0, *self.fits[row].periods)
        }
        with_first, both = list(self.fits), {}
        # A multiple of the first season may do for both.
        longer = {row: (second,) for row, (first, second) in pairs.items() if not second % first}
        self.allow_for(longer)
        for row, (first, second) in pairs.items():
            periods, fit = tuple(sorted((first, second))), with_first[row]
            if row in longer and not self._gains_from(row, periods):
                continue
            if _has_room_for(fit, periods):
                both[row] = periods
            else:
                doubt = _TWO_SEASONS(first=first, second=second)
                self.fits[row] = replace(fit, notes=[*fit.notes, doubt])
        self.allow_for(both)

    def _gains_from(self, row: int, periods: Periods) -> bool:
        own = self.fits[row].sieve.lags
        together = tuple(sorted({*own, *seasonal_lags(0, periods)}))
        return bool(improves(self._paths.take([row]), [own], together)[0])


def _has_room_for(fit: Adapted, periods: Periods) -> bool:
    rows = len(fit.timing.complete(seasonal_lags(0, periods)))
    has_rows = rows >= _TWO_SEASONS_SHARE * len(fit.z) + _TWO_SEASONS_ROWS
    return has_rows and 2 * math.lcm(*periods) <= fit.timing.usual_span
