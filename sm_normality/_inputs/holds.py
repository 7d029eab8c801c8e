"""Values that are held: repeated from one row to the next, more often than rounding explains."""

import numpy as np
from scipy import special

from .._notes import Kind
from .._statistics.batch import row_dot
from .._typing import BoolArray, FloatArray, IntArray
from .._warnings import TiesWarning

_ARE_HELD = (
    "Values are held: {share:.0%} of the rows repeat the value before them, which alone can make "
    "a test reject. The sieve null of one series allows for that, unless adapt=False."
)
# Each is withdrawn by a null that holds its replicates.
HELD = Kind(
    "held",
    _ARE_HELD + " Or keep one row for each new value, if they were filled forward; or thin a "
    "Markov chain until few rows repeat.",
    TiesWarning,
)
HELD_RESPONSE = Kind(
    "held_response",
    "The response is held: {share:.0%} of its rows repeat the value before them. The model takes "
    "those for new observations, and that alone can make a test reject. Replace them with NaN, or "
    "keep one row for each new value, and fit again.",
    TiesWarning,
)
HELD_WITHOUT_DATES = Kind(
    "held_without_dates",
    "Equal responses come in runs, and were taken for values that are held over time, though the "
    "rows have no dates. If a sort has brought them together, the test has lost power: shuffle the "
    "rows. If they are in time order, give them a time index.",
    TiesWarning,
)
# Standardised values this close are the same.
_TIED = 1e-9
# Fewer repeats than this, or than this share of the rows, move no test's size by half a point.
_FEWEST, _LEAST_SHARE = 4, 0.02
# Rounding leaves so many more repeats than moves of one step with at most this probability; and
# with that, once the levels that may repeat for reasons of their own are set aside.
_CHANCE, _CHANCE_ELSEWHERE = 1e-3, 0.03
# Values that recur less often than this, for each repeat, lie on no grid.
_RARELY = 0.1
# A schedule shows in so many runs, this share of which are within this share of a multiple of it.
_FEWEST_RUNS, _ON_SCHEDULE, _LEEWAY = 8, 0.85, 0.15


def held_share(z: FloatArray) -> dict[int, float]:
    """By row of a stack whose values are held: the share of its repeats that rounding explains."""
    repeats = np.abs(np.diff(z)) <= _TIED
    counts = np.count_nonzero(repeats, axis=1)
    rows = np.flatnonzero(counts >= max(_FEWEST, _LEAST_SHARE * z.shape[1]))
    if not len(rows):
        return {}
    is_held, explained = _beyond_rounding(z[rows], repeats[rows])
    for i in np.flatnonzero(~is_held & (counts[rows] >= 0.45 * z.shape[1])):
        is_held[i] = bool(schedule(run_lengths(repeats[rows[i]])))
    return dict(zip(rows[is_held].tolist(), explained[is_held].tolist(), strict=True))


def _beyond_rounding(z: FloatArray, repeats: BoolArray) -> tuple[BoolArray, FloatArray]:
    """Which rows are held, and the share of their repeats that rounding explains."""
    order, level = z.argsort(axis=1), np.empty(z.shape, np.intp)
    ordered = np.take_along_axis(z, order, axis=1)
    ranks = (np.diff(ordered, prepend=ordered[:, :1]) > _TIED).cumsum(axis=1)
    np.put_along_axis(level, order, ranks, axis=1)
    before, highest = level[:, :-1], ranks[:, -1:]
    # A floor, a ceiling or a code repeats for reasons of its own.
    begins = repeats & ~np.pad(repeats, ((0, 0), (1, 0)))[:, :-1]
    runs = _count_by_level(before, begins, z.shape[1])
    favourite = np.where(runs.max(axis=1) > 1, runs.argmax(axis=1), 0)[:, None]
    is_usual = (before != favourite) & (before > 0) & (before < highest)
    every, usual = _Moves(level, np.ones_like(is_usual)), _Moves(level, is_usual)
    is_held = (every.chance < _CHANCE) & (usual.chance < _CHANCE_ELSEWHERE) & every.is_peaked
    changes = np.count_nonzero(~repeats, axis=1)
    is_exact = (changes - highest[:, 0] < _RARELY * usual.stays) & (2 * every.ones < changes)
    is_enough = usual.stays >= max(_FEWEST, _LEAST_SHARE * z.shape[1])
    return is_enough & (is_held | is_exact), np.where(is_exact, 0, every.explained)


