"""Samples that were sorted, whose order says nothing of their dependence."""

import math
from dataclasses import replace

import numpy as np

from .._notes import Kind, Note
from .._typing import BoolArray, FloatArray, IntArray
from .._warnings import DependenceWarning
from .sample import CLOSED_GAPS, JointSample, Sample, is_in_time
from .suspects import HUGE_START

_SORTED_TEXT = (
    "The rows are sorted{by}, so they were tested as independent. If they are a time series that "
    'only {moves}, give them a time index, and test their changes or pass target="innovations".'
)
_SORTED = Kind("sorted", _SORTED_TEXT, examples=("moves",), concerns="values")
_TOO_EVEN = Kind(
    "too_even",
    _SORTED_TEXT + " Their steps are far more even than those of sorted independent draws.",
    DependenceWarning,
    ("moves",),
)
_SORTED_IN_GROUPS = Kind(
    "sorted_in_groups",
    "The rows are sorted{by} within groups, so they were tested as independent. If they are in "
    "time order, give them a time index.",
    concerns="values",
)
# Without groups to go by, sorted runs must be long: they start again in at most this share of rows,
_OF_ROWS = 0.05
# and once for so many moves onward, since tied rows do not move.
_MOVES_A_RUN = 4
# In starting again they give back this share of their rise, as a trend does not.
_GIVEN_BACK = 0.25
# So many moves within groups all go one way by chance twice in a million samples.
_FEWEST_MOVES = 20
# A regressor that rows were sorted by stays the same in over this share of them.
_OF_A_KEY = 0.5
# Fitted values follow about half of the moves of a sorted response, and this share of a trend's.
_EXPLAINED_SHARE = 0.9
# Relative differences below this are rounding error.
_ROUNDING = 1e-10
# Fewer values are often in order by chance. So many are looked at first, which rules out most.
_FEWEST = 8
# Between sorted draws, a step's share of itself and the next is uniform, so its distance from a
# half has this mean and about this deviation. Steps are too even at this many standard errors.
_USUAL_UNEVENNESS, _ITS_DEVIATION, _CLEAR = 0.25, 0.16, 4


def with_sorting(sample: Sample, notes: list[Note]) -> tuple[Sample, list[Note]]:
    """The sample and its notes, marked if its rows are undated and sorted."""
    if sample.grouping:  # Then they are not independent, in any order.
        return sample, notes
    if (note := _sorting(sample)) is None or is_in_time(sample):
        return sample, notes
    kept = [note for note in notes if note.kind not in (HUGE_START, CLOSED_GAPS)]
    return replace(sample, is_sorted=True), [*kept, note]


def _sorting(sample: Sample) -> Note | None:
    """How its rows are sorted, if they are."""
    if len(sample.values) < _FEWEST or sample.in_time:
        return None
    keys = [("", sample.values)]
    if isinstance(sample, JointSample):
        keys = [(f" by {n!r}", x) for n, x in zip(sample.names, sample.values.T, strict=True)]
    elif (response := _unexplained_response(sample)) is not None:
        keys.append((" by the response", response))
    for by, values in keys:
        if is_monotone(values):
            kind = _TOO_EVEN if _has_even_steps(values) else _SORTED
            return kind(by=by, moves="rises" if values[-1] > values[0] else "falls")
    neighbours = _neighbours_in_groups(sample)
    # A sorted response sorts the residuals too, so it is named first.
    for by, values in keys[::-1]:
        if _is_in_sorted_runs(values) or (neighbours and _never_turn(values, *neighbours)):
            return _SORTED_IN_GROUPS(by=by)
    return None


def _unexplained_response(sample: Sample) -> FloatArray | None:
    """That of a fit, unless its fitted values explain its order."""
    if (origin := sample.origin) is None:
        return None
    if (response := origin.response) is not None:
        weights = 1.0 if origin.sqrt_weights is None else origin.sqrt_weights
        fitted = response - sample.values / weights
    elif (model := origin.specification) is not None and model.fitted is not None:
        # Where whitening mixes the rows, only its specification has these.
        response, fitted = model.response[origin.rows], model.fitted[origin.rows]
    else:
        return None
    rows = np.arange(len(response) - 1)
    if sample.has_levels and (neighbours := _neighbours_in_groups(sample)):
        return None if moves_with(response, fitted, *neighbours) else response
    return None if moves_with(response, fitted, rows, rows + 1) else response


