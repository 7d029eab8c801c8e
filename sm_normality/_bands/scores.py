"""The PIT histogram and the Q-Q plot of normal scores, with their bands."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._nulls.score_steps import unpacked
from .._statistics.batch import Batch, drawn_values
from .._statistics.edf import expected_scores
from .._statistics.scores import Scores
from .._storage import Stored
from .._typing import FloatArray
from .envelopes import QuantileEnvelope, group_starts

LEVEL = 0.05
# With fewer, no replicate may leave a band at that level.
_FEWEST = 19


@dataclass(frozen=True, eq=False)
class ScoreBands(Stored):
    """Simultaneous bands: for the share of each bin, and for the ordered scores."""

    edges: FloatArray
    bins: FloatArray
    ordered: FloatArray

    def histogram(self, scores: Scores) -> pd.DataFrame:
        widths = np.diff(self.edges)
        columns = {
            "observed": bin_shares(scores, self.edges),
            "lower": self.bins[0],
            "upper": self.bins[1],
        }
        ends = {"start": self.edges[:-1], "end": self.edges[1:]}
        return pd.DataFrame({**ends, **{name: each / widths for name, each in columns.items()}})

    def quantiles(self, ordered: FloatArray) -> pd.DataFrame:
        lower, upper = self.ordered
        x = expected_scores(len(ordered))
        return pd.DataFrame({"x": x, "observed": ordered, "lower": lower, "upper": upper})


def bin_shares(scores: Scores, edges: FloatArray) -> FloatArray:
    """Czado, Gneiting and Held's (2009): each interval is spread over the bins that it meets."""
    return np.diff(scores.shares_below(edges[1:-1]), prepend=0, append=1)


class BandCurves:
    """Summarises replicates whose scores have been Randomised, and makes the bands from that."""

    def __init__(self, nobs: int, edges: FloatArray) -> None:
        self._edges, self._groups = edges, len(group_starts(nobs))
        self._of_bins, self._of_ordered = QuantileEnvelope(len(edges) - 1), QuantileEnvelope(nobs)

    @property
    def width(self) -> int:
        """Of a summary."""
        return 2 * (len(self._edges) - 1 + self._groups)

    def __call__(self, batch: Batch) -> FloatArray:
        return self.summarise(drawn_values(batch))

    def summarise(self, paths: FloatArray) -> FloatArray:
        bins = self._of_bins.summarise(bin_shares(unpacked(paths), self._edges))
        ordered = self._of_ordered.summarise(np.sort(paths[..., -1], axis=1))
        return np.concatenate([bins, ordered], axis=2).reshape(len(paths), -1)

    def bands(self, summaries: FloatArray) -> ScoreBands | None:
        summaries = summaries[np.isfinite(summaries).all(axis=1)]
        if len(summaries) < _FEWEST:
            return None
        bins, ordered = np.split(summaries.reshape(len(summaries), 2, -1), [-self._groups], axis=2)
        # Counts in a bin tie, and a share must not leave its band by a rounding error.
        of_bins = np.array(self._of_bins.limits(bins, [LEVEL])[0]) + np.array([[-1e-9], [1e-9]])
        of_ordered = np.array(self._of_ordered.limits(ordered, [LEVEL])[0])
        return ScoreBands(self._edges, of_bins.clip(0, 1), of_ordered)
