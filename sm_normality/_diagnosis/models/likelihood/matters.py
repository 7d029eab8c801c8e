"""Whether a likelihood's faults matter: what they do to its coefficients and their errors."""

import numpy as np

from ...._models.families.regression.covariance import usual_lags
from ...._statistics.long_run import bartlett_covariance
from ...._typing import FloatArray
from ..cause import Fault
from ..inquiry import TOLERABLE_ERRORS, how_wrong
from ..outliers import Moved, most_moved
from .trial import LikelihoodTrial

FOR_PROBABILITIES = "It matters mainly for predicted probabilities."


def own_errors(base: LikelihoodTrial) -> str:
    """The fit's standard errors in words, if they allow for any dispersion."""
    model = base.data.specification
    if model is None:
        return ""
    if not model.covariance.is_classical:
        return f"{model.covariance.kind} errors"
    return "quasi-likelihood errors" if model.scale else ""


def of_errors(ratio: float, if_tolerable: str, condition: str = "") -> str:
    """`ratio` is of the right standard errors to the fit's, under any `condition`."""
    if max(ratio, 1 / ratio) < TOLERABLE_ERRORS:
        return if_tolerable
    opening = f"It matters: {condition}," if condition else "It matters:"
    return f"{opening} the standard errors are {how_wrong(ratio)}."


def sandwich_ratio(base: LikelihoodTrial) -> float:
    """The median, over the coefficients, of White's standard error over the fit's usual one."""
    influences, errors = _influences(base)
    return float(np.median(np.linalg.norm(influences, axis=1) / errors)) if len(errors) else 1.0


def hac_ratio(base: LikelihoodTrial) -> float:
    """The most by which HAC errors exceed those for independent rows."""
    influences, errors = _influences(base)
    in_time = base.data.timeline.timing.spread(influences)
    bandwidth = np.array([usual_lags(influences.shape[1]) + 1])
    variances = bartlett_covariance(in_time[None], bandwidth)[0].diagonal() * in_time.shape[1]
    own = np.sum(influences**2, axis=1) if own_errors(base) else errors**2
    return float(np.sqrt(variances / own).max())


def moved_by(outliers: Fault, base: LikelihoodTrial) -> Moved | None:
    data, regressors, model = base.data, base.data.regressors, base.data.specification
    assert model is not None
    others = ~np.isin(data.rows, data.rows[list(outliers.rows)])
    offset = np.broadcast_to(model.offset, len(model.regressors))[data.rows]
    indices = np.column_stack([each.mean_index - offset for each in (base, outliers.trial)])
    both = np.linalg.lstsq(regressors.columns[others], indices[others], rcond=None)[0]
    names = [model.names[column] for column in regressors.read_columns]
    before, after = both[regressors.read_columns].T
    return most_moved(names, before, after, _influences(base)[1])


def _influences(base: LikelihoodTrial) -> tuple[FloatArray, FloatArray]:
    """Each row's part in the error of each coefficient that is read; and their standard errors."""
    regressors, working = base.data.regressors, base.working
    columns = regressors.columns
    if base.likelihood.has_thresholds:
        columns = np.column_stack([columns, np.ones(len(columns))])
    inverse = np.linalg.pinv(columns * working.sqrt_weights[:, None])[regressors.read_columns]
    return inverse * working.residuals, np.linalg.norm(inverse, axis=1)
