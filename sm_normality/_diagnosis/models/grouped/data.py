"""A grouped fit as its causes see it: its rows by unit and time, and what to call each."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...._inputs.calendar import is_time_name
from ...._inputs.grouping import is_same_split
from ...._inputs.labels import quote_label
from ...._inputs.order import tells_time
from ...._inputs.origin import Design
from ...._inputs.timeline import Timeline
from ...._inputs.timing import Timing
from ...._models.families.grouped_fit import GroupedFit
from ...._models.families.mixed_rebuild import MixedFit, cells_of
from ...._models.rebuild import DiagnosedRows
from ...._notes import list_words
from ...._statistics.groups import less_group_means
from ...._typing import FloatArray, IntArray
from ...regression.regressors import Regressors
from ...regression.variables import Groups, Variable, regressors_of

# Several sets of fixed effects are taken out in turn, until a round changes less than this share.
_MOST_SWEEPS, _SWEPT = 200, 1e-9
# A regressor is the occasion of repeated measures if each of its values is shared by so many units.
_UNITS_AN_OCCASION = 3
_MOST_LISTED = 4
# A regressor of which the fixed effects leave a smaller share is absorbed, but for rounding.
_ABSORBED = 1e-6


@dataclass(frozen=True, eq=False)
class TimeInUnits:
    """What orders each unit's rows: the `labels` of the rows, and the `ranks` of those."""

    name: Hashable
    labels: pd.Index

    @property
    def ranks(self) -> IntArray:
        return pd.factorize(self.labels, sort=True)[0]


class GroupedData:
    """
    What all trials of a fit share. `rows` puts the model's rows in order of unit and time.

    Without a `time` a unit's rows are in order of their values, so that theirs changes nothing.
    """

    def __init__(self, fit: GroupedFit) -> None:
        self.fit, time = fit, _time_of(fit)
        units = _ranks(fit.units.labels)[fit.units.codes]
        self.rows = np.lexsort([fit.response, *([time.ranks] if time else []), units])
        self.units = pd.factorize(fit.units.codes[self.rows])[0]
        self.starts = np.flatnonzero(np.diff(self.units, prepend=-1))
        self.nunits, self.y = len(self.starts), fit.response[self.rows]
        self.log_nobs, self.sqrt_weights = math.log(len(self.y)), fit.sqrt_weights[self.rows]
        self.time = time and TimeInUnits(time.name, time.labels[self.rows])
        labels = fit.units.labels[fit.units.codes[self.rows[self.starts]]].tolist()
        named = "" if fit.units.name is None else f" of {fit.units.name!r}"
        self.groups = Groups(f"the groups{named}", self.units, labels)
        self.regressors = Regressors(fit, self.rows, [self.groups], fit.has_fixed_units)
        self._swept = [each[self.rows] for each in fit.other_fixed_effects]
        absorbed = self.units if fit.has_fixed_units else None
        columns = self.regressors.columns
        left = self.swept(columns).copy()
        left[:, np.linalg.norm(left, axis=0) <= _ABSORBED * np.linalg.norm(columns, axis=0)] = 0
        self.basis = Design(left, absorbed).basis()
        fixed = sum(int(each.max()) for each in self._swept) + (
            self.nunits if fit.has_fixed_units else 0
        )
        self.degrees = len(self.y) - self.basis.shape[1] - fixed

    def swept(self, columns: FloatArray) -> FloatArray:
        """Less its fixed effects, by alternating projections (Guimaraes and Portugal, 2010)."""
        factors = [*self._swept, *([self.units] if self.fit.has_fixed_units else [])]
        rows = columns.T * self.sqrt_weights
        for _ in range(_MOST_SWEEPS if len(factors) > 1 else 1):
            before = rows
            for codes in factors:
                rows = less_group_means(rows, codes, self.sqrt_weights)
            if np.abs(rows - before).max(initial=0) <= _SWEPT * np.abs(rows).max(initial=0):
                break
        return (rows / self.sqrt_weights).T

    @property
    def time_variable(self) -> Variable | None:
        """Its `time` in numbers: its own, or the periods from its first."""
        if self.time is None:
            return None
        is_number = self.time.labels.dtype.kind in "iuf"
        values = self.time.labels.to_numpy(float) if is_number else self.time.ranks.astype(float)
        return Variable(
            values, name=self.time.name if is_number else f"{self.time.name}, in periods"
        )

    @property
    def steps(self) -> FloatArray:
        """The periods from each row's last one; infinite for a unit's first."""
        assert self.time is not None
        ranks = self.time.ranks
        # Where units share few dates, each one's own occasions count as periods.
        is_shared = (
            len(ranks) >= _UNITS_AN_OCCASION * (ranks.max() + 1) or self.fit.dates is not None
        )
        steps = np.diff(ranks, prepend=0).astype(float) if is_shared else np.ones(len(ranks))
        steps[self.starts] = np.inf
        return steps

    @property
    def labels(self) -> pd.Index:
        """Each row's unit; and its time, or else its own label."""
        units = pd.Index(self.groups.labels, tupleize_cols=False)[self.units]
        second = self.time.labels if self.time else self._row_labels
        names = [self.fit.units.name or "group", self.time.name if self.time else "row"]
        return pd.MultiIndex.from_arrays([units, second.to_flat_index()], names=names)

    @property
    def _row_labels(self) -> pd.Index:
        if self.fit.index is not None:
            return self.fit.index[self.rows]
        return pd.Index(self.fit.fitted_rows[self.rows])

    @property
    def timeline(self) -> Timeline:
        ages = np.arange(len(self.y)) - self.starts[self.units]
        return Timeline(Timing(ages, self.starts), self._row_labels, "row")

    @property
    def diagnosed_rows(self) -> DiagnosedRows:
        return DiagnosedRows(self.rows, self.timeline, self.y)

    def name_units(self, codes: Sequence[int]) -> str:
        """Such as "Subject 308 and 332"."""
        noun = self.fit.units.name or ("group" if len(codes) == 1 else "groups")
        return (
            f"{noun} "
            f"{list_words([quote_label(self.groups.labels[code]) for code in sorted(codes)])}"
        )

    def name_rows(self, rows: Sequence[int]) -> str:
        """Such as "Subject 332 at Days 6 and 7", or "row 59 of Subject 332"."""
        by_unit: dict[int, list[str]] = {}
        labels = self.time.labels if self.time else self._row_labels
        for row in sorted(rows):
            by_unit.setdefault(int(self.units[row]), []).append(quote_label(labels[row]))
        if len(by_unit) > _MOST_LISTED:
            return f"{len(rows)} rows in {len(by_unit)} groups"
        if self.time:
            named = [
                f"{self.name_units([unit])} at {self.time.name} {list_words(own)}"
                for unit, own in by_unit.items()
            ]
        else:
            named = [
                f"row{'s' if own[1:] else ''} {list_words(own)} of {self.name_units([unit])}"
                for unit, own in by_unit.items()
            ]
        return ", and ".join(named) if len(named) == 2 and len(rows) > 2 else list_words(named)


