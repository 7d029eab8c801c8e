"""The simulated nulls, fitted to rows in groups."""

import math
from dataclasses import replace

import numpy as np

from .._effects.fit import GroupFit
from .._inputs.diagnostics import AUTOCORRELATED
from .._inputs.grids import coarse_step
from .._inputs.group_checks import UNUSED_GROUPS
from .._inputs.holds import HELD, HELD_RESPONSE
from .._inputs.lattices import grid_behind, lattice_of
from .._inputs.observation import Observation
from .._inputs.order import OUT_OF_ORDER, REPEATED_DATES
from .._inputs.sample import CLOSED_GAPS, Sample
from .._inputs.ties import TIES
from .._notes import Kind, Note
from .._sieve.estimation import SieveSettings
from .._sieve.fit import SieveFit, without_lags
from .._sieve.persistence import REVERSION_TO_TEST
from .._warnings import DependenceWarning
from .base import FittedNull
from .group_steps import GroupEffects, LessRegression, Predicted, Within, with_inherited_shapes
from .holding import answered, held_in_groups
from .model_steps import projected, rescaled_groups
from .rounded_response import OF_ROUNDING, rounded_response
from .rounding import LEAST_UNROUNDED, grid_of_values, rounded
from .simulation import Simulation, Step, own_stream

_HYPOTHESES = {
    "marginal": "The groups' effects and the errors are normal.",
    "within": "The errors, net of the groups' effects, are normal.",
    "effects": "The groups' effects are normal.",
}
_DRAWN = Kind(
    "drawn",
    "Each replicate drew {effects} for each of {whose} {count:,} {groups} ({share:.0%} of "
    "the variance), and an error for each row.",
    clause="the effects of {count:,} {groups}",
)
_SERIAL = Kind(
    "serial",
    "Net of the effects, the errors are autocorrelated {along}, so they were drawn from an "
    "AR({order}).",
    clause="AR({order}) autocorrelation in the errors",
)
_SERIAL_IGNORED = Kind(
    "serial_ignored",
    "Net of the effects, the errors are autocorrelated {along}, but this p-value takes them for "
    'independent and may be far off. Use the sieve null, as in "ad_sieve".',
    DependenceWarning,
)
_TOO_PERSISTENT = Kind(
    "too_persistent",
    "Net of the effects, neighbouring errors are so alike (their AR coefficients sum to "
    "{total:.3f}) that this test may reject too often. Test the changes from row to row.",
    DependenceWarning,
    concerns="drift",
)
_SHAPED = Kind(
    "shaped",
    "The {part} are not normal, and the predicted effects inherit their shape, so the replicates "
    "drew them in that shape.",
    clause="the non-normal shape of the {part}",
)
_LEFT_OUT = Kind(
    "lone_rows_left_out",
    "{count:,} row(s) that the effects fit exactly, such as those alone in their group, were left "
    "out.",
    concerns="values",
)
_NO_ERRORS = Kind(
    "no_errors_within_groups",
    '{series} does not vary within its groups, so it has no errors to test. Use target="effects".',
)
_TOO_FEW_GROUPS = Kind(
    "too_few_groups",
    "{series} has only {count} {groups}, which can show next to nothing of the shape of their "
    'effects; {statistic} needs at least {least}. Test the errors, with target="within".',
)
_FEW_EFFECTS = Kind(
    "few_effects",
    "With only {count} {groups}, this test can show little: Anderson-Darling would find effects as "
    "skewed as an exponential at most about {power:.0%} of the time. A large p-value is no "
    "evidence that they are normal.",
)
_MOSTLY_ERRORS = Kind(
    "mostly_errors",
    "As fitted, the errors account for {share:.0%} of the variance of a typical predicted effect, "
    "so this test can show little about the effects.",
    concerns="values",
)
_MOSTLY_EFFECTS = Kind(
    "mostly_effects",
    "The effects of only {count} {groups} make up {share:.0%} of the variance, so a test of the "
    'values can show little about the errors. target="within" has far more power.',
)
# The power of Anderson-Darling at 5% against so many independent exponential values, by
# simulation. The last is the fewest groups that need no remark.
POWER_BY_GROUPS = {3: 0.08, 5: 0.16, 8: 0.32, 10: 0.41, 15: 0.63, 20: 0.78, 25: 0.88, 30: 0.93}
_MANY_GROUPS = max(POWER_BY_GROUPS)
# With over this share of the variance, one part hides the shape of the other.
_MOST = 0.5


