"""Likelihood ratios of the normal against Student's t and the skew-normal."""

import math

import numpy as np
from scipy import special

from .._typing import FloatArray, IntArray
from .batch import Batch, row_dot
from .newton import minimise

# Below one degree of freedom the likelihood of a short or tied sample can be unbounded.
_LOG_DF_BOUNDS = (0.0, math.log(1e4))
_ASINH_SHAPE_BOUNDS = (-6.0, 6.0)
_LOG_ROOT_2PI = math.log(2 * math.pi) / 2

_Derivatives = tuple[FloatArray, FloatArray, FloatArray]


def _chain_rule(
    point: FloatArray,
    r: FloatArray,
    in_r: _Derivatives,
    in_shape: _Derivatives,
) -> _Derivatives:
    """
    Minus the log likelihood and its derivatives in (location, log scale, shape).

    With f(r, shape) minus the log density at the standardised residuals r, `in_r` holds
    f_r, f_rr and f_r,shape, and `in_shape` the row sums of f, f_shape and f_shape,shape.
    """
    (f_r, f_rr, f_rs), (total, slope, curvature) = in_r, in_shape
    n, inverse = r.shape[1], np.exp(-point[:, 1])
    mixed = f_rr * r + f_r
    gradient = np.column_stack([-inverse * f_r.sum(axis=1), n - row_dot(f_r, r), slope])
    h01, h02, h12 = inverse * mixed.sum(axis=1), -inverse * f_rs.sum(axis=1), -row_dot(f_rs, r)
    hessian = np.array(
        [
            [inverse**2 * f_rr.sum(axis=1), h01, h02],
            [h01, row_dot(mixed, r), h12],
            [h02, h12, curvature],
        ]
    )
    return total + n * point[:, 1], gradient, hessian.transpose(2, 0, 1)


def _twice_log_ratio(minimum: FloatArray, nobs: int) -> FloatArray:
    ratio = 2 * (nobs * (_LOG_ROOT_2PI + 0.5) - minimum)
    # Samples best fitted by the normal itself tie at exactly zero.
    return np.where(ratio < 1e-6, 0.0, ratio)


def student_t_ratio(sample: Batch) -> FloatArray:
    """Twice the log likelihood ratio against Student's t with 1 or more degrees of freedom."""
    z, n = sample.z, sample.nobs

    def objective(point: FloatArray, rows: IntArray) -> _Derivatives:
        r = (z[rows] - point[:, [0]]) * np.exp(-point[:, [1]])
        df = np.exp(point[:, 2])
        v, squares = df[:, None], r * r
        inverse = 1 / (v + squares)
        share, pull = squares * inverse, r * inverse
        logs, shares = np.log1p(squares / v).sum(axis=1), share.sum(axis=1)
        half, above = df / 2, (df + 1) / 2
        total = n * (special.betaln(half, 0.5) + point[:, 2] / 2) + above * logs
        digammas = half * (n * (special.digamma(half) - special.digamma(above)) + logs)
        curvature = (
            digammas
            + n * half**2 * (special.polygamma(1, half) - special.polygamma(1, above))
            - df * shares
            + above * (shares - row_dot(share, share))
        )
        f_r = (v + 1) * pull
        return _chain_rule(
            point,
            r,
            (f_r, (v + 1) * inverse * (1 - 2 * share), v * (pull - f_r * inverse)),
            (total, digammas + n / 2 - above * shares, curvature),
        )

    ordered = sample.sorted
    robust_scale = np.maximum((ordered[:, 3 * n // 4] - ordered[:, n // 4]) / 1.4, 1e-8)
    start = np.column_stack([ordered[:, n // 2], np.log(robust_scale), np.full(len(z), 2.0)])
    return _twice_log_ratio(minimise(objective, start, _LOG_DF_BOUNDS), n)


def skew_normal_ratio(sample: Batch) -> FloatArray:
    """Twice the log likelihood ratio against the skew-normal, its half-normal limits included."""
    z, n = sample.z, sample.nobs

    def objective(point: FloatArray, rows: IntArray) -> _Derivatives:
        r = (z[rows] - point[:, [0]]) * np.exp(-point[:, [1]])
        shape, stretch = np.sinh(point[:, [2]]), np.cosh(point[:, [2]])
        u = shape * r
        log_cdf = special.log_ndtr(u)
        hazard = np.exp(-u * u / 2 - _LOG_ROOT_2PI - log_cdf)
        bend = hazard * (u + hazard)
        total = n * (_LOG_ROOT_2PI - math.log(2)) + row_dot(r, r) / 2 - log_cdf.sum(axis=1)
        slope = -row_dot(hazard, r)
        curvature = row_dot(bend * r, r) * stretch[:, 0] ** 2 + slope * shape[:, 0]
        return _chain_rule(
            point,
            r,
            (r - shape * hazard, 1 + shape**2 * bend, stretch * (u * bend - hazard)),
            (total, slope * stretch[:, 0], curvature),
        )

    # Start from the moment estimates: shape 0 is always a stationary point.
    offset = np.cbrt(np.clip(sample.skew, -0.9, 0.9) * 2 / (4 - math.pi))
    scale = np.sqrt(1 + offset**2)
    delta = offset / scale * math.sqrt(math.pi / 2)
    start = np.column_stack([-offset, np.log(scale), np.arctanh(delta)])
    edge = np.minimum(-z.min(axis=1), z.max(axis=1))
    half_normal = n * (_LOG_ROOT_2PI + 0.5 - math.log(2) + np.log1p(edge**2) / 2)
    return _twice_log_ratio(
        np.minimum(minimise(objective, start, _ASINH_SHAPE_BOUNDS), half_normal), n
    )
