"""Metropolis chains, which hold a value for longer where it is more likely."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from .._storage import Stored
from .._typing import FloatArray, IntArray
from .simulation import Draw

# The deviations of a proposal that are tried, in those of the target.
_SHORTEST_STEP, _LONGEST_STEP = 0.02, 50
# A loop over time is quick on this many chains at once; and a batch holds at most so many values.
_WIDTH, _MOST_VALUES = 1024, 2_000_000
# A long chain is drawn in independent pieces, each this many times as long as its memory.
_MEMORIES_A_PIECE = 50


@dataclass(frozen=True, eq=False)
class MetropolisChains(Stored):
    """
    Random-walk Metropolis chains of these lengths, whose target is the standard normal.

    Only a share `free` of the proposals are considered. The rest stand for those that are refused
    on account of a chain's other coordinates.
    """

    step: float
    free: float
    spans: IntArray
    label = "Metropolis chain"
    is_independent = False
    in_words = "simulated from a Metropolis chain with a normal target, fitted to the data's moves"

    @property
    def nobs(self) -> int:
        return int(self.spans.sum())

    @property
    def _pieces(self) -> tuple[int, int]:
        """How many make up the longest chain, and their length."""
        # The integrated autocorrelation time, to within a third for any step.
        memory = (4 / self.step**2 + 3 + self.step) / self.free
        longest = int(self.spans.max())
        count = max(int(longest / (_MEMORIES_A_PIECE * memory)), 1)
        return count, math.ceil(longest / count)

    @property
    def batch_rows(self) -> int:
        count, length = self._pieces
        width = count * len(self.spans)
        return max(1, min(_WIDTH // width, _MOST_VALUES // (width * length)))

    def sampler(self) -> Draw:
        count, length = self._pieces
        is_used = (np.arange(count * length) < self.spans[:, None]).ravel()
        used = np.flatnonzero(is_used) if len(self.spans) > 1 else slice(self.nobs)

        def draw(rng: np.random.Generator, size: int) -> FloatArray:
            pieces = self._run(rng, length, size * len(self.spans) * count)
            return np.array(pieces.T.reshape(size, -1)[:, used], float, order="C")

        return draw

    def _run(self, rng: np.random.Generator, length: int, width: int) -> np.ndarray:
        """One chain a column. A jump j from x is taken if j x + j^2 / 2 is below an exponential."""
        paths = rng.standard_normal((length, width), np.float32)
        jumps = paths[1:]
        jumps *= self.step
        limits = rng.standard_exponential(jumps.shape, np.float32)
        if self.free < 1:
            limits += math.log(self.free)
            jumps *= limits > 0
        limits -= jumps**2 / 2
        for now, jump, limit in zip(paths, jumps, limits, strict=False):
            jump *= jump * now < limit
            jump += now
        return paths


def fit_chain(before: FloatArray, after: FloatArray, stays: IntArray) -> tuple[float, float, float]:
    """
    The step, the free share and the log-likelihood of moves between standardised values.

    The chain refused `stays` proposals before it left each value.
    """
    squares, climbs = (after - before) ** 2, np.minimum(before**2 - after**2, 0).sum() / 2

    def fit(step: float) -> tuple[float, float]:
        rates = _acceptance(np.abs(before), step)
        free = min(len(rates) / float(rates @ (stays + 1)), 1.0)
        moving = len(rates) * math.log(free / step / math.sqrt(2 * math.pi)) + climbs
        return free, moving - squares.sum() / step**2 / 2 + stays @ np.log1p(-free * rates)

    ends = math.log(_SHORTEST_STEP), math.log(_LONGEST_STEP)
    best = optimize.minimize_scalar(
        lambda at: -fit(math.exp(at))[1], bounds=ends, method="bounded", options={"xatol": 0.01}
    )
    return math.exp(best.x), *fit(math.exp(best.x))


def _acceptance(x: FloatArray, step: float) -> FloatArray:
    """The chance that a proposal from x >= 0 is taken: always inward, and sometimes outward."""
    inward = 0.5 - special.ndtr(-2 * x / step)
    shrink = 1 / (1 + step**2)
    mean, deviation = shrink * x, step * math.sqrt(shrink)
    beyond = np.logaddexp(*(special.log_ndtr((side * mean - x) / deviation) for side in (1, -1)))
    return inward + math.sqrt(shrink) * np.exp(beyond + x**2 * (1 - shrink) / 2)
