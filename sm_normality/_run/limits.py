"""The samples that a method refuses."""

from __future__ import annotations

from .._inputs.distributions import check_support
from .._inputs.sample import Sample, subject
from .plan import Method

# Simulated values in one test of Anderson-Darling's cost: about half an hour on one core.
MAX_VALUES = 5e10


def check_length(method: Method, nobs: int, who: str, dimension: int = 1) -> None:
    """Refuse a length that is too short or too long for the method, or would take too long."""
    statistic, traits = method.statistic, method.statistic.traits
    shortest = max(statistic.min_nobs, method.null.min_nobs)
    if nobs < shortest:
        raise ValueError(
            f"{who} is too short: it has {nobs} observation(s), and {method.name} needs at least "
            f"{shortest}. Use a longer series."
        )
    other = "mardia" if traits.joint else "lv"
    if nobs > traits.max_nobs:
        raise ValueError(
            f"{who} has {nobs:,} observations, and {statistic.name} is limited to "
            f"{traits.max_nobs:,}. Use another statistic, such as {other}, or a shorter stretch."
        )
    if nobs > (longest := method.null.max_nobs(statistic)):
        raise ValueError(
            f"{who} has {nobs:,} observations, beyond the range of {method.name}, which ends at "
            f'{longest:,}. Use "{statistic.name}_mc" or "{statistic.name}_sieve".'
        )
    limit = MAX_VALUES / traits.cost
    if traits.pairwise and method.reps * nobs**2 > limit:
        raise ValueError(
            f"{who} has {nobs:,} observations, so reps={method.reps:,} is too large to finish: "
            f"{statistic.name} sums over all pairs of rows. Use reps={int(limit / nobs**2)} "
            "or fewer, "
            f"or another statistic, such as {other}."
        )
    limit /= dimension
    if method.reps * nobs > limit:
        raise ValueError(
            f"{who} has {nobs:,} observations, so reps={method.reps:,} is too large to finish: "
            f"the limit for {statistic.name} is reps x n = {limit:.1e}. Use "
            f"reps={int(limit / nobs)} or fewer."
        )


def check_sample(method: Method, sample: Sample) -> None:
    """Refuse a sample that the method cannot test."""
    values = sample.values
    check_length(method, len(values), subject(sample.name), values.size // len(values))
    if method.statistic.traits.family is not None:
        check_support(sample, method.statistic.traits.family)
    method.statistic.check(sample)


def takes_length(method: Method, nobs: int) -> bool:
    """Whether `check_length` would pass."""
    try:
        check_length(method, nobs, "")
    except ValueError:
        return False
    return True
