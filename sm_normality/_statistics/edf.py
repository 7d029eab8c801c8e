"""Distances between the empirical and the fitted distribution function."""

import numpy as np
from scipy import special

from .._typing import FloatArray
from .batch import Batch, row_dot
from .normal_cdf import sorted_stabilised_cdf, stabilise


def plotting_positions(nobs: int) -> FloatArray:
    """Blom's positions (i - 3/8) / (n + 1/4)."""
    return (np.arange(1.0, nobs + 1) - 0.375) / (nobs + 0.25)


def expected_scores(nobs: int) -> FloatArray:
    """Normal quantiles at the plotting positions."""
    return special.ndtri(plotting_positions(nobs))


def anderson_darling(sample: Batch) -> FloatArray:
    """Squared distance weighted by 1 / (F (1 - F))."""
    n = sample.nobs
    return -n - row_dot(sample._log_opposite_tails, np.arange(1.0, 2 * n, 2) / n)


def _gaps_to_midpoints(sample: Batch) -> FloatArray:
    return sample.cdf - np.arange(0.5, sample.nobs) / sample.nobs


def cramer_von_mises(sample: Batch) -> FloatArray:
    """Unweighted squared distance."""
    gaps = _gaps_to_midpoints(sample)
    return 1 / (12 * sample.nobs) + row_dot(gaps, gaps)


def watson(sample: Batch) -> FloatArray:
    """Cramér-von Mises distance about its own mean."""
    return cramer_von_mises(sample) - sample.nobs * (sample.cdf.mean(axis=1) - 0.5) ** 2


def kolmogorov_smirnov(sample: Batch) -> FloatArray:
    """Largest distance, times the square root of n."""
    largest = np.abs(_gaps_to_midpoints(sample)).max(axis=1) + 0.5 / sample.nobs
    return np.sqrt(sample.nobs) * largest


def fowlkes_curve(sample: Batch) -> FloatArray:
    """Fitted probabilities less the plotting positions."""
    return sample.cdf - plotting_positions(sample.nobs)


def kolmogorov_distance(sample: Batch) -> FloatArray:
    """Largest distance to the plotting positions."""
    return np.abs(fowlkes_curve(sample)).max(axis=1)


def sup_anderson_darling(sample: Batch) -> FloatArray:
    """Largest distance to the plotting positions, over sqrt(F (1 - F))."""
    log_cdf, log_sf = sample._log_tails
    # The cap keeps the weight of a gross outlier finite.
    weights = np.exp(np.minimum(-0.5 * (log_cdf + log_sf), 700.0))
    return (np.abs(fowlkes_curve(sample)) * weights).max(axis=1)


def msp_curve(sample: Batch) -> FloatArray:
    """Stabilised fitted probabilities less the stabilised plotting positions."""
    return sorted_stabilised_cdf(sample._scores) - stabilise(plotting_positions(sample.nobs))


def modified_stabilized_probability(sample: Batch) -> FloatArray:
    """Largest distance on the stabilised scale."""
    return np.abs(msp_curve(sample)).max(axis=1)


def pearson_chi_square(sample: Batch, bins: int) -> FloatArray:
    """Chi-square distance over equiprobable bins."""
    rows = len(sample.cdf)
    unfitted = np.isnan(sample.cdf[:, 0])
    cells = np.minimum((np.nan_to_num(sample.cdf) * bins).astype(np.intp), bins - 1)
    cells += bins * np.arange(rows)[:, None]
    counts = np.bincount(cells.ravel(), minlength=rows * bins).reshape(rows, bins)
    # Summing integers makes equal statistics tie exactly.
    value = (counts.astype(np.int64) ** 2).sum(axis=1) * (bins / sample.nobs) - sample.nobs
    return np.where(unfitted, np.nan, value)


def qq_test(sample: Batch) -> FloatArray:
    """Minus the log of the smallest two-sided p-value of an order statistic."""
    n = sample.nobs
    log_cdf, log_sf = sample._log_tails
    rank = np.arange(1.0, n + 1)

    def signed_root(count: FloatArray) -> FloatArray:
        entropy = special.xlogy(count, count / n) + special.xlogy(n - count, 1 - count / n)
        deviance = 2 * (entropy - count * log_cdf - (n - count) * log_sf)
        return np.copysign(np.sqrt(np.abs(deviance)), count - n * sample.cdf)

    # The normal score of each Beta probability lies between these two roots (Zubkov and
    # Serov, 2013), so the costly incomplete beta function is needed at a few ranks only.
    below, above = signed_root(rank - 1), signed_root(rank)
    reached = np.maximum(below, -above).max(axis=1, keepdims=True)
    rows, columns = np.nonzero(np.maximum(above, -below) >= reached - 1e-6)
    lower, upper, i = log_cdf[rows, columns], log_sf[rows, columns], rank[columns]
    log_p = np.minimum(log_beta_cdf(i, n, lower, upper), log_beta_cdf(n + 1 - i, n, upper, lower))
    value = np.full(len(log_cdf), np.nan)
    np.fmax.at(value, rows, -log_p - np.log(2))
    return value


def log_beta_cdf(rank: FloatArray, n: int, log_u: FloatArray, log_1mu: FloatArray) -> FloatArray:
    """Log probability that the order statistic of `rank` among n uniforms is below u."""
    probability = special.betainc(rank, n + 1 - rank, np.exp(log_u))
    value = np.log(np.maximum(probability, 1e-280))
    tiny = probability < 1e-280
    if tiny.any():
        # Where it underflows, the binomial tail is a geometric series in its first term.
        k, log_p, log_q = rank[tiny], log_u[tiny], log_1mu[tiny]
        first = -np.log(n + 1) - special.betaln(k + 1, n - k + 1) + k * log_p + (n - k) * log_q
        value[tiny] = first - np.log1p(-(n - k) / (k + 1) * np.exp(log_p - log_q))
    return value
