"""
The causes that are a wrong law: its dispersion, its zeros, or the way that its variance grows.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import ClassVar, cast

import numpy as np

from ...._claims.glm import BinomialFamily, Generalised, PowerFamily
from ...._claims.likelihood import Likelihood
from ...._claims.regressions import (
    CountFamily,
    CountRegression,
    GeneralisedPoissonCounts,
    GeometricCounts,
    Hurdle,
    NegativeBinomialCounts,
    ZeroInflated,
)
from ...._code.expressions import NoCode
from ...._models.error_models import STRONG
from ...._models.families.regression.likelihood_rebuild import LikelihoodRebuild
from ...words import figure
from ..cause import Fault
from .cause import LikelihoodCause
from .counts import (
    CountModel,
    as_count_model,
    dispersion_of,
    is_of_counts,
    with_excess,
    with_family,
    with_other_zeros,
    zeros_of,
)
from .matters import FOR_PROBABILITIES, of_errors, own_errors, sandwich_ratio
from .trial import LikelihoodTrial

_NB2, _NB1, _GENERALISED = (
    NegativeBinomialCounts(2),
    NegativeBinomialCounts(1),
    GeneralisedPoissonCounts(0),
)
# Zeros within so many deviations of those expected are neither too many nor too few.
_CLEAR = 2.0
# On fewer degrees of freedom, as in a small table, one omitted term can make all the dispersion.
_FEW_DEGREES = 20
# By the power of the mean in the variance: statsmodels' family, and that power in words.
_CONTINUOUS = {2.0: ("Gamma", "square"), 3.0: ("InverseGaussian", "cube")}


def _law_in_words(model: CountModel) -> str:
    """Such as "zero-inflated Poisson"."""
    name = model.family.name + (" (NB1)" if model.family == _NB1 else "")
    if isinstance(model, ZeroInflated | Hurdle):
        return f"{'hurdle' if isinstance(model, Hurdle) else 'zero-inflated'} {name}"
    return name if model.truncation < 0 else f"truncated {name}"


class DispersionCause(LikelihoodCause):
    """Its step is another law of counts where statsmodels has one, and else an estimated scale."""

    adjective: ClassVar[str]
    # Its step, where statsmodels has neither.
    advice: ClassVar[str]
    turn, is_dispersion = 2, True

    def is_allowed_for(self, base: LikelihoodTrial) -> bool:
        return bool(own_errors(base))

    def whether_it_matters(self, fault: Fault, base: LikelihoodTrial) -> str:
        # A mild dispersion can still lie in the rows that weigh most.
        ratio = sandwich_ratio(base) if base.data.specification else 1.0
        if_mild = of_errors(max(ratio, 1), FOR_PROBABILITIES, "by White's sandwich")
        return of_errors(math.sqrt(fault.size), if_mild, fault.trial.change)

    def doubt(self, fault: Fault, base: LikelihoodTrial) -> str:
        degrees = len(base.data.y) - base.parameters
        if fault.size < 1 or degrees >= _FEW_DEGREES:
            return ""
        missing = "a missing term, such as an interaction, would look the same"
        return f"But on {degrees} degrees of freedom {missing}."

    def is_sought_in(self, trial: LikelihoodTrial) -> bool:
        return is_of_counts(trial.likelihood)

    def of_families(self, trial: LikelihoodTrial, families: list[CountFamily]) -> Fault | None:
        """The likeliest of these; the first is the usual one, and others need strong evidence."""
        model, dispersion = as_count_model(trial.likelihood), dispersion_of(trial)
        assert model is not None
        tried = [trial.refitted(with_family(model, each, dispersion)) for each in families]
        gains = np.array([trial.evidence_for(each) for each in tried])
        gains[1:] -= STRONG
        best = int(np.nan_to_num(gains, nan=-np.inf).argmax())
        return self.fault(trial, tried[best], trial.evidence_for(tried[best]))

    def fault(self, trial: LikelihoodTrial, alternative: LikelihoodTrial, evidence: float) -> Fault:
        dispersion = dispersion_of(trial)
        gist = trial.qualified(f"the counts are {self.adjective} (dispersion {figure(dispersion)})")
        if estimates_dispersion(trial.likelihood) and self.name == Overdispersion.name:
            is_linear = _family_of(alternative) == _NB1
            how = "in proportion to" if is_linear else "as the square of"
            gist = f"the excess variance grows {how} the mean"
        mend = partial(_allow_dispersion, trial.likelihood, alternative.likelihood, dispersion)
        return Fault(
            self,
            gist,
            size=dispersion,
            evidence=evidence,
            trial=alternative,
            mend=mend,
            advice=self._advice_for(alternative.likelihood),
            detail=_of_zeros(trial),
        )

    def _advice_for(self, other: Likelihood) -> str:
        if isinstance(other, CountModel) and other.family in (_NB1, _NB2):
            return f"{_action_of(other)}, as R's glmmTMB can"
        return f"{self.advice}, as R's glmmTMB can"


def _family_of(trial: LikelihoodTrial) -> CountFamily:
    assert isinstance(trial.likelihood, CountModel)
    return trial.likelihood.family


def estimates_dispersion(likelihood: Likelihood) -> bool:
    return isinstance(likelihood, CountModel) and likelihood.family.size > 1


def _allow_dispersion(
    own: Likelihood, alternative: Likelihood, dispersion: float, rebuild: LikelihoodRebuild
) -> None:
    if isinstance(alternative, CountModel):
        was_fixed = isinstance(own, Generalised) and own.family.name == alternative.family.name
        with suppress(NoCode):
            rebuild.use_counts(
                alternative, "estimate its alpha" if was_fixed else _action_of(alternative)
            )
            return
    rebuild.estimate_scale(dispersion)


def _action_of(model: CountModel) -> str:
    return f"fit a {_law_in_words(model)} regression"


def _of_zeros(trial: LikelihoodTrial) -> str:
    seen, expected, _ = zeros_of(trial)
    return trial.qualified(f"there are {seen:,.0f} zeros, where it expects {_about(expected)}")


def _about(expected: float) -> str:
    return f"{expected:,.0f}" if expected >= 1 else "under 1"


class Overdispersion(DispersionCause):
    name = words = "overdispersion"
    adjective, advice = "overdispersed", "fit a wider law"
    imitates = ("underdispersion",)

    def find(self, trial: LikelihoodTrial) -> Fault | None:
        own, dispersion = trial.likelihood, dispersion_of(trial)
        if estimates_dispersion(own):
            others: list[CountFamily] = [each for each in (_NB2, _NB1) if each != _family_of(trial)]
            return self.of_families(trial, others)
        if not dispersion > 1:
            return None
        if as_count_model(own) is not None:
            return self.of_families(trial, [_NB2, _NB1])
        assert isinstance(own, Generalised)
        alternative = trial.refitted(with_excess(own, dispersion))
        return self.fault(trial, alternative, trial.evidence_for(alternative))


class Underdispersion(DispersionCause):
    name = words = "underdispersion"
    adjective, advice = "underdispersed", "fit a Conway-Maxwell-Poisson model"

    def find(self, trial: LikelihoodTrial) -> Fault | None:
        own, dispersion = trial.likelihood, dispersion_of(trial)
        if not 0 < dispersion < 1:
            return None
        if (model := as_count_model(own)) is None:
            return self.fault(trial, trial, _quasi_evidence(trial, dispersion))
        if isinstance(model.family, GeneralisedPoissonCounts):
            return None
        # A negative binomial whose alpha was fixed may only need a smaller one.
        has_fixed_alpha = isinstance(model.family, GeometricCounts) or (
            model.family == _NB2 and not estimates_dispersion(own)
        )
        fault = self.of_families(trial, [_NB2, _GENERALISED] if has_fixed_alpha else [_GENERALISED])
        if fault is None or has_fixed_alpha or fault.trial.likelihood.indices[-1].fitted[0] < 0:
            return fault
        return None


def _quasi_evidence(trial: LikelihoodTrial, dispersion: float) -> float:
    """
    By the extended quasi-likelihood of Nelder and Pregibon (1987): d (phi - 1 - log phi).

    That is for squared residuals of variance 2, and small counts' have their kurtosis besides.
    """
    own = trial.likelihood
    if not isinstance(own, Generalised):
        return -math.inf
    variance = np.maximum(own.law.moments()[1], 1e-300)
    is_binomial = isinstance(own.family, BinomialFamily)
    kurtosis = 1 / variance - (6 / own.weights if is_binomial else 0)
    degrees = len(variance) - trial.parameters
    gain = (
        degrees * (dispersion - 1 - math.log(dispersion)) * 2 / max(float(np.mean(2 + kurtosis)), 2)
    )
    return float(gain - trial.data.log_nobs)


class Zeros(LikelihoodCause):
    """By a zero-inflated law (Lambert, 1992), a hurdle (Mullahy, 1986) or a truncated one."""

    name, words, turn = "zeros", "a wrong number of zeros", 3

    def whether_it_matters(self, fault: Fault, base: LikelihoodTrial) -> str:
        # A law with a dispersion of its own has put the zeros into that.
        if own_errors(base) or estimates_dispersion(base.likelihood):
            return FOR_PROBABILITIES
        return of_errors(math.sqrt(dispersion_of(base)), FOR_PROBABILITIES)

    def is_sought_in(self, trial: LikelihoodTrial) -> bool:
        return as_count_model(trial.likelihood) is not None

    def find(self, trial: LikelihoodTrial) -> Fault | None:
        model, (seen, expected, deviation) = as_count_model(trial.likelihood), zeros_of(trial)
        if model is None:
            return None
        others = with_other_zeros(model, trial.data.y)
        if seen < expected - _CLEAR * deviation:
            others = [each for each in others if not isinstance(each, ZeroInflated)]
        tried = [trial.refitted(each) for each in others]
        tried = [each for each in tried if math.isfinite(each.deviance)]
        if not tried:
            return None
        tried.sort(key=trial.evidence_for, reverse=True)
        whose = f"a {_law_in_words(model)}"
        gist = f"the zeros need a model of their own, beside {whose}"
        if abs(seen - expected) > _CLEAR * deviation:
            more = "more" if seen > expected else "fewer"
            counts = f"{seen:,.0f} against {_about(expected)}"
            gist = trial.qualified(f"there are {more} zeros than {whose} expects, {counts}")
        # Any of these has strong evidence, should statsmodels lack the likeliest.
        good = [tried[0], *(each for each in tried[1:] if trial.evidence_for(each) > STRONG)]
        evidence, mend = trial.evidence_for(tried[0]), partial(_allow_zeros, good)
        detail = trial.qualified(f"the dispersion is {figure(dispersion_of(trial))}")
        return Fault(
            self,
            gist,
            size=seen / max(expected, 1e-300),
            evidence=evidence,
            trial=tried[0],
            advice=f"{_action_of(cast(CountModel, tried[0].likelihood))}, as R's glmmTMB can",
            mend=mend,
            detail=detail,
        )


def _allow_zeros(trials: list[LikelihoodTrial], rebuild: LikelihoodRebuild) -> None:
    """The first that statsmodels has. A hurdle that it cannot fit is two models, fitted apart."""
    models = [trial.likelihood for trial in trials if isinstance(trial.likelihood, CountModel)]
    for model in models:
        with suppress(NoCode):
            rebuild.use_counts(model, _action_of(model))
            return
    if not isinstance(models[0], Hurdle):
        raise NoCode
    positive = CountRegression(models[0].indices[models[0].of_zeros.size :], models[0].family, 0)
    rebuild.use_counts(
        positive,
        f"{_action_of(positive)} to the counts above zero, beside your own logit of the zeros",
    )


class VarianceFunction(LikelihoodCause):
    """Of a positive response: the gamma's in place of the inverse Gaussian's, or the reverse."""

    name = words = "heteroskedasticity"
    turn = 2

    def whether_it_matters(self, fault: Fault, base: LikelihoodTrial) -> str:
        return "It matters for prediction intervals, and for the weight that each row gets."

    def is_sought_in(self, trial: LikelihoodTrial) -> bool:
        own = trial.likelihood
        if not (isinstance(own, Generalised) and isinstance(own.family, PowerFamily)):
            return False
        return own.family.power in _CONTINUOUS and own.estimator is not None

    def find(self, trial: LikelihoodTrial) -> Fault:
        own = trial.likelihood
        assert isinstance(own, Generalised) and isinstance(own.family, PowerFamily)
        (power,) = _CONTINUOUS.keys() - {own.family.power}
        (family, word), other = _CONTINUOUS[power], PowerFamily(power)
        alternative = trial.refitted(replace(own, family=other))
        gist = f"the {other.name} law fits better, whose variance is the {word} of its mean"

        def mend(rebuild: LikelihoodRebuild) -> None:
            rebuild.use_family(family, None, f"use the {other.name} family")

        evidence = trial.evidence_for(alternative)
        return Fault(self, gist, size=power, evidence=evidence, trial=alternative, mend=mend)
