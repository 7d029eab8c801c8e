"""One pass over a stack of series, which a lone series, a table and windows all go through."""

from dataclasses import dataclass

import numpy as np

from .._inputs.holds import HELD, held_response_doubts, hold_doubts
from .._inputs.joint import name_series
from .._inputs.lattices import lattice_doubts
from .._inputs.sample import JointSample, Sample
from .._inputs.sorting import unsorted
from .._inputs.stack import Stack
from .._inputs.ties import HEAVY_TIES, TIES, tie_doubts
from .._inputs.timing import arrange
from .._notes import Note, by_row
from .._nulls.base import Fits, FittedNull
from .._typing import FloatArray
from .limits import length_fault
from .plan import Plan


@dataclass(frozen=True)
class Prepared:
    """A series, with what the pass found of it."""

    sample: Sample
    z: FloatArray
    # Those on getting it, and on its ties.
    notes: list[Note]
    # By the position of the method.
    doubts: dict[int, list[Note]]
    # By that of each group's first method, where the null needs no closer look.
    fitted: dict[int, FittedNull | None]
    # Its skewness and kurtosis.
    moments: tuple[float, float] | None = None


class Screen:
    """The ties of each row, its doubts under each method, and the nulls that fit it at once."""

    def __init__(self, stack: Stack, plan: Plan) -> None:
        methods = {i: m for i, m in enumerate(plan.methods) if not length_fault(m, stack.nobs)}
        self.ties = [*tie_doubts(stack), hold_doubts(stack.in_time_order)]
        self.doubts = {i: m.null.doubts(m.statistic, stack) for i, m in methods.items()}
        self.fits: dict[int, Fits] = {}
        for group in [] if plan.is_joint else plan.groups:
            statistics = [methods[i].statistic for i in group if i in methods]
            if statistics and (fits := plan.methods[group[0]].null.fit_many(stack, statistics)):
                self.fits[group[0]] = fits


def prepare(series: list[tuple[Sample, list[Note]]], plan: Plan) -> list[Prepared]:
    """Samples of one length, each with the notes on getting it."""
    samples, count = [sample for sample, _ in series], len(series)
    if isinstance(samples[0], JointSample):
        return [_prepare_jointly(sample, notes, plan) for sample, notes in series]
    stack = Stack(np.array([unsorted(sample, sample.values) for sample in samples]), samples)
    screen, fitted = Screen(stack, plan), [dict[int, FittedNull | None]() for _ in samples]
    for first, fits in screen.fits.items():
        for place, row in enumerate(fits.rows.tolist()):
            fitted[row][first] = fits.fitted(place, samples[row])
    ties = by_row(screen.ties, count)
    doubts = {i: by_row(flags, count) for i, flags in screen.doubts.items()}
    moments = list(zip(stack.batch.skew.tolist(), stack.batch.kurtosis.tolist(), strict=True))
    return [
        Prepared(
            sample,
            stack.z[row],
            notes + _with_response(sample, ties[row]),
            {i: each[row] for i, each in doubts.items()},
            fitted[row],
            moments[row],
        )
        for row, (sample, notes) in enumerate(series)
    ]


def _with_response(sample: Sample, ties: list[Note]) -> list[Note]:
    """How a fit's response was observed, in place of the ties that this explains."""
    if sample.origin is None or sample.origin.response is None:
        return ties
    rounded = lattice_doubts(sample)
    held = held_response_doubts(arrange(sample)[0] if sample.has_levels else sample)
    explained = [HEAVY_TIES] if rounded else []
    explained += [HELD, *TIES] if held else []
    return [note for note in ties if note.kind not in explained] + rounded + held


def _prepare_jointly(sample: Sample, notes: list[Note], plan: Plan) -> Prepared:
    """Its own series are the stack."""
    assert isinstance(sample, JointSample)
    stack, names = Stack(unsorted(sample, sample.values).T, [sample]), sample.names
    screen = Screen(stack, plan)
    ties = name_series(names, by_row(screen.ties, len(names)))
    doubts = {i: name_series(names, by_row(each, len(names))) for i, each in screen.doubts.items()}
    return Prepared(sample, stack.z.T, notes + ties, doubts, {})
