"""Heteroskedasticity: its sentence, its picture and its weights. `Spreads` estimates it."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..._code.data import series_code
from ..._code.expressions import NP, PD, Code, NoCode, given, is_literal, short
from ..._graphics.views import Marks
from ..._inputs.labels import quote_label
from ..._models.families.regression.formulas import from_formula
from ..._models.families.regression.rebuild import RegressionRebuild
from ..._nulls.simulation import Step
from ..._typing import IntArray
from ..baseline import Baseline
from ..cause import Finding, two_deviations
from ..fit_cause import FitCause, FitFinding, Improvement
from ..regression.fit import DiagnosedFit
from ..regression.spread import FEWEST_IN_A_GROUP, Reweighted
from ..regression.trial import Spread, Trial, VarianceCovariate
from ..regression.variables import CONTRAST_DIGITS, Groups, Variable
from ..remedy import Remedy
from .transform import best_power

# The weights of more groups are computed in one round rather than listed, which is a little worse.
_MOST_LISTED = 100
# Beyond this, an exponent is taken about the variable's centre, so that no weight overflows.
_LARGE_EXPONENT = 20


class Heteroskedasticity(FitCause):
    name = words = "heteroskedasticity"
    part, turn = "spread", 2
    uses_residuals = True

    def applies_to(self, baseline: Baseline) -> bool:
        return baseline.fit is not None

    def obstacle(self, fit: DiagnosedFit) -> str | None:
        if reason := super().obstacle(fit):
            return reason
        if not fit.spreads.count:
            return "No regressor or group varies"
        if _follows_the_level(fit):
            return "The groups' spreads follow their levels, which a power of the values mends"
        return None

    def improve(self, fit: DiagnosedFit, trial: Trial) -> Improvement:
        best = fit.spreads.best(trial)
        assert best.trial.spread is not None
        return Improvement(best.trial, best.penalty - best.of_design, *_describe(best.trial.spread))

    def repeat(self, fit: DiagnosedFit, trial: Trial, steps: list[Step]) -> list[Step]:
        assert trial.spread is not None
        return [*steps, Reweighted(fit.spreads, trial.spread.deviations)]

    def picture(self, found: FitFinding, fit: DiagnosedFit) -> tuple[Variable | Groups, Marks]:
        assert found.trial.spread is not None
        source, deviations = found.trial.spread.source, found.trial.spread.deviations
        marks = Marks(spread=two_deviations(fit.scale * fit.base.residuals, deviations))
        return source.variable if isinstance(source, VarianceCovariate) else source, marks

    def mend_regression(self, found: FitFinding, rebuild: RegressionRebuild) -> None:
        spread = found.trial.spread
        assert spread is not None
        source = spread.source
        if isinstance(source, VarianceCovariate):
            column = source.variable.column
            variable = rebuild.fitted_values() if column is None else rebuild.regressor(column)
            weights = _weights_by_covariate(spread, source, variable)
        elif source.dummies is not None:
            weights = _weights_by_dummies(spread, source, source.dummies, rebuild)
        else:
            # Only a factor of the formula has its groups' effects taken out of the residuals.
            has_effects = source.column is None or source.is_declared
            residuals = None if has_effects else lambda: rebuild.code().wresid
            weights = _weights_by_label(spread, source, _labels(source, rebuild), residuals)
        rebuild.add_weights("weight each row by its inverse variance", weights)

    def mend_groups(self, found: Finding, baseline: Baseline) -> Remedy:
        grouped = baseline.grouped
        assert isinstance(found, FitFinding) and grouped and grouped.grouping
        spread, (factor, *others) = found.trial.spread, grouped.grouping.factors
        if others:
            raise NoCode
        assert spread is not None and isinstance(spread.source, Groups)
        y = series_code(grouped, keeps_missing=True)
        groups = given("groups", pd.Series(factor.labels[factor.codes]).to_numpy())
        weights = _weights_by_label(spread, spread.source, groups, lambda: y)
        frame = PD.DataFrame({"y": y, "group": NP.asarray(groups)})
        code = from_formula("wls", {})("y ~ C(group)", frame, weights=weights).fit()
        return Remedy("give each group its own mean and variance", code)

    def advise(self, found: Finding, baseline: Baseline) -> Remedy:
        return Remedy("weight the rows by their inverse variances, or use robust errors")


def _follows_the_level(fit: DiagnosedFit) -> bool:
    """Whether a power of raw values in groups explains more than a variance for each does."""
    if fit.regression is not None or fit.response.min() <= 0:
        return False
    power = best_power(fit.base, None)
    gain = -fit.base.degrees_of_freedom * np.log(power.trial.residuals.var())
    return gain - power.cost > max(fit.spreads.best(fit.base).evidence, 0)


def _describe(spread: Spread) -> tuple[str, float]:
    """A sentence, and the ratio of deviations that it gives."""
    source, deviations = spread.source, spread.deviations
    if isinstance(source, Groups):
        subject, wide, narrow = f"differs between {source.description}", *_ends(spread, source)
        first, second = (f"for {_group_at(source, row)}" for row in (wide, narrow))
    else:
        variable, order = source.variable, np.argsort(deviations, kind="stable")
        # The rows at the 5th and 95th percentiles, as the last ones may be far out.
        narrow, wide = order[len(order) // 20], order[-1 - len(order) // 20]
        what, values = str(variable), variable.values
        if source.form == "distance":
            what, values = (
                f"the distance of {variable} from {variable.centre + 0:g}",
                np.abs(values - variable.centre),
            )
        subject = f"{'grows' if spread.slope > 0 else 'falls'} with {what}"
        first, second = (f"at {_figure(values[row])}" for row in (wide, narrow))
    ratio = float(deviations[wide] / deviations[narrow])
    comparison = f"{_figure(ratio, 2)} times as large {first} as {second}"
    return f"The spread {subject}: the standard deviation is {comparison}", ratio


def _ends(spread: Spread, groups: Groups) -> IntArray:
    """A row of the widest group and one of the narrowest, of those with a variance of their own."""
    counts = np.bincount(groups.codes)[groups.codes]
    rows = np.flatnonzero(counts >= FEWEST_IN_A_GROUP)
    rows = rows if np.ptp(spread.deviations[rows]) else np.arange(len(counts))
    return rows[[spread.deviations[rows].argmax(), spread.deviations[rows].argmin()]]


def _group_at(groups: Groups, row: int) -> str:
    code = groups.codes[row]
    label = groups.labels[code]
    if groups.dummies is None:
        return quote_label(label) if isinstance(label, str) else f"group {quote_label(label)}"
    return label if len(groups.dummies) > 1 and code == 0 else quote_label(label)


def _figure(value: float, digits: int = 3) -> str:
    """To a few digits, and whole numbers in full."""
    return f"{value:,.0f}" if 10**digits <= round(abs(value)) < 1e12 else f"{value:.{digits}g}"


def _weights_by_covariate(spread: Spread, covariate: VarianceCovariate, variable: Code) -> Code:
    slope, centre = short(-spread.slope), covariate.variable.centre
    if covariate.form == "level":
        is_large = abs(slope * centre) > _LARGE_EXPONENT
        return NP.exp(slope * (variable.less(centre) if is_large else variable))
    base = variable if covariate.form == "log" else NP.abs(variable.less(centre)) + covariate.offset
    typical = float(covariate.values.mean())
    if abs(slope * typical) > _LARGE_EXPONENT:
        base = base / short(np.exp(typical))
    return base**slope


def _group_weights(spread: Spread, groups: Groups) -> dict[int, float]:
    """For each code that has rows, relative to the first."""
    codes, firsts = np.unique(groups.codes, return_index=True)
    weights = (spread.deviations[firsts[0]] / spread.deviations[firsts]) ** 2
    return dict(zip(codes.tolist(), map(short, weights), strict=True))


def _weights_by_dummies(
    spread: Spread, groups: Groups, dummies: range, rebuild: RegressionRebuild
) -> Code:
    by_code = _group_weights(spread, groups)
    if len(dummies) == 1:
        return NP.where(rebuild.regressor(dummies[0]) == groups.labels[1], by_code[1], 1)
    block = rebuild.regressor_block(dummies)
    logs = [short(np.log(by_code[code])) for code in range(1, len(dummies) + 1)]
    return NP.exp((block >= block.max(axis=0)) @ logs)


def _labels(groups: Groups, rebuild: RegressionRebuild) -> Code:
    """The group of each of the model's rows, from where the user has it."""
    if groups.column is not None:
        return rebuild.frame()[groups.column]
    if groups.contrasts is not None:
        block = rebuild.regressor_block(groups.contrasts).round(CONTRAST_DIGITS)
        return NP.unique(block, axis=0, return_inverse=True)[1].ravel()
    if groups.level is not None and rebuild.rows.index is not None:
        return rebuild.rows.index.get_level_values(groups.level)
    if groups.way is not None:
        return rebuild.clusters(groups.way)
    return rebuild.passed_groups(groups.labels, groups.codes)


def _weights_by_label(
    spread: Spread, groups: Groups, labels: Code, residuals: Callable[[], Code] | None
) -> Code:
    """`residuals` gives some with no effects of the groups in them, if there are any."""
    by_code = _group_weights(spread, groups)
    can_list = all(is_literal(groups.labels[code]) for code in by_code)
    are_large = np.bincount(groups.codes)[list(by_code)].min() >= FEWEST_IN_A_GROUP
    is_whole = len(labels.run()) == len(groups.codes)
    if residuals and are_large and is_whole and (len(by_code) > _MOST_LISTED or not can_list):
        return 1 / PD.Series(residuals()).groupby(NP.asarray(labels)).transform("var").to_numpy()
    if not can_list:
        raise NoCode
    listed = {groups.labels[code]: weight for code, weight in by_code.items()}
    weights = PD.Series(labels).map(listed).to_numpy("float")
    # A row that was fitted exactly has no weight of its own, and needs none.
    return weights if is_whole else NP.nan_to_num(weights, nan=1)
