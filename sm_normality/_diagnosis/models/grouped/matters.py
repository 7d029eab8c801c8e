"""Whether a grouped fit's faults matter: what they do to its coefficients and their errors."""

from functools import cached_property

import numpy as np

from ...._models.families.panel_rebuild import PanelFit
from ..cause import Fault
from ..inquiry import MOST_NAMED, TOLERABLE_ERRORS, how_wrong
from ..outliers import Moved, most_moved, of_outliers
from ..stepwise import Stepwise
from .cause import Causes, cause_of
from .trial import GroupedTrial

# Standard errors that are too large only cost some power, so they may be further off.
_TOLERABLE_EXCESS = 1.5


class Harm:
    """Of the `chosen` causes, in the order in which they are named."""

    def __init__(self, search: Stepwise, chosen: Causes) -> None:
        self._search, self._chosen = search, chosen
        self._base: GroupedTrial = search.base
        data = self._base.data
        self._names = [data.fit.names[column] for column in data.regressors.read_columns]

    def is_slight(self, fault: Fault) -> bool:
        """Whether it is a wrong mean or scale that is real, but not worth a new model."""
        is_in_mean = fault.cause.is_in_mean or fault.cause.transforms
        return is_in_mean and fault.evidence < fault.cause.least_gain * len(self._base.data.y)

    @cached_property
    def _worst_error(self) -> tuple[float, str]:
        """The right standard error over the fit's own, where that is worst; and its coefficient."""
        causes = tuple(cause for cause in self._chosen if cause.changes_errors)
        right: GroupedTrial = self._search.path(causes)[-1].trial if causes else self._base
        weights = self._base.estimator()
        ratios = right.deviations_of(weights) / self._base.deviations_of(weights)
        ratios = np.nan_to_num(ratios, nan=1.0)
        # One that is too small matters more than any that is too large.
        sizes = ratios if ratios.max() > TOLERABLE_ERRORS else np.abs(np.log(ratios))
        return float(ratios[sizes.argmax()]), repr(self._names[sizes.argmax()])

    @property
    def has_wrong_errors(self) -> bool:
        return not 1 / _TOLERABLE_EXCESS <= self._worst_error[0] <= TOLERABLE_ERRORS

    def moved_by(self, outliers: Fault) -> Moved | None:
        data = self._base.data
        is_out = np.isin(data.units, outliers.units)
        is_out[list(outliers.rows)] = True
        rest = self._base.without(is_out)
        own, without = self._base.estimator(), rest.estimator()
        errors = rest.deviations_of(without)
        return most_moved(self._names, data.y @ own, data.y @ without, errors)

    def sentence(self, first: Fault) -> str:
        cause = cause_of(first)
        if cause.sets_rows_aside:
            return of_outliers(self.moved_by(first), int(first.size))
        if cause.transforms and not self.is_slight(first):
            return "It matters: the model fits clearly worse on this scale."
        if cause.is_in_mean and not self.is_slight(first):
            return f"It matters: {cause.what_is_missing} {first.size:.0%} of the errors' variance."
        if of_errors := self._of_errors():
            return of_errors
        if cause.is_shape or cause.is_in_spread:
            return "It matters little for the coefficients, and more for prediction intervals."
        return "It matters little for the coefficients."

    def _of_errors(self) -> str:
        """What the named faults do to the standard errors, if there is anything to say."""
        fit = self._base.data.fit
        causes = [each for each in self._chosen[:MOST_NAMED] if each.changes_errors]
        if not causes:
            return ""
        if isinstance(fit, PanelFit) and all(each.is_allowed_for(fit) for each in causes):
            return f"Your {fit.cov_type} errors allow for that, though prediction intervals do not."
        if self.has_wrong_errors:
            ratio, name = self._worst_error
            return f"It matters: the usual standard error of {name} is {how_wrong(ratio)}."
        if isinstance(fit, PanelFit):
            return "It matters little here, but your standard errors do not allow for it."
        return ""
