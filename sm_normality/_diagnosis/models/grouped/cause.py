"""What the causes of a grouped fit have in common."""

from typing import ClassVar

from ...._models.families.grouped_fit import GroupedFit
from ...._models.families.panel_rebuild import PanelFit
from ..cause import Fault, ModelCause
from .trial import GroupedTrial

# A change that lowers the deviance by less for each row is real, but alters no conclusion.
SLIGHT_GAIN = 0.05


class GroupedCause(ModelCause):
    # What is at fault: "errors", "effects", or nothing of the two for a wrong mean or scale.
    part: str = ""
    # Whether it changes the variances of the estimates, as clustered errors allow for.
    changes_errors: ClassVar[bool] = False
    # What models it in R's nlme::lme, where MixedLM has none.
    in_nlme: ClassVar[str] = ""
    # Whether its trial has more random effects; and whether it is a tail that intervals would miss.
    adds_effects: ClassVar[bool] = False
    has_a_long_tail: bool = False
    # False if the errors are still normal under it, so that it is not what a test has found.
    spoils_normality: ClassVar[bool] = True
    # For one in the mean: as in "It matters: ... 30% of the errors' variance".
    what_is_missing: ClassVar[str] = ""

    def is_sought_in(self, trial: GroupedTrial) -> bool:
        return trial.has_room

    def can_be_mended(self, fit: GroupedFit) -> bool:
        """By the library that fitted the model."""
        return self.is_in_mean or self.transforms

    def is_allowed_for(self, fit: PanelFit) -> bool:
        """By a panel's own standard errors, if it `changes_errors`."""
        return fit.allows_dependence

    def spoils_errors(self, fit: GroupedFit) -> bool:
        """Whether it makes the fit's own standard errors wrong."""
        return self.changes_errors and not (isinstance(fit, PanelFit) and self.is_allowed_for(fit))


Causes = tuple[GroupedCause, ...]


def cause_of(fault: Fault) -> GroupedCause:
    assert isinstance(fault.cause, GroupedCause)
    return fault.cause
