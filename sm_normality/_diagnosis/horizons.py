"""
The horizons of one forecast in a table of diagnoses, as one search.

Each horizon has a test and a search of its regions, which share one p-value by Bonferroni's bound.
Those are adjusted by Benjamini and Hochberg's (1995) method, whose least is Simes's (1986) p-value
for all horizons at once. It holds for tests that are positively dependent, as overlapping ones are.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from statsmodels.stats.multitest import multipletests

from .._calibration.coverage import Coverage
from .._calibration.sentences import holding_within
from .._notes import list_words
from .._reports.summaries import format_bounded, pvalue_phrase
from .._results.rows import Row
from .._storage import Stored
from .._typing import FloatArray

# More forecasts than this are counted, and get no sentence each.
_MOST_DESCRIBED = 3


@dataclass(frozen=True, eq=False)
class AtHorizon(Stored):
    """What the diagnosis of a forecast at one horizon brings to the search of them all."""

    horizon: int
    # One for its test and the search of its regions together.
    pvalue: float
    alpha: float
    has_cause: bool
    # Whether either p-value is the least that its replicates allow.
    is_at_floor: bool
    coverage: Coverage


class Horizons:
    """The rows at these `places` of a table, which differ only in their horizon."""

    def __init__(self, name: str, places: list[int], found: list[AtHorizon]) -> None:
        self.name, self.places, self._found = name, places, found
        self._steps = np.array([each.horizon for each in found])
        own = [each.pvalue for each in found]
        self.pvalues: FloatArray = multipletests(own, method="fdr_bh")[1]
        self.fails = self.pvalues <= found[0].alpha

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
        for found in compress(self._found, self.fails):
            whole = found.coverage
            if whole.typical is not None and whole.is_central[whole.typical]:
                one = whole.only(whole.typical)
                row = one.frame().iloc[0]
                if not row.lower <= row.expected <= row.upper:
                    misses.append((abs(row.actual - row.expected), found.horizon, one))
        if not misses:
            return ""
        _, horizon, worst = max(misses, key=lambda each: each[:2])
        return f" At horizon {horizon} {holding_within(worst)}."

    def _of_chance(self) -> str:
        """Of the horizons that have a cause when they are taken alone."""
        named = [each for each in self._found if each.has_cause]
        if not named:
            return ""
        where = _name_steps(np.array([each.horizon for each in named]))
        if any(each.is_at_floor for each in named):
            return f" It has too few replicates to judge {where}: test it with more reps."
        return f" What was found at {where} may be chance."


def horizons_in(rows: Sequence[Row], found: Sequence[AtHorizon | None]) -> list[Horizons]:
    """One for each series and model that was diagnosed at several; `found` has one for each row."""
    forecasts: dict[tuple[Hashable, ...], dict[int, AtHorizon]] = defaultdict(dict)
    for place, (row, each) in enumerate(zip(rows, found, strict=True)):
        if each is not None and row.groups.get("horizon") is not None:
            others = (label for key, label in row.groups.items() if key != "horizon")
            forecasts[(row.variable, *others)][place] = each
    searches = []
    for key, own in forecasts.items():
        if len(own) > 1:
            labels = [str(label) for label in key if label is not None and len(forecasts) > 1]
            searches.append(Horizons(", ".join(labels), list(own), list(own.values())))
    return searches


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
