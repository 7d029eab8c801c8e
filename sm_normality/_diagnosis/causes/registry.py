"""The one registry of causes."""

from ..cause import Cause
from .bad_rows import BadRows
from .heteroskedasticity import Heteroskedasticity
from .interventions import Interventions
from .mean import LevelShift, Season, Trend
from .nonlinearity import Nonlinearity
from .outliers import Outliers
from .series_transform import PowerOfSeries
from .skewness import Skewness
from .tails import HeavyTails, LightTails
from .transform import PowerOfResponse
from .variance import VarianceBreak, VolatilityClustering

# A table of candidates lists those that were not found in this order. Those that share a name
# are one cause, as it is sought in different kinds of data.
CAUSES: list[Cause] = [
    Outliers(),
    BadRows(),
    Interventions(),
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
    PowerOfSeries(),
    Nonlinearity(),
]


def cause_named(name: str | None) -> Cause | None:
    """None for what is no cause, such as "unexplained"."""
    return next((cause for cause in CAUSES if cause.name == name), None)
