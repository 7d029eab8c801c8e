"""The observation steps of several series, on paths of shape (replicates, rows, series)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._inputs.diagnostics import AUTOCORRELATED
from .._inputs.sample import JointSample, standardise_rows
from .._inputs.ties import HEAVY_TIES
from .._notes import Kind, Note, verbatim
from .._storage import migration
from .._typing import FloatArray, IntArray
from .model_steps import projected
from .rounding import grid_of_values, rounded
from .simulation import Step

_ROUNDED = Kind(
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
