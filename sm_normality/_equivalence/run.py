"""The equivalence test of the values that a normality test has read."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
import pandas as pd

from .._inputs.grids import FEWEST_LEVELS
from .._inputs.sample import is_in_time
from .._models.families.grouped_fit import GroupedFit
from .._notes import Kind, Note, worded
from .._reports.summaries import describe_tested
from .._results.single import NormalityResults, evidence_of, facts_of
from .._warnings import AccuracyWarning, DependenceWarning, TiesWarning
from . import sentences
from .closeness import Closeness, closeness_of
from .result import EquivalenceEvidence, EquivalenceResults

_TAILS = ["95% interval", "99% interval"]
# The kurtosis of a sample whose variance rests on a few values; a t(5) has 9.
_WILD_KURTOSIS = 15
# A number of rows is a rough guess, so it asks for at least this many times those at hand.
_LEAST_GROWTH = 1.5

_TOO_PERSISTENT = Kind(
    "bound_of_a_wandering_series",
    "The series trends or wanders, so it may have no one distribution, and the bound cannot be "
    'trusted. Test its changes, a model of it, or target="innovations".',
    DependenceWarning,
    of_rows="The values drift along the rows, so the bound cannot be trusted. If the rows are in "
    "time, test their changes; if they are in groups, pass groups=.",
)
_FEW_VALUES = Kind(
    "bound_of_few_values",
    "The data take only {count} values, too few to show a grid, so they were compared with a "
    "normal that is not rounded. If they were rounded, pass resolution=.",
    TiesWarning,
)
_WILD_TAILS = Kind(
    "bound_of_wild_tails",
    "A few values make much of the variance (a kurtosis of {kurtosis:.0f}). With such tails the "
    "normal itself is poorly known, and the distance may be above its bound.",
    AccuracyWarning,
)


def equivalence_of(results: NormalityResults, margin: float) -> EquivalenceResults:
    closeness = closeness_of(results)
    gaps, nobs, coverage = closeness.gaps, len(closeness.z), closeness.against_normal
    notes, finding = _notes(results, closeness), closeness.finding(margin)
    may_show = finding == "unclear" and not closeness.drifts
    needed = _rows_needed(nobs, gaps.growth_needed(margin)) if may_show else None
    if closeness.drifts:
        verdict = sentences.without_a_bound(gaps)
    else:
        verdict = sentences.verdict(gaps, margin, nobs, needed, closeness.has_groups)
    if finding == "within":
        verdict += f" {sentences.of_tails(coverage)}"
        verdict += f" {sentences.OF_BLENDS}" if _are_blends(results) else ""
    evidence = EquivalenceEvidence(
        series=results.series,
        tested=describe_tested(facts_of(results)),
        allowed=_allowed_for(closeness),
        gaps=gaps,
        finding=finding,
        drifts=closeness.drifts,
        notes=tuple(notes),
    )
    return EquivalenceResults(
        distance=gaps.distance,
        upper=gaps.upper,
        pvalue=1.0 if closeness.drifts else gaps.pvalue(margin),
        margin=margin,
        nobs=nobs,
        rows_needed=needed,
        tails=_tail_frame(coverage),
        verdict=verdict,
        _evidence=evidence,
    )


def _are_blends(results: NormalityResults) -> bool:
    """Whether each tested value is made of the errors of a whole group."""
    origin = evidence_of(results).sample.origin
    is_of_a_grouped_fit = origin is not None and isinstance(origin.specification, GroupedFit)
    return is_of_a_grouped_fit or results.target in ("within", "effects")


def _rows_needed(nobs: int, growth: float) -> int | None:
    """To two digits."""
    return int(float(f"{nobs * max(growth, _LEAST_GROWTH):.2g}")) if math.isfinite(growth) else None


def _tail_frame(coverage: pd.DataFrame) -> pd.DataFrame:
    misses = 1 - coverage.loc[_TAILS, ["nominal", "actual", "upper", "lower"]]
    return misses.set_axis(["if_normal", "outside", "lower", "upper"], axis=1).round(12)


def _allowed_for(closeness: Closeness) -> tuple[str, ...]:
    clauses = {
        "serial dependence (Lazarus et al., 2018)": closeness.in_time,
        "dependence within groups": closeness.has_groups,
        "rounding": closeness.grid,
    }
    return tuple(clause for clause, applies in clauses.items() if applies)


def _notes(results: NormalityResults, closeness: Closeness) -> list[Note]:
    """Those on how the data were read, and the doubts of the bound itself."""
    evidence, z = evidence_of(results), closeness.z
    notes = list(filter(_still_holds, evidence.notes))
    if closeness.drifts:
        notes += worded([_TOO_PERSISTENT()], partial(is_in_time, evidence.sample))
    if closeness.grid is None and (count := len(np.unique(z))) < FEWEST_LEVELS:
        notes.append(_FEW_VALUES(count=count))
    if (kurtosis := float((z**4).mean())) > _WILD_KURTOSIS:
        notes.append(_WILD_TAILS(kurtosis=kurtosis))
    return notes


def _still_holds(note: Note) -> bool:
    """Whether it is true of the values, and not just of the normality test's p-value."""
    if note.kind.category is None:
        return note.kind.concerns == "values"
    is_of_the_null = note.kind.category in (DependenceWarning, TiesWarning)
    return not is_of_the_null and note.kind.concerns != "replicates"
