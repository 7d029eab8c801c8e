"""The causes in a likelihood's mean: a curve, a link, a few rows, and what follows time."""

import math
from dataclasses import replace
from operator import methodcaller
from typing import Any

import numpy as np

from ...._claims.borrowed import link_named
from ...._claims.glm import BinomialFamily, Generalised
from ...._claims.regressions import CountRegression
from ...._models.families.regression.covariance import Covariance, usual_lags
from ...._models.families.regression.likelihood_rebuild import LikelihoodRebuild
from ...._typing import FloatArray
from ...cause import SEARCHED
from ...causes.mean import FEWEST_CYCLES
from ...regression.curves import first_term
from ...regression.variables import Variable
from ...words import figure
from ..cause import Fault
from ..outliers import OutlierCause, Places, of_outliers
from ..scores import least_distances
from .cause import LikelihoodCause
from .counts import Overdispersed
from .matters import hac_ratio, moved_by, of_errors
from .trial import MEAN_MENDED, LikelihoodTrial

# By statsmodels' names, the links that are tried for each kind of response, in words.
_OF_SHARES = {
    "Logit": "logit",
    "Probit": "probit",
    "CLogLog": "complementary log-log",
    "LogLog": "log-log",
}
_OF_COUNTS = {"Log": "log", "Sqrt": "square-root", "Identity": "identity"}
_OF_AMOUNTS = {"Log": "log", "InversePower": "inverse", "Identity": "identity"}
# The links whose index must be positive; it is at their edge below this share of its mean.
_POSITIVE, _EDGE = ("Identity", "Sqrt", "InversePower"), 0.01
_FAMILIES = {"Logit": "Binomial", "Probit": "Binomial", "Poisson": "Poisson"}
# A start for another link is drawn so many times halfway to a constant, until every mean is valid.
_MOST_SHRINKS = 12
# Dependence that shows at none of so many lags is rare.
_MOST_LAGS = 3
# A Newton step for one row alone may be far too long or too short.
_SHARES_OF_A_STEP, _LONGEST_REACH = np.array([[0], [0.1], [0.25], [0.5], [1], [2], [4]]), 10.0
# A row of leverage 1 has no residual, which must not be divided by zero.
_LEAST_FREEDOM = 1e-3
# One gross row must not decide an autocorrelation, so it counts as so many deviations.
_GROSS = 4.0
# Fitted means that are off by a smaller share, or probabilities by less, change few conclusions.
_TOLERABLE_MEANS, _TOLERABLE_SHARES = 0.05, 0.01


class InMean(LikelihoodCause):
    """The `size` of its fault is `change_in_means`."""

    is_in_mean = True

    def is_slight(self, fault: Fault, base: LikelihoodTrial) -> bool:
        return fault.size < (_TOLERABLE_SHARES if has_shares(base) else _TOLERABLE_MEANS)

    def whether_it_matters(self, fault: Fault, base: LikelihoodTrial) -> str:
        opening = "It matters little" if self.is_slight(fault, base) else "It matters"
        if has_shares(base):
            return f"{opening}: the fitted probabilities are off by {fault.size:.2g} on average."
        share = f"{fault.size:.0%}" if fault.size >= 0.01 else "under 1%"
        return f"{opening}: the fitted means are off by {share} on average."


class Curve(InMean):
    """The term is chosen as in least squares, on the working response; and then fitted in full."""

    name = words = "nonlinearity"
    turn = 1

    def is_sought_in(self, trial: LikelihoodTrial) -> bool:
        return bool(trial.data.regressors.variables) and trial.has_room

    def find(self, trial: LikelihoodTrial) -> Fault | None:
        regressors = trial.data.regressors
        if (scored := first_term(regressors, trial.working)) is None:
            return None
        term = scored.term
        alternative = trial.with_columns(term.columns)
        evidence = trial.evidence_for(alternative) - 2 * math.log(len(regressors.variables))
        gist, detail = f"the mean curves in {term.variable}", f"{term.name} fits better"
        size = change_in_means(trial, alternative)
        return Fault(
            self,
            gist,
            size=size,
            evidence=evidence,
            trial=alternative,
            mend=term.add_to,
            detail=detail,
            source=term.variable,
            term=term,
        )


