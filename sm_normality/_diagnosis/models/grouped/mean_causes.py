"""The causes in the mean and the scale of a grouped fit."""

import math
from operator import methodcaller

import numpy as np

from ...._code.data import name_power
from ...plain import POWERS, is_transformed, plainest_power
from ...regression.curves import first_term
from ...regression.terms import Term
from ...regression.trial import Trial
from ...regression.variables import Variable
from ..cause import Fault
from .cause import SLIGHT_GAIN, GroupedCause
from .trial import GroupedTrial


class PlainTransform(GroupedCause):
    """The log, a root or the reciprocal, with the variances estimated again on each scale."""

    name, words, transforms, turn = "transform", "a transform of the response", True, 0
    least_gain = SLIGHT_GAIN

    def is_sought_in(self, trial: GroupedTrial) -> bool:
        data = trial.data
        is_an_amount = data.y.min() > 0 and not is_transformed(data.fit.response_name)
        return trial.has_room and is_an_amount and data.regressors.has_constant

    def find(self, trial: GroupedTrial) -> Fault | None:
        # The deviance is about a parabola in the power, so each is fitted only while it falls.
        tried, last = dict[float, GroupedTrial](), trial
        for power in sorted(POWERS.tolist(), reverse=True):
            tried[power] = last.changed(power=power)
            deviance = tried[power].deviance
            is_past_the_least = power <= 0 and not deviance < last.deviance
            if is_past_the_least or not deviance < trial.deviance:
                break
            last = tried[power]
        deviances = np.array([tried[p].deviance if p in tried else np.inf for p in POWERS])
        if not math.isfinite(least := deviances.min()):
            return None
        power = float(plainest_power(deviances - least, trial.deviance - least))
        return Fault(
            self,
            f"{name_power(power)} of {trial.data.fit.response_name!r} fits better",
            size=power,
            evidence=trial.evidence_for(tried[power], trial.data.log_nobs),
            trial=tried[power],
            mend=methodcaller("transform_response", power),
            source=Variable(trial.fitted),
        )


class FixedCurve(GroupedCause):
    """
    A term is proposed as in least squares, from within the units and from between them.

    Each is then fitted in the whole model.
    """

    name = words = "nonlinearity"
    is_in_mean, turn, least_gain = True, 1, SLIGHT_GAIN
    what_is_missing = "the curve is"

    def is_sought_in(self, trial: GroupedTrial) -> bool:
        return trial.has_room and bool(trial.data.regressors.variables)

    def find(self, trial: GroupedTrial) -> Fault | None:
        data = trial.data
        basis, ones = np.hstack([data.basis, trial.added]), np.ones(len(data.y))
        # Net of the predicted effects, which would otherwise hide a curve within the units.
        within = Trial(trial.residuals[0], basis, ones, data.units)
        between = [] if data.fit.has_fixed_units else [Trial(trial.response, basis, ones)]
        scored = (
            first_term(data.regressors, each)
            for each in (within, *between)
            if each.degrees_of_freedom > 1
        )
        terms = {each.term.name: each.term for each in scored if each}.values()
        faults = (self._of(term, trial) for term in terms)
        finite = (fault for fault in faults if math.isfinite(fault.evidence))
        return max(finite, key=lambda fault: fault.evidence, default=None)

    def _of(self, term: Term, trial: GroupedTrial) -> Fault:
        alternative = trial.with_columns(term.columns)
        search = 2 * math.log(len(trial.data.regressors.variables))
        return Fault(
            self,
            f"the mean curves in {term.variable}",
            size=trial.share_explained_by(alternative),
            evidence=trial.evidence_for(alternative, search),
            trial=alternative,
            mend=term.add_to,
            detail=f"{term.name} fits better",
            source=term.variable,
            term=term,
        )
