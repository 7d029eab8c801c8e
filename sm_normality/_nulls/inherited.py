"""Replicates for a test of effects, whose predictions inherit the shape of all else in a row."""

import math
from dataclasses import replace

import numpy as np

from .._effects.fit import GroupFit
from .._effects.model import effects_matrix
from .._effects.shape import matching_shape, paths_to_match
from .._typing import FloatArray
from .group_steps import GroupEffects, Predicted, Within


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
