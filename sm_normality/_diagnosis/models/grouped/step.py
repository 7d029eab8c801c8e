"""The next step of a mixed model or a panel: the same kind of model, changed or kept."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...._code.expressions import Code, NoCode
from ...._models.families.mixed_rebuild import MixedRebuild
from ...._models.families.panel_rebuild import PanelFit, PanelRebuild
from ...._models.reported import SAME_LOGLIK
from ...._warnings import one_fit_at_a_time, own_warnings
from ...refit import RepairedFit
from ...remedy import Remedy, in_turn
from ..cause import Fault, Faults, mend_each
from ..outliers import checking
from .cause import GroupedCause
from .data import GroupedData
from .effect_causes import MissingEffects
from .error_causes import UnequalSpreads

# With fewer units, errors that are clustered by them are too small (Cameron and Miller, 2015).
_FEW_CLUSTERS = 20
# Optimisers without derivatives need many steps.
_MOST_STEPS = 5000
_RETRIED = (
    "The code of next_step stops short of the maximum here, so refit() used method={method!r}."
)
_UNCONVERGED = (
    "statsmodels could not bring the new model to its maximum. Rescale its regressors, or fit it "
    "with R's lme4."
)


class GroupedStep:
    """The user's fit, ready to be changed for its faults or kept in spite of them."""

    def __init__(self, data: GroupedData, chosen: tuple[GroupedCause, ...]) -> None:
        self.data, fit = data, data.fit
        self.rebuild: Any = fit.rebuild(data.diagnosed_rows)
        unallowed = [
            cause for cause in chosen if cause.changes_errors and not is_allowed_for(cause, data)
        ]
        # The faults, named or not, make a panel's standard errors wrong.
        self.needs_clusters = isinstance(fit, PanelFit) and bool(unallowed)
        if self.needs_clusters and isinstance(self.rebuild, PanelRebuild):
            self.rebuild.cluster_by_unit()
        self._only_adds_effects = False

    def without_rows(self, fault: Fault, is_kept: bool) -> Remedy:
        if fault.units:
            named, noun = self.data.name_units(fault.units), "group"
        else:
            named, noun = self.data.name_rows(fault.rows), "row"
        return checking(self.changed((fault,)) or Remedy(""), named, noun, int(fault.size), is_kept)

    def changed(self, faults: Faults) -> Remedy | None:
        """With each of these changes that its library can make; None if there is none."""
        made, _ = mend_each(faults, self.rebuild)
        try:
            code = self.rebuild.code() if made else None
        except NoCode:
            code = None
        if code is None:
            return None
        self._only_adds_effects = all(isinstance(fault.cause, MissingEffects) for fault in made)
        after = "The new fit has errors clustered by unit." if self.needs_clusters else ""
        return Remedy(in_turn(self.rebuild.actions), code, self.rebuild.setup, after=after)

    def kept(self, faults: Faults, has_wrong_errors: bool) -> Remedy:
        """`has_wrong_errors` says that its standard errors are clearly off."""
        fit, code = self.data.fit, self.rebuild.code()
        causes = [fault.cause for fault in faults if isinstance(fault.cause, GroupedCause)]
        if isinstance(fit, PanelFit):
            return self._kept_panel(fit, code, any(isinstance(c, MissingEffects) for c in causes))
        action, after = "keep your model", ""
        if causes and not (causes[0].in_nlme or has_wrong_errors):
            causes = causes[:1]  # A second fault that does no harm is not worth another library.
        if options := " and ".join(cause.in_nlme for cause in causes if cause.in_nlme):
            after = f"MixedLM cannot model that; lme in R's nlme can, with {options}."
            if has_wrong_errors:
                action = "keep your estimates, but take their standard errors from R's nlme"
        elif any(cause.is_shape and cause.name != "light_tails" for cause in causes):
            after = "For prediction intervals, R's brms has skewed and heavy-tailed laws."
        return Remedy(action, Code("fit", code.run), after=after, is_unchanged=True)

    def _kept_panel(self, fit: PanelFit, code: Code, lacks_effects: bool) -> Remedy:
        after = "statsmodels' MixedLM can fit those effects." if lacks_effects else ""
        if not self.needs_clusters:
            errors = "" if fit.cov_type == "unadjusted" else f" and its {fit.cov_type} errors"
            own = Code("fit", code.run)
            return Remedy(f"keep your model{errors}", own, after=after, is_unchanged=True)
        if self.data.nunits < _FEW_CLUSTERS:
            after += f" With only {self.data.nunits} units those errors are still a bit small."
        action = "keep your model, with errors clustered by unit"
        return Remedy(action, code, self.rebuild.setup, after=after.strip())

    def run(self, code: Code) -> RepairedFit:
        """A mixed model that has not converged is tried with other optimisers."""
        with one_fit_at_a_time, own_warnings("ignore"), np.errstate(all="ignore"):
            if isinstance(self.rebuild, PanelRebuild):
                return RepairedFit(code.run(), [])
            assert isinstance(self.rebuild, MixedRebuild)
            fits = []
            for method in (None, "powell", "nm"):
                call = self.rebuild.code(method=method, maxiter=_MOST_STEPS) if method else code
                try:
                    fits.append(call.run())
                except np.linalg.LinAlgError:
                    continue
                if self._has_converged(fits[-1]):
                    return RepairedFit(fits[-1], [_RETRIED.format(method=method)] if method else [])
        if not fits:
            raise ValueError(_UNCONVERGED)
        return RepairedFit(
            max(fits, key=lambda fit: np.nan_to_num(fit.llf, nan=-np.inf, posinf=-np.inf)),
            [_UNCONVERGED],
        )

    def _has_converged(self, fit: Any) -> bool:
        """More effects cannot fit worse."""
        own = self.data.fit.reported
        is_worse = (
            self._only_adds_effects and own is not None and fit.llf < own.loglik - SAME_LOGLIK
        )
        return bool(fit.converged and np.isfinite(fit.llf) and not is_worse)


def is_allowed_for(cause: GroupedCause, data: GroupedData) -> bool:
    """Whether the fit's own standard errors allow for it."""
    fit = data.fit
    if not (isinstance(fit, PanelFit) and cause.changes_errors):
        return False
    is_robust = fit.cov_type in ("robust", "clustered", "kernel")
    return is_robust if isinstance(cause, UnequalSpreads) else fit.allows_dependence
