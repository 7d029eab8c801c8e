"""Simulating from a state-space fit, and fitting its model again."""

import contextlib
import copy
from typing import Any

import numpy as np

from ...._inputs.origin import Refitter
from ...._statistics.matrices import square_root
from ...._typing import FloatArray
from .kalman import exact_filter, own_errors


def was_estimated(results: Any) -> bool:
    """False for results made from given parameters, as by filter, append or extend."""
    return hasattr(results, "mle_retvals") or hasattr(results, "fit_details")


class StateSpaceRefitter(Refitter):
    """Its data are on the model's own scale: after any differencing or standardising."""

    def __init__(self, results: Any, is_exact: bool, jointly: bool) -> None:
        self.results, self.is_exact, self.jointly = results, is_exact, jointly
        self.optimises = was_estimated(results)
        self._start: tuple[FloatArray, FloatArray] | None = None

    def _first_state(self) -> tuple[FloatArray, FloatArray]:
        """A mean and a root of its covariance. A diffuse state starts where the data put it."""
        if self._start is None:
            smoothed = exact_filter(self.results.filter_results).smooth()
            mean, diffuse = smoothed.initial_state, smoothed.initial_diffuse_state_cov
            if diffuse is not None:
                mean = np.where(np.diag(diffuse) > 0, smoothed.smoothed_state[:, 0], mean)
            self._start = mean, square_root(smoothed.initial_state_cov)
        return self._start

    def simulate(self, rng: np.random.Generator, size: int) -> FloatArray:
        system, (mean, root) = self.results.filter_results, self._first_state()
        nobs = system.nobs

        def by_period(name: str) -> FloatArray:
            return np.moveaxis(np.nan_to_num(getattr(system, name).real), -1, 0)

        def noise(name: str) -> FloatArray:
            roots = square_root(by_period(name))
            return roots @ rng.standard_normal((nobs, roots.shape[1], size))

        pushes = (
            by_period("selection") @ noise("state_cov") + by_period("state_intercept")[..., None]
        )
        transitions = np.broadcast_to(by_period("transition"), (nobs, len(mean), len(mean)))
        states = np.empty_like(pushes)
        states[0] = mean[:, None] + root @ rng.standard_normal((len(mean), size))
        for t in range(nobs - 1):
            states[t + 1] = transitions[t] @ states[t] + pushes[t]
        paths = by_period("design") @ states + by_period("obs_intercept")[..., None]
        paths += noise("obs_cov")
        return np.where(np.isnan(system.endog.T), np.nan, paths.transpose(2, 0, 1))

    def residuals(self, data: FloatArray) -> FloatArray:
        results, model = self.results, self._model_of(np.ascontiguousarray(data))
        params = np.array(results.params)
        if self.optimises:
            params = self._estimate(model, params)
        filtered = model.filter(params, includes_fixed=True, return_ssm=True)
        filtered = exact_filter(filtered).filter() if self.is_exact else filtered
        return own_errors(filtered, self.jointly)[0]

    def _model_of(self, data: FloatArray) -> Any:
        """
        The user's model with other data.

        `clone` would difference them again and forget a changed start, and not every model has it.
        """
        original = self.results.model
        caches = [cache for name, cache in vars(original.ssm).items() if name in _CACHES]
        # The data holder keeps a formula's terms, which cannot be copied.
        model = copy.deepcopy(
            original, {id(original.data): original.data} | {id(c): {} for c in caches}
        )
        model.endog = data
        model.ssm.bind(data)
        model.ssm.set_conserve_memory(0)
        return model

    def _estimate(self, model: Any, start: FloatArray) -> FloatArray:
        options: dict[str, Any] = {"return_params": True, "includes_fixed": True}
        if not hasattr(model, "_spec_arima"):
            options["disp"] = False
        fixed = self.results._fixed_params
        with model.fix_params(fixed) if fixed else contextlib.nullcontext():
            return model.fit(start, **options)


# What a filter has compiled for the old data.
_CACHES = (
    "_representations",
    "_statespaces",
    "_kalman_filters",
    "_kalman_smoothers",
    "_simulators",
)
