"""What the causes of a grouped fit have in common."""

from typing import ClassVar

from ..cause import Fault, ModelCause
from .trial import GroupedTrial

# A change that lowers the deviance by less for each row is real, but alters no conclusion.
SLIGHT_GAIN = 0.05


class GroupedCause(ModelCause):
    # What is at fault: "errors", "effects", or nothing of the two for a wrong mean or scale.
    part: str = ""
    # Whether it changes the variances of the estimates, as clustered errors allow for.
    changes_errors: ClassVar[bool] = False
    # The argument of R's nlme::lme that models it, where MixedLM has none.
    in_nlme: ClassVar[str] = ""

    def is_sought_in(self, trial: GroupedTrial) -> bool:
        return trial.has_room


Causes = tuple[GroupedCause, ...]


def part_of(fault: Fault) -> str:
    assert isinstance(fault.cause, GroupedCause)
    return fault.cause.part
