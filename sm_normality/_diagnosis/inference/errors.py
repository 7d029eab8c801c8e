"""
Errors like a regression's: their shape, spread, autocorrelation and groups' effects.

Each is spread[t] (effects of its groups + u[t]), where u is an autoregression. The effects and the
shocks of u are resampled from the fit's own (the residual bootstrap of Freedman, 1981), with the
variances that an ANOVA gives them. The spread is drawn from the likeliest models of it, by their
posterior probabilities.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import signal, special

from ..._models.error_models import STRONG
from ..._statistics.batch import Batch
from ..._statistics.groups import less_group_means
from ..._typing import FloatArray, IntArray
from ..causes.heteroskedasticity import Heteroskedasticity
from ..regression.fit import DiagnosedFit
from ..regression.trial import Trial
from ..search import Search
from ..shocks import Whitener

# Few rows cannot tell one spread from another, so the replicates are shared among them by their
# posterior probabilities. A priori the spread is constant this often; and otherwise the log
# variance moves by about so much for a standard deviation of what it follows. Simulated coverage
# hardly depends on either.
_PRIOR_OF_CONSTANT, _PRIOR_DEVIATION = 0.25, 2.0
_MOST_SPREADS = 12
_BURN_IN, _LARGEST_ROOT = 200, 0.995


@dataclass(frozen=True)
class LikelySpreads:
    """Each row of `logs` is one spread, as log deviations."""

    logs: FloatArray
    probabilities: FloatArray

    @cached_property
    def typical(self) -> FloatArray:
        return np.exp(self.probabilities @ self.logs)

    @cached_property
    def deviations(self) -> FloatArray:
        return np.exp(self.logs)

    def choose(self, rng: np.random.Generator, size: int) -> IntArray:
        return rng.choice(len(self.logs), size, p=self.probabilities)


@dataclass(frozen=True)
class ErrorProcess:
    """Whitened, on the tested rows in the order of the search."""

    # To draw from, with mean 0.
    shocks: FloatArray
    lag_polynomial: FloatArray
    # For each factor, the group of each row and the effects to draw from.
    effects: list[tuple[IntArray, FloatArray]]
    spreads: LikelySpreads

    @property
    def is_autocorrelated(self) -> bool:
        return len(self.lag_polynomial) > 1

    def draw(self, rng: np.random.Generator, size: int) -> FloatArray:
        """Before they are given a spread."""
        burned = _BURN_IN if self.is_autocorrelated else 0
        errors = rng.choice(self.shocks, (size, burned + len(self.shocks)))
        if burned:
            errors = signal.lfilter([1.0], self.lag_polynomial, errors)[:, burned:]
        for codes, effects in self.effects:
            errors += rng.choice(effects, (size, codes.max() + 1))[:, codes]
        return errors


def errors_like(search: Search, fit: DiagnosedFit) -> ErrorProcess:
    """In units of the fit's `scale`."""
    trial = replace(fit.base, absorbed=None, like=None)
    spreads = _spreads(search, fit, trial)
    values = replace(trial, given_sqrt_weights=trial.given_sqrt_weights / spreads.typical).residuals
    values, effects = values - values.mean(), []
    for codes in _groups(fit):
        means, values = _split(values, codes)
        effects.append((codes, means))
    if (whitener := _autoregression(search)) is None:
        return ErrorProcess(values, np.ones(1), effects, spreads)
    polynomial = _lag_polynomial(whitener, len(values))
    pulse = signal.lfilter([1.0], polynomial, np.eye(1, _BURN_IN)[0])
    shocks = whitener.apply(values[None])[0] * values.std() / np.linalg.norm(pulse)
    return ErrorProcess(shocks, polynomial, effects, spreads)


def _spreads(search: Search, fit: DiagnosedFit, trial: Trial) -> LikelySpreads:
    """One that was found along the rows, or else those of the regressors and groups."""
    constant = np.zeros(len(fit.rows))
    along = [found.spread for found in search.best.findings if found.spread is not None]
    if along or Heteroskedasticity().obstacle(fit):
        return LikelySpreads(sum(map(np.log, along), constant)[None], np.ones(1))
    candidates = fit.spreads.likeliest(trial, _MOST_SPREADS)
    # Heavy tails make any spread look likelier than it is. Unweighted residuals overstate them,
    # and weighted ones understate them.
    kurtoses = Batch(np.stack([trial.residuals, candidates[0].trial.residuals])).kurtosis
    inflation = math.sqrt(np.prod(np.maximum((kurtoses - 1) / 2, 1)))
    logs, log_odds = [constant], [math.log(_PRIOR_OF_CONSTANT)]
    for each in candidates:
        assert each.trial.spread is not None
        noise = 2 * inflation * each.parameters / trial.degrees_of_freedom
        kept = _PRIOR_DEVIATION**2 / (_PRIOR_DEVIATION**2 + noise)
        fall = kept * max(each.gain, 0) / inflation + each.parameters * math.log(1 - kept)
        logs.append(kept * np.log(each.trial.spread.deviations))
        log_odds.append(fall / 2 + math.log((1 - _PRIOR_OF_CONSTANT) / fit.spreads.count))
    return LikelySpreads(np.array(logs), special.softmax(log_odds))


def _groups(fit: DiagnosedFit) -> list[IntArray]:
    """Those that were declared, or else the fit's clusters, which some nulls do not read."""
    assert fit.regression is not None
    labels, clusters = [groups.codes for groups in fit.declared], fit.regression.covariance.clusters
    if not labels and clusters is not None:
        labels = list(clusters[fit.rows].reshape(len(fit.rows), -1).T)
    return [pd.factorize(each)[0] for each in labels]


def _split(values: FloatArray, codes: IntArray) -> tuple[FloatArray, FloatArray]:
    """The groups' effects and the errors, each with the variance that an ANOVA gives it."""
    counts = np.bincount(codes)
    if len(counts) in (1, len(values)):
        return np.zeros(1), values
    errors = less_group_means(values[None], codes)[0]
    errors *= math.sqrt(len(values) / (len(values) - len(counts)))
    means = np.bincount(codes, values) / counts
    means -= means.mean()
    variance = max(means.var(ddof=1) - errors.var() * np.mean(1 / counts), 0)
    return means * math.sqrt(variance / max(means.var(), 1e-300)), errors


def _autoregression(search: Search) -> Whitener | None:
    """The residuals' autoregression, if any. Along undated rows it needs strong evidence."""
    # A curve that the fit lacks looks like autocorrelation in rows that are sorted by it.
    is_repaired = any(finding.cause.is_in_fit for finding in search.best.findings)
    whitener, nobs = (search.best if is_repaired else search.nothing).whitener, len(search.z)
    gain = -2 * np.log(whitener.scales / whitener.scales[0]).sum()
    is_clear = gain - len(whitener.lags) * math.log(nobs) > STRONG
    return whitener if whitener.lags and (search.setting.is_dated or is_clear) else None


def _lag_polynomial(whitener: Whitener, nobs: int) -> FloatArray:
    polynomial = np.eye(1, max(whitener.lags) + 1)[0]
    polynomial[list(whitener.lags)] = -whitener.params
    # Least squares understates the persistence by about this (Kendall, 1954).
    polynomial[1] -= (1 + 3 * whitener.params.sum()) / nobs
    shrinkage = min(_LARGEST_ROOT / np.abs(np.roots(polynomial)).max(), 1)
    return polynomial * shrinkage ** np.arange(len(polynomial))
