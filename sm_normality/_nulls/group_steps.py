"""The process of rows in groups, and the steps that take its errors or its effects."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

import numpy as np
from scipy import sparse

from .._effects.fit import GroupFit
from .._effects.model import EffectsModel, effects_matrix
from .._effects.serial import Serial
from .._effects.shape import matching_shape, paths_to_match, reshape
from .._inputs.grouping import Factor
from .._notes import Kind
from .._storage import Stored
from .._typing import FloatArray, IntArray
from .holding import Held
from .simulation import Draw, Step


@dataclass(frozen=True, eq=False)
class GroupEffects(Stored):
    """An effect for each group and an error of deviation 1 for each row."""

    factors: tuple[Factor, ...]
    ratios: FloatArray
    nobs: int
    # The errors' autocorrelation, and their shape if it is not to be normal.
    serial: Serial | None = None
    shape: FloatArray | None = None
    # The same for the effects of the first few factors.
    effect_shapes: tuple[FloatArray | None, ...] = ()
    # If values are held, errors are drawn for the new ones, to which `serial` then refers.
    held: Held | None = None
    is_independent = False
    in_words = "simulated from a random-effects model fitted to the data"

    @property
    def label(self) -> str:
        errors = f" and AR({len(self.serial.params)}) errors" if self.serial else ""
        return f"group effects{errors}"

    def errors(self) -> Draw:
        """Draws them as normal."""
        count = self.held.count if self.held else self.nobs
        serial = self.serial.sampler() if self.serial else None

        def draw(rng: np.random.Generator, size: int) -> FloatArray:
            errors = serial(rng, size) if serial else rng.standard_normal((size, count))
            return self.held.apply(errors) if self.held else errors

        return draw

    def sampler(self) -> Draw:
        errors = self.errors()

        def draw(rng: np.random.Generator, size: int) -> FloatArray:
            paths = errors(rng, size)
            if self.shape is not None:
                paths = reshape(paths, self.shape)
            for factor, ratio, shape in zip_longest(self.factors, self.ratios, self.effect_shapes):
                effects = ratio * _draw_effects(factor, shape, rng, size)
                for i, places in enumerate(factor.places.T):
                    taken = effects.take(places, axis=1)
                    paths += taken if factor.loadings is None else taken * factor.loadings[:, i]
            return paths

        return draw


def _draw_effects(
    factor: Factor, shape: FloatArray | None, rng: np.random.Generator, size: int
) -> FloatArray:
    """
    With exactly the estimated spread.

    Among few groups that spread varies widely and decides a statistic, so replicates whose
    spreads varied too would reject too seldom.
    """
    effects = rng.standard_normal((size, factor.count, factor.width))
    effects = effects if shape is None else reshape(effects, shape)
    means = effects.mean(axis=1, keepdims=True)
    effects = means + (effects - means) / effects.std(axis=1, ddof=1, keepdims=True)
    return (effects if factor.root is None else effects @ factor.root.T).reshape(size, -1)


@dataclass(frozen=True, eq=False)
class Within(Step):
    """Takes the residuals with a coefficient for each effect, at the rows that have one."""

    model: EffectsModel
    # None for all.
    kept: IntArray | None
    note = Kind(
        "within_groups",
        "The groups' effects were fitted to the data and to each replicate, and what they leave "
        "was tested.",
        clause="the estimation of the groups' effects",
    )()

    def apply(self, paths: FloatArray) -> FloatArray:
        found = self.model.residuals(paths)
        return found if self.kept is None else found.take(self.kept, axis=1)


@dataclass(frozen=True, eq=False)
class LessRegression(Step):
    """Takes out the regressors, with coefficients that allow for the effects."""

    model: EffectsModel

    def apply(self, paths: FloatArray) -> FloatArray:
        return self.model.less_regression(paths)


@dataclass(frozen=True, eq=False)
class Predicted(Step):
    """Takes the predicted effects of one term of the first factor, each over its deviation."""

    model: EffectsModel
    term: int
    note = Kind(
        "predicted_effects",
        "The effects were predicted from each replicate as from the data, and each was divided by "
        "its own standard deviation.",
        clause="the prediction of the effects from the data",
    )()

    @cached_property
    def _prediction(self) -> tuple[sparse.csr_matrix, FloatArray]:
        return self.model.prediction(self.term)

    @cached_property
    def groups(self) -> IntArray:
        """Those whose rows say anything of the effect."""
        return np.flatnonzero(self._prediction[1] > 0)

    @property
    def reliability(self) -> float:
        """The usual share of a prediction's variance that is its effect's, and not the errors'."""
        return float(np.median(self._prediction[1][self.groups]))

    def apply(self, paths: FloatArray) -> FloatArray:
        found = self._prediction[0] @ self.model.residuals(paths).T
        return np.ascontiguousarray(found[self.groups].T)


def with_inherited_shapes(
    process: GroupEffects, fit: GroupFit, within: Within, prediction: Predicted
) -> GroupEffects:
    """With the errors, and the effects of all factors but the first, in their own shapes."""
    rng, count = np.random.default_rng(0), paths_to_match(process.nobs)
    if fit.has_errors:
        normal = process.errors()(rng, count)
        process = replace(
            process, shape=matching_shape(fit.errors[fit.is_free], normal, within.apply)
        )
    others = [_effect_shape(process, fit, i) for i in range(1, len(process.factors))]
    process = replace(process, effect_shapes=(None, *others))
    if all(shape is None for shape in (process.shape, *others)):
        return process
    # The rest often passes for faint effects, and normal ones in its place would hide its shape.
    # So the effects' variance is lowered by the standard error that the rest gives it.
    rest, whole = (
        prediction.apply(each.sampler()(rng, count)).var()
        for each in (_scaled(process, 0, 0), process)
    )
    chance = math.sqrt(2 / len(prediction.groups)) * rest
    return _scaled(process, 0, math.sqrt(1 - chance / max(whole - rest, chance)))


def _scaled(process: GroupEffects, position: int, by: float) -> GroupEffects:
    ratios = process.ratios.copy()
    ratios[position] *= by
    return replace(process, ratios=ratios)


def _effect_shape(process: GroupEffects, fit: GroupFit, position: int) -> FloatArray | None:
    model, factor = fit.variances.model, process.factors[position]
    if factor.width > 1:
        return None
    order = np.roll(np.arange(len(model.factors)), -position)
    factors = tuple(model.factors[i] for i in order)
    prediction = Predicted(replace(model, factors=factors, ratios=model.ratios[order]), 0)
    rng, count = np.random.default_rng(0), paths_to_match(process.nobs)
    rest = _scaled(process, position, 0).sampler()(rng, count)
    matrix = process.ratios[position] * effects_matrix(factor)
    return matching_shape(
        prediction.apply(fit.z[None])[0],
        rng.standard_normal((count, factor.count)),
        lambda effects: prediction.apply(rest + (matrix @ effects.T).T),
    )
