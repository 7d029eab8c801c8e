"""Heteroskedasticity: its sentence, its picture and its weights. `Spreads` estimates it."""

import numpy as np
import pandas as pd

from ..._code.data import series_code
from ..._code.expressions import NP, PD, Code, NoCode, given, short
from ..._graphics.views import Marks
from ..._inputs.grouping import is_same_split
from ..._inputs.labels import quote_label
from ..._models.families.regression.formulas import from_formula
from ..._models.families.regression.rebuild import RegressionRebuild
from ..._nulls.simulation import Step
from ..._typing import IntArray
from ..baseline import Baseline
from ..cause import Finding, two_deviations
from ..fit_cause import FitCause, FitFinding, Improvement
from ..plain import SHARE_LOST
from ..regression.fit import DiagnosedFit
from ..regression.spread import FEWEST_IN_A_GROUP, Reweighted, Weighted
from ..regression.trial import Spread, Trial, VarianceCovariate
from ..regression.variables import Groups, Variable
from ..remedy import Remedy
from ..words import figure
from .transform import best_power

# Weights that follow a variable over a wider ratio of deviations only close in on a few rows.
_LARGEST_RATIO = 100
# A spread has run away if it gives some row a deviation of so many times the largest residual.
_BEYOND_RESIDUALS = 2
# So many others are then tried, and one with this share of its evidence is taken.
_MOST_TRIED, _SHARE_OF_A_RUNAWAY = 6, 0.5
# Beyond this, an exponent is taken about the variable's centre, so that no weight overflows.
_LARGE_EXPONENT = 20
# A design effect that independent rows seldom reach, even in a few clusters.
_DEPENDENT = 2.0


class Heteroskedasticity(FitCause):
    name = words = "heteroskedasticity"
    part, turn = "spread", 2
    is_in_spread = True
    # Weights would then take about a third off the variance of the estimates.
    least_gain = 0.2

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

    def improve(self, fit: DiagnosedFit, trial: Trial) -> Improvement | None:
        best = fit.spreads.best(trial)
        if _runs_away(best, trial):
            others = fit.spreads.likeliest(trial, _MOST_TRIED)
            tame = (each for each in others if not _runs_away(each, trial))
            least = _SHARE_OF_A_RUNAWAY * best.evidence
            best = next((each for each in tame if each.evidence > least), best)
        spread = best.trial.spread
        assert spread is not None
        found = Improvement(best.trial, best.penalty - best.of_design, *describe_spread(spread))
        return found if isinstance(spread.source, Groups) or found.size <= _LARGEST_RATIO else None

    def why_not(self, baseline: Baseline) -> str:
        reason = baseline.fit and self.obstacle(baseline.fit)
        return reason or "The best weights would leave all but a few rows out"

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
            variable = source.variable.code_in(rebuild)
            weights, by = _weights_by_covariate(spread, source, variable), _subject(source)
        elif rebuild.power is not None:
            # The residuals on the new scale are not there yet.
            rebuild.remarks.append("Diagnose the new fit for its weights.")
            return
        else:
            weights, by = _weights_by_group(rebuild.residuals(), source.labels_in(rebuild)), "group"
        rebuild.add_weights(f"weight the rows by {by}", weights)

    def does_harm(self, found: Finding, baseline: Baseline) -> bool:
        """
        Weights from a cluster's own residuals make clustered errors too small, if those residuals
        are dependent. Such errors allow for a variance in each cluster anyway.
        """
        assert isinstance(found, FitFinding) and found.trial.spread is not None
        fit, source = baseline.fit, found.trial.spread.source
        clusters = baseline.regression.covariance.clusters if baseline.regression else None
        if fit is None or clusters is None or not isinstance(source, Groups):
            return False
        ways = clusters.reshape(len(clusters), -1)[fit.rows].T
        are_clusters = any(is_same_split(source.codes, way) for way in ways)
        return are_clusters and _design_effect(fit, source.codes) > _DEPENDENT

    def mend_groups(self, found: Finding, baseline: Baseline) -> Remedy:
        grouped = baseline.grouped
        assert grouped and grouped.grouping
        factor, *others = grouped.grouping.factors
        if others:
            raise NoCode
        y = series_code(grouped, keeps_missing=True)
        groups = given("groups", pd.Series(factor.labels[factor.codes]).to_numpy())
        weights = _weights_by_group(y, groups)
        frame = PD.DataFrame({"y": y, "group": NP.asarray(groups)})
        code = from_formula("WLS", {})("y ~ C(group)", frame, weights=weights).fit()
        return Remedy("give each group its own mean and variance", code)

    def advise(self, found: Finding, baseline: Baseline) -> Remedy:
        return Remedy("weight the rows by their inverse variances, or use robust errors")