def uses_groups(observed: Observation, adapt: bool) -> bool:
    """adapt=False sets a fit's own clusters aside, but not what the user asked for."""
    grouping = observed.grouping
    return grouping is not None and (adapt or not grouping.own or grouping.target != "marginal")


def grouped_null(
    observed: Observation, settings: SieveSettings, allows_serial: bool, needs: tuple[str, int]
) -> FittedNull:
    """`needs` is the name of the statistic that needs fewest values, and their number."""
    fit = GroupFit(observed, settings, allows_serial)
    sample, grouping, model = fit.sample, fit.grouping, fit.variances.model
    drawn, held = held_in_groups(fit, allows_serial)
    ratios = drawn.variances.model.ratios
    process = GroupEffects(model.factors, ratios, len(sample.values), drawn.serial, held=held)
    remarks, notes = _describe(drawn) + ([held.note] if held else []), _serial_doubts(drawn)
    within = Within(fit.within, None if fit.is_free.all() else np.flatnonzero(fit.is_free))
    last: Step | None
    if grouping.target == "marginal":
        design = fit.origin.design
        tested, last = sample, None if design is None else projected(design)
        notes += _dominant_effects(fit)
    elif grouping.target == "within":
        tested, last = _errors(fit), within
        notes += [] if within.kept is None else [_LEFT_OUT(count=int((~fit.is_free).sum()))]
    else:
        last = Predicted(model, grouping.term)
        tested, more = _effects(fit, last, *needs)
        notes += more
        process = with_inherited_shapes(process, fit, within, last)
        remarks += _describe_shapes(process, fit)
    gauge = within if grouping.target != "marginal" and fit.has_errors else last
    simulation, more = _rounded(process, fit, gauge)
    rescaling = rescaled_groups(tested.origin) if grouping.target != "effects" else ()
    return FittedNull(
        simulation.then(last, *rescaling),
        notes + more,
        _sieve(drawn) if allows_serial else None,
        tested,
        remarks,
        _answers(fit, bool(simulation.steps)) + (answered(drawn.sample.values) if held else ()),
        label="Group effects",
        hypothesis=_HYPOTHESES[grouping.target],
        grouped=replace(sample, origin=replace(fit.origin, refits=None)),
    )


def _along(fit: GroupFit) -> str:
    assert fit.found_serial is not None
    return "along the rows" if fit.found_serial.timing.units == 1 else "within groups"


def _describe(fit: GroupFit) -> list[Note]:
    grouping, notes = fit.grouping, list[Note]()
    whose = "the fit's own" if grouping.own else "the"
    for factor, share in zip(grouping.factors, fit.shares, strict=True):
        effects = f"normal effects {factor.terms}" if factor.width > 1 else "a normal effect"
        words = {"effects": effects, "whose": whose, "groups": grouping.describe(factor)}
        notes.append(_DRAWN(count=factor.count, share=share, **words))
    if fit.serial:
        notes.append(_SERIAL(along=_along(fit), order=len(fit.serial.params)))
    return notes


def _serial_doubts(fit: GroupFit) -> list[Note]:
    if fit.found_serial is None:
        return []
    if fit.serial is None:
        return [_SERIAL_IGNORED(along=_along(fit))]
    timing, total = fit.serial.timing, fit.serial.params.sum()
    # Each chain starts afresh, which counts as one reversion to the mean.
    is_slow = timing.units + timing.length * (1 - total) < REVERSION_TO_TEST
    return [_TOO_PERSISTENT(total=total)] if is_slow else []


def _dominant_effects(fit: GroupFit) -> list[Note]:
    return [
        _MOSTLY_EFFECTS(count=factor.count, groups=fit.grouping.describe(factor), share=share)
        for factor, share in zip(fit.grouping.factors, fit.shares, strict=True)
        if factor.count < _MANY_GROUPS and share > _MOST and fit.has_errors
    ]


def _errors(fit: GroupFit) -> Sample:
    sample, kept = fit.sample, np.flatnonzero(fit.is_free)
    if not fit.has_errors:
        raise _NO_ERRORS.error(sample.name)
    errors = replace(sample, values=fit.scale * fit.errors, content="Within-group residuals")
    return errors.take(kept)


