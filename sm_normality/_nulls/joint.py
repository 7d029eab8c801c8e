"""
The nulls of a joint test, with their processes and steps. Paths are (replicates, rows, series).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._inputs.diagnostics import AUTOCORRELATED
from .._inputs.joint import name_series
from .._inputs.observation import Observation
from .._inputs.sample import CLOSED_GAPS, JointSample, standardise_rows
from .._inputs.ties import HEAVY_TIES
from .._inputs.timing import unbroken
from .._notes import Kind, Note, verbatim
from .._sieve.checks import trend_doubts
from .._sieve.persistence import REVERSION_TO_DRAW_JOINTLY, system_reversion
from .._sieve.settings import ARSieve
from .._sieve.units import unit_doubts
from .._sieve.vector import fit_vector, lagged_rows
from .._sieve.vector_flips import SeasonalVectorFlips, VectorFlips, fill_gaps, find_season
from .._sieve.vector_paths import VectorPaths
from .._storage import Stored, migration
from .._typing import FloatArray, IntArray
from .base import FittedNull
from .model_steps import projected
from .rounding import grid_of_values, rounded
from .sieve_notes import FLIPS_LABEL, POOLED
from .simulation import Draw, NullProcess, Simulation, Step, own_stream
from .steps import Gaps

_HOW_FLIPPED = (
    "Each replicate was made by splitting the series into waves, from slow to fast, and giving "
    "each wave a random sign or phase, the same in every series, which keeps their correlations."
)
_SLOW_FLIPS = Kind(
    "joint_slow_flips",
    "For their number and length, the series are too persistent to simulate from a fitted model. "
    + _HOW_FLIPPED,
    of_rows="The series are much alike in neighbouring rows, so no fitted model was simulated. "
    + _HOW_FLIPPED,
    asks_to_declare=True,
    clause="autocorrelation within and between the series",
)
_SEASONAL_FLIPS = Kind(
    "joint_seasonal_flips",
    "The series have a season of period {period}, so no fitted model was simulated. "
    + _HOW_FLIPPED,
    of_rows="The series depend on their values {period} rows before, so no fitted model was "
    + f"simulated. {_HOW_FLIPPED}",
    asks_to_declare=True,
    clause="dependence between values {period} observations apart",
)


def joint_monte_carlo(
    sample: JointSample, z: FloatArray, adapt: bool, resolution: float | None
) -> FittedNull:
    """Independent rows. Every joint statistic whitens, so only rounding needs their correlation."""
    nobs, count = z.shape
    steps, answers = fitting_and_rounding(sample, resolution) if adapt else ([], ())
    root = np.linalg.cholesky(z.T @ z / nobs) if steps else np.eye(count)
    process = VectorAutoregressive(np.empty((0, count, count)), root, np.array([nobs]))
    stream = own_stream(z[:, 0])
    return FittedNull(Simulation(process, tuple(steps), None, stream, count), answers=answers)


def joint_sieve(settings: ARSieve, observed: Observation, marginal: bool) -> FittedNull:
    """A Gaussian VAR; or sign flips, where drawing from a fit would not hold the level."""
    timing = observed.timing if settings.adapt else unbroken(len(observed.z))
    ordered = observed.in_order if settings.adapt else observed
    sample, z = ordered.sample, ordered.z
    assert isinstance(sample, JointSample)
    fit, stream = fit_vector(settings, sample, z, timing, settings.adapt), own_stream(z[:, 0])
    notes, remarks = fit.notes, []
    process: NullProcess = VectorAutoregressive(fit.params, fit.root, timing.spans)
    if timing.units > 1:
        remarks.append(POOLED(units=timing.units, process="VAR"))
        lags, are_residuals = tuple(range(1, fit.sieve.order + 1)), sample.model is not None
        notes += name_series(
            sample.names, [unit_doubts(x, timing, lags, are_residuals) for x in z.T]
        )
    elif settings.adapt:
        period = find_season(z, timing) if settings.season is None else settings.season or None
        if period and 2 * period > timing.length:
            raise ValueError(
                f"The series are too short for season={period}: they need two whole cycles. "
                "Omit season."
            )
        is_slow = (
            system_reversion(fit.params, timing.length) < REVERSION_TO_DRAW_JOINTLY * z.shape[1]
        )
        if period or (marginal and is_slow):
            path = fill_gaps(z, timing, fit, np.random.default_rng(stream))
            process = VectorSignFlips(path, period)
            remarks.append(_SEASONAL_FLIPS(period=period) if period else _SLOW_FLIPS())
    if marginal:
        notes += name_series(sample.names, [trend_doubts(x, timing) for x in z.T])
    steps: list[Step] = [Gaps(timing.positions)] if timing.gaps else []
    answers: tuple[Kind, ...] = () if timing.is_unbroken else (CLOSED_GAPS,)
    if settings.adapt:
        more, answered = fitting_and_rounding(sample, settings.resolution)
        steps, answers = steps + more, answers + answered
    if not marginal:
        steps.append(VectorInnovations(lagged_rows(timing, fit.sieve.order)))
    simulation = Simulation(process, tuple(steps), None, stream, z.shape[1])
    label = FLIPS_LABEL if isinstance(process, VectorSignFlips) else "VAR sieve"
    return FittedNull(simulation, notes, fit.sieve, sample, remarks, answers, label=label)


@dataclass(frozen=True, eq=False)
class VectorAutoregressive(Stored):
    """Independent paths of one VAR, of these lengths; without lags, independent rows."""

    params: FloatArray
    root: FloatArray
    spans: IntArray
    # Distances share their estimated covariance, so they follow no law of an i.i.d. sample.
    is_independent = False
    in_words = "simulated from {process}"

    @property
    def nobs(self) -> int:
        return int(self.spans.sum())

    @property
    def label(self) -> str:
        return f"VAR({len(self.params)}) sieve" if len(self.params) else "i.i.d. Monte Carlo"

    def sampler(self) -> Draw:
        if len(self.spans) == 1:
            return VectorPaths(self.params, self.root, self.nobs)
        starts = self.spans.cumsum() - self.spans
        lengths = [
            (
                VectorPaths(self.params, self.root, span),
                starts[self.spans == span, None] + np.arange(span),
            )
            for span in np.unique(self.spans).tolist()
        ]

        def draw(rng: np.random.Generator, size: int) -> FloatArray:
            paths = np.empty((size, self.nobs, len(self.root)))
            for paths_of, places in lengths:
                paths[:, places] = paths_of(rng, size * len(places)).reshape(
                    size, *places.shape, -1
                )
            return paths

        return draw


@dataclass(frozen=True, eq=False)
class VectorSignFlips(Stored):
    """The series' own components, with the same random signs or phases for each."""

    path: FloatArray
    period: int | None
    label = "sign flips"
    is_independent = False
    in_words = (
        "made by splitting the data into waves of different frequencies and giving those random"
        " signs or phases (a randomisation test)"
    )

    @property
    def nobs(self) -> int:
        return len(self.path)

    def sampler(self) -> Draw:
        return (
            SeasonalVectorFlips(self.path, self.period) if self.period else VectorFlips(self.path)
        )


