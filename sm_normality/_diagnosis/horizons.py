"""
The horizons of one forecast in a table of diagnoses, as one search.

Each horizon has a test and a search of its regions, which share one p-value by Bonferroni's bound.
Those are adjusted by Benjamini and Hochberg's (1995) method, whose least is Simes's (1986) p-value
for all horizons at once. It holds for tests that are positively dependent, as overlapping ones are.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np
from statsmodels.stats.multitest import multipletests

from .._calibration.sentences import holding_within
from .._notes import list_words
from .._reports.summaries import format_bounded, pvalue_phrase
from .._results.rows import Row
from .._typing import FloatArray

# More forecasts than this are counted, and get no sentence each.
_MOST_DESCRIBED = 3


class Horizons:
    """The rows at these `places` of a table, which differ only in their horizon."""

    def __init__(self, name: str, places: list[int], rows: Sequence[Row]) -> None:
        self.name, self.places = name, places
        self._diagnoses = [rows[place].result for place in places]
        self._steps = np.array([each.results.horizon for each in self._diagnoses])
        own = [each._pvalue_anywhere for each in self._diagnoses]
        self.pvalues: FloatArray = multipletests(own, method="fdr_bh")[1]
        self.fails = self.pvalues <= self._diagnoses[0]._alpha

    def sentences(self) -> str:
        whose = f"The forecast{f' {self.name!r}' if self.name else ''}"
        pvalue = f"{pvalue_phrase(format_bounded(self.pvalues.min(), 0))} for the whole search"
        count = f"its {len(self._steps)} horizons"
        if self.fails.all():
            return f"{whose} fails at each of {count} ({pvalue}).{self._of_the_worst()}"
        if self.fails.any():
            where = _name_steps(self._steps[self.fails])
            return f"{whose} fails at {where}, of {count} ({pvalue}).{self._of_the_worst()}"
        return f"{whose} is not rejected over {count} ({pvalue}).{self._of_chance()}"

    def _of_the_worst(self) -> str:
        """The failing horizon whose usual interval is furthest from its level, if one is off."""
        misses = []
        for place in np.flatnonzero(self.fails):
            results = self._diagnoses[place].results
            whole = results._evidence.coverage
            if whole.typical is not None and whole.is_central[whole.typical]:
                one = whole.only(whole.typical)
                row = one.frame().iloc[0]
                if not row.lower <= row.expected <= row.upper:
                    misses.append((abs(row.actual - row.expected), results.horizon, one))
        if not misses:
            return ""
        _, horizon, worst = max(misses, key=lambda each: each[:2])
        return f" At horizon {horizon} {holding_within(worst)}."

    def _of_chance(self) -> str:
        """Of the horizons that have a cause when they are taken alone."""
        named = [each for each in self._diagnoses if each.cause]
        if not named:
            return ""
        where = _name_steps(np.array([each.results.horizon for each in named]))
        least = (min(each.results.pvalue, each.checks["pvalue"].min()) for each in named)
        if min(least) <= 1 / (named[0].reps + 1):
            return f" It has too few replicates to judge {where}: test it with more reps."
        return f" What was found at {where} may be chance."


def horizons_in(rows: Sequence[Row]) -> list[Horizons]:
    """One for each series and model that was diagnosed at several."""
    places: dict[tuple[Hashable, ...], list[int]] = defaultdict(list)
    for place, row in enumerate(rows):
        if row.result is not None and row.groups.get("horizon") is not None:
            others = (label for key, label in row.groups.items() if key != "horizon")
            places[(row.variable, *others)].append(place)
    found = []
    for key, own in places.items():
        is_a_forecast = getattr(rows[own[0]].result.results, "horizon", None) is not None
        if own[1:] and is_a_forecast:
            labels = [str(label) for label in key if label is not None and len(places) > 1]
            found.append(Horizons(", ".join(labels), own, rows))
    return found


def adjusted_pvalues(forecasts: list[Horizons], count: int) -> FloatArray:
    """For each of so many rows; NaN for one that is none of their horizons."""
    pvalues = np.full(count, np.nan)
    for each in forecasts:
        pvalues[each.places] = each.pvalues
    return pvalues


def describe_horizons(forecasts: list[Horizons]) -> list[str]:
    if len(forecasts) <= _MOST_DESCRIBED:
        return [each.sentences() for each in forecasts]
    failing = sum(each.fails.any() for each in forecasts)
    return [
        f"With a p-value for all horizons of each, {failing} of {len(forecasts)} forecasts fail."
    ]


def _name_steps(steps: np.ndarray) -> str:
    """Such as "horizons 2 and 6 to 12"."""
    steps = np.sort(steps)
    named: list[str] = []
    for run in np.split(steps, np.flatnonzero(np.diff(steps) > 1) + 1):
        named += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else list(map(str, run))
    return f"horizon{'s' if len(steps) > 1 else ''} {list_words(named)}"