def _effects(
    fit: GroupFit, step: Predicted, statistic: str, least: int
) -> tuple[Sample, list[Note]]:
    factor, count = fit.grouping.factors[0], len(step.groups)
    groups, notes = fit.grouping.describe(factor), []
    if count < least:
        particulars = {"count": count, "groups": groups, "statistic": statistic, "least": least}
        raise _TOO_FEW_GROUPS.error(fit.sample.name, **particulars)
    if count < _MANY_GROUPS:
        power = np.interp(count, list(POWER_BY_GROUPS), list(POWER_BY_GROUPS.values()))
        notes.append(_FEW_EFFECTS(count=count, groups=groups, power=float(power)))
    if step.reliability < _MOST:
        notes.append(_MOSTLY_ERRORS(share=1 - step.reliability))
    effects = replace(
        fit.sample,
        values=step.apply(fit.z[None])[0] / fit.variances.sigma,
        index=factor.labels[step.groups].rename(factor.name or "Group"),
        content="Standardised predicted effects",
        rows=None,
        dynamics=0,
        in_time=False,
    )
    return effects, notes


def _describe_shapes(process: GroupEffects, fit: GroupFit) -> list[Note]:
    parts = [] if process.shape is None else ["errors"]
    for factor, shape in zip(fit.grouping.factors, process.effect_shapes, strict=True):
        parts += [] if shape is None else [f"effects of the {fit.grouping.describe(factor)}"]
    return [_SHAPED(part=part) for part in parts]


def _rounded(
    process: GroupEffects, fit: GroupFit, gauge: Step | None
) -> tuple[Simulation, list[Note]]:
    """Its paths, rounded as the response was; `gauge` takes what must keep the data's variance."""
    values, origin, settings = fit.sample.values, fit.origin, fit.settings
    simulation = Simulation(process, stream=own_stream(values))
    if not settings.adapt:
        return simulation, []
    response = values if origin.response is None else origin.response
    grid, notes = grid_of_values(response, settings.resolution)
    if grid is None and settings.resolution is None and fit.has_errors:
        # Effects or regressors can spread a response so widely that no value is tied.
        deviation = fit.scale * fit.variances.sigma
        grid = grid_behind(response, deviation) if origin.sqrt_weights is None else None
        grid = grid if grid and grid.step >= coarse_step(len(values)) * deviation else None
    if grid is None:
        return simulation, notes
    if fit.has_errors:
        # Rounding is part of the errors that were estimated, and will be added again.
        weight = 1.0 if origin.sqrt_weights is None else np.mean(origin.sqrt_weights**2)
        noise = weight * (grid.step / (fit.scale * fit.variances.sigma)) ** 2 / 12
        ratios = process.ratios / math.sqrt(max(1 - noise, LEAST_UNROUNDED))
        simulation = replace(simulation, process=replace(process, ratios=ratios))
    if gauge is None and origin.response is None:
        return simulation.then(rounded(values, grid)), notes
    residuals, regression = values if origin.design else values - values.mean(), gauge
    if fit.grouping.target != "marginal":
        regression = LessRegression(fit.variances.model)
        residuals = regression.apply(residuals[None])[0]
    lattice = lattice_of(replace(origin, response=response), residuals, grid)
    step = rounded_response(lattice, residuals, gauge, regression)
    return simulation.then(replace(step, shows=fit.grouping.target != "effects")), notes


def _answers(fit: GroupFit, is_rounded: bool) -> tuple[Kind, ...]:
    answers = [UNUSED_GROUPS, AUTOCORRELATED, CLOSED_GAPS]
    if not fit.has_errors:  # The rows of a group are tied in the replicates too.
        answers += TIES
    if not fit.orders:  # Values that are tied follow one another.
        answers += [HELD, HELD_RESPONSE]
    if is_rounded:
        answers += OF_ROUNDING
    if fit.sample.index is not None and not fit.sample.index.is_unique:
        answers += [REPEATED_DATES, OUT_OF_ORDER]  # Each group may have the same dates.
    return tuple(answers)


def _sieve(fit: GroupFit) -> SieveFit:
    """The errors' autoregression, as users see it."""
    if (serial := fit.serial) is None:
        return without_lags(fit.sample.values)
    sigma = fit.scale * fit.variances.sigma * serial.innovation
    errors = fit.scale * fit.errors[serial.order]
    ic = None if fit.settings.order else "bic"
    return SieveFit(serial.params, 0.0, sigma, "ols", ic, errors, serial.lags, serial.timing)
