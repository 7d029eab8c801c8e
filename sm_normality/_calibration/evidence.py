"""What a calibration result keeps beyond its public fields."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from .._bands.scores import ScoreBands
from .._claims.located import Frequencies
from .._inputs.labels import format_label
from .._inputs.timing import Timing
from .._models.claim import KeptFit
from .._notes import Kind, Note
from .._nulls.simulation import Simulation
from .._run.replicates import few_reps_notes
from .._statistics.cells import Cells
from .._statistics.long_run import lag_sums
from .._statistics.scores import Scores
from .._storage import Stored
from .._typing import BoolArray, FloatArray
from .._warnings import SuspectValueWarning
from .coverage import Coverage
from .kept import KeptForecast
from .ranking import BiasSpreadShape

FEWEST_ROWS = 8
TOO_SHORT = Kind(
    "too_short_to_calibrate",
    "{series} has {count} observation(s) to test, and the test needs at least {least}. {how}.",
)
_IMPOSSIBLE = Kind(
    "impossible",
    "The {claimant} gives no chance to {count:,} observation(s): {labels}. That alone refutes it, "
    "unless they are errors in the data.",
    SuspectValueWarning,
    examples=("labels",),
)
_NAMED, _BINS = 5, 10
# Ljung and Box's test takes so many lags, or one for so many values, as statsmodels' does.
_MOST_LAGS, _VALUES_A_LAG = 10, 5


@dataclass(frozen=True)
class Autocorrelation(Stored):
    """That at lag 1, and Ljung and Box's test of the first `lags`."""

    lag_1: float
    lags: int
    statistic: float
    pvalue: float


@dataclass(frozen=True, eq=False)
class CalibrationEvidence(Stored):
    series: Hashable
    # "forecast" or "model"; and what was tested, in words.
    claimant: str
    tested: str
    scores: Scores
    index: pd.Index
    is_impossible: BoolArray
    # The scores' mean, variance, skewness and excess kurtosis.
    cumulants: FloatArray
    parts: BiasSpreadShape
    coverage: Coverage
    edges: FloatArray
    frequencies: Frequencies | None
    autocorrelation: Autocorrelation | None
    notes: tuple[Note, ...]
    adjustments: tuple[Note, ...]
    floor: float
    # A forecast's bands are drawn when they are asked for. A fit's come with its refits.
    simulation: Simulation | None = None
    cells: Cells | None = None
    bands: ScoreBands | None = None
    # Whether a fit's constant takes up any bias, which its p-value then leaves out.
    is_centred: bool = False
    is_binary: bool = False
    # For a diagnosis: a fit that was tested whole, or a forecast. Release 0.3.0 kept neither.
    fit: KeptFit | None = None
    forecast: KeptForecast | None = None

    @property
    def doubts(self) -> tuple[str, ...]:
        return tuple(str(note) for note in self.notes if note.kind.category)


def bin_edges(levels: FloatArray | None) -> FloatArray:
    """Tenths; or a forecast's own levels, if it has few."""
    if levels is None or len(levels) > 2 * _BINS:
        return np.linspace(0, 1, _BINS + 1)
    return np.array([0, *levels, 1])


def name_rows(index: pd.Index) -> str:
    prefix = "row " if index.dtype.kind in "iu" and index.name is None else ""
    names = ", ".join(f"{prefix}{format_label(label)}" for label in index[:_NAMED])
    return names + (f" and {len(index) - _NAMED:,} more" if len(index) > _NAMED else "")


def common_notes(claimant: str, impossible: pd.Index, reps: int) -> list[Note]:
    notes = few_reps_notes(reps)
    if len(impossible):
        notes.append(
            _IMPOSSIBLE(claimant=claimant, count=len(impossible), labels=name_rows(impossible))
        )
    return notes


def autocorrelation_of(scores: FloatArray, timing: Timing) -> Autocorrelation | None:
    """
    Ljung and Box's (1978) statistic, n (n + 2) sum(rho[k]^2 / pairs[k]).

    It counts the pairs that are present. It is None if the scores never vary.
    """
    if np.ptp(scores) < 1e-9:
        return None
    n, lags = len(scores), min(_MOST_LAGS, len(scores) // _VALUES_A_LAG)
    sums, pairs = lag_sums(timing.spread(np.stack([scores - scores.mean(), np.ones(n)])), lags)
    rho, is_seen = sums[1:] / sums[0], pairs[1:] > 0.5
    if not is_seen[0]:
        return None
    statistic = float(n * (n + 2) * (rho[is_seen] ** 2 / pairs[1:][is_seen]).sum())
    return Autocorrelation(
        float(rho[0]), lags, statistic, float(stats.chi2.sf(statistic, is_seen.sum()))
    )
