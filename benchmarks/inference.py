"""How far a diagnosis's `inference` is from the true coverage. It takes about five minutes."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm
from joblib import Parallel, delayed
from scipy import stats

import sm_normality as smn

from .accuracy import quietly
from .regression_cases import regressors
from .report import run_sections

SAMPLES, TRUE_REPS = 100, 10_000
# name -> the errors' distribution, and their deviation in each row
DESIGNS: dict[str, tuple[stats.rv_continuous, Callable[[pd.DataFrame], object]]] = {
    "Normal": (stats.norm(), lambda x: 1),
    "Exponential": (stats.expon(-1), lambda x: 1),
    "Lognormal": (stats.lognorm(1, -np.exp(0.5)), lambda x: 1),
    "t(3)": (stats.t(3), lambda x: 1),
    "Deviation exp(0.6 a)": (stats.norm(), lambda x: np.exp(0.6 * x.a)),
    "Deviation b": (stats.norm(), lambda x: x.b),
    "Deviation 0.3 + abs(a)": (stats.norm(), lambda x: 0.3 + x.a.abs()),
    "Deviation times 3 in a group": (stats.norm(), lambda x: 1 + 2 * x.d),
    "t(3), deviation exp(0.6 a)": (stats.t(3), lambda x: np.exp(0.6 * x.a)),
}


def true_coverage(design: np.ndarray, errors: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Of each coefficient's classical interval, of each HC3 one, and of a 95% prediction."""
    inverse, degrees = np.linalg.pinv(design), len(design) - design.shape[1]
    estimates, leverage = errors @ inverse.T, (design * inverse.T).sum(axis=1)
    residuals, critical = errors - estimates @ design.T, stats.t.ppf(0.975, degrees)
    scale = (residuals**2).sum(axis=1, keepdims=True) / degrees
    classical = critical * np.sqrt(scale * (inverse**2).sum(axis=1))
    robust = stats.norm.ppf(0.975) * np.sqrt((residuals / (1 - leverage)) ** 2 @ inverse.T**2)
    predicted = np.abs(new - estimates @ design.T) <= critical * np.sqrt(scale * (1 + leverage))
    held = [(np.abs(estimates) <= half).mean(axis=0) for half in (classical, robust)]
    return np.concatenate([*held, [predicted.mean()]])


def errors_of_inference(name: str, nobs: int, seed: int) -> np.ndarray:
    """What one diagnosis says, less the truth for its design; ordered as `true_coverage` is."""
    rng, (law, deviation) = np.random.default_rng([23, nobs, seed]), DESIGNS[name]
    x = regressors(rng, nobs)
    design = sm.add_constant(x).to_numpy()
    own, errors, new = (
        law.rvs((rows, nobs), random_state=rng) * np.asarray(deviation(x))
        for rows in (1, TRUE_REPS, TRUE_REPS)
    )
    fit = sm.OLS(design.sum(axis=1) + own[0], design).fit()
    found = smn.diagnose(fit, reps=19, rng=seed, selection="one_pass").inference
    said = [*found.as_fitted.iloc[:4], *found.robust.iloc[:4], found.as_fitted.iloc[4]]
    return said - true_coverage(design, errors, new)


def inference_errors() -> pd.DataFrame:
    rows = []
    for nobs in (30, 300):
        for name in DESIGNS:
            trial = partial(errors_of_inference, name, nobs)
            errors = np.array(Parallel()(delayed(quietly)(trial, s) for s in range(SAMPLES)))
            sizes = [np.abs(part).mean() for part in np.split(errors, [4, 8], axis=1)]
            bias = errors[:, :4].mean(axis=0)
            rows.append([name, nobs, *sizes, bias.mean(), bias[np.abs(bias).argmax()]])
    columns = ["As fitted", "Robust", "Prediction", "Bias", "Largest bias"]
    return pd.DataFrame(rows, columns=["Errors", "n", *columns])


if __name__ == "__main__":
    run_sections(__doc__, [inference_errors])
