"""The repaired fit of a diagnosis, and the test of it."""

from dataclasses import dataclass
from typing import Any

from .._inputs.frames import Layout
from .._models.reported import SAME_LOGLIK, reported_by
from .._nulls.sieve import Sieve
from .._reports.summaries import format_pvalue, pvalue_phrase
from .._results.single import NormalityResults, evidence_of
from .._run.plan import make_plan
from .._run.table import columns_for, run_columns
from .._warnings import keeps_filters, one_fit_at_a_time, own_warnings
from .baseline import Baseline
from .remedy import Remedy
from .retest import statistic_for

_WITHOUT_FORMULA = (
    "The formula no longer gives the data of the fit: its frame has changed, or it calls on "
    "something that a stored diagnosis does not keep. So the repaired fit was made from the "
    "fit's own design, and has no formula."
)
_NOT_CARRIED_OVER = "refit() cannot carry over {lost}. To keep that, edit the code of next_step."
_DIFFERS = "Built again with no change, the model does not give your fit's {what}: "
_LIKELY_OPTIONS = {
    "estimates": "an option of its optimiser, such as method=, maxiter= or its starting values",
    "standard errors": "its cov_type= or cov_kwds=",
}
_STOPPED_SHORT = (
    "The repaired fit has more parameters than yours and yet a log-likelihood of {new:,.1f}, "
    "against {own:,.1f}, so its optimiser has failed. Rescale the data, and fit again."
)


@dataclass(frozen=True)
class RepairedFit:
    """The repaired fit or series, and what to warn of whenever it is asked for."""

    repaired: Any
    doubts: list[str]


@keeps_filters
def make_refit(
    remedy: Remedy,
    baseline: Baseline,
    results: NormalityResults,
    reps: int,
    seed: int,
    alpha: float,
) -> RepairedFit:
    if remedy.code is None:
        model = evidence_of(results).sample.model
        what = f"this {model} fit" if model else "these data"
        raise ValueError(f"There is no repair that refit() can make to {what}. {remedy}")
    substitute = remedy.substitute() if remedy.substitute else None
    try:
        with one_fit_at_a_time:
            repaired = (substitute or remedy.code).run()
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"This repair needs the {error.name} package: pip install {error.name}.",
            name=error.name,
        ) from None
    doubts = [_WITHOUT_FORMULA] if substitute else []
    doubts += _against_the_users(repaired, remedy, baseline) if remedy.rebuilds else []
    if not remedy.seeks_normality:
        return RepairedFit(repaired, doubts)
    try:
        tested = _test(repaired, remedy, results, max(reps, results.reps), seed)
    except ValueError as error:
        return RepairedFit(repaired, [*doubts, f"The repair could not be tested. {error}"])
    if tested.pvalue <= alpha:
        phrase = pvalue_phrase(format_pvalue(tested.pvalue, evidence_of(tested).source.bounds))
        what = "fit" if evidence_of(tested).sample.model else "series"
        doubts.append(
            f"The repaired {what} is still rejected at {alpha:.3g} ({phrase}). Diagnose it to see "
            "what is left, and whether that matters."
        )
    return RepairedFit(repaired, doubts)


def _against_the_users(repaired: Any, remedy: Remedy, baseline: Baseline) -> list[str]:
    """Their model, built with no change, must be their fit; and more parameters fit no worse."""
    specification, doubts = baseline.specification, []
    if specification is None or (own := specification.reported) is None:
        return []
    code = specification.unchanged(baseline.diagnosed_rows)
    assert code is not None
    with one_fit_at_a_time, own_warnings("ignore"):
        what = own.differs_in(reported_by(code.run()))
    lost = " and ".join(own.lost)
    if what:
        lost = lost or _LIKELY_OPTIONS[what]
        doubts.append(_DIFFERS.format(what=what) + _NOT_CARRIED_OVER.format(lost=lost))
    elif lost:
        doubts.append(_NOT_CARRIED_OVER.format(lost=lost))
    if remedy.only_adds and not (new := reported_by(repaired).loglik) > own.loglik - SAME_LOGLIK:
        doubts.append(_STOPPED_SHORT.format(new=new, own=own.loglik))
    return doubts


def _test(
    repaired: Any, remedy: Remedy, results: NormalityResults, reps: int, seed: int
) -> NormalityResults:
    """On the first test's target, unless the repair has taken out the lags or the groups."""
    had_model, target = evidence_of(results).sample.model is not None, results.target
    is_same_kind = not remedy.models_errors and had_model == hasattr(repaired, "params")
    if not is_same_kind:
        target = "marginal"
    plan = make_plan(
        [(statistic_for(results)[0], Sieve(target=target))], reps=reps, rng=seed, target=target
    )
    (outcome,) = run_columns(columns_for(repaired, plan, Layout(groups=remedy.groups)), plan)[0]
    if isinstance(outcome, Exception):
        raise outcome
    return outcome
