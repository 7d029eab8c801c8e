"""The samples that a method refuses."""

from collections.abc import Hashable

from .._inputs.distributions import check_support
from .._inputs.sample import Sample
from .._notes import Kind, Note, refusal
from .._statistics.joint_batch import SKEWNESS_COST
from .plan import Method

# Simulated values in one test of Anderson-Darling's cost: about half an hour on one core.
MAX_VALUES = 5e10
# In such values, for one row of p series: to draw and whiten it, over p squared; and to multiply it
# by another row, over p.
_WHITENING, _PRODUCT = 1e-2, 1e-3
TOO_SHORT = Kind(
    "too_short",
    "{series} is too short: it has {nobs} observation(s), and {method} needs at least {least}. "
    "Use a longer series{otherwise}.",
)
_TOO_LONG = Kind(
    "too_long",
    "{series} has {nobs:,} observations, and {name} is limited to {most:,}. Use another "
    "statistic, such as {other}, or a shorter stretch.",
)
_BEYOND_THE_NULL = Kind(
    "beyond_the_null",
    "{series} has {nobs:,} observations, beyond the range of {method}, which ends at {most:,}. "
    'Use "{name}_mc" or "{name}_sieve".',
)
_TOO_SLOW = "{series} has {nobs:,} observations, so reps={reps:,} is too large to finish: "
_TOO_MANY_VALUES = Kind(
    "too_many_values",
    _TOO_SLOW + "the limit for {name} is reps x n = {limit:.1e}. Use reps={most} or fewer.",
)
_TOO_MANY_PAIRS = Kind(
    "too_many_pairs",
    _TOO_SLOW + "{name} sums over all pairs of rows. Use reps={most} or fewer, or another "
    "statistic, such as mardia.",
)
_TOO_MANY_SERIES = Kind(
    "too_many_series",
    "There are too many columns to finish: {method} on {count:,} series of {nobs:,} rows is beyond "
    "the limit of about half an hour's work. Test fewer series, such as a few blocks or the first "
    "principal components; or test each column with normality_test.{otherwise}",
)


def length_fault(method: Method, nobs: int, count: int = 1) -> Note | None:
    """Why the method cannot test `count` series of this length at once, if it cannot."""
    statistic, traits, name = method.statistic, method.statistic.traits, method.statistic.name
    if nobs < (least := max(statistic.min_nobs, method.null.min_nobs)):
        is_enough = nobs >= statistic.min_nobs
        otherwise = f', or "{name}_mc" if the rows are independent' if is_enough else ""
        return TOO_SHORT(nobs=nobs, method=method.name, least=least, otherwise=otherwise)
    if nobs > traits.max_nobs:
        other = "mardia" if traits.joint else "lv"
        return _TOO_LONG(nobs=nobs, name=name, most=traits.max_nobs, other=other)
    if nobs > (most := method.null.max_nobs(statistic)):
        return _BEYOND_THE_NULL(nobs=nobs, method=method.name, most=most, name=name)
    # The cost of one row in one sample, in values of Anderson-Darling's.
    by_values = traits.cost * (nobs if traits.pairwise else count)
    by_pairs = _PRODUCT * count * nobs if traits.pairwise else 0
    by_series = max(_WHITENING * count**2, traits.cubic_cost * count**3, by_pairs)
    most = int(MAX_VALUES / nobs / max(by_values, by_series))
    # Every joint result reports Mardia's skewness.
    if nobs * SKEWNESS_COST * count**3 > MAX_VALUES:
        most = 0
    if most and method.reps <= most:
        return None
    if by_series > by_values or not most:
        otherwise = f" Otherwise use reps={most} or fewer." if most else ""
        return _TOO_MANY_SERIES(method=method.name, count=count, nobs=nobs, otherwise=otherwise)
    kind = _TOO_MANY_PAIRS if traits.pairwise else _TOO_MANY_VALUES
    return kind(nobs=nobs, reps=method.reps, name=name, most=most, limit=MAX_VALUES / by_values)


def check_replicates(series: Hashable, nobs: int, reps: int, cost: float = 1.0) -> None:
    """Refuse a calibration test that is too slow; `cost` is that of one value of a replicate."""
    most = int(MAX_VALUES / cost / nobs)
    if reps > most:
        particulars = {"name": "this test", "most": most, "limit": MAX_VALUES / cost}
        raise _TOO_MANY_VALUES.error(series, nobs=nobs, reps=reps, **particulars)


def check_sample(method: Method, sample: Sample) -> None:
    """Refuse a sample that the method cannot test."""
    nobs = len(sample.values)
    if fault := length_fault(method, nobs, sample.values.size // nobs):
        raise refusal(fault.about(sample.name))
    if method.statistic.traits.family is not None:
        check_support(sample, method.statistic.traits.family)
    method.statistic.check(sample)
