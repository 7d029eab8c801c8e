"""One pass over a stack of series, which a lone series, a table and windows all go through."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._inputs.joint import name_series
from .._inputs.observation import Observation
from .._inputs.sample import JointSample, Sample
from .._inputs.sorting import unsorted
from .._inputs.stack import Stack
from .._inputs.ties import hold_doubts, tie_doubts
from .._notes import Note, Notes, by_row
from .._nulls.base import Fits, FittedNull
from .._sieve.paths import places_of
from .limits import length_fault
from .plan import Plan


@dataclass(frozen=True)
class Prepared:
    """A series, with what the pass found of it."""

    observed: Observation
    # Those on getting it, and on its ties.
    notes: Sequence[Note]
    # By the position of the method.
    doubts: Mapping[int, Sequence[Note]]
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
        # By the position of each group's first method.
        self.fits: dict[int, Fits] = {}


def screens(stacks: Sequence[Stack], plan: Plan) -> list[Screen]:
    """Of stacks whose lengths are alike, which a null may fit together."""
    found = [Screen(stack, plan) for stack in stacks]
    for group in [] if plan.is_joint else plan.groups:
        usable = (tuple(i for i in group if i in screen.doubts) for screen in found)
        for positions, places in places_of(usable).items():
            if not (statistics := [plan.methods[i].statistic for i in positions]):
                continue
            fits = plan.methods[group[0]].null.fit_many([stacks[i] for i in places], statistics)
            for place, own in zip(places, fits, strict=True):
                if own is not None:
                    found[place].fits[group[0]] = own
    return found


class Screened:
    """What the pass found of each sample in a stack. It does not keep the stack's arrays."""

    def __init__(self, stack: Stack, notes: Sequence[Notes], screen: Screen) -> None:
        self.samples, self.nobs, self.fits = stack.samples, stack.nobs, screen.fits
        ties = by_row(screen.ties, len(notes))
        self.notes = [own + tied for own, tied in zip(notes, ties, strict=True)]
        self.doubts = {i: by_row(flags, len(notes)) for i, flags in screen.doubts.items()}
        self.skews, self.kurtoses = stack.batch.skew.tolist(), stack.batch.kurtosis.tolist()
        # Where each row stands among those that a null has fitted at once.
        self.places = {
            first: {row: place for place, row in enumerate(fits.rows.tolist())}
            for first, fits in self.fits.items()
        }

    def prepared(self, row: int, stack: Stack | None = None) -> Prepared:
        """Without its `stack`, the series is observed again on its own."""
        sample, fitted = self.samples[row], dict[int, FittedNull | None]()
        for first, fits in self.fits.items():
            place = self.places[first].get(row)
            fitted[first] = fits.others.get(row) if place is None else fits.fitted(place, sample)
        observed = Observation(stack, row) if stack else Observation(stack_of([sample]))
        return Prepared(
            observed,
            observed.with_response_doubts(self.notes[row]),
            {i: each[row] for i, each in self.doubts.items()},
            fitted,
            (self.skews[row], self.kurtoses[row]),
        )


def stack_of(samples: Sequence[Sample]) -> Stack:
    """Of samples of one length."""
    return Stack(np.array([unsorted(sample, sample.values) for sample in samples]), samples)


def prepare_jointly(sample: Sample, notes: Notes, plan: Plan) -> Prepared:
    """Its own series are the stack."""
    assert isinstance(sample, JointSample)
    stack, names = Stack(unsorted(sample, sample.values).T, [sample]), sample.names
    screen = Screen(stack, plan)
    ties = name_series(names, by_row(screen.ties, len(names)))
    doubts = {i: name_series(names, by_row(each, len(names))) for i, each in screen.doubts.items()}
    return Prepared(Observation(stack), [*notes, *ties], doubts, {})