_ROUNDED = Kind(
    "each_series_rounded",
    "Each replicate was rounded as the data were: {grids}.",
    examples=("grids",),
    clause="rounding ({grids})",
)


@dataclass(frozen=True, eq=False)
class EachSeries(Step):
    """A step of one series on each; None leaves a series as it is."""

    steps: tuple[Step | None, ...]
    remark: Note

    @property
    def note(self) -> Note:
        return self.remark

    def apply(self, paths: FloatArray) -> FloatArray:
        for i, step in enumerate(self.steps):
            if step is not None:
                paths[..., i] = step.apply(paths[..., i].copy())
        return paths

    def observe(self, values: FloatArray) -> FloatArray:
        pairs = zip(self.steps, values.T, strict=True)
        return np.column_stack([step.observe(x) if step else x for step, x in pairs])

    def as_replicate(self, values: FloatArray) -> FloatArray:
        pairs = zip(self.steps, values.T, strict=True)
        return np.column_stack([step.as_replicate(x) if step else x for step, x in pairs])


@migration("EachSeries", 2)
def _text_to_note(state: dict[str, Any]) -> dict[str, Any]:
    return {"steps": state["steps"], "remark": verbatim(state["text"])}


@dataclass(frozen=True, eq=False)
class VectorInnovations(Step):
    """Takes the residuals of a VAR refitted to each replicate, on its `lagged_rows`."""

    lagged: IntArray

    def apply(self, paths: FloatArray) -> FloatArray:
        size, _, count = paths.shape
        table = paths.take(self.lagged, axis=1).reshape(size, len(self.lagged), -1)
        table -= table.mean(axis=1, keepdims=True)
        now, before = table[..., :count], table[..., count:]
        gram = before.transpose(0, 2, 1) @ table
        identity = np.eye(before.shape[2])
        square = gram[..., count:] * (1 + 1e-14 * identity) + 1e-300 * identity
        return now - before @ np.linalg.solve(square, gram[..., :count])

    def observe(self, values: FloatArray) -> FloatArray:
        z, _, scales = standardise_rows(values.T)
        return scales * self.apply(z.T[None])[0]

    def rows(self, rows: IntArray) -> IntArray:
        return rows[self.lagged[:, 0]]


def fitting_and_rounding(
    sample: JointSample, resolution: float | None
) -> tuple[list[Step], tuple[Kind, ...]]:
    """What these series went through, and the kinds of doubt that those steps answer."""
    steps, answers, origin = list[Step](), tuple[Kind, ...](), sample.origin
    if origin is not None and origin.design is not None and origin.design_matters:
        step = projected(origin.design)
        steps, answers = [EachSeries((step,) * len(sample.names), step.note)], (AUTOCORRELATED,)
    columns = list(sample.values.T)
    grids = [grid_of_values(values, resolution)[0] for values in columns]
    if any(grids):
        each = tuple(
            rounded(x, grid) if grid else None for x, grid in zip(columns, grids, strict=True)
        )
        named = zip(sample.names, grids, strict=True)
        listed = ", ".join(
            f"{name} to uneven levels" if grid.levels else f"{name} to {grid.step:.6g}"
            for name, grid in named
            if grid
        )
        steps.append(EachSeries(each, _ROUNDED(grids=listed)))
    return steps, (*answers, HEAVY_TIES) if all(grids) else answers
