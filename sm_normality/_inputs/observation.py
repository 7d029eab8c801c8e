"""How a sample was observed: its order, its gaps, its groups, its grid and its held values."""

from __future__ import annotations

import numpy as np

from .._notes import Notes
from .._statistics.batch import Once
from .._typing import BoolArray, IntArray
from .grids import Grid, with_enough_levels
from .grouping import Grouping
from .holds import (
    HELD,
    HELD_RESPONSE,
    HELD_WITHOUT_DATES,
    is_on_schedule,
    moves_one_way,
    new_rows,
    repeated_share,
)
from .lattices import Lattice, find_lattice, lattice_doubts
from .sample import JointSample, Sample, is_in_time, standardise
from .stack import Stack
from .ties import HEAVY_TIES, TIES
from .timing import Timing


class Observation:
    """
    One sample of a stack, and how it was observed, which its replicates must be too.

    The runner makes one for each series, and passes it to the checks and to every null. Each fact
    is read when it is first asked for, and for the whole stack where that is quicker.
    """

    def __init__(self, stack: Stack, row: int = 0) -> None:
        self._stack, self._row, self.sample = stack, row, stack.samples[row]
        # Its standardised values, with a column for each series of a joint sample.
        self.z = stack.z.T if isinstance(self.sample, JointSample) else stack.z[row]

    def of(self, sample: Sample) -> Observation:
        """Itself, unless this is another sample, such as a part of its own."""
        return self if sample is self.sample else observe(sample)

    @property
    def in_order(self) -> Observation:
        """By unit, then by time. Only a panel's rows are moved."""
        return (self._of_panel or self) if self.sample.has_levels else self

    @Once
    def _of_panel(self) -> Observation | None:
        ordered = Observation(self._stack.in_time_order, self._row)
        return None if ordered.sample is self.sample else ordered

    @property
    def timing(self) -> Timing:
        """The dates, gaps and units of the rows `in_order`."""
        return self._stack.timing_of(self._row)

    @property
    def grouping(self) -> Grouping | None:
        return self.sample.grouping

    @Once
    def grid(self) -> Grid | None:
        """The grid that its values lie on, in their own units, unless it has too few levels."""
        if (grid := self._stack.grids.get(self._row)) is None:
            return None
        _, mean, scale = standardise(self.sample.values)
        return with_enough_levels(grid.in_own_units(mean, scale), self.sample.values)

    @Once
    def lattice(self) -> Lattice | None:
        """That which a rounded response leaves in a fit's residuals, if it moves a test."""
        return find_lattice(self.sample)

    @Once
    def _response(self) -> Stack | None:
        origin = self.sample.origin
        return None if origin is None or origin.response is None else Stack(origin.response[None])

    @Once
    def _may_be_gathered(self) -> bool:
        """
        Whether a regression's repeats could be ties that a sort has brought together.

        That takes undated rows and a rounded response; and no sort makes runs on a schedule.
        """
        response = self._response
        if response is None or not (response.held or self._row in self._stack.held):
            return False
        is_undated = not (is_in_time(self.sample) or self.grouping)
        return is_undated and bool(response.grids) and not is_on_schedule(response.z[0])

    @Once
    def _is_gathered(self) -> bool:
        """Whether they are: a sort moves one way from run to run, and a series both."""
        response = self._response
        return self._may_be_gathered and response is not None and moves_one_way(response.z[0])

    def new_values(self, firsts: IntArray) -> BoolArray | None:
        """Which rows hold a new value, as those at `firsts` do; None if values are not held."""
        if self._is_gathered:
            return None
        is_new = _new_rows(self._stack, self._row, firsts)
        origin, response = self.sample.origin, self._response
        if origin is None or response is None:
            return is_new
        of_response = _new_rows(response, 0, firsts)
        if origin.is_dynamic:  # Given a held response, its errors are not held but wrong.
            return is_new if of_response is None else None
        return of_response if is_new is None and origin.sqrt_weights is None else is_new

    def with_response_doubts(self, notes: Notes) -> Notes:
        """How a fit's response was observed, in place of the notes on ties that this explains."""
        if self._response is None:
            return notes
        rounded, held = lattice_doubts(self.lattice, self.sample.values), []
        response = self.in_order._response
        explained = [HEAVY_TIES] if rounded else []
        if self._is_gathered:
            explained.append(HELD)
        elif response and not self.sample.is_sorted:
            if response.held:
                held.append(HELD_RESPONSE(share=repeated_share(response.z[0])))
                explained += [HELD, *TIES]
            if self._may_be_gathered:
                held.append(HELD_WITHOUT_DATES())
        return *(note for note in notes if note.kind not in explained), *rounded, *held


def observe(sample: Sample) -> Observation:
    """Of a sample on its own."""
    return Observation(Stack(np.atleast_2d(sample.values.T), [sample]))


def _new_rows(stack: Stack, row: int, firsts: IntArray) -> BoolArray | None:
    return new_rows(stack.z[row], stack.held[row], firsts) if row in stack.held else None
