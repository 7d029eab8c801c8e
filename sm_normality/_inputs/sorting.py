"""Samples that were sorted, whose order says nothing of their dependence."""

import math
from dataclasses import replace

import numpy as np

from .._notes import Kind, Note
from .._typing import FloatArray
from .._warnings import DependenceWarning
from .sample import CLOSED_GAPS, JointSample, Sample, is_in_time
from .suspects import HUGE_START

_SORTED_TEXT = (
    "The rows are sorted{by}, so they were tested as independent. If they are a time series that "
    'only {moves}, give them a time index, and test their changes or pass target="innovations".'
)
_SORTED = Kind("sorted", _SORTED_TEXT, examples=("moves",))
_TOO_EVEN = Kind(
    "too_even",
    _SORTED_TEXT + " Their steps are far more even than those of sorted independent draws.",
    DependenceWarning,
    ("moves",),
)
# Fewer values are often in order by chance. So many are looked at first, which rules out most.
_FEWEST = 8
# Between sorted draws, a step's share of itself and the next is uniform, so its distance from a
# half has this mean and about this deviation. Steps are too even at this many standard errors.
_USUAL_UNEVENNESS, _ITS_DEVIATION, _CLEAR = 0.25, 0.16, 4


def with_sorting(sample: Sample, notes: list[Note]) -> tuple[Sample, list[Note]]:
    """The sample and its notes, marked if its rows are undated and sorted."""
    if sample.grouping:  # Then they are not independent, in any order.
        return sample, notes
    keys = [("", sample.values)]
    if isinstance(sample, JointSample):
        keys = [(f" by {n!r}", x) for n, x in zip(sample.names, sample.values.T, strict=True)]
    elif sample.origin is not None and sample.origin.response is not None:
        keys.append((" by the response", sample.origin.response))
    for by, values in keys:
        if len(values) >= _FEWEST and _is_sorted(values) and not is_in_time(sample):
            kind = _TOO_EVEN if _has_even_steps(values) else _SORTED
            note = kind(by=by, moves="rises" if values[-1] > values[0] else "falls")
            kept = [note for note in notes if note.kind not in (HUGE_START, CLOSED_GAPS)]
            return replace(sample, is_sorted=True), [*kept, note]
    return sample, notes


def _is_sorted(values: FloatArray) -> bool:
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
    return np.random.default_rng(0).permutation(values) if sample.is_sorted else values
