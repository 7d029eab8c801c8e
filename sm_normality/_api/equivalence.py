"""The test that shows data to be close to normal."""

from __future__ import annotations

import numbers
from dataclasses import replace
from typing import Any

from .._equivalence.closeness import MARGIN
from .._equivalence.result import EquivalenceResults, EquivalenceTable
from .._equivalence.run import equivalence_of
from .._notes import Note, reason_of, refusal, warn_of
from .._results.base_tables import first_rows
from .._results.rows import Row
from .._results.single import NormalityResults, evidence_of
from .._results.table import NormalityTable
from .._results.troubles import warn_of_rows
from .._run.each import attempt, raise_first
from .._run.limits import TOO_SHORT
from .._warnings import keeps_filters, own_warnings
from .testing import normality_test

# The options of normality_test that say what the data are, or how to run; the rest are its test's.
_OPTIONS = "target missing by time value groups errors n_jobs progress resolution season order ic"


@keeps_filters
def equivalence_test(
    data: Any, margin: float = MARGIN, **options: Any
) -> EquivalenceResults | EquivalenceTable:
    """
    Test that data are within a margin of normal. A small p-value shows that they are.

    The distance is the most by which a normal probability, of a value at or below any x, is off.
    Its bound allows for autocorrelation, clustered volatility and groups. Nothing is simulated.

    Parameters
    ----------
    data : array_like, DataFrame, dict, fitted model, or the results or table of a normality test
        As in :func:`normality_test`, whose values are the ones tested here.
    margin : float, default 0.05
        The distance that is close enough. It is 0.013 for a t(12), 0.033 for a gamma(16), 0.038
        for a t(5) and 0.057 for a uniform.
    **options
        ``target``, ``missing``, ``by``, ``time``, ``value``, ``groups``, ``errors``, ``n_jobs``,
        ``progress`` and ``resolution``, as in :func:`normality_test`; and ``order``, ``ic`` and
        ``season`` for the innovations.

    Returns
    -------
    EquivalenceResults or EquivalenceTable
        The first for one series, the second for several.

    Warns
    -----
    NormalityWarning
        If the bound is in doubt, as near a unit root; once in all for a table.

    Examples
    --------
    >>> import numpy as np, sm_normality as smn
    >>> x = np.random.default_rng(0).standard_t(15, 8000)
    >>> smn.normality_test(x, rng=0).reject(), smn.equivalence_test(x, margin=0.03).reject()
    (True, True)
    """
    margin, read = _checked(margin), _read(data, options)
    if isinstance(read, NormalityResults):
        outcome = attempt(_of_one, read, margin)
        raise_first([outcome])
        assert isinstance(outcome, EquivalenceResults)
        warn_of(outcome._evidence.notes)
        return outcome
    rows = [_of_row(row, margin) for row in first_rows(read).values()]
    warn_of_rows(rows, [row.result._evidence.notes if row.result else () for row in rows])
    return EquivalenceTable(tuple(rows))


def _checked(margin: Any) -> float:
    if isinstance(margin, bool) or not isinstance(margin, numbers.Real):
        raise TypeError(f"margin must be a number, such as 0.05; not {margin!r:.60}.")
    if not 0 < float(margin) < 0.5:
        raise ValueError(
            f"margin is a difference of probabilities, so it must be between 0 and 0.5; not "
            f"{margin}. For five percentage points, pass 0.05."
        )
    return float(margin)


def _read(data: Any, options: dict[str, Any]) -> NormalityResults | NormalityTable:
    """A test of one replicate reads the data just as any other does, and at little cost."""
    if isinstance(data, NormalityResults | NormalityTable):
        if options:
            raise TypeError("These results are already tested. Pass the data to use other options.")
        return data
    if unknown := sorted(options.keys() - set(_OPTIONS.split())):
        raise TypeError(
            f"equivalence_test takes no {unknown[0]}=: it has one method, and simulates nothing. "
            f"Its options are {', '.join(_OPTIONS.split())}."
        )
    if options.get("target") != "innovations":  # Its sieve then only shows whether it wanders.
        options = {**options, "selection": "one_pass"}
    try:
        with own_warnings("ignore"):  # Its notes have the doubts.
            return normality_test(data, reps=1, rng=0, **options)
    except ValueError as error:
        if (reason := reason_of(error)).kind != TOO_SHORT:
            raise
        raise refusal(_for_this_test(reason)) from None


def _for_this_test(reason: Note) -> Note:
    """The reason, without the name of the method that read the data, or the offer of another."""
    if reason.kind != TOO_SHORT:
        return reason
    own = {"method": "equivalence_test", "otherwise": ""}
    return replace(reason, particulars=reason.particulars | own)


def _of_row(row: Row, margin: float) -> Row:
    if row.result:
        return row.with_outcome(attempt(_of_one, row.result, margin))
    return replace(row, reason=row.reason and _for_this_test(row.reason))


def _of_one(results: NormalityResults, margin: float) -> EquivalenceResults:
    evidence = evidence_of(results)
    if evidence.names or evidence.family:
        raise ValueError(
            "These results are of a joint test, or of another distribution than the normal. Pass "
            "the data themselves."
        )
    return equivalence_of(results, margin)
