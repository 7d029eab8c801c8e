"""
Outliers in a series, of the two kinds of Fox (1972). Each costs 2.5 log n.

An innovational outlier is a large shock, which later values follow. The k largest shocks each get a
dummy, where k, from 1 to a few, has the least BIC.

An additive outlier is a wrong value, which later ones do not follow. Let P be the inverse
covariance of the autoregression's values, once their mean is removed. The error in value t is
estimated as (P x)[t] / P[t, t], and its squared score is (P x)[t]^2 / P[t, t], over the mean of the
others'. The worst is corrected and the rest are scored again, as in Chang, Tiao and Chen (1988).
All are kept up to the last whose squared score exceeds its cost.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..._code.data import series_code
from ..._code.expressions import NP, Code
from ..._code.rows import rows_of_series
from ..._graphics.views import Marks
from ..._inputs.labels import format_label
from ..._inputs.timeline import Timeline
from ..._models.error_models import POSITIVE, STRONG
from ..._models.rebuild import Rebuild
from ..._notes import list_words
from ..._nulls.simulation import Step
from ..._typing import FloatArray, IntArray
from ..baseline import Baseline, Setting
from ..cause import SEARCHED, Cause, Finding, ScaledAndShifted
from ..regression.fit import places_among
from ..remedy import CHECK_FIRST, MendedSeries, Remedy
from ..shocks import Whitener

# More than a few are heavy tails: one in 75 values, within these limits and an eighth of them all.
_VALUES_AN_OUTLIER, _OUTLIERS, _LARGEST_SHARE = 75, (3, 8), 1 / 8
# What each costs besides in a regression, whose own robust fit has seen any gross ones. Strong
# evidence twice over keeps out the mild ones that estimated lags make.
_IN_A_REGRESSION = 2 * STRONG
# A sentence lists no more; `Diagnosis.extremes` has them all.
_MOST_DESCRIBED = 10


class Outliers(Cause):
    name = words = "outliers"
    sets_rows_aside = True
    imitates = ("heavy_tails",)
    # Their cost allows for how many rows there are, so chance gives this much about once in 100.
    least_evidence = POSITIVE

    def applies_to(self, baseline: Baseline) -> bool:
        """A regression has a search of its own, but that does not see the errors' lags."""
        return not baseline.has_robust_fit or bool(baseline.whitener.lags)

    def in_values(self, baseline: Baseline) -> list[Finding]:
        if baseline.filters_its_outliers:  # `Interventions` seeks those of its values.
            return []
        first = self._additive(baseline, baseline.whitener)
        # Outliers weaken the fitted autoregression, so look again with that of the mended series.
        mended = baseline.autoregression_of(first.repaired)[0]
        return [first, self._additive(baseline, mended)]

    def _additive(self, baseline: Baseline, whitener: Whitener) -> Finding:
        z, precision = baseline.z, whitener.precision()
        _, found = AdditiveOutliersRemoved(precision, most_outliers(len(z))).search(z[None])
        count = count_clear([square for _, square in found], len(z))
        repair, squares = AdditiveOutliersRemoved(precision, count), dict(found[:count])
        repaired = repair.apply(z[None])[0]
        # In deviations of what the neighbours leave unknown, which is how each was judged.
        sizes = {
            row: math.copysign(square**0.5, z[row] - repaired[row])
            for row, square in squares.items()
        }
        return self.of_values(sizes, repair, repaired, count, baseline)

    def of_values(
        self,
        sizes: dict[int, float],
        repair: Step,
        repaired: FloatArray,
        count: int,
        baseline: Baseline,
    ) -> Finding:
        """The finding of a repair that mends `count` values, of these rows and sizes."""
        z, rows, setting = baseline.z, tuple(sizes), baseline.setting
        text = describe_outliers(rows, np.array([*sizes.values()]), setting)
        cost, restore = count * SEARCHED * math.log(len(z)), ScaledAndShifted(centre=z - repaired)
        if setting.is_of_regression:
            cost += count * _IN_A_REGRESSION
        found = Finding(self, text, len(rows), repaired, cost, repair, restore, on_values=True)
        return replace(found, rows=rows, gist=gist_of_outliers(rows, setting))

    def in_shocks(self, shocks: FloatArray, setting: Setting) -> list[Finding]:
        if setting.is_of_regression:  # No dummy in its mean can take out a shock.
            return []
        n, largest_first = len(shocks), np.argsort(-np.abs(shocks))
        counts = np.arange(1, most_outliers(n) + 1)
        costs = counts * SEARCHED * math.log(n)
        squares_left = [
            np.delete(shocks, largest_first[:k]).var() * (n - k) + 1e-300 for k in counts
        ]
        count = int(counts[np.argmin(n * np.log(squares_left) + costs)])
        repair, places = OutliersRemoved(count), np.sort(largest_first[:count])
        repaired, rows = repair.apply(shocks[None].copy())[0], tuple(places.tolist())
        sizes = shocks[places] / (repaired.std() or 1.0)
        text, restore = describe_outliers(rows, sizes, setting), OutliersPlaced(places, sizes)
        found = Finding(self, text, count, repaired, costs[count - 1], repair, restore, rows=rows)
        return [replace(found, steps=rows, gist=gist_of_outliers(rows, setting, "shock"))]

    def mark(self, found: Finding, marks: Marks, baseline: Baseline) -> Marks:
        return with_outliers(marks, found.rows, baseline.setting)

    def mend_series(
        self, found: Finding, y: Code, baseline: Baseline, whitener: Whitener
    ) -> MendedSeries:
        picker, rows = rows_of_series(y, baseline.setting), sorted(found.rows)
        labels = picker.labels(rows)
        rest = y.iloc[NP.delete(picker.positions, rows)] if labels is None else y.drop(labels)
        return MendedSeries(f"leave out {baseline.setting.places(rows)}", rest)

    def mend_groups(self, found: Finding, baseline: Baseline) -> Remedy:
        """They become missing, so that the rest keep their groups."""
        grouped, origin = baseline.grouped, baseline.sample.origin
        assert grouped and grouped.origin and origin
        y = series_code(grouped, keeps_missing=True)
        picker = rows_of_series(y, baseline.setting, places_among(origin.rows, grouped.origin.rows))
        if (labels := picker.labels(sorted(found.rows))) is None:
            is_outlier = NP.isin(picker.positions, picker.places[list(found.rows)])
        else:
            is_outlier = y.index.isin(labels)
        action = f"leave out {baseline.setting.places(found.rows)}"
        return Remedy(action, y.mask(is_outlier), after=CHECK_FIRST, groups=baseline.group_codes)

    def mend_model(self, found: Finding, rebuild: Rebuild) -> None:
        rebuild.add_interventions(found.rows, found.steps)

    def advise(self, found: Finding, baseline: Baseline) -> Remedy:
        places = baseline.setting.places(found.rows)
        if baseline.is_of_effects:
            lead = "If they are unlike the others,"
            return Remedy("give each a dummy, and test again", lead=lead, first=f"check {places}")
        return Remedy(f"check the data at {places}, correct or drop any errors, and test again")