def has_shares(trial: LikelihoodTrial) -> bool:
    """Whether its means are probabilities, or sums of those of ordered categories."""
    own = trial.likelihood
    if own.has_thresholds:
        return True
    if isinstance(own, Overdispersed):
        return own.is_binomial
    return isinstance(own, Generalised) and isinstance(own.family, BinomialFamily)


def change_in_means(before: LikelihoodTrial, after: LikelihoodTrial) -> float:
    """Their mean absolute change; as a share of their mean, unless they are probabilities."""
    old, new = before.likelihood.means, after.likelihood.means
    thresholds = len(before.likelihood.indices) - 1 if before.likelihood.has_thresholds else 1
    return float(
        np.abs(new - old).mean() / (thresholds if has_shares(before) else np.abs(new).mean())
    )


class Link(InMean):
    name, words = "link", "another link"
    turn = 0

    def is_sought_in(self, trial: LikelihoodTrial) -> bool:
        """An offset has a meaning only under its own link."""
        model = trial.data.specification
        is_glm = isinstance(trial.likelihood, Generalised)
        return is_glm and trial.has_room and model is not None and not np.any(model.offset)

    def find(self, trial: LikelihoodTrial) -> Fault | None:
        own = trial.likelihood
        if not isinstance(own, Generalised | Overdispersed):
            return self._beside_counts(trial)
        links = (
            _OF_SHARES if has_shares(trial) else _OF_COUNTS if own.law.is_discrete else _OF_AMOUNTS
        )
        tried = {name: _with_link(trial, name) for name in links if name != own.link.name}
        finite = {name: each for name, each in tried.items() if each is not None}
        if not finite:
            return None
        name = min(finite, key=lambda name: finite[name].deviance)
        alternative, gist = finite[name], f"the {links[name]} link fits better"

        def mend(rebuild: LikelihoodRebuild) -> None:
            family = _FAMILIES.get(rebuild.constructor)
            rebuild.use_family(family, link_named(name), f"use the {links[name]} link")

        evidence = trial.evidence_for(alternative)
        source, size = Variable(trial.mean_index), change_in_means(trial, alternative)
        return Fault(
            self, gist, size=size, evidence=evidence, trial=alternative, mend=mend, source=source
        )

    def _beside_counts(self, trial: LikelihoodTrial) -> Fault | None:
        """Once the counts have a dispersion, the link is judged under a negative binomial."""
        own = trial.likelihood
        if not isinstance(own, CountRegression) or own.truncation >= 0 or len(own.indices) != 2:
            return None
        mean = own.indices[0]
        variance, means = own.law.moments()[1], np.exp(mean.fitted)
        if not (excess := np.mean((variance - means) / means**2)) > 0:
            return None
        indices = mean, replace(own.indices[1], fitted=np.log([excess]))
        same = Overdispersed(indices, link_named("Log"), np.ones(len(means)), is_binomial=False)
        return self.find(trial.refitted(same))


def _with_link(trial: LikelihoodTrial, name: str) -> LikelihoodTrial | None:
    """It starts from the least squares of the present means, on the new link's scale."""
    own, link = trial.likelihood, link_named(name)
    assert isinstance(own, Generalised | Overdispersed)
    index, *others = own.indices
    targets = link.value(own.means), np.full(len(index.basis), link.value(own.means.mean()))
    start, constant = (index.basis @ (index.basis.T @ each) / len(each) for each in targets)
    for _ in range(_MOST_SHRINKS):
        indices: Any = replace(index, fitted=start), *others
        linked = replace(own, link=link, indices=indices)
        if np.isfinite(linked.loglik(trial.data.y)):
            alternative = replace(trial, change=MEAN_MENDED).refitted(linked)
            is_usable = math.isfinite(alternative.deviance) and not _is_at_its_edge(
                alternative, name
            )
            return alternative if is_usable else None
        start = (start + constant) / 2
    return None


