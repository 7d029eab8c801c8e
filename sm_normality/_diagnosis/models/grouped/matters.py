"""Whether a grouped fit's faults matter: what they do to its coefficients and their errors."""

from functools import cached_property

import numpy as np

from ...._models.families.panel_rebuild import PanelFit
from ...words import figure
from ..cause import Fault
from ..inquiry import MOST_NAMED, TOLERABLE_ERRORS
from ..outliers import Moved, most_moved, of_outliers
from ..stepwise import Stepwise
from .cause import Causes
from .mean_causes import FixedCurve
from .step import is_allowed_for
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
        cause, data = first.cause, self._base.data
        if cause.sets_rows_aside:
            return of_outliers(self.moved_by(first), int(first.size))
        if cause.transforms and not self.is_slight(first):
            return "It matters: the model fits clearly worse on this scale."
        if cause.is_in_mean and not self.is_slight(first):
            what = "the curve is" if isinstance(cause, FixedCurve) else "those effects are"
            return f"It matters: {what} {first.size:.0%} of the errors' variance."
        of_errors = [each for each in self._chosen[:MOST_NAMED] if each.changes_errors]
        if of_errors and all(is_allowed_for(each, data) for each in of_errors):
            assert isinstance(data.fit, PanelFit)
            kind = data.fit.cov_type
            return f"Your {kind} errors allow for that, though prediction intervals do not."
        if of_errors and self.has_wrong_errors:
            ratio, name = self._worst_error
            side, factor = "small" if ratio > 1 else "large", figure(max(ratio, 1 / ratio), 2)
            return (
                f"It matters: the usual standard error of {name} is too {side}, by a factor of "
                f"about {factor}."
            )
        if cause.is_shape or cause.is_in_spread:
            return "It matters little for the coefficients, and more for prediction intervals."
        return "It matters little for the coefficients."
