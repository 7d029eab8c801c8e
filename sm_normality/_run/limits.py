"""The samples that a method refuses."""

from __future__ import annotations

from .._inputs.distributions import check_support
from .._inputs.sample import Sample, subject
from .._nulls import tables
from .._sieve import estimation as sieve
from .plan import Method

# Simulated values in one test of Anderson-Darling's cost: about half an hour on one core.
MAX_VALUES = 5e10


def check_length(method: Method, nobs: int, who: str) -> None:
    """Refuse a length that is too short or too long for the method, or would take too long."""
    test = method.test
    shortest = max(
        test.min_nobs, {"sieve": sieve.MIN_NOBS, "table": tables.MIN_NOBS}.get(method.null, 0)
    )
    if nobs < shortest:
        raise ValueError(
            f"{who} is too short: it has {nobs} observation(s), and {method.name} needs at least "
            f"{shortest}. Use a longer series."
        )
    if nobs > test._max_nobs:
        raise ValueError(
            f"{who} has {nobs:,} observations, and {test.name} is limited to "
            f"{test._max_nobs:,}. Use another statistic, such as lv, or a shorter stretch."
        )
    longest = {"table": tables.MAX_NOBS, "asymptotic": test._max_asymptotic_nobs}.get(method.null)
    if longest and nobs > longest:
        raise ValueError(
            f"{who} has {nobs:,} observations, beyond the range of {method.name}, which ends at "
            f'{longest:,}. Use "{test.name}_mc" or "{test.name}_sieve".'
        )
    limit = MAX_VALUES / test._cost
    if method.reps * nobs > limit:
        raise ValueError(
            f"{who} has {nobs:,} observations, so reps={method.reps:,} is too large to finish: "
            f"the limit for {test.name} is reps x n = {limit:.1e}. Use reps={int(limit / nobs)} "
            "or fewer."
        )


def check_sample(method: Method, sample: Sample) -> None:
    """Refuse a sample that the method cannot test."""
    check_length(method, len(sample.values), subject(sample.name))
    if method.test._family is not None:
        check_support(sample, method.test._family)
    method.test._check(sample)