def _is_at_its_edge(trial: LikelihoodTrial, link: str) -> bool:
    """Whether an index that must be positive is all but zero, where no library converges."""
    return link in _POSITIVE and trial.mean_index.min() < _EDGE * trial.mean_index.mean()


class OddRows(OutlierCause, LikelihoodCause):
    """By their deviance residuals and their leverage. The repeats of a row go together."""

    turn = -1

    def is_slight(self, fault: Fault, base: LikelihoodTrial) -> bool:
        return base.data.specification is not None and moved_by(fault, base) is None

    def whether_it_matters(self, fault: Fault, base: LikelihoodTrial) -> str:
        if base.data.specification is None:
            return ""
        return of_outliers(moved_by(fault, base), len(fault.rows))

    def is_sought_in(self, trial: LikelihoodTrial) -> bool:
        return trial.has_room

    def distances(self, trial: LikelihoodTrial, found: Places) -> FloatArray:
        is_found = np.isin(trial.data.rows, trial.data.rows[list(found)])
        return np.where(is_found, 0, np.sqrt(_studentised_squares(trial)))

    def with_own_mean(self, trial: LikelihoodTrial, place: int) -> LikelihoodTrial:
        rows = trial.data.rows
        return trial.with_columns(rows == rows[place], "without the outliers")

    def fault(self, trial: LikelihoodTrial, alternative: LikelihoodTrial, found: Places) -> Fault:
        data = trial.data
        gist = f"{data.timeline.places(found)} are outliers"
        if len(found) == 1:
            (row,) = found
            seen, expected = figure(data.y[row]), _means_without(trial, alternative, row)
            gist = f"{data.timeline.place(row)} is an outlier, at {seen}{expected}"
        return Fault(
            self,
            gist,
            size=len(found),
            evidence=trial.evidence_for(alternative) - (SEARCHED - 1) * len(found) * data.log_nobs,
            trial=alternative,
            mend=methodcaller("leave_out", found),
            rows=found,
        )


def _studentised_squares(trial: LikelihoodTrial) -> FloatArray:
    """Each row's squared deviance residual, roughly, over 1 less its leverage."""
    working = trial.working
    free = np.maximum(1 - working.projection.leverages(), _LEAST_FREEDOM)
    own, y = trial.likelihood, trial.data.y
    if own.law.is_discrete:
        # The gain from moving its index to wherever it fits best, among some steps each way.
        values, place = [index.fitted for index in own.indices], own.mean_places[-1]
        newton = working.response - trial.linear_predictor
        reach = np.abs(newton).clip(max=_LONGEST_REACH)
        steps = np.sign(newton) * reach * _SHARES_OF_A_STEP
        values[place] = values[place] + steps
        moved = np.nan_to_num(own.law_at(*values).log_density(y), nan=-np.inf)
        return 2 * (moved.max(axis=0) - own.law.log_density(y)) / free
    return least_distances(trial.scores) ** 2 / free


def _means_without(trial: LikelihoodTrial, alternative: LikelihoodTrial, row: int) -> str:
    """What the other rows predict for it, where that is a plain mean."""
    own = trial.likelihood
    if own.has_thresholds or len(own.mean_places) > 1:
        return ""
    place, others = own.mean_places[-1], np.arange(own.nobs) != row
    basis, change = own.indices[place].basis, alternative.mean_index - trial.mean_index
    values = [index.fitted for index in alternative.likelihood.indices]
    values[place] = (
        trial.mean_index + basis @ np.linalg.lstsq(basis[others], change[others], rcond=None)[0]
    )
    mean = alternative.likelihood.law_at(*values).moments()[0][row]
    return f" where the rest predict {figure(mean, 2)}" if np.isfinite(mean) else ""


class InTime(LikelihoodCause):
    """One that needs rows which are declared to be time."""

    is_in_order = True

    def is_sought_in(self, trial: LikelihoodTrial) -> bool:
        return trial.data.is_time and trial.has_room

    def source(self, trial: LikelihoodTrial) -> Variable:
        timeline = trial.data.timeline
        if timeline.clock:
            return Variable(timeline.clock.values, name=timeline.clock.name)
        return Variable(timeline.timing.times.astype(float), name="Periods from the first")