def _design_effect(fit: DiagnosedFit, clusters: IntArray) -> float:
    """The median, over the coefficients that are read, of their clustered variance over White's."""
    influences = np.linalg.pinv(fit.columns)[fit.read_columns] * fit.base.residuals
    sums = np.array([np.bincount(clusters, each) for each in influences])
    return float(np.median(np.sum(sums**2, axis=1) / np.sum(influences**2, axis=1).clip(1e-300)))


def _runs_away(weighted: Weighted, trial: Trial) -> bool:
    """Whether a function of a variable gives some far row a spread that no residual shows."""
    spread = weighted.trial.spread
    assert spread is not None
    widest = spread.deviations.max() * weighted.trial.residuals.std()
    return not isinstance(spread.source, Groups) and widest > _BEYOND_RESIDUALS * trial.largest_miss


def _follows_the_level(fit: DiagnosedFit) -> bool:
    """Whether a power of raw values in groups explains more than a variance for each does."""
    if fit.regression is not None or fit.response.min() <= 0:
        return False
    power = best_power(fit.base, None)
    gain = -fit.base.degrees_of_freedom * np.log(power.trial.residuals.var())
    return gain - power.cost > max(fit.spreads.best(fit.base).evidence, 0)


def _subject(covariate: VarianceCovariate) -> str:
    variable = covariate.variable
    is_distance = covariate.form == "distance"
    return (
        f"the distance of {variable} from {variable.centre + 0:g}" if is_distance else str(variable)
    )


def describe_spread(spread: Spread) -> tuple[str, float, str]:
    """A sentence, the ratio of deviations that it gives, and its gist."""
    source, deviations = spread.source, spread.deviations
    if isinstance(source, Groups):
        subject, wide, narrow = f"differs between {source.description}", *_ends(spread, source)
        first, second = (f"for {_group_at(source, row)}" for row in (wide, narrow))
    else:
        variable, order = source.variable, np.argsort(deviations, kind="stable")
        # The rows at the 5th and 95th percentiles, as the last ones may be far out.
        narrow, wide = order[len(order) // 20], order[-1 - len(order) // 20]
        what, values = _subject(source), variable.values
        if source.form == "distance":
            values = np.abs(values - variable.centre)
        subject = f"{'grows' if spread.slope > 0 else 'falls'} with {what}"
        first, second = (f"at {figure(values[row])}" for row in (wide, narrow))
    ratio = float(deviations[wide] / deviations[narrow])
    comparison = f"{figure(ratio, 2)} times as large {first} as {second}"
    text = f"The spread {subject}: the standard deviation is {comparison}"
    size = (
        f" ({comparison})" if isinstance(source, Groups) else f", by a factor of {figure(ratio, 2)}"
    )
    return text, ratio, f"the spread {subject}{size}"


def _ends(spread: Spread, groups: Groups) -> IntArray:
    """A row of the widest group and one of the narrowest, of those with a variance of their own."""
    counts = np.bincount(groups.codes)[groups.codes]
    rows = np.flatnonzero(counts >= FEWEST_IN_A_GROUP)
    rows = rows if len(np.unique(spread.deviations[rows])) > 1 else np.arange(len(counts))
    return rows[[spread.deviations[rows].argmax(), spread.deviations[rows].argmin()]]


def _group_at(groups: Groups, row: int) -> str:
    code = groups.codes[row]
    label = groups.labels[code]
    if groups.is_by_dummy and code == 0:
        return label
    is_plain = isinstance(label, str) or (len(groups.run) == 1 and groups.column is None)
    return quote_label(label) if is_plain else f"group {quote_label(label)}"


def _weights_by_covariate(spread: Spread, covariate: VarianceCovariate, variable: Code) -> Code:
    slope, centre = short(-spread.slope, 2), covariate.variable.centre
    if covariate.form == "level":
        is_large = abs(slope * centre) > _LARGE_EXPONENT
        return NP.exp(slope * (variable.less(centre) if is_large else variable))
    base = variable if covariate.form == "log" else NP.abs(variable.less(centre)) + covariate.offset
    typical = float(covariate.values.mean())
    if abs(slope * typical) > _LARGE_EXPONENT:
        base = base / short(np.exp(typical), 1)
    # The gain is about a parabola in the slope, so a whole power this close is nearly as good.
    if (round(slope) - slope) ** 2 <= SHARE_LOST * slope**2:
        slope = float(round(slope))
    if slope in (-1, -2):
        return 1 / (base if slope == -1 else base**2)
    return base**slope


def _weights_by_group(residuals: Code, labels: Code) -> Code:
    """One over each group's variance. A small group says too little, and gets that of all."""
    residuals = PD.Series(residuals)
    by_group = residuals.groupby(
        labels if isinstance(labels.run(), np.ndarray) else NP.asarray(labels)
    )
    variances = by_group.transform("var")
    if not (variances.run().min() > 0 and by_group.size().run().min() >= FEWEST_IN_A_GROUP):
        is_own = (by_group.transform("size") >= FEWEST_IN_A_GROUP) & (variances > 0)
        variances = variances.where(is_own, residuals.var())
    return 1 / variances
