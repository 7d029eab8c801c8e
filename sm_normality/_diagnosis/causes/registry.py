"""The one registry of causes."""

from ..cause import Cause
from .heteroskedasticity import Heteroskedasticity
from .mean import LevelShift, Season, Trend
from .nonlinearity import Nonlinearity
from .outliers import Outliers
from .skewness import Skewness
from .tails import HeavyTails, LightTails
from .transform import PowerOfResponse
from .variance import VarianceBreak, VolatilityClustering

# A table of candidates lists those that were not found in this order.
CAUSES: list[Cause] = [
    Outliers(),
    VarianceBreak(),
    VolatilityClustering(),
    LevelShift(),
    Trend(),
    Season(),
    Skewness(),
    HeavyTails(),
    LightTails(),
    Heteroskedasticity(),
    PowerOfResponse(),
    Nonlinearity(),
]


def cause_named(name: str | None) -> Cause | None:
    """None for what is no cause, such as "unexplained"."""
    return next((cause for cause in CAUSES if cause.name == name), None)
