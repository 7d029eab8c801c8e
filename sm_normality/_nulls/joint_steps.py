"""The observation steps of several series, on paths of shape (replicates, rows, series)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._inputs.diagnostics import Autocorrelated
from .._inputs.sample import JointSample, standardise_rows
from .._inputs.ties import HeavyTies
from .._typing import FloatArray, IntArray
from .model_steps import projected
from .rounding import rounded, rounding_grid
from .simulation import Step


@dataclass(frozen=True, eq=False)
class EachSeries(Step):
    """A step of one series on each; None leaves a series as it is."""

    steps: tuple[Step | None, ...]
    text: str

    @property
    def sentence(self) -> str:
        return self.text

    def apply(self, paths: FloatArray) -> FloatArray:
        for i, step in enumerate(self.steps):
            if step is not None:
                paths[..., i] = step.apply(paths[..., i].copy())
        return paths

    def observe(self, values: FloatArray) -> FloatArray:
        pairs = zip(self.steps, values.T, strict=True)
        return np.column_stack([step.observe(series) if step else series for step, series in pairs])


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
        square = gram[..., count:] * (1 + 1e-14 * np.eye(before.shape[2])) + 1e-300 * np.eye(
            before.shape[2]
        )
        return now - before @ np.linalg.solve(square, gram[..., :count])

    def observe(self, values: FloatArray) -> FloatArray:
        z, _, scales = standardise_rows(values.T)
        return scales * self.apply(z.T[None])[0]

    def rows(self, rows: IntArray) -> IntArray:
        return rows[self.lagged[:, 0]]


def fitting_and_rounding(
    sample: JointSample, z: FloatArray, resolution: float | None
) -> tuple[list[Step], tuple[type, ...]]:
    """What these series went through, and the kinds of doubt that those steps answer."""
    steps, answers, origin = list[Step](), tuple[type, ...](), sample.origin
    if origin is not None and origin.design is not None and origin.design_matters:
        step = projected(origin.design)
        steps, answers = [EachSeries((step,) * z.shape[1], step.sentence)], (Autocorrelated,)
    columns = list(sample.values.T)
    grids = [rounding_grid(*pair, resolution)[0] for pair in zip(columns, z.T, strict=True)]
    if any(grids):
        each = tuple(
            rounded(x, grid) if grid else None for x, grid in zip(columns, grids, strict=True)
        )
        named = zip(sample.names, grids, strict=True)
        listed = ", ".join(f"{name} to {grid.step:.6g}" for name, grid in named if grid)
        steps.append(EachSeries(each, f"Each replicate was rounded as the data were: {listed}."))
    return steps, answers + (HeavyTies,) * all(grids)
