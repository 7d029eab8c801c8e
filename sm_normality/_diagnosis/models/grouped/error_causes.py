"""The causes in the errors of a grouped fit: their spread, their dependence, and a few odd rows."""

from __future__ import annotations

import math
from operator import methodcaller

import numpy as np
from scipy import optimize, special

from ...._inputs.grouping import is_same_split
from ...._models.error_models import STRONG
from ...._models.families.panel_rebuild import PanelFit
from ...._statistics.groups import explained_share
from ...._typing import FloatArray, IntArray
from ...cause import SEARCHED
from ...causes.heteroskedasticity import describe_spread
from ...regression.spread import Spreads, covariates_of
from ...regression.trial import Spread
from ...regression.variables import Groups, Variable
from ..cause import Fault
from ..outliers import OutlierCause, Places
from .cause import GroupedCause
from .trial import GroupedTrial

# Those of the inverse gamma law that the groups' variances are drawn from.
_DEGREES = np.geomspace(1, 200, 16)
# A factor with more levels has its variances drawn so, and one with fewer has them as parameters.
_FEW_LEVELS = 8
# A group needs so many degrees of freedom on average, or its variance is only a heavy tail.
_LEAST_DEGREES = 2
# The inverse hyperbolic tangent of an autocorrelation is sought in this range, and to this.
_FISHER_Z, _Z_TOLERANCE = (-2.0, 2.7), 0.03
# Fitted values that vary less, in deviations of the errors, mostly echo each row's own error.
_VISIBLE_FIT = 0.25
# The EM algorithm for one scale has settled by then.
_EM_STEPS = 20
# A variable mostly tells the units apart if they explain this share of its variance.
_MOSTLY = 0.5


class UnequalSpreads(GroupedCause):
    """
    By a regressor, time, the fitted value or a factor, as in least squares; or by unit or date.
    """

    name = words = "heteroskedasticity"
    part, changes_errors, is_in_spread, keeps_model = "errors", True, True, True
    in_nlme = "a variance function"

    def is_allowed_for(self, fit: PanelFit) -> bool:
        return fit.cov_type in ("robust", "clustered", "kernel")

    def find(self, trial: GroupedTrial) -> Fault | None:
        data = trial.data
        factors = [
            each for each in data.regressors.factors if not is_same_split(each.codes, data.units)
        ]
        factors.append(data.groups)
        plain = self._modelled(trial, [each for each in factors if len(each.labels) <= _FEW_LEVELS])
        drawn = [self._drawn(trial, each) for each in factors if len(each.labels) > _FEW_LEVELS]
        by_unit = next((each for each in drawn if each and each.source is data.groups), None)
        # A filter takes away the slow part of the errors, in which units differ most. A variable
        # that mostly tells the units apart can then seem to do better than they do.
        if (
            trial.rho
            and by_unit
            and by_unit.evidence > STRONG
            and plain
            and _is_between_units(plain.source, data.units)
        ):
            plain = None
        return max(filter(None, (plain, *drawn)), key=lambda fault: fault.evidence, default=None)

    def _modelled(self, trial: GroupedTrial, factors: list[Groups]) -> Fault | None:
        data, variables = trial.data, list(trial.data.regressors.variables)
        if data.time_variable and not any(
            each.name == data.time_variable.name for each in variables
        ):
            variables.append(data.time_variable)
        fitted = trial.fitted
        if fitted.std() > _VISIBLE_FIT * (trial.response - fitted).std():
            variables.append(Variable(fitted))
        spreads = Spreads(covariates_of(variables), factors, len(data.y))
        if not spreads.count:
            return None
        # Twice, as each residual has a part of the errors of its unit's other rows.
        alternative, deviations = trial, np.ones(len(data.y))
        for _ in range(2):
            spread, penalty = spreads.likeliest_for(_filled(alternative) * deviations)
            alternative, deviations = trial.with_deviations(spread.deviations), spread.deviations
            if not (evidence := trial.evidence_for(alternative, penalty)) > 0:
                break
        return self._fault(spread, evidence, alternative)

    def _drawn(self, trial: GroupedTrial, groups: Groups) -> Fault | None:
        """
        Each group's variance is inverse gamma, so that its errors are a multivariate t.

        That has one parameter however many groups there are (Smyth, 2004).
        """
        residuals, free = trial.residuals
        squares, degrees = (
            np.bincount(groups.codes, each) for each in (residuals**2 / trial.reml.sigma**2, free)
        )
        if degrees.mean() < _LEAST_DEGREES:
            return None
        prior, scales = _DEGREES[:, None], np.ones((len(_DEGREES), 1))
        for _ in range(_EM_STEPS):  # For the scale, at each of the prior's degrees.
            scales = 1 / np.mean(
                (prior + degrees) / (prior * scales + squares), axis=1, keepdims=True
            )
        logliks = (
            special.gammaln((prior + degrees) / 2)
            - special.gammaln(prior / 2)
            - degrees / 2 * np.log(prior * scales / 2)
        )
        logliks = (logliks - (prior + degrees) / 2 * np.log1p(squares / (prior * scales))).sum(
            axis=1
        )
        normal = -degrees.sum() / 2 * (1 + math.log(squares.sum() / degrees.sum()))
        best = int(logliks.argmax())
        variances = (prior[best] * scales[best] + squares) / (prior[best] + degrees)
        evidence = 2 * (logliks[best] - normal) - 2 * trial.data.log_nobs
        # A sentence has the deviations unshrunk; and for units, those of the unfiltered residuals.
        plain = trial.changed(rho=0.0) if trial.rho and groups is trial.data.groups else trial
        seen = np.bincount(groups.codes, plain.errors**2) / np.bincount(groups.codes).clip(1)
        deviations, known = np.sqrt(np.maximum(seen, 1e-12)), prior[best] + degrees
        spread = Spread(groups, deviations[groups.codes], degrees=known[groups.codes])
        return self._fault(
            spread, evidence, trial.with_deviations(np.sqrt(variances)[groups.codes])
        )

    def _fault(self, spread: Spread, evidence: float, alternative: GroupedTrial) -> Fault:
        _, ratio, gist = describe_spread(spread)
        source = spread.source if isinstance(spread.source, Groups) else spread.source.variable
        return Fault(
            self,
            gist,
            size=ratio,
            evidence=evidence,
            trial=alternative,
            source=source,
            spread=spread,
        )