class LinearTrend(InTime, InMean):
    name, words, turn = "trend", "a trend", 1

    def find(self, trial: LikelihoodTrial) -> Fault | None:
        times = trial.data.timeline.timing.times
        alternative = trial.with_columns(times - times.mean())
        if alternative.parameters == trial.parameters:
            return None
        size, evidence = change_in_means(trial, alternative), trial.evidence_for(alternative)
        mend, source = methodcaller("add_trend", 1), self.source(trial)
        return Fault(
            self,
            "there is a trend",
            size=size,
            evidence=evidence,
            trial=alternative,
            mend=mend,
            source=source,
        )


class FixedSeason(InTime, InMean):
    name, words, turn = "season", "a seasonal pattern", 1

    def find(self, trial: LikelihoodTrial) -> Fault | None:
        timing = trial.data.timeline.timing
        periods = [each for each in timing.seasons if 1 < each <= timing.length / FEWEST_CYCLES]
        if not periods:
            return None
        period = min(periods)
        places = timing.times % period
        alternative = trial.with_columns(places[:, None] == np.arange(1, period))
        size, evidence = change_in_means(trial, alternative), trial.evidence_for(alternative)
        source = Variable((places + 1).astype(float), name=f"Place in a cycle of {period}")
        gist, mend = f"there is a season of period {period}", methodcaller("add_season", period)
        return Fault(
            self, gist, size=size, evidence=evidence, trial=alternative, mend=mend, source=source
        )


class SerialDependence(InTime):
    """The last few Pearson residuals are regressors, as in a GLARMA (Davis and others, 2003)."""

    name, words, turn = "serial_correlation", "serial dependence", 4
    keeps_model = True

    def is_allowed_for(self, base: LikelihoodTrial) -> bool:
        model = base.data.specification
        return model is not None and model.covariance.allows_dependence

    def whether_it_matters(self, fault: Fault, base: LikelihoodTrial) -> str:
        slight = "It matters little here, but your standard errors do not allow for it."
        return of_errors(hac_ratio(base), slight)

    def find(self, trial: LikelihoodTrial) -> Fault | None:
        timing, z = trial.data.timeline.timing, tamed_residuals(trial)
        path = np.append(np.zeros(_MOST_LAGS), timing.spread(z))
        lags = np.column_stack(
            [path[timing.positions + _MOST_LAGS - lag] for lag in range(1, _MOST_LAGS + 1)]
        )
        rho = z @ lags / (z @ z)
        # Those that would pay for themselves, by their autocorrelations.
        count = 1 + int(np.cumsum(len(z) * rho**2 - trial.data.log_nobs).argmax())
        alternative = trial.with_columns(lags[:, :count])
        gist = f"the rows depend on those before them (autocorrelation {rho[0]:.2f})"
        evidence, source = trial.evidence_for(alternative), self.source(trial)
        return Fault(
            self,
            gist,
            size=float(rho[0]),
            evidence=evidence,
            trial=alternative,
            mend=_use_hac,
            advice="model the dependence, as R's glarma can",
            source=source,
        )


def tamed_residuals(trial: LikelihoodTrial) -> FloatArray:
    """Each row's standardised score in the mean, with no gross ones."""
    residuals = trial.working.residuals
    z = np.clip(residuals / (residuals.std() or 1.0), -_GROSS, _GROSS)
    return z - z.mean()


def _use_hac(rebuild: LikelihoodRebuild) -> None:
    if rebuild.covariance.allows_dependence:
        return
    lags = usual_lags(len(rebuild.diagnosed.places))
    rebuild.use_covariance(
        Covariance("HAC", {"maxlags": lags}, False), f"use HAC errors of {lags} lags"
    )
    if (np.diff(rebuild.diagnosed.places) < 0).any():
        rebuild.sort_by_time()
