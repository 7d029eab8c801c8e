"""What a cause in a likelihood is asked, beside its search."""

from typing import ClassVar

from ..cause import Fault, ModelCause
from .trial import LikelihoodTrial


class LikelihoodCause(ModelCause):
    """`base` is always the user's own fit."""

    # Whether its fault is in the variance of counts about their mean.
    is_dispersion: ClassVar[bool] = False

    def is_allowed_for(self, base: LikelihoodTrial) -> bool:
        """By the fit's own standard errors."""
        return False

    def is_slight(self, fault: Fault, base: LikelihoodTrial) -> bool:
        """Whether it is real, but not worth a new model."""
        return False

    def whether_it_matters(self, fault: Fault, base: LikelihoodTrial) -> str:
        raise NotImplementedError

    def doubt(self, fault: Fault, base: LikelihoodTrial) -> str:
        """A sentence on what else it could be, where the search cannot tell."""
        return ""


def cause_of(fault: Fault) -> LikelihoodCause:
    assert isinstance(fault.cause, LikelihoodCause)
    return fault.cause
