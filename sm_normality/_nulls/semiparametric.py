"""The semiparametric null of Amiri, von Rosen and Zwanzig (2009), equation (20)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._inputs.observation import Observation
from .._inputs.stack import Stack
from .._notes import Flagged, Kind
from .._storage import Stored
from .._typing import FloatArray
from .._warnings import AccuracyWarning
from .base import FittedNull, Null, Request, StandIn
from .simulation import Draw, Simulation, own_stream
from .statistic import Statistic

_UNSUITED = Kind(
    "unsuited",
    "The semiparametric null resamples the data, with ties, and is meant for the amiri tests; this "
    "p-value may be far off. Use the mc null.",
    AccuracyWarning,
)


@dataclass(frozen=True, eq=False)
class Resampled(Stored):
    """The data, each value drawn with the probability between its two `edges`."""

    ordered: FloatArray
    edges: FloatArray
    label = "semiparametric"
    is_independent = False
    in_words = (
        "drawn from the data's own values with the probabilities that the fitted distribution "
        "gives them (a semiparametric bootstrap; Amiri et al., 2009)"
    )

    @property
    def nobs(self) -> int:
        return len(self.ordered)

    def sampler(self) -> Draw:
        ordered, edges = self.ordered, self.edges
        return lambda rng, size: ordered[edges.searchsorted(rng.random((size, len(ordered))))]


class Semiparametric(Null):
    name = "semiparametric"
    label = "Semiparametric"

    def accepts(self, statistic: Statistic) -> bool:
        return not statistic.traits.joint

    def fit(self, observed: Observation, request: Request) -> FittedNull:
        values, family = observed.sample.values, request.family
        ordered = np.sort(observed.z if family is None else values)
        scores = ordered[:-1] / 2 + ordered[1:] / 2
        if family is not None:
            scores = family.normal_scores(scores[None], family.fit(values[None]))[0]
        process = Resampled(ordered, special.ndtr(scores))
        return FittedNull(Simulation(process, family=family, stream=own_stream(values)))

    def doubts(self, statistic: Statistic, stack: Stack) -> list[Flagged]:
        found = super().doubts(statistic, stack)
        return (
            found if statistic.traits.suits_resampling else [stack.everywhere(_UNSUITED()), *found]
        )

    def stand_in(self, statistic: Statistic) -> StandIn:
        # Resampled curves are steps at the data's own values, which is no band for the data.
        return RESAMPLED_BANDS


RESAMPLED_BANDS = StandIn("mc", Resampled.label)
