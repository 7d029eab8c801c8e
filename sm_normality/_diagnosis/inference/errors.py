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

from ..._sieve.lagged import lag_polynomial
from ..._statistics.batch import Batch
from ..._statistics.groups import less_group_means
from ..._typing import FloatArray, IntArray
from ..causes.heteroskedasticity import Heteroskedasticity
from ..regression.fit import DiagnosedFit
from ..regression.trial import Trial
from ..search import Search
from ..shocks import Whitener
from .robust_errors import autoregression_of_errors, groups_of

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
    # The place of each row in the order of the shocks and the groups.
    ranks: IntArray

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
        return errors[:, self.ranks]


def errors_like(search: Search, fit: DiagnosedFit, as_in_0_3: bool = False) -> ErrorProcess:
    """
    In units of the fit's `scale`.

    Release 0.3.0 drew undated rows in their own order, and took the spreads unchecked.
    """
    trial = replace(fit.base, absorbed=None, like=None)
    spreads = _spreads(search, fit, trial)
    spreads = spreads if as_in_0_3 else _capped(spreads, trial)
    values = replace(trial, given_sqrt_weights=trial.given_sqrt_weights / spreads.typical).residuals
    values, effects = values - values.mean(), []
    order = np.arange(len(values)) if search.has_order or as_in_0_3 else fit.neutral_order()
    ranks, values = order.argsort(), values[order]
    for labels in groups_of(fit):
        codes = pd.factorize(labels[order])[0]
        means, values = _split(values, codes)
        effects.append((codes, means))
    if (whitener := autoregression_of_errors(search)) is None:
        return ErrorProcess(values, np.ones(1), effects, spreads, ranks)
    polynomial = _lag_polynomial(whitener, len(values))
    pulse = signal.lfilter([1.0], polynomial, np.eye(1, _BURN_IN)[0])
    shocks = whitener.apply(values[None])[0] * values.std() / np.linalg.norm(pulse)
    return ErrorProcess(shocks, polynomial, effects, spreads, ranks)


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


def _capped(spreads: LikelySpreads, trial: Trial) -> LikelySpreads:
    """A model of the spread can run away at a far row. No deviation exceeds every residual."""
    units = np.sqrt(np.mean((trial.residuals / spreads.deviations) ** 2, axis=1, keepdims=True))
    return replace(spreads, logs=np.minimum(spreads.logs, np.log(trial.largest_miss / units)))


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


def _lag_polynomial(whitener: Whitener, nobs: int) -> FloatArray:
    polynomial = lag_polynomial(whitener.lags, whitener.params)
    # Least squares understates the persistence by about this (Kendall, 1954).
    polynomial[1] -= (1 + 3 * whitener.params.sum()) / nobs
    shrinkage = min(_LARGEST_ROOT / np.abs(np.roots(polynomial)).max(), 1)
    return polynomial * shrinkage ** np.arange(len(polynomial))
