"""The results that a pass has settled, kept as columns until someone asks for one."""

import math
from typing import Any

from .._blas import repeatable_arithmetic
from .._results.rows import Brief, Draft
from .._results.single import describe_sample
from .plan import Plan
from .replicates import Context
from .screen import Screened
from .series import notes_of, run_group


class _Settled:
    """One method on those rows of a stack whose p-values came from a law, all at once."""

    def __init__(self, screened: Screened, plan: Plan, position: int, group: list[int]) -> None:
        self._screened, self._plan, self._position = screened, plan, position
        self._method, self._first = plan.methods[position], group[0]
        self._fits, self._places = screened.fits[group[0]], screened.places[group[0]]
        known, orders = self._fits.known[self._method.statistic], self._fits.orders
        self._values, self._pvalues = known.values.tolist(), known.pvalues.tolist()
        self._orders = [math.nan] * len(self._values) if orders is None else orders.tolist()
        self._floor = known.law.bounds[0]

    def draft(self, row: int) -> Draft | None:
        """None if the row needs its own run after all."""
        place, sample = self._places.get(row), self._screened.samples[row]
        if place is None or sample.origin is not None or not math.isfinite(self._values[place]):
            return None
        try:
            self._method.statistic.check(sample)
        except ValueError:
            return None
        return Draft(self, row)

    def brief(self, row: int) -> Brief:
        screened, place = self._screened, self._places[row]
        sample, pvalue = screened.samples[row], self._pvalues[place]
        notes = [*screened.notes[row], *self._fits.notes, *screened.doubts[self._position][row]]
        return Brief(
            statistic=self._values[place],
            pvalue=pvalue,
            pvalue_se=0.0,
            nobs=screened.nobs,
            skew=screened.skews[row],
            kurtosis=screened.kurtoses[row],
            sieve_order=self._orders[place],
            seed=None,
            floor=self._floor,
            notes=tuple(notes_of(notes, sample, self._method, pvalue)),
            tested=describe_sample(sample, self._plan.target),
        )

    def result(self, row: int) -> Any:
        with repeatable_arithmetic():
            series = self._screened.prepared(row)
            outcomes = run_group(series, self._first, [self._position], self._plan, Context())
        if isinstance(outcome := outcomes[self._position], Exception):
            raise outcome
        return outcome


def draft_rows(screened: Screened, plan: Plan) -> dict[int, list[Draft]]:
    """By row that the pass has settled under every method: a draft of each result."""
    blocks = {}
    for group in plan.groups:
        fits = screened.fits.get(group[0])
        for position in group:
            if fits is None or plan.methods[position].statistic not in fits.known:
                return {}
            blocks[position] = _Settled(screened, plan, position, group)
    in_order, found = [blocks[position] for position in sorted(blocks)], {}
    for row in range(len(screened.samples)):
        drafts = [draft for block in in_order if (draft := block.draft(row))]
        if len(drafts) == len(in_order):
            found[row] = drafts
    return found