def _ranks(labels: pd.Index) -> IntArray:
    try:
        return labels.argsort().argsort()
    except TypeError:  # Labels that cannot be compared.
        return labels.astype(str).argsort().argsort()


def _time_of(fit: GroupedFit) -> TimeInUnits | None:
    """The first that tells each unit's rows apart. The order of the rows is never one."""
    if fit.dates is not None:
        return TimeInUnits(fit.dates.name or "time", fit.dates)
    for time in _possible_times(fit):
        if not time.labels.hasnans and cells_of(time.labels, fit.units.codes).max() + 1 == len(
            time.labels
        ):
            return time
    return None


def _possible_times(fit: GroupedFit) -> Iterator[TimeInUnits]:
    """What is named as time; dates in the index; and a regressor that numbers shared occasions."""
    variables, _ = regressors_of(fit, np.arange(len(fit.response)))
    yield from (
        TimeInUnits(each.name, _plain(each.values)) for each in variables if is_time_name(each.name)
    )
    if isinstance(fit, MixedFit) and fit.formula is not None:
        for name in filter(is_time_name, fit.formula.columns):
            column = fit.column(name)
            if is_same_split(pd.factorize(column)[0], pd.factorize(fit.response)[0]):
                continue  # It is the response itself, as a duration may be.
            if column.dtype.kind in "iufM" or isinstance(column.dtype, pd.PeriodDtype):
                yield TimeInUnits(name, pd.Index(column))
    if fit.index is not None and tells_time(fit.index):
        dates = fit.index.get_level_values(-1)
        yield TimeInUnits(dates.name or "date", dates)
    for each in variables:
        if len(np.unique(each.values)) * _UNITS_AN_OCCASION <= len(each.values):
            yield TimeInUnits(each.name, _plain(each.values))


def _plain(values: FloatArray) -> pd.Index:
    return pd.Index(values if (values % 1).any() else values.astype(np.int64))