class _Moves:
    """
    How often each row stays at its level, and moves by one or two, from the `counted` values.

    Rounded values stay about half as often as they move by one, which they can do either way.
    """

    def __init__(self, level: IntArray, counted: BoolArray) -> None:
        moves, width = np.abs(np.diff(level)), level.shape[1]
        self.stays, self.ones, twos = (
            np.count_nonzero(counted & (moves == k), axis=1) for k in range(3)
        )
        # They stay more often at values that people prefer, such as round numbers.
        sizes = _count_by_level(level, np.ones(level.shape, bool), width)
        beside = np.pad(sizes, ((0, 0), (1, 1)))
        visits = _count_by_level(level[:, :-1], counted, width)
        neighbours = row_dot(visits, beside[:, :-2] + beside[:, 2:])
        odds = np.maximum(row_dot(visits, sizes - 1) / np.maximum(neighbours, 1), 0.5)
        spread = row_dot(moves, moves) / np.maximum(np.count_nonzero(moves, axis=1), 1)
        as_normal = odds * np.exp(0.5 / np.maximum(spread, 1))
        trials = np.maximum(self.stays + self.ones, 1)
        self.chance = special.bdtrc(self.stays - 1, trials, as_normal / (1 + as_normal))
        self.explained = np.minimum(as_normal * self.ones / np.maximum(self.stays, 1), 1)
        # Changes with heavy tails, or of less than a step, have a peak as sharp as a Laplace's.
        self.is_peaked = self.stays > odds * self.ones * (self.ones + 1) / (twos + 1)


def _count_by_level(level: IntArray, counted: BoolArray, width: int) -> FloatArray:
    cells = (level + width * np.arange(len(level))[:, None])[counted]
    return np.bincount(cells, minlength=len(level) * width).reshape(-1, width).astype(float)


def run_lengths(repeats: BoolArray) -> IntArray:
    """`repeats` has an entry for each row but the first."""
    return np.diff(np.flatnonzero(np.concatenate([[True], ~repeats, [True]])))


def schedule(lengths: IntArray) -> float:
    """The rows that each new value lasts, as a week or a month does; 0 if that is irregular."""
    whole = lengths[1:-1]
    if len(whole) < _FEWEST_RUNS:
        return 0.0
    usual = whole[whole < 1.5 * np.quantile(whole, 0.25, method="lower")].mean()
    turns = whole / usual
    is_on_time = (np.abs(turns - np.rint(turns)) <= _LEEWAY) & (turns > 0.5)
    return float(usual) if usual > 1.5 and is_on_time.mean() >= _ON_SCHEDULE else 0.0


def is_on_schedule(z: FloatArray) -> bool:
    """Whether the runs of equal values have a `schedule`."""
    return bool(schedule(run_lengths(np.abs(np.diff(z)) <= _TIED)))


def moves_one_way(z: FloatArray) -> bool:
    """Whether rises or falls are clearly the more common, by a sign test."""
    steps = np.diff(z)
    rises, falls = np.count_nonzero(steps > _TIED), np.count_nonzero(steps < -_TIED)
    return bool(2 * special.bdtr(min(rises, falls), rises + falls, 0.5) < _CHANCE)


def new_rows(z: FloatArray, explained: float, firsts: IntArray) -> BoolArray:
    """Which of some held values are new, as those at `firsts` are; see `held_share`."""
    is_new = np.append(True, np.abs(np.diff(z)) > _TIED)
    is_new[firsts] = True
    if not explained:
        return is_new
    lengths, starts = run_lengths(~is_new[1:]), np.flatnonzero(is_new)
    if usual := schedule(lengths):
        # A run that lasts several turns has a new value in each, rounded to the same level.
        turns = np.maximum(np.rint(lengths / usual), 1).astype(int)
        ages = np.arange(len(z)) - starts.repeat(lengths)
        turn = ages * turns.repeat(lengths) // lengths.repeat(lengths)
        return is_new | (np.diff(turn, prepend=0) > 0)
    # Which repeats are by rounding cannot be told, so they are spread evenly among them all.
    repeats = np.flatnonzero(~is_new)
    is_new[repeats] = np.diff(np.floor(explained * np.arange(len(repeats) + 1))) > 0
    return is_new


def repeated_share(z: FloatArray) -> float:
    return np.count_nonzero(np.abs(np.diff(z)) <= _TIED) / len(z)