def _is_between_units(source: Variable | Groups | None, units: IntArray) -> bool:
    return isinstance(source, Variable) and explained_share(source.values, units)[0] > _MOSTLY


def _filled(trial: GroupedTrial) -> FloatArray:
    """
    Its errors; a row that is fitted exactly has one of the usual size, which favours no spread.
    """
    return np.where(trial.residuals[1] > 0, trial.errors, 1.0)


class SerialCorrelation(GroupedCause):
    """An AR(1) within each unit, by profile likelihood."""

    name, words = "serial_correlation", "serial correlation"
    part, changes_errors, keeps_model = "errors", True, True
    in_nlme, spoils_normality = "correlation=corAR1()", False

    def is_sought_in(self, trial: GroupedTrial) -> bool:
        """With two rows a unit, it cannot be told from the unit's effect."""
        data = trial.data
        return trial.has_room and data.time is not None and len(data.y) > 2 * data.nunits

    def find(self, trial: GroupedTrial) -> Fault | None:
        tried = [trial]

        def deviance(z: float) -> float:
            best = min(tried, key=lambda each: each.deviance)
            tried.append(best.changed(rho=math.tanh(z)))
            return min(tried[-1].deviance, 1e300)

        optimize.minimize_scalar(
            deviance, bounds=_FISHER_Z, method="bounded", options={"xatol": _Z_TOLERANCE}
        )
        alternative = min(tried[1:], key=lambda each: each.deviance)
        gist = f"each group's errors are autocorrelated (an AR(1) of {alternative.rho:.2f})"
        evidence = trial.evidence_for(alternative, trial.data.log_nobs)
        return Fault(
            self,
            gist,
            size=alternative.rho,
            evidence=evidence,
            trial=alternative,
            source=trial.data.time_variable,
        )


class OddErrors(OutlierCause, GroupedCause):
    """By their studentised residuals."""

    part = "errors"

    def distances(self, trial: GroupedTrial, found: Places) -> FloatArray:
        distances = np.abs(trial.errors)
        distances[list(found)] = 0
        return distances

    def with_own_mean(self, trial: GroupedTrial, place: int) -> GroupedTrial:
        return trial.with_columns(np.arange(len(trial.data.y))[:, None] == place)

    def fault(self, trial: GroupedTrial, alternative: GroupedTrial, found: Places) -> Fault:
        search = (SEARCHED - 1) * len(found) * trial.data.log_nobs
        are = "is an outlier" if len(found) == 1 else "are outliers"
        return Fault(
            self,
            f"{trial.data.name_rows(found)} {are}",
            size=len(found),
            evidence=trial.evidence_for(alternative, search),
            trial=alternative,
            mend=methodcaller("leave_out", found),
            rows=found,
        )
