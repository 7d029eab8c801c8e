"""The next step of a mixed model or a panel: the same kind of model, changed or kept."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...._code.expressions import Code, NoCode
from ...._models.families.panel_rebuild import PanelFit
from ...._models.reported import SAME_LOGLIK
from ...._warnings import one_fit_at_a_time, own_warnings
from ...refit import RepairedFit
from ...remedy import Remedy, in_turn
from ..cause import Fault, Faults, mend_each
from ..outliers import checking
from .cause import Causes, cause_of
from .data import GroupedData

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
    """The user's fit, changed for some `faults`; and kept, if its library can mend none of them."""

    def __init__(self, data: GroupedData, faults: Faults) -> None:
        self.data, self._rebuild = data, self._new_rebuild(data)
        self._made, _ = mend_each(faults, self._rebuild)
        try:
            self._code = self._rebuild.code()
        except NoCode:
            self._made, self._rebuild = (), self._new_rebuild(data)
            self._code = self._rebuild.code()

    def _new_rebuild(self, data: GroupedData) -> Any:
        return data.fit.rebuild(data.diagnosed_rows)

    def changed(self) -> Remedy | None:
        if not self._made:
            return None
        return Remedy(in_turn(self._rebuild.actions), self._code, self._rebuild.setup)

    def without_rows(self, outliers: Fault, is_kept: bool) -> Remedy:
        if outliers.units:
            named, noun = self.data.name_units(outliers.units), "group"
        else:
            named, noun = self.data.name_rows(outliers.rows), "row"
        return checking(self.changed(), named, noun, int(outliers.size), is_kept)

    def kept(self, named: Faults, has_wrong_errors: bool) -> Remedy:
        """`has_wrong_errors` says that its standard errors are clearly off."""
        raise NotImplementedError

    def refit(self) -> RepairedFit:
        with one_fit_at_a_time, own_warnings("ignore"), np.errstate(all="ignore"):
            return self._fitted()

    def _fitted(self) -> RepairedFit:
        return RepairedFit(self._code.run(), [])

    def _as_it_is(self, action: str, after: str = "") -> Remedy:
        return Remedy(action, Code("fit", self._code.run), after=after, is_unchanged=True)


class MixedStep(GroupedStep):
    def kept(self, named: Faults, has_wrong_errors: bool) -> Remedy:
        causes = list(map(cause_of, named))
        if causes and not (causes[0].in_nlme or has_wrong_errors):
            causes = causes[:1]  # A second fault that does no harm is not worth another library.
        options = " and ".join(cause.in_nlme for cause in causes if cause.in_nlme)
        if options and has_wrong_errors:
            first = f"fit it again with lme in R's nlme, with {options}"
            lead = "MixedLM cannot model that, so in statsmodels"
            return replace(self._as_it_is("keep your model"), first=first, lead=lead)
        after = ""
        if options:
            after = f"MixedLM cannot model that; lme in R's nlme can, with {options}."
        elif any(cause.has_a_long_tail for cause in causes):
            after = "For prediction intervals, R's brms has skewed and heavy-tailed laws."
        return self._as_it_is("keep your model", after)

    def _fitted(self) -> RepairedFit:
        """One that has not converged is tried with other optimisers."""
        fits = []
        for method in (None, "powell", "bfgs", "nm"):
            call = self._rebuild.code(method=method, maxiter=_MOST_STEPS) if method else self._code
            try:
                fits.append(call.run())
            except np.linalg.LinAlgError:
                continue
            if self._has_converged(fits[-1]):
                return RepairedFit(fits[-1], [_RETRIED.format(method=method)] if method else [])
        if not fits:
            raise ValueError(_UNCONVERGED)
        best = max(fits, key=lambda fit: fit.llf if np.isfinite(fit.llf) else -np.inf)
        return RepairedFit(best, [_UNCONVERGED])

    def _has_converged(self, fit: Any) -> bool:
        """More effects cannot fit worse."""
        own = self.data.fit.reported
        only_adds = bool(self._made) and all(cause_of(each).adds_effects for each in self._made)
        is_worse = only_adds and own is not None and fit.llf < own.loglik - SAME_LOGLIK
        return bool(fit.converged and np.isfinite(fit.llf) and not is_worse)


class PanelStep(GroupedStep):
    """It gets errors clustered by unit, if its own do not allow for all that was `chosen`."""

    def __init__(self, data: GroupedData, faults: Faults, chosen: Causes) -> None:
        self._needs_clusters = any(cause.spoils_errors(data.fit) for cause in chosen)
        super().__init__(data, faults)

    def _new_rebuild(self, data: GroupedData) -> Any:
        rebuild = super()._new_rebuild(data)
        if self._needs_clusters:
            rebuild.cluster_by_unit()
        return rebuild

    def changed(self) -> Remedy | None:
        remedy = super().changed()
        if remedy and self._needs_clusters:
            return replace(remedy, after="The new fit has errors clustered by unit.")
        return remedy

    def kept(self, named: Faults, has_wrong_errors: bool) -> Remedy:
        fit = self.data.fit
        assert isinstance(fit, PanelFit)
        lacks_effects = any(cause_of(fault).adds_effects for fault in named)
        after = "statsmodels' MixedLM can fit those effects." if lacks_effects else ""
        if not self._needs_clusters:
            errors = "" if fit.cov_type == "unadjusted" else f" and its {fit.cov_type} errors"
            return self._as_it_is(f"keep your model{errors}", after)
        if self.data.nunits < _FEW_CLUSTERS:
            after += f" With only {self.data.nunits} units those errors are still a bit small."
        action = "keep your model, with errors clustered by unit"
        return Remedy(action, self._code, self._rebuild.setup, after=after.strip())


def step_of(data: GroupedData, faults: Faults, chosen: Causes) -> GroupedStep:
    is_panel = isinstance(data.fit, PanelFit)
    return PanelStep(data, faults, chosen) if is_panel else MixedStep(data, faults)