def moves_with(response: FloatArray, fitted: FloatArray, before: IntArray, after: IntArray) -> bool:
    """
    Whether the fitted values rise and fall with the response, from each row to its neighbour.

    Then the rows are in the order of a regressor, as on a growth curve, and no sort has put their
    errors in order.
    """
    steps, fitted_steps = (values[after] - values[before] for values in (response, fitted))
    is_moved = np.abs(fitted_steps) > _ROUNDING * np.ptp(response)
    with_it = np.count_nonzero(is_moved & (np.sign(steps) == np.sign(fitted_steps)))
    return bool(with_it > _EXPLAINED_SHARE * np.count_nonzero(steps))


def _neighbours_in_groups(sample: Sample) -> tuple[IntArray, IntArray] | None:
    """The rows that follow one another in a unit of its index, or a cell of its regressors."""
    design = sample.origin.design if sample.origin else None
    if not (sample.has_levels or design):
        return None
    if sample.index is not None and sample.has_levels:
        units = sample.index.codes[0]
        order = np.argsort(units, kind="stable")
        is_same = np.diff(units[order]) == 0
        return order[:-1][is_same], order[1:][is_same]
    assert design is not None and sample.origin is not None
    weights = sample.origin.sqrt_weights
    is_same = np.ones(len(sample.values) - 1, bool)
    for column in design.columns.T:
        stays = _stays(column if weights is None else column / weights)
        if stays.mean() > _OF_A_KEY:
            is_same &= stays
    rows = np.flatnonzero(is_same)
    return rows, rows + 1


def _stays(column: FloatArray) -> BoolArray:
    return np.abs(np.diff(column)) <= _ROUNDING * np.abs(column[1:])


def _never_turn(values: FloatArray, before: IntArray, after: IntArray) -> bool:
    """Whether they only rise, or only fall, from each of many rows to its neighbour."""
    steps = values[after] - values[before]
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(not min(rises, falls) and max(rises, falls) >= _FEWEST_MOVES)


def _is_in_sorted_runs(values: FloatArray) -> bool:
    """No stationary Gaussian series does: it is the same backwards, so falls as often as rises."""
    if not is_monotone(values[:_FEWEST]):
        return False
    steps = np.diff(values)
    onward, back = sorted((steps[steps > 0], -steps[steps < 0]), key=len, reverse=True)
    are_long = len(back) <= min(_OF_ROWS * len(values), len(onward) / _MOVES_A_RUN)
    return are_long and len(onward) >= _FEWEST_MOVES and back.sum() >= _GIVEN_BACK * onward.sum()


def seems_sorted(values: FloatArray) -> bool:
    """As a whole, or in long runs."""
    is_long = len(values) >= _FEWEST and np.ptp(values) > 0
    return bool(is_long and (is_monotone(values) or _is_in_sorted_runs(values)))


def is_monotone(values: FloatArray) -> bool:
    """Whether they never fall, or never rise."""
    first = values[:_FEWEST].tolist()
    if sorted(first) not in (first, first[::-1]):
        return False
    return bool((values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all())


def _has_even_steps(values: FloatArray) -> bool:
    steps = np.abs(np.diff(values))
    if not steps.all():  # Ties make the steps those of a grid.
        return False
    unevenness = np.abs(steps[1:] / (steps[1:] + steps[:-1]) - 0.5).mean()
    return unevenness < _USUAL_UNEVENNESS - _CLEAR * _ITS_DEVIATION / math.sqrt(len(steps))


def unsorted(sample: Sample, values: FloatArray) -> FloatArray:
    """Its values for a statistic: in a fixed random order if it is sorted, as some read order."""
    return values[neutral_order(len(values))] if sample.is_sorted else values


def neutral_order(count: int) -> IntArray:
    """A random order of so many rows, the same each time."""
    return np.random.default_rng(0).permutation(count)