def most_outliers(nobs: int) -> int:
    return int(min(np.clip(nobs // _VALUES_AN_OUTLIER, *_OUTLIERS), _LARGEST_SHARE * nobs))


def count_clear(squared_scores: list[float], nobs: int) -> int:
    """One masks another, so all count up to the last that is clear; and at least the first."""
    cost = SEARCHED * math.log(nobs)
    return max([i for i, square in enumerate(squared_scores, 1) if square > cost], default=1)


def with_outliers(marks: Marks, rows: tuple[int, ...], setting: Timeline) -> Marks:
    labels = {row: format_label(setting.labels[row]) for row in rows}
    return replace(marks, outliers=marks.outliers | labels)


def gist_of_outliers(rows: tuple[int, ...], setting: Timeline, what: str = "value") -> str:
    """`what` is at each of the rows, if they are dates."""
    plural, are = ("s", "are outliers") if len(rows) > 1 else ("", "is an outlier")
    at = f"the {what}{plural} at " if setting.is_dated else ""
    return f"{at}{setting.some_places(rows)} {are}"


def describe_outliers(rows: tuple[int, ...], sizes: FloatArray, setting: Timeline) -> str:
    size = dict(zip(rows, sizes, strict=True))
    worst = sorted(rows, key=lambda row: -abs(size[row]))[:_MOST_DESCRIBED]
    each = [
        f"{setting.place(row)} ({size[row]:+.1f} s.d.)" for row in setting.in_label_order(worst)
    ]
    if len(rows) > len(worst):
        each.append(f"{len(rows) - len(worst):,} more")
    if len(each) > 1:
        return f"The values at {list_words(each)} stand apart"
    return f"The value at {each[0]} stands apart"


@dataclass(frozen=True)
class OutliersRemoved(Step):
    """Each of the `count` largest gets a dummy, which sets its shock to the others' mean."""

    count: int

    def apply(self, paths: FloatArray) -> FloatArray:
        worst = np.argpartition(np.abs(paths), -self.count, axis=1)[:, -self.count :]
        rest = paths.sum(axis=1) - np.take_along_axis(paths, worst, axis=1).sum(axis=1)
        np.put_along_axis(paths, worst, rest[:, None] / (paths.shape[1] - self.count), axis=1)
        return paths


@dataclass(frozen=True)
class OutliersPlaced(Step):
    """Sets the shocks at some places to these many standard deviations."""

    places: IntArray
    sizes: FloatArray

    def apply(self, paths: FloatArray) -> FloatArray:
        paths[:, self.places] = self.sizes * paths.std(axis=1, keepdims=True)
        return paths


@dataclass(frozen=True)
class AdditiveOutliersRemoved(Step):
    """Replaces the `count` least likely values, one by one, with what their neighbours imply."""

    precision: sparse.csr_matrix
    count: int

    def search(self, x: FloatArray) -> tuple[FloatArray, list[tuple[int, float]]]:
        """The mended rows; and for the first, the place and the squared score of each value."""
        x, each, found, n = x.copy(), np.arange(len(x)), [], x.shape[1]
        # P[t, t], for values whose mean is removed.
        totals = self.precision @ np.ones(n)
        information = self.precision.diagonal() - 2 * totals / n + totals.sum() / n**2
        for _ in range(self.count):
            gradients = (self.precision @ (x - x.mean(axis=1, keepdims=True)).T).T
            errors = (gradients - gradients.mean(axis=1, keepdims=True)) / information
            scores = errors**2 * information
            worst, largest = scores.argmax(axis=1), scores[0].max()
            x[each, worst] -= errors[each, worst]
            variance = (scores[0].sum() - largest) / n
            found.append((int(worst[0]), float(largest / variance)))
        return x, found

    def apply(self, paths: FloatArray) -> FloatArray:
        return self.search(paths)[0]
